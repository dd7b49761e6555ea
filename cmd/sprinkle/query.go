package main

import (
	"cmp"
	"context"

	"github.com/spf13/cobra"

	"github.com/sprinkledb/sprinkle/cmd/internal/cli"
	"github.com/sprinkledb/sprinkle/host"
)

type queryCall struct {
	sources sourceFlags
	text    cli.QueryText
	flags   queryFlags
	output  resultFlags
}

func (a *app) queryCommand() *cobra.Command {
	var call queryCall
	cmd := &cobra.Command{
		Use:   "query -d SOURCE... (QUERY | -f FILE)",
		Short: "Answer a SPARQL query",
		Long: `Answer a SPARQL 1.1 or 1.2 query. RDF files are loaded in memory for this run.

A terminal gets a table that fits it. Files and pipes get every row, in the format that
--format or the name given to -o asks for, and otherwise as TSV, or N-Triples for a graph.
The data's prefixes, and rdf, rdfs, owl and xsd, need no declaration unless --strict.`,
		Example: `  sprinkle query -d data.spk 'SELECT ?class (COUNT(*) AS ?n) { ?s a ?class } GROUP BY ?class'
  sprinkle query -d data.ttl -d schema.owl --reason rdfs -f question.rq -o answer.parquet
  sprinkle query -d data.spk -f question.rq --device opencl --explain`,
		RunE: func(cmd *cobra.Command, args []string) error { return a.query(cmd.Context(), &call, args) },
	}
	call.text.Register(cmd)
	outputFlag(cmd, &call.output.path)
	call.output.register(cmd, &call.flags)
	call.flags.register(cmd)
	call.sources.register(cmd)
	return cmd
}

func (a *app) query(ctx context.Context, call *queryCall, args []string) error {
	text, err := a.ReadQuery(ctx, &call.text, args)
	if err == nil {
		err = a.checkOutput(call.output, &call.sources)
	}
	if err != nil {
		return err
	}
	options := a.queryOptions(&call.flags, &call.sources)
	options.Base = cmp.Or(options.Base, call.text.Base())
	return a.withStore(ctx, &call.sources, func(store *host.Store) error {
		if options.Memory > 0 {
			a.limitHeap(options.Memory + heapMargin(options.Memory))
		}
		return call.text.Locate(a.answer(ctx, store, text, options, call.output))
	})
}
