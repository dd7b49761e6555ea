package main

import (
	"fmt"
	"strings"
	"time"

	"github.com/sprinkledb/sprinkle/cmd/internal/cli"
	"github.com/sprinkledb/sprinkle/host"
)

// progressDelay keeps quick loads from flickering.
const progressDelay = 200 * time.Millisecond

// loadProgress returns what shows a load's progress, or nil without a terminal.
func (a *app) loadProgress() func(host.LoadProgress) {
	if !a.Stderr.Terminal {
		return nil
	}
	start := time.Now()
	return func(p host.LoadProgress) {
		if elapsed := time.Since(start); elapsed >= progressDelay {
			a.Stderr.SetStatus(progressLine(p, elapsed))
		}
	}
}

func progressLine(p host.LoadProgress, elapsed time.Duration) string {
	const barWidth = 20
	line := fmt.Sprintf("%-7s", p.Phase)
	if p.Total > 0 {
		done := min(float64(p.Done)/float64(p.Total), 1)
		line += fmt.Sprintf("[%-*s] %3.0f%%  ", barWidth, strings.Repeat("=", int(done*barWidth)), 100*done)
	}
	if p.Phase == "read" {
		line += cli.FormatBytes(p.Done) + "  "
	}
	return line + cli.Plural(p.Statements, "statement") + "  " + elapsed.Truncate(time.Second).String()
}

func (a *app) printSummary(path string, r *host.LoadReport, took time.Duration) {
	triples := cli.Plural(r.Triples, "triple")
	if r.Inferred > 0 {
		triples += " (" + cli.FormatCount(r.Inferred) + " inferred)"
	}
	var phases []string
	for _, p := range r.Phases {
		phases = append(phases, p.Phase+" "+cli.FormatDuration(p.Time))
	}
	if r.Runs > 1 {
		phases = append(phases, cli.Plural(r.Runs, "sorted run"))
	}
	a.Stderr.Printf("wrote %s: %s, %s, %s\n", path, triples, cli.Plural(r.Terms, "term"), cli.FormatBytes(r.Bytes))
	read := cli.Plural(r.Statements, "statement")
	if r.Statements == 0 && r.Triples > r.Inferred {
		read = "rebuilt from stores"
	}
	a.Stderr.Printf("%s in %s (%s)\n", read, cli.FormatDuration(took), strings.Join(phases, ", "))
}
