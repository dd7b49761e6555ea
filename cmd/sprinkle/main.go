// Sprinkle loads RDF, works out what follows from it, and answers SPARQL on a
// CPU or a GPU. See docs/cli.md, or run "sprinkle help".
package main

import (
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"syscall"
)

// ballastBytes spaces out a server's garbage collections. A store is mapped, so the heap is
// otherwise so small that one comes every few queries. The ballast's own pages are never touched.
const ballastBytes = 16 << 20

func main() {
	// A closed pipe then comes back as an error, and temporary files get removed.
	signal.Ignore(syscall.SIGPIPE)
	a := newApp(os.Stdin, os.Stdout, os.Stderr)
	a.LimitProcess = func(threads int) { runtime.GOMAXPROCS(min(threads, runtime.GOMAXPROCS(0))) }
	var ballast []byte
	a.limitHeap = func(bytes int64) {
		ballast = make([]byte, ballastBytes)
		if os.Getenv("GOMEMLIMIT") == "" {
			debug.SetMemoryLimit(bytes + ballastBytes)
		}
	}
	status := a.run(a.WatchSignals(), os.Args[1:])
	runtime.KeepAlive(ballast)
	os.Exit(status)
}
