package main

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/sprinkledb/sprinkle/cmd/internal/cli"
)

type failingWriter struct{ err error }

func (w failingWriter) Write([]byte) (int, error) { return 0, w.err }

func TestAFailedWriteFailsTheRun(t *testing.T) {
	for _, args := range [][]string{
		{"query", "-d", sample, "SELECT * { ?s ?p ?o }"},
		{"dump", "-d", sample},
		{"info", "-d", sample},
		{"gen", "lubm", "-n", "1000000"},
		{"--help"},
	} {
		for failure, want := range map[error]string{
			syscall.ENOSPC: "sprinkle: cannot write to standard output: " + syscall.ENOSPC.Error() + "\n",
			syscall.EPIPE:  "",
		} {
			var stderr strings.Builder
			code := newApp(nil, failingWriter{failure}, &stderr).run(t.Context(), args)
			if code != cli.ExitFailure || stderr.String() != want {
				t.Errorf("%q on %v: exit %d with %q, want 1 with %q", args, failure, code, stderr.String(), want)
			}
		}
	}
}

func TestAnOutputFileAppearsWholeOrNotAtAll(t *testing.T) {
	path := writeFile(t, "out.nt", "old")
	failure := errors.New("failed halfway")
	err := newApp(nil, io.Discard, io.Discard).writeTo(path, func(w io.Writer) error {
		_, _ = io.WriteString(w, "half")
		return failure
	})
	if !errors.Is(err, failure) || readFile(t, path) != "old" {
		t.Errorf("got %v, and the file holds %q", err, readFile(t, path))
	}
	before, err := os.Stat(path)
	if err != nil {
		t.Fatal(err)
	}

	rmat := []string{"gen", "rmat", "--scale", "4", "--labels", "2"}
	sprinkle(t, append(rmat, "-o", path)...).prints("")
	sprinkle(t, rmat...).prints(readFile(t, path))
	if after, err := os.Stat(path); err != nil || after.Mode() != before.Mode() {
		t.Errorf("the file lost its permissions (%v)", err)
	}
	requireFiles(t, filepath.Dir(path), "out.nt")
	sprinkle(t, append(rmat, "-o", filepath.Join("absent", "out.nt"))...).exits(cli.ExitFailure, "cannot write "+filepath.Join("absent", "out.nt"))
}

func TestDataCannotCommandATerminal(t *testing.T) {
	data := writeFile(t, "a.nt", `<http://e/a> <http://e/p> "\u001B[2J\u009B" .`)
	const query = "SELECT ?o { ?s ?p ?o }"
	onTerminal := func(args ...string) string {
		var screen strings.Builder
		a := newApp(nil, &screen, io.Discard)
		a.Stdout.Terminal, a.Stdout.Escape = true, true
		if code := a.run(t.Context(), append(args, "-d", data)); code != cli.ExitOK {
			t.Fatalf("%q: exit %d", args, code)
		}
		return screen.String()
	}
	for _, args := range [][]string{{"dump"}, {"query", query}, {"query", query, "--format", "csv"}, {"query", query, "--format", "json"}} {
		if got := onTerminal(args...); strings.ContainsAny(got, "\x1b\u009b") || !strings.Contains(got, "[2J") {
			t.Errorf("%q showed %q", args, got)
		}
	}
	sprinkle(t, "query", "-d", data, query, "--format", "table").prints(onTerminal("query", query, "--max-rows", "0"))
	sprinkle(t, "query", "-d", data, query, "--format", "csv").prints("o\r\n\x1b[2J\u009b\r\n")
	sprinkle(t, "query", "-d", data, "-f", "no\x1b[2J.nt").exits(cli.ExitFailure, `no\u001B[2J.nt`)
}
