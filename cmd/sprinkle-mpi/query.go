//go:build mpi

package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/sprinkledb/sprinkle/cmd/internal/cli"
	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/host/cluster"
	"github.com/sprinkledb/sprinkle/internal/outfile"
)

// queryCall is the flags that query and reduce share.
type queryCall struct {
	request cluster.Request
	dirs    []string
	text    cli.QueryText
	timeout time.Duration
	graph   host.DefaultGraph
	explain bool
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
	flags.Var((*cli.SpillSize)(&c.request.Spill), "spill", "let each rank spill at most `SIZE` to TMPDIR, or 0 for nothing (default 32 times --memory, and 1GiB)")
	flags.StringVar(&c.request.Device, "device", "cpu", "run each rank on `DEVICE`: auto, cpu, opencl[:N], cuda[:N]")
	flags.Var((*cli.Size)(&c.request.DeviceMemory), "device-memory", "let each rank keep at most `SIZE` on its device")
	cli.ChoiceFlag(cmd, &c.graph, "default-graph", "the `TRIPLES` seen outside GRAPH", "union", "strict")
	flags.BoolVar(&c.explain, "explain", false, "show each exchange's rows and bytes on stderr, with rank 0's plans")
	const auto, atLoad = "shards are matched by the auto strategy", "give it to load"
	refuseFlags(cmd, map[string]string{
		"strategy": auto, "tree-levels": auto, "reason": atLoad, "ontology": atLoad, "allow-service": "it does not run SERVICE",
	})
}

// withRequest completes the request from the command line, and runs f under the timeout.
func (a *app) withRequest(ctx context.Context, c *queryCall, args []string, f func(context.Context, cluster.Request) error) (err error) {
	if len(c.dirs) != 1 || c.dirs[0] == "" {
		return cli.Usagef("name one folder of shards with -d FOLDER")
	}
	r := c.request
	r.Dir, r.Threads, r.Base = c.dirs[0], a.Threads, cmp.Or(r.Base, c.text.Base())
	if r.StrictDefault, r.Warn = c.graph == host.DefaultGraphStrict, a.Warn; c.explain {
		r.Explain = func(text string) { a.Stderr.Printf("%s", text) }
	}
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
	var format host.Format
	var path string
	cmd := &cobra.Command{
		Use:   "query -d FOLDER (QUERY | -f FILE)",
		Short: "Answer a SPARQL query",
		RunE: func(cmd *cobra.Command, args []string) error {
			// A launcher sends these when a rank dies. A result that is being written then gets its mark of failure.
			ctx, stop := signal.NotifyContext(cmd.Context(), os.Interrupt, syscall.SIGTERM)
			defer stop()
			return a.withRequest(ctx, &call, args, func(ctx context.Context, r cluster.Request) error {
				answer := func(w io.Writer) error { return cluster.Answer(ctx, a.group, r, w, format) }
				if a.first && path != "" && path != "-" {
					return outfile.Write(path, answer)
				}
				return answer(a.Stdout)
			})
		},
	}
	call.register(cmd)
	cmd.Flags().StringVarP(&path, "output", "o", "", "write the result to `FILE`, which appears whole or not at all")
	cli.ChoiceFlag(cmd, &format, "format", "write the result as `FORMAT` (default tsv, or nt for triples)",
		"table", "tsv", "csv", "json", "xml", "spreadsheet", "nt", "ttl", "rdfxml", "jsonld")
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
