package main

import (
	"cmp"
	"context"

	"github.com/spf13/cobra"

	"github.com/sprinkledb/sprinkle/cmd/internal/cli"
	"github.com/sprinkledb/sprinkle/host"
)

// reduceCall is the flags of reduce.
type reduceCall struct {
	sources sourceFlags
	text    cli.QueryText
	query   queryFlags
	path    string
	force   bool
}

func (a *app) reduceCommand() *cobra.Command {
	var call reduceCall
	cmd := &cobra.Command{
		Use:   "reduce -d SOURCE... (QUERY | -f FILE) -o STORE_OR_RDF_FILE",
		Short: "Write the part of the data that a query picks out",
		Long: `Write the part of the data that a query picks out: the result of a CONSTRUCT or
DESCRIBE, or the triples that the patterns of a SELECT match.

A name that ends in .nt, .nq, .ttl or .trig, perhaps followed by .gz, .zst or .xz,
gets an RDF file. A name such as part.spk gets a new store.`,
		Example: `  sprinkle reduce -d all.spk -o people.spk 'SELECT * { ?s a foaf:Person ; ?p ?o }'
  sprinkle reduce -d all.spk -o names.ttl.gz -f construct.rq`,
		RunE: func(cmd *cobra.Command, args []string) error { return a.reduce(cmd.Context(), &call, args) },
	}
	cmd.Flags().StringVarP(&call.path, "output", "o", "", "write to `FILE`, a store or an RDF file")
	cmd.Flags().BoolVar(&call.force, "force", false, "replace an existing store")
	call.text.Register(cmd)
	call.query.register(cmd)
	call.sources.register(cmd)
	return cmd
}

func (a *app) reduce(ctx context.Context, call *reduceCall, args []string) error {
	if call.path == "" || call.path == "-" {
		return cli.Usagef("name the store or RDF file to write with -o FILE")
	}
	if err := call.sources.keepFrom(call.path); err != nil {
		return err
	}
	text, err := a.ReadQuery(ctx, &call.text, args)
	if err != nil {
		return err
	}
	options := host.ReduceOptions{Path: call.path, Query: a.queryOptions(&call.query, &call.sources), Force: call.force}
	options.Query.Base = cmp.Or(options.Query.Base, call.text.Base())
	return a.withStore(ctx, &call.sources, func(store *host.Store) error {
		options.Progress = a.loadProgress()
		report, err := store.Reduce(ctx, text, options)
		a.Stderr.SetStatus("")
		if err == nil {
			a.Stderr.Printf("wrote %s: %s\n", call.path, cli.Plural(report.Triples, "triple"))
		}
		return call.text.Locate(err)
	})
}
