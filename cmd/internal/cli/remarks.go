package cli

import (
	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/internal/message"
)

func (a *App) Warn(text string) {
	a.Stderr.Printf("sprinkle: warning: %s\n", message.WithoutFields(text))
}

// PrintRemarks lists what a load left out or found amiss.
func (a *App) PrintRemarks(r *host.LoadReport) {
	for _, warning := range r.Warnings {
		a.Warn(warning)
	}
	for _, bad := range r.Skipped {
		a.Stderr.Printf("sprinkle: skipped %s:%d:%d: %s\n", bad.File, bad.Line, bad.Column, bad.Message)
	}
	if r.SkippedCount > 0 {
		a.Warn("skipped " + Plural(r.SkippedCount, "bad statement") + listed(len(r.Skipped), r.SkippedCount))
	}
	for _, contradiction := range r.Contradictions {
		a.Stderr.Printf("sprinkle: contradiction: %s\n", contradiction)
	}
	if r.ContradictionCount > 0 {
		a.Warn("found " + Plural(r.ContradictionCount, "contradiction") + listed(len(r.Contradictions), r.ContradictionCount) +
			"; use --strict to refuse such data")
	}
}

func listed(shown int, all int64) string {
	if int64(shown) == all {
		return ""
	}
	return ", of which the first " + FormatCount(int64(shown)) + " are listed"
}
