package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"runtime"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/internal/message"
)

const (
	ExitOK      = 0
	ExitFailure = 1
	ExitUsage   = 2
)

// A UsageError is a wrong call, as opposed to a right one that failed.
type UsageError struct{ error }

func Usagef(format string, args ...any) error { return UsageError{fmt.Errorf(format, args...)} }

// exitCode tells the user how cmd ended, and returns the matching code.
func (a *App) exitCode(ctx context.Context, cmd *cobra.Command, err error) int {
	switch {
	case isClosedPipe(a.Stdout.err):
		// The reader has had enough, as with "| head", and needs no message.
		return ExitFailure
	case a.Stdout.err != nil:
		err = fmt.Errorf("cannot write to standard output: %w", WithoutPath(a.Stdout.err))
	case err == nil:
		return ExitOK
	case ctx.Err() != nil:
		err = errors.New("interrupted")
	}
	a.PrintError(cmd.Root().Name(), err)
	if errors.As(err, new(UsageError)) || errors.Is(err, host.ErrOption) {
		a.Stderr.Printf("run '%s --help' for usage\n", cmd.CommandPath())
		return ExitUsage
	}
	if hint := hintFor(err); hint != "" {
		a.Stderr.Printf("%s\n", hint)
	}
	return ExitFailure
}

// PrintError writes an error after a label.
func (a *App) PrintError(label string, err error) {
	a.Stderr.Printf("%s: %s\n", label, message.WithoutFields(strings.TrimRight(err.Error(), "\n")))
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

// WithoutPath drops a file name that would mean nothing to the user, such as a temporary one.
func WithoutPath(err error) error {
	if path, ok := errors.AsType[*fs.PathError](err); ok {
		return path.Err
	}
	return err
}

// ThenClose closes c, and returns the earlier of err and the failure to close.
func ThenClose(err error, c io.Closer) error {
	if closeErr := c.Close(); err == nil {
		return closeErr
	}
	return err
}
