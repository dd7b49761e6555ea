package main

import (
	"io"
	"math"

	"github.com/spf13/cobra"

	"github.com/sprinkledb/sprinkle/cmd/internal/cli"
	"github.com/sprinkledb/sprinkle/cmd/sprinkle/internal/gen"
)

func (a *app) genCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "gen",
		Short: "Generate benchmark data",
		Long:  "Generate benchmark data as N-Triples. A seed gives the same bytes at any thread count.",
	}
	cmd.AddCommand(a.lubmCommand(), a.rmatCommand())
	return cmd
}

func (a *app) lubmCommand() *cobra.Command {
	var data gen.LUBM
	var path string
	cmd := &cobra.Command{
		Use:   "lubm -n N",
		Short: "Generate universities to the profile of the Lehigh University Benchmark",
		Example: `  sprinkle gen lubm -n 100 --axioms | sprinkle load -o lubm.spk --reason owl-rl -
  sprinkle gen lubm -n 0 --axioms -o axioms.nt`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if !cmd.Flags().Changed("universities") {
				return cli.Usagef("give the number of universities with -n N")
			}
			return a.writeTo(path, func(w io.Writer) error { return data.Write(cmd.Context(), w, a.Threads) })
		},
	}
	cmd.Flags().VarP(cli.Count(&data.Universities, 0, math.MaxInt32), "universities", "n", "write `N` universities, of about 134,000 triples each")
	cmd.Flags().BoolVar(&data.Axioms, "axioms", false, "begin with the axioms that the benchmark's queries need")
	seedFlag(cmd, &data.Seed)
	outputFlag(cmd, &path)
	return cmd
}

func (a *app) rmatCommand() *cobra.Command {
	data := gen.RMAT{EdgeFactor: 16}
	var path string
	cmd := &cobra.Command{
		Use:   "rmat --scale S --labels T",
		Short: "Generate an R-MAT graph with Graph500's parameters and uniform labels",
		Long: `Generate an R-MAT graph with Graph500's parameters and uniform labels.

Vertices are <http://example.org/rmat/v0> and up, and labels <http://example.org/rmat/p0> and up.`,
		Example: "  sprinkle gen rmat --scale 20 --labels 1000 -o rmat.nt.zst",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if data.Scale == 0 || data.Labels == 0 {
				return cli.Usagef("give both --scale S and --labels T")
			}
			return a.writeTo(path, func(w io.Writer) error { return data.Write(cmd.Context(), w, a.Threads) })
		},
	}
	cmd.Flags().Var(cli.Count(&data.Scale, 1, gen.MaxScale), "scale", "draw edges among 2^`S` vertices")
	cmd.Flags().Var(cli.Count(&data.Labels, 1, math.MaxInt32), "labels", "draw each edge's predicate from `T` labels")
	cmd.Flags().Var(cli.Count(&data.EdgeFactor, 1, gen.MaxEdgeFactor), "edge-factor", "write `N` edges for each vertex")
	seedFlag(cmd, &data.Seed)
	outputFlag(cmd, &path)
	return cmd
}

func seedFlag(cmd *cobra.Command, seed *uint64) {
	cmd.Flags().Uint64Var(seed, "seed", 0, "seed the random choices with `N`")
}
