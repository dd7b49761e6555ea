package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/sprinkledb/sprinkle/cmd/internal/cli"
	"github.com/sprinkledb/sprinkle/host"
)

type updateCall struct {
	sources sourceFlags
	text    cli.QueryText
	flags   queryFlags
	fold    bool
}

func (a *app) updateCommand() *cobra.Command {
	call := updateCall{text: cli.QueryText{Update: true}}
	cmd := &cobra.Command{
		Use:   "update -d STORE (UPDATE | -f FILE)",
		Short: "Change a store with SPARQL Update",
		Long: `Change a store with a SPARQL 1.1 or 1.2 Update request, and keep its inferred triples right.

A request happens whole or not at all, and is on disk when the command ends.
LOAD reads files, and the addresses under --allow-service.`,
		Example: `  sprinkle update -d data.spk 'INSERT DATA { :Io :orbits :Jupiter }'
  sprinkle update -d data.spk -f corrections.ru
  sprinkle update -d data.spk --fold`,
		RunE: func(cmd *cobra.Command, args []string) error { return a.update(cmd.Context(), &call, args) },
	}
	flags, input := cmd.Flags(), &call.sources.Options
	flags.SortFlags = false
	flags.StringArrayVarP(&call.sources.paths, "data", "d", nil, "the `STORE` to change")
	call.text.Register(cmd)
	flags.BoolVar(&call.fold, "fold", false, "then fold all updates into the indexes; needs no UPDATE")
	call.flags.register(cmd)
	flags.Lookup("timeout").Usage = "stop the update after `DURATION`, such as 30s"
	flags.Lookup("memory").Usage = "let the changes, a WHERE clause and a fold each hold `SIZE` (default half of memory)"
	flags.StringVar(&input.Base, "base", "", "resolve relative IRIs against `IRI` (default that of -f FILE)")
	flags.BoolVar(&input.Strict, "strict", false, "refuse undeclared prefixes, and what LOAD usually repairs")
	return cmd
}

func (a *app) update(ctx context.Context, call *updateCall, args []string) (err error) {
	var text string
	onlyFold := call.fold && len(args) == 0 && !call.text.HasFile()
	if !onlyFold {
		if text, err = a.ReadQuery(ctx, &call.text, args); err != nil {
			return err
		}
	}
	options := a.queryOptions(&call.flags, &call.sources)
	options.Base = cmp.Or(options.Base, call.text.Base())
	return a.withWriter(ctx, call.sources.paths, host.WriterOptions{Memory: options.Memory, Warn: a.Warn}, func(w *host.Writer) error {
		start := time.Now()
		if !onlyFold {
			report, err := w.Update(ctx, text, host.UpdateOptions{Query: options, AllowFiles: true})
			if err != nil {
				return call.text.Locate(err)
			}
			a.printUpdate(report, start)
		}
		if start = time.Now(); call.fold {
			if err := w.Fold(ctx); err != nil {
				return err
			}
			a.Stderr.Printf("folded in %s\n", cli.FormatDuration(time.Since(start)))
		}
		return nil
	})
}

func (a *app) printUpdate(report *host.UpdateReport, start time.Time) {
	a.Stderr.Printf("inserted %s and deleted %s in %s\n", cli.Plural(report.Inserted, "triple"), cli.FormatCount(report.Deleted), cli.FormatDuration(time.Since(start)))
}

// withWriter opens the one source for updates, and closes it after use.
func (a *app) withWriter(ctx context.Context, paths []string, options host.WriterOptions, use func(*host.Writer) error) error {
	if len(paths) != 1 || paths[0] == "-" {
		return cli.Usagef("name one store to change, with -d STORE")
	}
	options.Threads = a.Threads
	w, err := host.OpenWriter(ctx, paths[0], options)
	switch {
	case errors.Is(err, host.ErrNotStore) || errors.Is(err, os.ErrNotExist):
		return fmt.Errorf("%w; only a store can be updated, and sprinkle load makes one", err)
	case errors.Is(err, host.ErrLocked):
		return fmt.Errorf("%w; if a server has it, send the update there", err)
	case err != nil:
		return err
	}
	err = use(w)
	return cmp.Or(err, w.Shutdown(ctx))
}
