package main

import (
	"context"
	"io"
	"runtime/debug"
	"strings"

	"github.com/spf13/cobra"
)

// version is set by the release build.
var version string

const maxThreads = 4096

// An app is one run of the command. Subcommands reach the outside world through
// it, so that tests can run them in process.
type app struct {
	stdin  io.Reader
	stdout *output // results
	stderr *output // everything else
	// threads is the value of --threads. Zero means all cores.
	threads int
	// limitProcess applies --threads to the whole runtime, garbage collection included.
	limitProcess func(threads int)
	stdinTaken   bool
}

func newApp(stdin io.Reader, stdout, stderr io.Writer) *app {
	a := &app{stdin: stdin, stdout: newOutput(stdout), stderr: newOutput(stderr), limitProcess: func(int) {}}
	// Messages quote data and file names, and logs get read on terminals too.
	a.stderr.escape = true
	return a
}

func (a *app) rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "sprinkle",
		Short: "Load RDF, work out what follows from it, and answer SPARQL on a CPU or a GPU",
		Example: `  sprinkle query -d data.ttl 'SELECT * { ?s ?p ?o } LIMIT 10'
  sprinkle load -o data.spk --reason rdfs --ontology schema.owl dump.nt.gz
  sprinkle query -d data.spk -f question.rq --format csv`,
		Version:       buildVersion(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetVersionTemplate("sprinkle {{.Version}}\n")
	root.PersistentFlags().Var(&count{&a.threads, 1, maxThreads}, "threads", "use at most `N` cores (default all)")
	root.AddCommand(
		a.loadCommand(),
		a.queryCommand(),
		a.dumpCommand(),
		a.reduceCommand(),
		a.mineCommand(),
		a.infoCommand(),
		a.serveCommand(),
		a.devicesCommand(),
		a.genCommand(),
	)
	return root
}

// run carries out a command line and returns the exit code.
func (a *app) run(ctx context.Context, args []string) int {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	root := a.rootCommand()
	root.SetArgs(append([]string{}, args...)) // cobra takes nil to mean os.Args
	root.SetOut(a.stdout)
	root.SetErr(a.stderr)
	root.InitDefaultCompletionCmd(args...)
	root.InitDefaultHelpCmd()

	// Whatever fails before a subcommand starts is cobra refusing the call.
	started := false
	prepare(root, func() {
		started = true
		if a.threads > 0 {
			a.limitProcess(a.threads)
		}
	})
	cmd, err := root.ExecuteContextC(ctx)
	if err != nil && !started {
		err = usageError{err}
	}
	a.stdout.flush()
	return a.exitCode(ctx, cmd, err)
}

// prepare makes every command under parent call start before it runs, and makes
// a command that only groups others refuse a call that names none of them.
func prepare(parent *cobra.Command, start func()) {
	for _, cmd := range parent.Commands() {
		prepare(cmd, start)
		if cmd.Name() == "help" {
			cmd.Args = namesACommand
		}
		if run := cmd.RunE; run != nil {
			cmd.RunE = func(cmd *cobra.Command, args []string) error {
				start()
				return run(cmd, args)
			}
		}
	}
	if !parent.Runnable() {
		parent.RunE = refuseGroup
		if parent.HasParent() {
			parent.Args = cobra.ArbitraryArgs
		}
	}
}

func namesACommand(help *cobra.Command, args []string) error {
	_, _, err := help.Root().Find(args)
	return err
}

func refuseGroup(cmd *cobra.Command, args []string) error {
	var names []string
	for _, sub := range cmd.Commands() {
		if sub.IsAvailableCommand() {
			names = append(names, sub.Name())
		}
	}
	if len(args) > 0 {
		return usagef("unknown command %q; choose from %s", args[0], strings.Join(names, ", "))
	}
	return usagef("name a command: %s", strings.Join(names, ", "))
}

func buildVersion() string {
	if version != "" {
		return version
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}
