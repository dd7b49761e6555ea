package main

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/cmd/internal/cli"
)

const sample = "../../testdata/sample"

// An outcome is what one run of the command left behind.
type outcome struct {
	t              *testing.T
	args           []string
	code           int
	stdout, stderr string
}

// sprinkle runs the command in process.
func sprinkle(t *testing.T, args ...string) outcome {
	return sprinkleWithInput(t, "", args...)
}

func sprinkleWithInput(t *testing.T, stdin string, args ...string) outcome {
	var stdout, stderr strings.Builder
	code := newApp(strings.NewReader(stdin), &stdout, &stderr).run(t.Context(), args)
	return outcome{t, args, code, stdout.String(), stderr.String()}
}

// exits requires an exit code, and stderr to hold each of the phrases.
func (o outcome) exits(code int, phrases ...string) outcome {
	o.t.Helper()
	if o.code != code {
		o.t.Fatalf("sprinkle %q: exit %d, want %d\n%s", o.args, o.code, code, o.stderr)
	}
	for _, phrase := range phrases {
		if !strings.Contains(o.stderr, phrase) {
			o.t.Errorf("sprinkle %q: stderr lacks %q:\n%s", o.args, phrase, o.stderr)
		}
	}
	return o
}

// ok requires success, and returns stdout.
func (o outcome) ok() string {
	o.t.Helper()
	return o.exits(cli.ExitOK).stdout
}

// prints requires success, and exactly this on stdout.
func (o outcome) prints(want string) {
	o.t.Helper()
	if got := o.ok(); got != want {
		o.t.Errorf("sprinkle %q printed\n%s\nwant\n%s", o.args, got, want)
	}
}

func writeFile(t *testing.T, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func readFile(t *testing.T, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

// requireFiles requires dir to hold the named files and no others, hidden ones included.
func requireFiles(t *testing.T, dir string, want ...string) {
	t.Helper()
	entries, err := os.ReadDir(dir)
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, entry := range entries {
		got = append(got, entry.Name())
	}
	if !slices.Equal(got, want) {
		t.Errorf("the folder holds %q, want %q", got, want)
	}
}

func sortedLines(text string) []string { return slices.Sorted(strings.Lines(text)) }
