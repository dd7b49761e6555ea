package cluster

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/host/internal/testkit/ranks"
)

// A job says how to run ranks. A small partBytes makes small data take many exchanges.
type job struct {
	ranks, partBytes int
	watch            func(rank int, out [][]byte)
	// request has the options for agrees.
	request Request
}

// run runs f on every rank, and returns the one error that the job reports.
func (j job) run(t *testing.T, f func(*Group) error) error {
	t.Helper()
	errs := ranks.Run(j.ranks, func(comm ranks.Comm) error {
		comm.Watch = j.watch
		g := NewGroup(comm)
		g.LimitParts(cmp.Or(j.partBytes, g.partBytes))
		return g.Finish(f(g))
	})
	own := slices.DeleteFunc(slices.Clone(errs), func(err error) bool { return errors.Is(err, ErrElsewhere) })
	if failed := errors.Join(errs...) != nil; failed && (len(own) != 1 || own[0] == nil) {
		t.Fatalf("all ranks must fail, and one say why: %v", errs)
	}
	return own[0]
}

func (j job) tryLoad(t *testing.T, dir string, opts LoadOptions, paths ...string) (report *LoadReport, err error) {
	t.Helper()
	err = j.run(t, func(g *Group) error {
		r, err := Load(t.Context(), g, dir, paths, opts)
		if g.rank == 0 {
			report = r
		}
		return err
	})
	return report, err
}

func (j job) load(t *testing.T, opts LoadOptions, paths ...string) (string, *LoadReport) {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "shards")
	report, err := j.tryLoad(t, dir, opts, paths...)
	must(t, err)
	return dir, report
}

func (j job) ask(t *testing.T, r Request) (string, error) {
	t.Helper()
	var out strings.Builder
	err := j.run(t, func(g *Group) error { return Answer(t.Context(), g, r, &out, "tsv") })
	return sorted(out.String()), err
}

// agrees requires the shards to answer as a store does.
func (j job) agrees(t *testing.T, dir string, store *host.Store, query string) (rows int) {
	t.Helper()
	j.request.Dir, j.request.Text = dir, query
	got, err := j.ask(t, j.request)
	if want := answer(t, store, query); got != want || err != nil {
		t.Fatalf("%d ranks: %s\ngot (%v)\n%.2000s\nwant\n%.2000s", j.ranks, query, err, got, want)
	}
	return strings.Count(got, "\n") - 1
}

func single(t *testing.T, opts LoadOptions, paths ...string) *host.Store {
	t.Helper()
	store, err := host.OpenSources(t.Context(), host.Files(paths...), host.LoadOptions{
		Reason: host.Reasoning(opts.Reason), Ontology: host.Files(opts.Ontology...), TrustOntologyOnly: opts.TrustOntologyOnly,
		SharedBlankNodes: opts.Read.ShareBlanks, Threads: 1,
	})
	must(t, err)
	t.Cleanup(func() { _ = store.Close() })
	return store
}

func answer(t *testing.T, store *host.Store, query string) string {
	t.Helper()
	result, err := store.Query(t.Context(), query, host.QueryOptions{Device: "cpu"})
	must(t, err)
	var out strings.Builder
	_, err = result.Write(&out, host.FormatTSV)
	must(t, err)
	return sorted(out.String())
}

func sorted(text string) string { return strings.Join(slices.Sorted(strings.Lines(text)), "") }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func fails(t *testing.T, err error, phrase string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), phrase) {
		t.Errorf("got %v, want an error with %q", err, phrase)
	}
}

func writeFile(t *testing.T, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	must(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func filesIn(dir string) (names []string) {
	entries, _ := os.ReadDir(dir)
	for _, e := range entries {
		names = append(names, e.Name())
	}
	return names
}

// chain is N-Triples of n links, from node to node.
func chain(n int) string {
	var text strings.Builder
	for i := range n {
		fmt.Fprintf(&text, "<http://e/%d> <http://e/p> <http://e/%d> .\n", i, i+1)
	}
	return text.String()
}

const everything = "SELECT * { ?s ?p ?o }"
