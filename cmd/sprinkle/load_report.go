package main

import (
	"fmt"
	"strings"
	"time"

	"github.com/sprinkledb/sprinkle/host"
)

// progressDelay keeps quick loads from flickering.
const progressDelay = 200 * time.Millisecond

// loadProgress returns what shows a load's progress, or nil without a terminal.
func (a *app) loadProgress() func(host.LoadProgress) {
	if !a.stderr.terminal {
		return nil
	}
	start := time.Now()
	return func(p host.LoadProgress) {
		if elapsed := time.Since(start); elapsed >= progressDelay {
			a.stderr.setStatus(progressLine(p, elapsed))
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
		line += formatBytes(p.Done) + "  "
	}
	return line + plural(p.Statements, "statement") + "  " + elapsed.Truncate(time.Second).String()
}

func (a *app) warn(message string) { a.stderr.printf("sprinkle: warning: %s\n", message) }

// printRemarks lists what a load left out or found amiss.
func (a *app) printRemarks(r *host.LoadReport) {
	for _, warning := range r.Warnings {
		a.warn(warning)
	}
	for _, bad := range r.Skipped {
		a.stderr.printf("sprinkle: skipped %s:%d:%d: %s\n", bad.File, bad.Line, bad.Column, bad.Message)
	}
	if r.SkippedCount > 0 {
		a.warn("skipped " + plural(r.SkippedCount, "bad statement") + listed(len(r.Skipped), r.SkippedCount))
	}
	for _, contradiction := range r.Contradictions {
		a.stderr.printf("sprinkle: contradiction: %s\n", contradiction)
	}
	if r.ContradictionCount > 0 {
		a.warn("found " + plural(r.ContradictionCount, "contradiction") + listed(len(r.Contradictions), r.ContradictionCount) +
			"; use --strict to refuse such data")
	}
}

func listed(shown int, all int64) string {
	if int64(shown) == all {
		return ""
	}
	return ", of which the first " + formatCount(int64(shown)) + " are listed"
}

func (a *app) printSummary(path string, r *host.LoadReport, took time.Duration) {
	triples := plural(r.Triples, "triple")
	if r.Inferred > 0 {
		triples += " (" + formatCount(r.Inferred) + " inferred)"
	}
	phases := make([]string, len(r.Phases))
	for i, p := range r.Phases {
		phases[i] = p.Phase + " " + formatDuration(p.Time)
	}
	if r.Runs > 1 {
		phases = append(phases, plural(r.Runs, "sorted run"))
	}
	a.stderr.printf("wrote %s: %s, %s, %s\n", path, triples, plural(r.Terms, "term"), formatBytes(r.Bytes))
	a.stderr.printf("%s in %s (%s)\n", plural(r.Statements, "statement"), formatDuration(took), strings.Join(phases, ", "))
}
