package rdfio_test

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/rdfio"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/internal/need"
)

const (
	ub     = "http://www.lehigh.edu/~zhp2/2004/0401/univ-bench.owl#"
	copies = 5
)

func lubm(b *testing.B) []rdf.Quad {
	return read(b, rdfio.Options{}, rdfio.Input{Path: filepath.Join(need.Data(b), "lubm", "lubm1.nt.gz")}).quads
}

func readAll(b *testing.B, input rdfio.Input) {
	sinks := slices.Repeat([]rdfio.Sink{discard}, runtime.GOMAXPROCS(0))
	if _, err := rdfio.Read(b.Context(), []rdfio.Input{input}, rdfio.Options{}, sinks); err != nil {
		b.Fatal(err)
	}
}

func asRDFXML(quads []rdf.Quad) string {
	var b strings.Builder
	fmt.Fprintf(&b, `<rdf:RDF xmlns:rdf=%q xmlns:owl=%q xmlns:ub=%q>`+"\n", term.RDF, term.OWL, ub)
	names := strings.NewReplacer(term.RDF, "rdf:", term.OWL, "owl:", ub, "ub:")
	for i, q := range quads {
		if i == 0 || q.Subject != quads[i-1].Subject {
			fmt.Fprintf(&b, "<rdf:Description rdf:about=%q>\n", q.Subject.Value())
		}
		if name := names.Replace(q.Predicate.Value()); q.Object.Kind() == rdf.KindIRI {
			fmt.Fprintf(&b, "  <%s rdf:resource=%q/>\n", name, q.Object.Value())
		} else {
			fmt.Fprintf(&b, "  <%s>%s</%[1]s>\n", name, q.Object.Value())
		}
		if i == len(quads)-1 || q.Subject != quads[i+1].Subject {
			b.WriteString("</rdf:Description>\n")
		}
	}
	return b.String() + "</rdf:RDF>\n"
}

// BenchmarkRead reads the same triples in each syntax, with GOMAXPROCS workers.
func BenchmarkRead(b *testing.B) {
	quads := lubm(b)
	lines := strings.Repeat(write(b, quads, rdfio.NTriples, nil), copies)
	var packed bytes.Buffer
	z := gzip.NewWriter(&packed)
	_, _ = io.WriteString(z, lines)
	_ = z.Close()
	dir := b.TempDir()
	for _, c := range []struct {
		name, text string
		copies     int
	}{
		{"nt", lines, copies},
		{"nt.gz", packed.String(), copies},
		{"ttl", strings.Repeat(write(b, quads, rdfio.Turtle, map[string]string{"ub": ub}), copies), copies},
		{"lines.ttl", lines, copies},
		{"rdf", asRDFXML(quads), 1},
	} {
		input := file(b, dir, "data."+c.name, c.text)
		b.Run(c.name, func(b *testing.B) {
			b.SetBytes(int64(len(c.text)))
			b.ReportAllocs()
			for b.Loop() {
				readAll(b, input)
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*c.copies*len(quads)), "ns/triple")
		})
	}
}

// BenchmarkTurtleRatio alternates the two syntaxes, so that a busy machine slows both alike.
func BenchmarkTurtleRatio(b *testing.B) {
	quads := lubm(b)
	var spent [2]time.Duration
	dir := b.TempDir()
	inputs := []rdfio.Input{
		file(b, dir, "a.nt", strings.Repeat(write(b, quads, rdfio.NTriples, nil), copies)),
		file(b, dir, "a.ttl", strings.Repeat(write(b, quads, rdfio.Turtle, map[string]string{"ub": ub}), copies)),
	}
	for b.Loop() {
		for i := range inputs {
			start := time.Now()
			readAll(b, inputs[i])
			spent[i] += time.Since(start)
		}
	}
	b.ReportMetric(float64(spent[0])/float64(b.N*copies*len(quads)), "nt-ns/triple")
	b.ReportMetric(float64(spent[1])/float64(spent[0]), "ttl/nt")
}
