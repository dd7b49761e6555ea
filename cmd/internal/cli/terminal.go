package cli

import (
	"context"
	"os"
	"os/signal"
	"syscall"

	"golang.org/x/term"
)

// WatchSignals returns a context that ends at the first signal to stop. A second one ends the process at once.
func (a *App) WatchSignals() context.Context {
	ctx, cancel := context.WithCancel(context.Background())
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	go func() {
		for s := range signals {
			handle := a.onInterrupt.Load()
			if s != os.Interrupt || handle == nil {
				break
			}
			(*handle)()
		}
		signal.Stop(signals)
		cancel()
	}()
	return ctx
}

// OnInterrupt makes Ctrl-C call handle from now on, and no longer end the command.
func (a *App) OnInterrupt(handle func()) { a.onInterrupt.Store(&handle) }

// Keyboard reports whether standard input is a terminal.
func (a *App) Keyboard() bool {
	f, ok := a.stdin.(*os.File)
	return ok && term.IsTerminal(int(f.Fd()))
}

// Raw runs read with the keyboard giving each key as it is pressed, Ctrl-C too, and echoing none.
func (a *App) Raw(read func() (string, error)) (string, error) {
	fd := int(a.stdin.(*os.File).Fd())
	before, err := term.MakeRaw(fd)
	if err != nil {
		return "", err
	}
	defer func() { _ = term.Restore(fd, before) }() // it fails only if the terminal has gone
	return read()
}
