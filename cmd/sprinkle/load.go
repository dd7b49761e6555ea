package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/sprinkledb/sprinkle/cmd/internal/cli"
	"github.com/sprinkledb/sprinkle/host"
)

func (a *app) loadCommand() *cobra.Command {
	var path string
	var input cli.InputFlags
	cmd := &cobra.Command{
		Use:   "load -o STORE INPUT...",
		Short: "Read RDF and write a store",
		Long: `Read RDF and write a store, which opens at once however large it is.

An INPUT is an RDF file (compressed or not), a folder of them, a store, or - for stdin.
After a failure, whatever was at STORE is as it was.`,
		Example: `  sprinkle load -o data.spk dump.nt.gz more/
  sprinkle load -o data.spk --reason owl-rl --ontology schema.owl data.ttl
  sprinkle gen lubm -n 10 --axioms | sprinkle load -o lubm.spk --reason rdfs -`,
		RunE: func(cmd *cobra.Command, args []string) error { return a.load(cmd.Context(), path, args, &input) },
	}
	flags, o := cmd.Flags(), &input.Options
	flags.SortFlags = false
	flags.StringVarP(&path, "output", "o", "", "write the store to the file `STORE`")
	flags.BoolVar(&o.Force, "force", false, "replace an existing store")
	flags.BoolVar(&o.Append, "append", false, "add to an existing store")
	cli.ChoiceFlag(cmd, &o.Layout, "layout", "write the indexes of this `LAYOUT`", "fast", "compact")
	flags.BoolVar(&o.TextIndex, "text-index", false, "index the strings, for quick CONTAINS and REGEX and for ranked search")
	flags.Var((*cli.Size)(&o.Memory), "memory", "hold at most `SIZE`, and spill the rest to disk (default half of memory)")
	input.Register(cmd)
	return cmd
}

func (a *app) load(ctx context.Context, path string, args []string, input *cli.InputFlags) error {
	switch {
	case path == "" || path == "-":
		return cli.Usagef("name the file for the store with -o STORE")
	case len(args) == 0:
		return cli.Usagef("name at least one INPUT: a file, a folder, or - for stdin")
	case input.Options.Force && input.Options.Append:
		return cli.Usagef("--force replaces a store and --append adds to one; choose one")
	}
	inputs, options, err := a.ResolveInputs(ctx, args, input)
	if err != nil {
		return err
	}
	options.Progress = a.loadProgress()
	start := time.Now()
	report, err := host.Load(ctx, path, inputs, options)
	if errors.Is(err, host.ErrExists) {
		if info, err := os.Stat(path); err == nil && info.Size() == 0 {
			return fmt.Errorf("%s exists, and is empty\nuse --force to replace it", path)
		}
		return fmt.Errorf("%s: the store exists\nuse --force to replace it, or --append to add to it", path)
	}
	if err != nil {
		return err
	}
	a.PrintRemarks(report)
	a.printSummary(path, report, time.Since(start))
	return nil
}
