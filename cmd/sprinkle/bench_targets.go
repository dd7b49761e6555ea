package main

import (
	"context"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sprinkledb/sprinkle/cmd/internal/cli"
	"github.com/sprinkledb/sprinkle/cmd/sprinkle/internal/bench"
	"github.com/sprinkledb/sprinkle/gpu"
	"github.com/sprinkledb/sprinkle/host"
)

// engineFlags list the ways to run a query in this process: each device with each strategy.
type engineFlags struct{ devices, strategies []string }

// register leaves out --strategy if there is no default for it.
func (f *engineFlags) register(cmd *cobra.Command, strategies ...string) {
	cmd.Flags().StringSliceVar(&f.devices, "device", []string{"auto"}, "run on each of `DEVICES`: auto, cpu, opencl[:N], cuda[:N]")
	f.strategies = []string{"auto"}
	if len(strategies) > 0 {
		cmd.Flags().StringSliceVar(&f.strategies, "strategy", strategies, "run with each of `STRATEGIES`: "+strings.Join(strategyNames(), ", "))
	}
}

func (f *engineFlags) check() error {
	if len(f.devices) == 0 || len(f.strategies) == 0 {
		return cli.Usagef("--device and --strategy need at least one name")
	}
	for _, device := range f.devices {
		if err := gpu.CheckName(device); err != nil {
			return cli.Usagef("%w", err)
		}
	}
	for _, strategy := range f.strategies {
		if !slices.Contains(strategyNames(), strategy) {
			return cli.Usagef("unknown strategy %q; choose from %s", strategy, strings.Join(strategyNames(), ", "))
		}
	}
	return nil
}

func (f *engineFlags) targets(store *host.Store) []*bench.Target {
	var targets []*bench.Target
	for _, device := range f.devices {
		for _, strategy := range f.strategies {
			name := device + "/" + strategy
			if len(f.devices) == 1 && device == "auto" {
				name = strategy
			} else if len(f.strategies) == 1 && strategy == "auto" {
				name = device
			}
			targets = append(targets, bench.Local(name, store, host.QueryOptions{Device: device, Strategy: host.Strategy(strategy)}))
		}
	}
	return targets
}

// targetFlags list what is timed: the engines on the sources, and then the endpoints.
type targetFlags struct {
	sources              sourceFlags
	engines              engineFlags
	endpoints, processes []string
}

func (f *targetFlags) register(cmd *cobra.Command, strategies ...string) {
	f.engines.register(cmd, strategies...)
	cmd.Flags().StringArrayVar(&f.endpoints, "endpoint", nil, "also ask the SPARQL endpoint at `[NAME=]URL` (repeats)")
	cmd.Flags().StringArrayVar(&f.processes, "process", nil, "report the peak memory of an endpoint's process, as `NAME=PID` (Linux; repeats)")
	f.sources.register(cmd)
}

func (f *targetFlags) remote() ([]*bench.Target, error) {
	var targets []*bench.Target
	for _, endpoint := range f.endpoints {
		name, address, ok := strings.Cut(endpoint, "=")
		if !ok || strings.Contains(name, "://") {
			name, address = "", endpoint
		}
		target, err := bench.Endpoint(name, address)
		if err != nil {
			return nil, cli.Usagef("%w", err)
		}
		targets = append(targets, target)
	}
	for _, process := range f.processes {
		name, number, _ := strings.Cut(process, "=")
		id, err := strconv.Atoi(number)
		i := slices.IndexFunc(targets, func(t *bench.Target) bool { return t.Name == name })
		if err != nil || i < 0 {
			return nil, cli.Usagef("--process takes NAME=PID with the name of an endpoint, not %q", process)
		}
		targets[i].Process = id
	}
	return targets, nil
}

// withTargets calls use with the targets, and with their store or nil.
func (a *app) withTargets(ctx context.Context, f *targetFlags, use func(*host.Store, []*bench.Target) (*bench.Report, error)) (*bench.Report, error) {
	if err := f.engines.check(); err != nil {
		return nil, err
	}
	targets, err := f.remote()
	if err != nil {
		return nil, err
	}
	var report *bench.Report
	run := func(store *host.Store) (err error) {
		if store != nil {
			targets = append(f.engines.targets(store), targets...)
		}
		for i, t := range targets {
			if slices.ContainsFunc(targets[:i], func(u *bench.Target) bool { return u.Name == t.Name }) {
				return cli.Usagef("two targets are named %q; name an endpoint with NAME=URL", t.Name)
			}
		}
		report, err = use(store, targets)
		return err
	}
	if len(f.sources.paths) == 0 && len(targets) > 0 {
		err = run(nil)
	} else {
		err = a.withStore(ctx, &f.sources, run)
	}
	return report, err
}
