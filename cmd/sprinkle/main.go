// Sprinkle loads RDF, works out what follows from it, and answers SPARQL on a
// CPU or a GPU. See docs/cli.md, or run "sprinkle help".
package main

import (
	"context"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"syscall"
)

func main() {
	// A closed pipe then comes back as an error, and temporary files get removed.
	signal.Ignore(syscall.SIGPIPE)
	ctx, restore := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// The first signal asks for a clean stop; a second ends the process at once.
	context.AfterFunc(ctx, restore)

	a := newApp(os.Stdin, os.Stdout, os.Stderr)
	a.LimitProcess = func(threads int) { runtime.GOMAXPROCS(min(threads, runtime.GOMAXPROCS(0))) }
	a.limitHeap = func(bytes int64) {
		if os.Getenv("GOMEMLIMIT") == "" {
			debug.SetMemoryLimit(bytes)
		}
	}
	os.Exit(a.run(ctx, os.Args[1:]))
}
