package main

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/sprinkledb/sprinkle/cmd/internal/cli"
	"github.com/sprinkledb/sprinkle/cmd/sprinkle/internal/bench"
)

func (a *app) benchCliffsCommand() *cobra.Command {
	var device string
	var only []string
	percent := 100
	cmd := &cobra.Command{
		Use:   "cliffs",
		Short: "Time queries that a plain plan makes quadratic, on generated data",
		Long: `Time queries that a plain plan makes quadratic, on generated data.

Each is timed against a query that lists its inputs, and again on ten times the data.`,
		Example: "  sprinkle bench cliffs --size 10 --only rank,has-another",
		Args:    cobra.NoArgs,
	}
	deviceFlag(cmd, &device)
	cmd.Flags().StringSliceVar(&only, "only", nil, "run only the queries with these `NAMES`")
	cmd.Flags().Var(cli.Count(&percent, 1, 10_000), "size", "generate `PERCENT` of the usual data")
	return a.measures(cmd, time.Minute, func(ctx context.Context, s bench.Settings, _ []string) (*bench.Report, error) {
		for _, name := range only {
			if names := bench.CliffNames(); !slices.Contains(names, name) {
				return nil, cli.Usagef("--only: no cliff is named %q; they are %s", name, strings.Join(names, ", "))
			}
		}
		return bench.Cliffs(ctx, s, only, percent, device)
	})
}
