// Package cli is what the commands share: flag values, output, error messages and exit codes.
package cli

import (
	"context"
	"io"
	"runtime/debug"
	"strings"
	"sync/atomic"

	"github.com/spf13/cobra"
)

// MaxThreads is the most that --threads takes.
const MaxThreads = 4096

// An App is one run of the command. Subcommands reach the outside world through
// it, so that tests can run them in process.
type App struct {
	stdin  io.Reader
	Stdout *Output // results
	Stderr *Output // everything else
	// Threads is the value of --threads. Zero means all cores.
	Threads int
	// LimitProcess applies --threads to the whole runtime, garbage collection included.
	LimitProcess func(threads int)
	// Settle, if set, sees how the command ended, and returns the error to report.
	Settle      func(error) error
	stdinTaken  bool
	onInterrupt atomic.Pointer[func()]
}

// NewApp returns an app with these standard streams.
func NewApp(stdin io.Reader, stdout, stderr io.Writer) *App {
	a := &App{stdin: stdin, Stdout: newOutput(stdout), Stderr: newOutput(stderr), LimitProcess: func(int) {}}
	// Messages quote data and file names, and logs get read on terminals too.
	a.Stderr.Escape = true
	return a
}

// ThreadsFlag adds --threads to a command and those under it.
func (a *App) ThreadsFlag(root *cobra.Command, usage string) {
	root.PersistentFlags().Var(Count(&a.Threads, 1, MaxThreads), "threads", usage)
}

// Run carries out a command line and returns the exit code.
func (a *App) Run(ctx context.Context, root *cobra.Command, args []string) int {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	root.SilenceErrors, root.SilenceUsage = true, true
	root.SetVersionTemplate("{{.Name}} {{.Version}}\n")
	root.SetArgs(append([]string{}, args...)) // cobra takes nil to mean os.Args
	root.SetOut(a.Stdout)
	root.SetErr(a.Stderr)
	root.InitDefaultCompletionCmd(args...)
	root.InitDefaultHelpCmd()

	// Whatever fails before a subcommand starts is cobra refusing the call.
	started := false
	prepare(root, func() {
		started = true
		if a.Threads > 0 {
			a.LimitProcess(a.Threads)
		}
	})
	cmd, err := checkDashes(root, args)
	if err == nil {
		cmd, err = root.ExecuteContextC(ctx)
	}
	if err != nil && !started {
		err = UsageError{err}
	}
	a.Stdout.Flush()
	if a.Settle != nil {
		err = a.Settle(err)
	}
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
		return Usagef("unknown command %q; choose from %s", args[0], strings.Join(names, ", "))
	}
	return Usagef("name a command: %s", strings.Join(names, ", "))
}

// Version returns the version that a release build set, or else the module's.
func Version(version string) string {
	if version != "" {
		return version
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}
