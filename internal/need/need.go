// Package need lets a test say what it needs from the machine. What is absent
// skips the test with a reason, and fails it when CI=true, so that a green CI
// run means that everything ran.
package need

import (
	"os"
	"path/filepath"
	"testing"
)

// Missing ends a test that lacks a tool, a driver or data.
func Missing(t testing.TB, reason string) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatalf("required when CI=true: %s", reason)
	}
	t.Skip(reason)
}

// Data returns the folder of public test data that SPRINKLE_DATA names.
func Data(t testing.TB) string {
	t.Helper()
	dir := os.Getenv("SPRINKLE_DATA")
	if dir == "" {
		Missing(t, "SPRINKLE_DATA does not name the folder of public test data")
	}
	// Each package's tests run in its own folder, so a relative path would
	// mean something different in each.
	if !filepath.IsAbs(dir) {
		t.Fatalf("SPRINKLE_DATA must be an absolute path, not %q", dir)
	}
	if _, err := os.Stat(dir); err != nil {
		t.Fatalf("SPRINKLE_DATA: %v", err)
	}
	return dir
}

// Long skips a slow test unless SPRINKLE_LONG=1.
func Long(t testing.TB) {
	t.Helper()
	if os.Getenv("SPRINKLE_LONG") != "1" {
		t.Skip("slow; set SPRINKLE_LONG=1 to run it")
	}
}
