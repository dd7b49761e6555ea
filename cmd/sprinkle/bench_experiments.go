package main

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/sprinkledb/sprinkle/cmd/internal/cli"
	"github.com/sprinkledb/sprinkle/cmd/sprinkle/internal/bench"
	"github.com/sprinkledb/sprinkle/cmd/sprinkle/internal/gen"
	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

func (a *app) benchTreesCommand() *cobra.Command {
	var targets targetFlags
	var class string
	batch := bench.TreeBatch{Mine: host.MineOptions{Depth: 2, Top: 1000}, Sample: 20, Patience: 2 * time.Second}
	mine := &batch.Mine
	cmd := &cobra.Command{
		Use:     "trees -d SOURCE... [--endpoint [NAME=]URL]...",
		Short:   "Time mined tree patterns as a batch, and as queries to endpoints",
		Example: "  sprinkle bench trees -d lubm.spk --device cpu,opencl",
		Args:    noArguments,
	}
	flags := cmd.Flags()
	flags.StringVar(&class, "class", bench.TreeClass, "mine the members of the class `IRI`")
	flags.Float64Var(&mine.MinSupport, "min-support", 0.01, "keep patterns that this `SHARE` of them match")
	flags.Var(cli.Count(&mine.Depth, 1, 8), "depth", "follow at most `N` edges from the root")
	flags.Var(cli.Count(&mine.Top, 1, 100_000), "patterns", "put at most `N` patterns in the batch")
	flags.Var(cli.Count(&batch.Sample, 1, 100_000), "sample", "compare `N` of them, and send those to each endpoint")
	flags.Var((*cli.Duration)(&batch.Patience), "patience", "leave out a pattern that takes an endpoint over `DURATION`; 0 for none")
	targets.register(cmd)
	return a.measures(cmd, time.Minute, func(ctx context.Context, s bench.Settings, _ []string) (*bench.Report, error) {
		if len(targets.sources.paths) == 0 {
			return nil, cli.Usagef("name the data to mine with -d SOURCE")
		}
		mine.Class = rdf.IRI(class)
		return a.withTargets(ctx, &targets, func(store *host.Store, targets []*bench.Target) (*bench.Report, error) {
			return bench.Trees(ctx, s, store, batch, targets)
		})
	})
}

// A storeExperiment runs workloads on one store.
type storeExperiment func(ctx context.Context, s bench.Settings, queries []bench.Query, store *host.Store) (*bench.Report, error)

func (a *app) measuresStore(cmd *cobra.Command, timeout time.Duration, run storeExperiment) *cobra.Command {
	var sources sourceFlags
	var only []string
	onlyFlag(cmd, &only)
	sources.register(cmd)
	return a.measures(cmd, timeout, func(ctx context.Context, s bench.Settings, args []string) (report *bench.Report, err error) {
		queries, err := readWorkloads(args, only)
		if err != nil {
			return nil, err
		}
		err = a.withStore(ctx, &sources, func(store *host.Store) (err error) {
			report, err = run(ctx, s, queries, store)
			return err
		})
		return report, err
	})
}

func (a *app) benchOrdersCommand() *cobra.Command {
	var device string
	search := bench.OrderSearch{Sample: 20}
	cmd := &cobra.Command{
		Use:     "orders WORKLOAD... -d SOURCE...",
		Short:   "Time the planner against the best and worst order of a query's triples",
		Example: "  sprinkle bench orders lubm lubm-count -d lubm.spk",
	}
	deviceFlag(cmd, &device)
	cmd.Flags().Var(cli.Count(&search.Sample, 1, math.MaxInt32), "sample", "look for the worst among `N` orders; the best is sought among all")
	seedFlag(cmd, &search.Seed)
	return a.measuresStore(cmd, 2*time.Second, func(ctx context.Context, s bench.Settings, queries []bench.Query, store *host.Store) (*bench.Report, error) {
		return bench.Orders(ctx, s, queries, store, device, search)
	})
}

func (a *app) benchThreadsCommand() *cobra.Command {
	return a.measuresStore(&cobra.Command{
		Use:     "threads WORKLOAD... -d SOURCE...",
		Short:   "Time queries on all threads against one",
		Example: "  sprinkle bench threads lubm-count --only q2,q9 -d lubm.spk",
	}, time.Minute, bench.Threads)
}

func (a *app) benchGrowthCommand() *cobra.Command {
	var device, path string
	cmd := &cobra.Command{
		Use:     "growth WORKLOAD... -d SOURCE... --larger STORE",
		Short:   "Time queries on two sizes of data",
		Example: "  sprinkle bench growth lubm-count --only q2,q9 -d lubm10.spk --larger lubm100.spk",
	}
	deviceFlag(cmd, &device)
	cmd.Flags().StringVar(&path, "larger", "", "compare with the larger data in `STORE`")
	return a.measuresStore(cmd, time.Minute, func(ctx context.Context, s bench.Settings, queries []bench.Query, store *host.Store) (*bench.Report, error) {
		if path == "" {
			return nil, cli.Usagef("name the larger data with --larger STORE")
		}
		larger, err := host.Open(path)
		if err != nil {
			return nil, err
		}
		report, err := bench.Growth(ctx, s, queries, store, larger, device)
		return report, cli.ThenClose(err, larger)
	})
}

func (a *app) benchRMATCommand() *cobra.Command {
	var engines engineFlags
	var labels []int
	graph := gen.RMAT{Scale: 20, EdgeFactor: 16}
	cmd := &cobra.Command{
		Use:     "rmat",
		Short:   "Time paths of 1 to 7 edges on generated graphs, over a range of label counts",
		Example: "  sprinkle bench rmat --scale 16 --labels 400,800,1600",
		Args:    cobra.NoArgs,
	}
	cmd.Flags().Var(cli.Count(&graph.Scale, 1, gen.MaxScale), "scale", "draw edges among 2^`S` vertices")
	cmd.Flags().IntSliceVar(&labels, "labels", []int{1000, 2000, 4000, 10000}, "make a graph with each of these `COUNTS` of labels")
	seedFlag(cmd, &graph.Seed)
	engines.register(cmd, "auto", "sprinkle", "naive")
	return a.measures(cmd, time.Minute, func(ctx context.Context, s bench.Settings, _ []string) (*bench.Report, error) {
		if len(labels) == 0 || slices.Min(labels) < bench.LongestPath || slices.Max(labels) > math.MaxInt32 {
			return nil, cli.Usagef("--labels takes counts from %d to %d", bench.LongestPath, math.MaxInt32)
		}
		if err := engines.check(); err != nil {
			return nil, err
		}
		return bench.RMAT(ctx, s, graph, labels, engines.targets)
	})
}

func (a *app) benchLoadCommand() *cobra.Command {
	var input cli.InputFlags
	cmd := &cobra.Command{
		Use:     "load INPUT...",
		Short:   "Time a load on all threads against one, and size each kind of index",
		Example: "  sprinkle bench load lubm.nt --reason owl-rl",
	}
	input.Register(cmd)
	return a.measures(cmd, 0, func(ctx context.Context, s bench.Settings, args []string) (*bench.Report, error) {
		if len(args) == 0 || slices.Contains(args, "-") {
			return nil, cli.Usagef("name the INPUT as files or folders, which can be read more than once")
		}
		inputs, options, err := a.ResolveInputs(ctx, args, &input)
		if err != nil {
			return nil, err
		}
		return bench.Load(ctx, s, inputs, options)
	})
}
