//go:build mpi

// Sprinkle-mpi loads and queries RDF across the ranks of an MPI job. See docs/cluster.md.
package main

import (
	"context"
	"errors"
	"io"
	"maps"
	"os"
	"runtime"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/sprinkledb/sprinkle/cmd/internal/cli"
	"github.com/sprinkledb/sprinkle/host/cluster"
)

// MPI must be started and finished on the main thread.
func init() { runtime.LockOSThread() }

func main() {
	w := startMPI()
	code := run(w, w.heartbeat, os.Args[1:])
	if !w.finish() {
		code = cli.ExitFailure
	}
	os.Exit(code)
}

// An app is one rank's run of the command.
type app struct {
	*cli.App
	group *cluster.Group
	first bool
	links *heartbeat
}

// run carries out a command line, and returns the same exit code on every rank.
func run(comm cluster.Comm, links *heartbeat, args []string) int {
	a := &app{group: cluster.NewGroup(comm), first: comm.Rank() == 0, links: links}
	stdout := io.Discard
	if a.first {
		// mpirun gives its ranks a terminal wherever its own output goes. The struct hides that.
		stdout = struct{ io.Writer }{os.Stdout}
	}
	a.App = cli.NewApp(os.Stdin, stdout, os.Stderr)
	a.Settle = func(err error) error {
		if err = a.group.Finish(err); errors.Is(err, cluster.ErrElsewhere) {
			return nil
		}
		return err
	}
	code := a.Run(context.Background(), a.rootCommand(), args)
	codes, err := comm.AllToAll(slices.Repeat([][]byte{{byte(code)}}, comm.Size()))
	if err != nil {
		return cli.ExitFailure
	}
	return int(slices.Max(slices.Concat(codes...)))
}

func (a *app) rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "sprinkle-mpi",
		Short: "Load and query RDF that outgrows one machine, under mpirun or srun",
		Example: `  mpirun -n 4 sprinkle-mpi load -o shards --reason rdfs --ontology schema.owl dump.nt
  mpirun -n 4 sprinkle-mpi query -d shards -f question.rq
  mpirun -n 4 sprinkle-mpi reduce -d shards -f part.rq -o part.spk`,
		Version: cli.Version(""),
	}
	a.ThreadsFlag(root, "use at most `N` cores in each rank (default 1)")
	timeout := cli.Duration(defaultLinkTimeout)
	root.PersistentFlags().Var(&timeout, "link-timeout", "fail the job if a rank cannot be reached for `DURATION`")
	root.PersistentPreRun = func(cmd *cobra.Command, _ []string) { cmd.SetContext(a.links.watch(time.Duration(timeout))) }
	root.AddCommand(a.loadCommand(), a.queryCommand(), a.reduceCommand())
	return root
}

// refuseFlags takes flags of sprinkle's that a cluster lacks, so as to say why and not call them unknown.
func refuseFlags(cmd *cobra.Command, reasons map[string]string) {
	for name := range reasons {
		if cmd.Flags().Lookup(name) == nil {
			cmd.Flags().String(name, "", "")
			cmd.Flags().Lookup(name).NoOptDefVal = "set"
		}
		cmd.Flags().Lookup(name).Hidden = true
	}
	cmd.PreRunE = func(cmd *cobra.Command, _ []string) error {
		for _, name := range slices.Sorted(maps.Keys(reasons)) {
			if cmd.Flags().Changed(name) {
				return cli.Usagef("a cluster does not take --%s: %s", name, reasons[name])
			}
		}
		return nil
	}
}
