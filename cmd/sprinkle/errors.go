package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"runtime"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/sprinkledb/sprinkle/host"
)

const (
	exitOK      = 0
	exitFailure = 1
	exitUsage   = 2
)

// A usageError is a wrong call, as opposed to a right one that failed.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// exitCode tells the user how cmd ended, and returns the matching code.
func (a *app) exitCode(ctx context.Context, cmd *cobra.Command, err error) int {
	switch {
	case isClosedPipe(a.stdout.err):
		// The reader has had enough, as with "| head", and needs no message.
		return exitFailure
	case a.stdout.err != nil:
		err = fmt.Errorf("cannot write to standard output: %w", withoutPath(a.stdout.err))
	case err == nil:
		return exitOK
	case ctx.Err() != nil:
		err = errors.New("interrupted")
	}
	a.stderr.printf("sprinkle: %s\n", strings.TrimRight(err.Error(), "\n"))
	if errors.As(err, new(usageError)) || errors.Is(err, host.ErrOption) {
		a.stderr.printf("run '%s --help' for usage\n", cmd.CommandPath())
		return exitUsage
	}
	if hint := hintFor(err); hint != "" {
		a.stderr.printf("%s\n", hint)
	}
	return exitFailure
}

// hintFor says what to do next, in terms of flags, which the library doesn't know.
func hintFor(err error) string {
	var input *host.InputError
	switch {
	case errors.As(err, &input) && input.Skippable:
		return "use --skip-bad to load the rest and list the bad lines"
	case errors.Is(err, host.ErrExists):
		return "use --force to replace it"
	}
	return ""
}

func isClosedPipe(err error) bool {
	if runtime.GOOS == "windows" {
		const brokenPipe, pipeClosing = syscall.Errno(109), syscall.Errno(232)
		if errors.Is(err, brokenPipe) || errors.Is(err, pipeClosing) {
			return true
		}
	}
	return errors.Is(err, syscall.EPIPE)
}

// withoutPath drops a file name that would mean nothing to the user, such as a temporary one.
func withoutPath(err error) error {
	if path, ok := errors.AsType[*fs.PathError](err); ok {
		return path.Err
	}
	return err
}
