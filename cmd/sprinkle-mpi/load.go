//go:build mpi

package main

import (
	"context"
	"io"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/sprinkledb/sprinkle/cmd/internal/cli"
	"github.com/sprinkledb/sprinkle/host/cluster"
)

func (a *app) loadCommand() *cobra.Command {
	var dir string
	var input cli.InputFlags
	cmd := &cobra.Command{
		Use:   "load -o FOLDER INPUT...",
		Short: "Read RDF and write a shard for each rank",
		Long: `Read RDF and write a shard for each rank, and then a manifest.

An INPUT is an RDF file (compressed or not) or a folder of them. Every rank must see
the inputs and FOLDER at the same paths. After a failure, what FOLDER held is as it was.`,
		RunE: func(cmd *cobra.Command, args []string) error { return a.load(cmd.Context(), dir, args, &input) },
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVarP(&dir, "output", "o", "", "write the shards in `FOLDER`")
	flags.BoolVar(&input.Options.Force, "force", false, "replace existing shards")
	flags.Var((*cli.Size)(&input.Options.Memory), "memory", "move a rank's triples to disk past about `SIZE` (default its share of half of memory)")
	input.Register(cmd)
	flags.Lookup("reason").Usage = "add what follows under these `RULES`: none, rdfs, rdfs-full"
	flags.Lookup("input-format").Usage = strings.TrimSuffix(flags.Lookup("input-format").Usage, ", xmt")
	refuseFlags(cmd, map[string]string{"append": "load all of the data again, with --force", "layout": "shards have one layout"})
	flags.Lookup("rules").Hidden = true
	return cmd
}

func (a *app) load(ctx context.Context, dir string, args []string, input *cli.InputFlags) error {
	switch {
	case dir == "" || dir == "-":
		return cli.Usagef("name the folder for the shards with -o FOLDER")
	case len(args) == 0:
		return cli.Usagef("name at least one INPUT: a file or a folder")
	case len(input.Rules) > 0:
		return cli.Usagef("a cluster does not run --rules; close the data with sprinkle load, and load its dump")
	case input.Options.NamedClassesOnly:
		return cli.Usagef("a cluster does not take --named-classes-only; close the data with sprinkle load, and load its dump")
	case slices.Contains(args, "-") || slices.Contains(input.Ontology, "-"):
		return cli.Usagef("ranks cannot split standard input; name files that all of them can read")
	}
	inputs, options, err := a.ResolveInputs(ctx, args, input)
	if err != nil {
		return err
	}
	start := time.Now()
	r, ranks, err := cluster.Load(ctx, a.group, dir, inputs, options)
	if r == nil {
		return err
	}
	a.PrintRemarks(r)
	a.printRanks(ranks)
	a.Stderr.Printf("wrote %s: %s (%s inferred), %s, %s in %s\n", dir, cli.Plural(r.Triples, "triple"), cli.FormatCount(r.Inferred),
		cli.Plural(r.Terms, "term"), cli.FormatBytes(r.Bytes), cli.Plural(int64(len(ranks)), "shard"))
	a.Stderr.Printf("%s in %s\n", cli.Plural(r.Statements, "statement"), cli.FormatDuration(time.Since(start)))
	return nil
}

func (a *app) printRanks(ranks []cluster.RankReport) {
	lines := []string{"rank\tstatements\tterms sent\treceived\tmisses\ttriples\tbytes sent\tpeak memory\tencoding\twaiting\ttime"}
	for i, r := range ranks {
		lines = append(lines, strings.Join([]string{
			strconv.Itoa(i), cli.FormatCount(r.Statements), cli.FormatCount(r.Sent), cli.FormatCount(r.Received), cli.FormatCount(r.Misses),
			cli.FormatCount(r.Triples), cli.FormatBytes(r.SentBytes), cli.FormatBytes(r.PeakMemory),
			cli.FormatDuration(r.Encoding), cli.FormatDuration(r.Waiting), cli.FormatDuration(r.Time),
		}, "\t"))
	}
	table := tabwriter.NewWriter(a.Stderr, 0, 0, 2, ' ', tabwriter.AlignRight)
	_, _ = io.WriteString(table, strings.Join(lines, "\t\n")+"\t\n") // the shards are written, whatever becomes of the report
	_ = table.Flush()
}
