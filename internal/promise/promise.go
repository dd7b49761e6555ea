// Package promise lets a test hold the project to what its releases offered. A listing in
// testdata/promises has a line for each thing offered; a line may be added, and never removed.
package promise

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// Keep fails for each line of the named listing that is not among those offered today.
// With SPRINKLE_RENEW=1, and only if none is missing, it then adds the new ones to the listing.
func Keep(t *testing.T, listing string, offered []string) {
	t.Helper()
	path := filepath.Join(moduleRoot(t), "testdata", "promises", listing+".txt")
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	for _, line := range missing(string(text), offered) {
		t.Errorf("a release offered this, and it is gone or changed: %s", line)
	}
	switch {
	case t.Failed():
	case os.Getenv("SPRINKLE_RENEW") == "1":
		lines := slices.Compact(slices.Sorted(slices.Values(offered)))
		if err := os.WriteFile(path, []byte(strings.Join(lines, "\n")+"\n"), 0o666); err != nil {
			t.Fatal(err)
		}
	case len(text) == 0:
		t.Errorf("%s is empty", path)
	}
}

func missing(listing string, offered []string) (gone []string) {
	for line := range strings.Lines(listing) {
		if line = strings.TrimSpace(line); !slices.Contains(offered, line) {
			gone = append(gone, line)
		}
	}
	return gone
}

func moduleRoot(t *testing.T) string {
	t.Helper()
	dir, err := os.Getwd()
	for ; err == nil && dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
	}
	t.Fatalf("the test does not run inside the module (%v)", err)
	return ""
}
