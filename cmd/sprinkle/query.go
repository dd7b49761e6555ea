package main

import (
	"cmp"
	"context"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sprinkledb/sprinkle/cmd/internal/cli"
	"github.com/sprinkledb/sprinkle/host"
)

type queryCall struct {
	sources sourceFlags
	text    cli.QueryText
	flags   queryFlags
	format  host.Format
}

func (a *app) queryCommand() *cobra.Command {
	var call queryCall
	cmd := &cobra.Command{
		Use:   "query -d SOURCE... (QUERY | -f FILE)",
		Short: "Answer a SPARQL query",
		Long: `Answer a SPARQL 1.1 or 1.2 query. RDF files are loaded in memory for this run.

The result is a table on a terminal, and otherwise TSV, or N-Triples for a graph.
The data's prefixes, and rdf, rdfs, owl and xsd, need no declaration unless --strict.`,
		Example: `  sprinkle query -d data.spk 'SELECT ?class (COUNT(*) AS ?n) { ?s a ?class } GROUP BY ?class'
  sprinkle query -d data.ttl -d schema.owl --reason rdfs -f question.rq --format csv
  sprinkle query -d data.spk -f question.rq --device opencl --explain`,
		RunE: func(cmd *cobra.Command, args []string) error { return a.query(cmd.Context(), &call, args) },
	}
	call.text.Register(cmd)
	cli.ChoiceFlag(cmd, &call.format, "format", "write the result as `FORMAT`", "table", "tsv", "csv", "json", "xml", "spreadsheet", "nt", "ttl", "rdfxml", "jsonld")
	cmd.Flags().BoolVar(&call.flags.options.Explain, "explain", false, "show each step's rows, time and device on stderr")
	call.flags.register(cmd)
	call.sources.register(cmd)
	return cmd
}

func (a *app) query(ctx context.Context, call *queryCall, args []string) error {
	text, err := a.ReadQuery(ctx, &call.text, args)
	if err != nil {
		return err
	}
	options := a.queryOptions(&call.flags, &call.sources)
	options.Base = cmp.Or(options.Base, call.text.Base())
	if a.Stdout.Terminal {
		call.format = cmp.Or(call.format, host.FormatTable)
	}
	return a.withStore(ctx, &call.sources, func(store *host.Store) error {
		if options.Memory > 0 {
			a.limitHeap(options.Memory + heapMargin(options.Memory))
		}
		result, err := store.Query(ctx, text, options)
		if err != nil {
			return call.text.Locate(err)
		}
		_, err = result.Write(a.Stdout, call.format)
		// The plan of a query that was stopped shows where its time went.
		if plan := result.Plan(); plan != nil {
			a.Stderr.Printf("%s\n", strings.TrimRight(plan.String(), "\n"))
		}
		return call.text.Locate(err)
	})
}
