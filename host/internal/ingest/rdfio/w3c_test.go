package rdfio_test

import (
	"errors"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/rdfio"
	"github.com/sprinkledb/sprinkle/host/internal/testkit/w3c"
	"github.com/sprinkledb/sprinkle/internal/need"
)

func TestW3C(t *testing.T) {
	for _, suite := range []struct {
		folder string
		format rdfio.Format
		tests  int
	}{
		{"rdf11/rdf-n-triples", rdfio.NTriples, 70},
		{"rdf11/rdf-n-quads", rdfio.NQuads, 87},
		{"rdf11/rdf-turtle", rdfio.Turtle, 313},
		{"rdf11/rdf-trig", rdfio.TriG, 356},
		{"rdf11/rdf-xml", rdfio.RDFXML, 166},
		{"rdf12/rdf-n-triples/syntax", rdfio.NTriples, 29},
		{"rdf12/rdf-n-triples/c14n", rdfio.NTriples, 41},
		{"rdf12/rdf-n-quads/syntax", rdfio.NQuads, 27},
		{"rdf12/rdf-n-quads/c14n", rdfio.NQuads, 41},
		{"rdf12/rdf-turtle/syntax", rdfio.Turtle, 74},
		{"rdf12/rdf-turtle/eval", rdfio.Turtle, 29},
		{"rdf12/rdf-trig/syntax", rdfio.TriG, 35},
		{"rdf12/rdf-trig/eval", rdfio.TriG, 25},
		{"rdf12/rdf-xml/eval", rdfio.RDFXML, 31},
	} {
		t.Run(suite.folder, func(t *testing.T) {
			dir := filepath.Join(need.Data(t), "w3c", "rdf", suite.folder)
			tests := w3c.Manifest(t, filepath.Join(dir, "manifest.ttl"))
			if len(tests) != suite.tests {
				t.Errorf("the manifest has %d tests, want %d", len(tests), suite.tests)
			}
			for _, test := range tests {
				t.Run(test.Name, func(t *testing.T) { runW3C(t, test, dir, suite.format) })
			}
		})
	}
}

func runW3C(t *testing.T, test w3c.Test, dir string, format rdfio.Format) {
	input := rdfio.Input{Path: w3c.Path(test.Action)}
	opts := rdfio.Options{Format: format, Strict: true}
	if test.Base != "" {
		dir, _ = filepath.Abs(dir)
		opts.Base = test.Base + filepath.ToSlash(strings.TrimPrefix(input.Path, dir)[1:])
	}
	got := read(t, opts, input)
	cut := setup{workers: 3, chunk: 7}
	cut.read(t, opts, input).wantSame(t, got, cut)
	if strings.Contains(test.Type, "Negative") {
		if e, ok := errors.AsType[*rdfio.Error](got.err); !ok || e.Line == 0 {
			t.Fatalf("got error %v, want one with a place", got.err)
		}
		return
	}
	if got.err != nil {
		t.Fatal(got.err)
	}
	if strings.HasSuffix(test.Type, "Eval") || strings.HasSuffix(test.Type, "C14N") {
		if want := w3c.ReadGraph(t, w3c.Path(test.Result), "").Quads; !w3c.SameGraph(got.quads, want) {
			t.Fatalf("got\n%s\nwant\n%s", got.lines(), result{quads: want}.lines())
		}
	}
	got.wantRoundTrip(t)
	opts.Format, opts.Strict = rdfio.Auto, false
	read(t, opts, input).wantSame(t, got, "recognised by content")
}
