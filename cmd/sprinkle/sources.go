package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/sprinkledb/sprinkle/cmd/internal/cli"
	"github.com/sprinkledb/sprinkle/host"
)

// sourceFlags are -d and the flags for the files among its values.
type sourceFlags struct {
	cli.InputFlags
	paths []string
}

func (f *sourceFlags) register(cmd *cobra.Command) {
	cmd.Flags().SortFlags = false
	cmd.Flags().StringArrayVarP(&f.paths, "data", "d", nil, "a `SOURCE`: a store, an RDF file, a folder, or - for stdin (repeats)")
	f.Register(cmd)
}

// memoryFlag adds --memory to a command that holds nothing but its sources.
func (f *sourceFlags) memoryFlag(cmd *cobra.Command) {
	cmd.Flags().Var((*cli.Size)(&f.Options.Memory), "memory", "hold at most `SIZE` of the sources, and spill the rest to disk (default half of memory)")
}

// withStore opens the sources as one store, and closes it after use.
func (a *app) withStore(ctx context.Context, f *sourceFlags, use func(*host.Store) error) error {
	if len(f.paths) == 0 {
		return cli.Usagef("name the data with -d SOURCE")
	}
	inputs, options, err := a.ResolveInputs(ctx, f.paths, &f.InputFlags)
	if err != nil {
		return err
	}
	options.Progress = a.loadProgress()
	store, err := host.OpenSources(ctx, inputs, options)
	a.Stderr.SetStatus("")
	if err != nil {
		return err
	}
	if report := store.LoadReport(); report != nil {
		a.PrintRemarks(report)
	}
	return cli.ThenClose(use(store), store)
}

// noArguments is the argument check of a command whose sources all come through -d.
func noArguments(_ *cobra.Command, args []string) error {
	if len(args) > 0 {
		return cli.Usagef("unexpected argument %q; put -d before each source", args[0])
	}
	return nil
}
