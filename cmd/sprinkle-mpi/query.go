//go:build mpi

package main

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/sprinkledb/sprinkle/cmd/internal/cli"
	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/host/cluster"
)

// queryCall is the flags that query and reduce share.
type queryCall struct {
	request cluster.Request
	dirs    []string
	text    cli.QueryText
	timeout time.Duration
}

func (c *queryCall) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringArrayVarP(&c.dirs, "data", "d", nil, "the `FOLDER` of shards")
	c.text.Register(cmd)
	flags.StringVar(&c.request.Base, "base", "", "resolve relative IRIs against `IRI`")
	flags.BoolVar(&c.request.Strict, "strict", false, "refuse prefixes that the query does not declare")
	flags.Var((*cli.Duration)(&c.timeout), "timeout", "stop after `DURATION`, such as 30s")
	flags.Var((*cli.Size)(&c.request.Memory), "memory", "let each rank hold about `SIZE` at most (default its share of half of memory)")
	const onCPU, atLoad = "shards are matched on the CPU, by the auto strategy", "give it to load"
	refuseFlags(cmd, map[string]string{
		"device": onCPU, "device-memory": onCPU, "strategy": onCPU, "tree-levels": onCPU, "default-graph": oneGraph,
		"explain": "it keeps no record of a query's steps", "reason": atLoad, "ontology": atLoad,
	})
}

// withRequest completes the request from the command line, and runs f under the timeout.
func (a *app) withRequest(ctx context.Context, c *queryCall, args []string, f func(context.Context, cluster.Request) error) (err error) {
	if len(c.dirs) != 1 || c.dirs[0] == "" {
		return cli.Usagef("name one folder of shards with -d FOLDER")
	}
	r := c.request
	r.Dir, r.Threads, r.Base = c.dirs[0], a.Threads, cmp.Or(r.Base, c.text.Base())
	if a.first {
		if r.Text, err = a.ReadQuery(ctx, &c.text, args); err != nil {
			return err
		}
	}
	if c.timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeoutCause(ctx, c.timeout, fmt.Errorf("%w after %v (--timeout)", host.ErrTimeout, c.timeout))
		defer cancel()
	}
	return c.text.Locate(f(ctx, r))
}

func (a *app) queryCommand() *cobra.Command {
	var call queryCall
	format := host.FormatTSV
	cmd := &cobra.Command{
		Use:   "query -d FOLDER (QUERY | -f FILE)",
		Short: "Answer a SELECT over a basic graph pattern, with FILTER, DISTINCT and COUNT",
		RunE: func(cmd *cobra.Command, args []string) error {
			return a.withRequest(cmd.Context(), &call, args, func(ctx context.Context, r cluster.Request) error {
				return cluster.Select(ctx, a.group, r, a.Stdout, format)
			})
		},
	}
	call.register(cmd)
	cli.ChoiceFlag(cmd, &format, "format", "write the result as `FORMAT`", "table", "tsv", "csv", "json", "xml", "spreadsheet")
	return cmd
}

func (a *app) reduceCommand() *cobra.Command {
	var call queryCall
	var path string
	var force bool
	cmd := &cobra.Command{
		Use:   "reduce -d FOLDER (QUERY | -f FILE) -o STORE_OR_RDF_FILE",
		Short: "Write what a CONSTRUCT makes, or a SELECT matches, as an ordinary store",
		RunE: func(cmd *cobra.Command, args []string) error {
			if path == "" || path == "-" {
				return cli.Usagef("name the store or RDF file to write with -o FILE")
			}
			return a.withRequest(cmd.Context(), &call, args, func(ctx context.Context, r cluster.Request) error {
				triples, err := cluster.Reduce(ctx, a.group, r, path, force)
				if err == nil && a.first {
					a.Stderr.Printf("wrote %s: %s\n", path, cli.Plural(triples, "triple"))
				}
				return err
			})
		},
	}
	call.register(cmd)
	cmd.Flags().StringVarP(&path, "output", "o", "", "write to `FILE`, a store or an RDF file")
	cmd.Flags().BoolVar(&force, "force", false, "replace an existing store")
	return cmd
}
