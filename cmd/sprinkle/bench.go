package main

import (
	"context"
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/sprinkledb/sprinkle/cmd/internal/cli"
	"github.com/sprinkledb/sprinkle/cmd/sprinkle/internal/bench"
	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/internal/outfile"
)

func (a *app) benchCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "bench",
		Short: "Time queries and loads, here and on other SPARQL endpoints",
		Long: `Time queries and loads, here and on other SPARQL endpoints.

Answers are compared before times. A ratio is a target's median time over the first target's.`,
	}
	cmd.AddCommand(
		a.benchQueriesCommand(),
		a.benchTreesCommand(),
		a.benchOrdersCommand(),
		a.benchRMATCommand(),
		a.benchLoadCommand(),
		a.benchThreadsCommand(),
		a.benchGrowthCommand(),
		a.benchCliffsCommand(),
	)
	return cmd
}

// An experiment is the body of one of bench's commands.
type experiment func(ctx context.Context, s bench.Settings, args []string) (*bench.Report, error)

// measures gives a command the flags and the output that all experiments share.
func (a *app) measures(cmd *cobra.Command, timeout time.Duration, run experiment) *cobra.Command {
	s := bench.Settings{Budget: 500 * time.Millisecond, Timeout: timeout, WarmUp: 3 * time.Second, Format: host.FormatJSON}
	s.Progress = func(name string) { a.Stderr.SetStatus("measuring " + name) }
	var folder string
	var asJSON bool
	flags := cmd.Flags()
	flags.Var((*cli.Duration)(&s.Budget), "budget", "time each target on each case for about `DURATION`; 0 for one run")
	flags.Var((*cli.Duration)(&s.Timeout), "timeout", "give up a run after `DURATION`; 0 for never")
	flags.Var((*cli.Duration)(&s.WarmUp), "warm-up", "keep all cores busy for `DURATION` first")
	cli.ChoiceFlag(cmd, &s.Format, "format", "time answers in `FORMAT`", "json", "xml", "csv", "tsv")
	flags.BoolVar(&asJSON, "json", false, "print the report as JSON")
	flags.StringVarP(&folder, "output", "o", "", "also write the table, JSON and SVG plots into `FOLDER`")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if folder != "" {
			if err := os.MkdirAll(folder, 0o750); err != nil {
				return err
			}
		}
		report, err := run(cmd.Context(), s, args)
		a.Stderr.SetStatus("")
		if err != nil {
			return err
		}
		report.Version = cli.Version(version)
		return a.writeReport(report, folder, asJSON)
	}
	return cmd
}

func (a *app) writeReport(report *bench.Report, folder string, asJSON bool) error {
	data, err := json.MarshalIndent(report, "", "  ")
	if err != nil {
		return err
	}
	files := map[string]string{".txt": report.Table(), ".json": string(data) + "\n"}
	shown := files[".txt"]
	if asJSON {
		shown = files[".json"]
	}
	_, printErr := io.WriteString(a.Stdout, shown)
	if folder != "" {
		for _, plot := range report.Plots() {
			files["-"+plot.Name+".svg"] = plot.SVG
		}
		for suffix, text := range files {
			err := outfile.Write(filepath.Join(folder, report.Experiment+suffix), func(w io.Writer) error {
				_, err := io.WriteString(w, text)
				return err
			})
			if err != nil {
				return err
			}
		}
	}
	if printErr != nil {
		return printErr
	}
	return report.Err()
}

func (a *app) benchQueriesCommand() *cobra.Command {
	var targets targetFlags
	var only []string
	cmd := &cobra.Command{
		Use:   "queries WORKLOAD... [-d SOURCE]... [--endpoint [NAME=]URL]...",
		Short: "Time queries on devices, strategies and endpoints",
		Long: `Time queries on devices, strategies and endpoints.

A WORKLOAD is a query file, a folder of .rq files, or one of ` + strings.Join(bench.Workloads(), ", ") + ".",
		Example: `  sprinkle bench queries lubm operators -d lubm.spk --device cpu,cuda -o results
  sprinkle bench queries my-queries/ --endpoint ours=http://127.0.0.1:7878/sparql --endpoint theirs=http://127.0.0.1:8890/sparql`,
	}
	targets.register(cmd, "auto")
	onlyFlag(cmd, &only)
	return a.measures(cmd, time.Minute, func(ctx context.Context, s bench.Settings, args []string) (*bench.Report, error) {
		queries, err := readWorkloads(args, only)
		if err != nil {
			return nil, err
		}
		return a.withTargets(ctx, &targets, func(_ *host.Store, targets []*bench.Target) (*bench.Report, error) {
			return bench.Queries(ctx, s, queries, targets)
		})
	})
}

func onlyFlag(cmd *cobra.Command, only *[]string) {
	cmd.Flags().StringSliceVar(only, "only", nil, "run only the queries with these `NAMES`, such as q2,q9")
}

func readWorkloads(names, only []string) ([]bench.Query, error) {
	if len(names) == 0 {
		return nil, cli.Usagef("name a folder of queries, or one of %s", strings.Join(bench.Workloads(), ", "))
	}
	var queries []bench.Query
	for _, name := range names {
		more, err := bench.Workload(name)
		if err != nil {
			return nil, err
		}
		queries = append(queries, more...)
	}
	for _, name := range only {
		if !slices.ContainsFunc(queries, func(q bench.Query) bool { return q.Name == name }) {
			return nil, cli.Usagef("--only: no query is named %q", name)
		}
	}
	return slices.DeleteFunc(queries, func(q bench.Query) bool { return len(only) > 0 && !slices.Contains(only, q.Name) }), nil
}
