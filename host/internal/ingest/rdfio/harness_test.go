package rdfio_test

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/rdfio"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/serialize"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/internal/testkit/w3c"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

const (
	base  = "http://e/"
	head  = "@prefix : <http://e/> .\n"
	whole = 256 << 10
)

var shorten = strings.NewReplacer("<"+base, "<", term.XSD, "xsd:", term.RDF, "rdf:")

// result is all that a read gives.
type result struct {
	quads  []rdf.Quad
	report rdfio.Report
	err    error
}

// lines returns the statements sorted, with <http://e/x> shortened to <x>.
func (r result) lines() string {
	lines := make([]string, len(r.quads))
	for i, q := range r.quads {
		lines[i] = shorten.Replace(q.String())
	}
	slices.Sort(lines)
	return strings.Join(lines, "\n")
}

type setup struct{ workers, chunk, maxTerm int }

func (s setup) read(t testing.TB, opts rdfio.Options, inputs ...rdfio.Input) result {
	t.Helper()
	parts := make([][]rdf.Quad, s.workers)
	sinks := make([]rdfio.Sink, s.workers)
	for w := range sinks {
		sinks[w] = rdfio.SinkFunc(func(batch []rdfio.Statement) error {
			for i, s := range batch {
				if s.SameSubject && (i == 0 || !bytes.Equal(s.Subject, batch[i-1].Subject)) ||
					s.SamePredicate && (i == 0 || !bytes.Equal(s.Predicate, batch[i-1].Predicate)) {
					t.Errorf("%v is wrongly marked as a repeat", s.Quad())
				}
				parts[w] = append(parts[w], s.Quad())
			}
			return nil
		})
	}
	var r result
	r.report, r.err = rdfio.ReadCut(t.Context(), inputs, opts, sinks, s.chunk, s.maxTerm)
	r.quads = slices.Concat(parts...)
	if r.err == nil && r.report.Statements != int64(len(r.quads)) {
		t.Errorf("reported %d statements and sent %d", r.report.Statements, len(r.quads))
	}
	return r
}

func read(t testing.TB, opts rdfio.Options, inputs ...rdfio.Input) result {
	t.Helper()
	return setup{workers: 1, chunk: whole}.read(t, opts, inputs...)
}

func stream(name, text string) rdfio.Input {
	return rdfio.Input{Path: name, Reader: strings.NewReader(text)}
}

func file(t testing.TB, dir, name, text string) rdfio.Input {
	t.Helper()
	path := filepath.Join(dir, name)
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return rdfio.Input{Path: path}
}

func (r result) want(t testing.TB, lines ...string) {
	t.Helper()
	slices.Sort(lines)
	if want := strings.Join(lines, "\n"); r.err != nil || r.lines() != want {
		t.Errorf("got error %v and\n%s\nwant\n%s", r.err, r.lines(), want)
	}
}

func (r result) wantError(t testing.TB, part string) {
	t.Helper()
	if r.err == nil || !strings.Contains(r.err.Error(), part) {
		t.Errorf("got error %v\nwant one with %s", r.err, part)
	}
}

// wantSame holds r to the statements, labels, report and error of a read in one piece.
func (r result) wantSame(t testing.TB, whole result, how any) {
	t.Helper()
	switch {
	case fmt.Sprint(r.err) != fmt.Sprint(whole.err):
		t.Fatalf("%+v: error\n%v\nwant\n%v", how, r.err, whole.err)
	case r.err == nil && r.lines() != whole.lines():
		t.Fatalf("%+v: got\n%s\nwant\n%s", how, r.lines(), whole.lines())
	case !reflect.DeepEqual(r.report, whole.report):
		t.Fatalf("%+v: report\n%+v\nwant\n%+v", how, r.report, whole.report)
	}
}

func write(t testing.TB, quads []rdf.Quad, format rdfio.Format, prefixes map[string]string) string {
	t.Helper()
	var text strings.Builder
	w, err := serialize.NewWriter(&text, format, prefixes)
	if err != nil {
		t.Fatal(err)
	}
	for _, q := range quads {
		var graph []byte
		if !q.Graph.IsZero() {
			graph = term.Append(nil, q.Graph)
		}
		if err := w.Write(term.Append(nil, q.Subject), term.Append(nil, q.Predicate), term.Append(nil, q.Object), graph); err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return text.String()
}

// tolerated matches the literals that are kept as written, and that Strict refuses.
var tolerated = regexp.MustCompile(`"@([a-zA-Z0-9]+-)*[a-zA-Z0-9]{9}|"\^\^<rdf:(dirL|l)angString>`)

// wantRoundTrip writes what was read, and reads it again, under Strict if its literals allow.
func (r result) wantRoundTrip(t testing.TB) {
	t.Helper()
	for _, format := range []rdfio.Format{rdfio.NQuads, rdfio.TriG} {
		text := write(t, r.quads, format, r.report.Prefixes)
		again := read(t, rdfio.Options{Format: format, Strict: !tolerated.MatchString(r.lines())}, stream("", text))
		if again.err != nil || !w3c.SameGraph(again.quads, r.quads) {
			t.Fatalf("%v does not load again to the same graph (error %v):\n%.2000s", format, again.err, text)
		}
	}
}
