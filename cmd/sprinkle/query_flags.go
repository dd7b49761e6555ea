package main

import (
	"errors"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sprinkledb/sprinkle/cmd/internal/cli"
	"github.com/sprinkledb/sprinkle/gpu"
	"github.com/sprinkledb/sprinkle/host"
)

// queryFlags say how queries run.
type queryFlags struct{ options host.QueryOptions }

func (f *queryFlags) register(cmd *cobra.Command) {
	flags, o := cmd.Flags(), &f.options
	o.Strategy = host.StrategyAuto
	deviceFlags(cmd, &o.Device, &o.DeviceMemory, &o.DefaultGraph)
	cli.ChoiceFlag(cmd, &o.Strategy, "strategy", "match patterns by `STRATEGY`", strategyNames()...)
	flags.IntVar(&o.TreeLevels, "tree-levels", 0, "put `N` levels of the tree index on the device: 2 or 3 (default 3 if they fit)")
	flags.Var((*prefixes)(&o.Prefixes), "prefix", "let queries use a prefix undeclared, given as `NAME=IRI` (repeats)")
	flags.StringArrayVar(&o.AllowServices, "allow-service", nil, "let SERVICE and LOAD reach the addresses under `URL` (repeats)")
	flags.Var((*cli.Duration)(&o.Timeout), "timeout", "stop a query after `DURATION`, such as 30s")
	flags.Var((*cli.Size)(&o.Memory), "memory", "let a query hold at most `SIZE`, such as 4GiB (default half of memory)")
	flags.Var((*cli.SpillSize)(&o.Spill), "spill", "let a query spill at most `SIZE` to TMPDIR, or 0 for nothing (default 32 times --memory, and 1GiB)")
}

func strategyNames() []string { return []string{"auto", "sprinkle", "tree", "bitmat", "naive"} }

func deviceFlag(cmd *cobra.Command, device *string) {
	*device = "auto"
	cmd.Flags().Var((*deviceName)(device), "device", "run on `DEVICE`: auto, cpu, opencl[:N], cuda[:N]")
	cli.CompleteWith(cmd, "device", "auto", "cpu", "opencl", "cuda")
}

// deviceFlags say where patterns are matched, and against which triples.
func deviceFlags(cmd *cobra.Command, device *string, memory *int64, graph *host.DefaultGraph) {
	*graph = host.DefaultGraphUnion
	deviceFlag(cmd, device)
	cmd.Flags().Var((*cli.Size)(memory), "device-memory", "keep at most `SIZE` on the device")
	cli.ChoiceFlag(cmd, graph, "default-graph", "the `TRIPLES` seen outside GRAPH", "union", "strict")
}

// queryOptions completes the flags with those that queries share with input.
func (a *app) queryOptions(f *queryFlags, sources *sourceFlags) host.QueryOptions {
	options := f.options
	options.Strict, options.Base = sources.Options.Strict, sources.Options.Base
	options.Threads, options.Warn = a.Threads, a.Warn
	return options
}

// A deviceName is checked as it is parsed, so that a slip is found before a long load.
type deviceName string

func (d *deviceName) Type() string   { return "DEVICE" }
func (d *deviceName) String() string { return string(*d) }

func (d *deviceName) Set(name string) error {
	*d = deviceName(name)
	return gpu.CheckName(name)
}

type prefixes map[string]string

func (p *prefixes) Type() string   { return "NAME=IRI" }
func (p *prefixes) String() string { return "" }

func (p *prefixes) Set(text string) error {
	name, namespace, ok := strings.Cut(text, "=")
	if !ok {
		return errors.New("write it as NAME=IRI")
	}
	if *p == nil {
		*p = prefixes{}
	}
	(*p)[strings.TrimSuffix(name, ":")] = unwrap(namespace, "<", ">")
	return nil
}
