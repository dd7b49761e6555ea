package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/sprinkledb/sprinkle/cmd/internal/cli"
	"github.com/sprinkledb/sprinkle/cmd/sprinkle/internal/statement"
	"github.com/sprinkledb/sprinkle/host"
)

// A shell runs statements on one open store.
type shell struct {
	*app
	sources  sourceFlags
	flags    queryFlags
	output   resultFlags
	writable bool

	options host.QueryOptions
	store   *host.Store
	// writer is nil unless the shell is writable, and then store is its latest snapshot.
	writer *host.Writer
	// sentParquet says that standard output has a Parquet file, which a second would spoil.
	sentParquet bool
}

func (a *app) shellCommand() *cobra.Command {
	s := &shell{app: a}
	cmd := &cobra.Command{
		Use:   "shell -d SOURCE...",
		Short: "Ask one query after another, with the store kept open",
		Long: `Ask one query after another, with the store kept open.

Statements end with a semicolon, and may be piped in. Type .help for the commands and keys.`,
		Example: `  sprinkle shell -d data.spk
  sprinkle shell -d data.spk --writable
  sprinkle shell -d data.ttl --reason rdfs --format csv < questions.rq`,
		Args: noArguments,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if name := loadingFlag(cmd); s.writable && name != "" {
				return cli.Usagef("--writable opens a store as it is, so --%s belongs to sprinkle load", name)
			}
			return s.open(cmd.Context())
		},
	}
	cmd.Flags().BoolVar(&s.writable, "writable", false, "take SPARQL Update too, and change the store")
	s.output.register(cmd, &s.flags)
	s.flags.register(cmd)
	s.sources.register(cmd)
	return cmd
}

func (s *shell) open(ctx context.Context) error {
	if s.options = s.queryOptions(&s.flags, &s.sources); s.options.Memory > 0 {
		s.limitHeap(s.options.Memory + heapMargin(s.options.Memory))
	}
	if slices.Contains(s.sources.paths, "-") {
		return cli.Usagef("the shell reads its statements from standard input, so the data cannot come from there")
	}
	if !s.writable {
		return s.withStore(ctx, &s.sources, func(store *host.Store) error {
			s.store = store
			return s.read(ctx)
		})
	}
	return s.withWriter(ctx, s.sources.paths, host.WriterOptions{Memory: s.options.Memory, Warn: s.Warn}, func(w *host.Writer) (err error) {
		if s.store, err = w.Snapshot(); err != nil {
			return err
		}
		s.writer = w
		err = s.read(ctx)
		return cli.ThenClose(err, s.store)
	})
}

// run carries out a statement or a command.
func (s *shell) run(ctx context.Context, in statement.Input) error {
	if in.Command {
		return s.command(ctx, in.Text)
	}
	text, head := in.Text, statement.HeadOf(in.Text)
	explain := head.Keyword == "EXPLAIN"
	if explain {
		// Spaces keep the columns of errors right.
		text = text[:head.At] + strings.Repeat(" ", len(head.Keyword)) + text[head.At+len(head.Keyword):]
		head = statement.HeadOf(text)
	}
	options := s.options
	options.Explain = options.Explain || explain
	defer s.declare(ctx, head)
	switch {
	case head.IsUpdate() && explain:
		return errors.New("EXPLAIN runs its statement, so it takes only a query")
	case head.IsUpdate():
		return s.update(ctx, text)
	case head.Keyword == "" && !explain:
		_, err := s.store.Query(ctx, text+"\nASK {}", options)
		return err
	}
	output := s.output
	s.output.path = ""
	if output.path != "" {
		output.format = s.onceFormat(output)
	}
	if err := s.checkOutput(output, &s.sources); err != nil {
		return err
	}
	parquet := isStdout(output.path) && output.format == host.FormatParquet
	if parquet && s.sentParquet {
		return errors.New("a Parquet file holds one result; send each to its own with .once FILE")
	}
	err := s.answer(ctx, s.store, text, options, output)
	s.sentParquet = s.sentParquet || parquet && err == nil
	return err
}

// onceFormat lets the name of a file win over the session's format, which is more likely meant for the screen.
func (s *shell) onceFormat(output resultFlags) host.Format {
	if (resultFlags{path: output.path}).formatFor(host.FormSelect) != "" {
		return ""
	}
	return output.format
}

// declare keeps a statement's declarations for later ones, if they are valid.
func (s *shell) declare(ctx context.Context, head statement.Head) {
	if len(head.Prefixes) == 0 && head.Base == "" {
		return
	}
	options := s.options
	options.Base, options.Prefixes = cmp.Or(head.Base, options.Base), overlaid(options.Prefixes, head.Prefixes)
	if _, err := s.store.Query(context.WithoutCancel(ctx), "ASK {}", options); err == nil {
		s.options = options
	}
}

func overlaid(under, over map[string]string) map[string]string {
	all := map[string]string{}
	maps.Copy(all, under)
	maps.Copy(all, over)
	return all
}

func (s *shell) update(ctx context.Context, text string) error {
	if s.writer == nil {
		return errors.New("this shell only reads; to update a store, start it with --writable")
	}
	start := time.Now()
	stop := s.showProgress(start, func() string { return "" })
	report, err := s.writer.Update(ctx, text, host.UpdateOptions{Query: s.options, AllowFiles: true})
	if stop(); err != nil {
		return err
	}
	s.printUpdate(report, start)
	next, err := s.writer.Snapshot()
	if err != nil {
		return fmt.Errorf("the update is done, but cannot be read: %w", err)
	}
	next, s.store = s.store, next
	return next.Close()
}
