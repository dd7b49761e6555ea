package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sprinkledb/sprinkle/gpu"
	"github.com/sprinkledb/sprinkle/host"
)

// queryFlags say how queries run.
type queryFlags struct{ options host.QueryOptions }

func (f *queryFlags) register(cmd *cobra.Command) {
	flags, o := cmd.Flags(), &f.options
	o.Strategy = host.StrategyAuto
	deviceFlags(cmd, &o.Device, &o.DeviceMemory, &o.DefaultGraph)
	choiceFlag(cmd, &o.Strategy, "strategy", "match patterns by `STRATEGY`", "auto", "sprinkle", "tree", "bitmat", "naive")
	flags.IntVar(&o.TreeLevels, "tree-levels", 0, "put `N` levels of the tree index on the device: 2 or 3 (default 3 if they fit)")
	flags.Var((*duration)(&o.Timeout), "timeout", "stop a query after `DURATION`, such as 30s")
	flags.Var((*size)(&o.Memory), "memory", "let a query hold at most `SIZE`, such as 4GiB (default half of memory)")
}

// deviceFlags say where patterns are matched, and against which triples.
func deviceFlags(cmd *cobra.Command, device *string, memory *int64, graph *host.DefaultGraph) {
	*device, *graph = "auto", host.DefaultGraphUnion
	cmd.Flags().Var((*deviceName)(device), "device", "run on `DEVICE`: auto, cpu, opencl[:N], cuda[:N]")
	completeWith(cmd, "device", "auto", "cpu", "opencl", "cuda")
	cmd.Flags().Var((*size)(memory), "device-memory", "keep at most `SIZE` on the device")
	choiceFlag(cmd, graph, "default-graph", "the `TRIPLES` seen outside GRAPH", "union", "strict")
}

// queryOptions completes the flags with those that queries share with input.
func (a *app) queryOptions(f *queryFlags, sources *sourceFlags) host.QueryOptions {
	options := f.options
	options.Strict, options.Base = sources.options.Strict, sources.options.Base
	options.Threads, options.Warn = a.threads, a.warn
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

// maxQueryFile is the most that the parser takes. Reading stops there, in case -f
// is given a dump by mistake.
const maxQueryFile = 32 << 20

// queryText is the (QUERY | -f FILE) of a command line.
type queryText struct{ file string }

func (q *queryText) register(cmd *cobra.Command) {
	cmd.Flags().StringVarP(&q.file, "file", "f", "", "read the query from `FILE`, or - for stdin")
}

// readQuery returns the query's text, given the command's arguments.
func (a *app) readQuery(ctx context.Context, q *queryText, args []string) (string, error) {
	switch {
	case len(args) > 1:
		return "", usagef("expected one QUERY but got %d arguments; quote the query, and put -d before each source", len(args))
	case len(args) == 1 && q.file != "":
		return "", usagef("give a QUERY or -f FILE, not both; put -d before each source")
	case len(args) == 1:
		if _, err := os.Stat(args[0]); err == nil || args[0] == "-" {
			return "", usagef("%s is a file, not a query; use -f for a query file and -d for data", args[0])
		}
		return args[0], nil
	case q.file == "":
		return "", usagef("give a QUERY, or -f FILE")
	case q.file == "-":
		stdin, err := a.takeStdin(ctx)
		if err != nil {
			return "", err
		}
		return readQueryFile(stdin, "stdin")
	}
	f, err := os.Open(q.file)
	if err != nil {
		return "", err
	}
	text, err := readQueryFile(f, q.file)
	return text, thenClose(err, f)
}

func readQueryFile(r io.Reader, name string) (string, error) {
	text, err := io.ReadAll(io.LimitReader(r, maxQueryFile+1))
	if len(text) > maxQueryFile {
		return "", fmt.Errorf("%s is too large for a query: the limit is %s", name, formatBytes(maxQueryFile))
	}
	return string(text), err
}

// base returns the IRI of the query's file, or "" if it has none.
func (q *queryText) base() string {
	if q.file == "" || q.file == "-" {
		return ""
	}
	path, err := filepath.Abs(q.file)
	if err != nil {
		return ""
	}
	return (&url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/")}).String()
}

// locate puts the name of the query's file in a syntax error.
func (q *queryText) locate(err error) error {
	if syntax, ok := errors.AsType[*host.QueryError](err); ok && q.file != "" && q.file != "-" {
		return errors.New(q.file + strings.TrimPrefix(syntax.Error(), "query"))
	}
	return err
}
