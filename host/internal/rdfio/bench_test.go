package rdfio_test

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host/internal/rdfio"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/internal/need"
)

func asRDFXML(quads []rdf.Quad, ub string) string {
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
	const copies = 5
	quads := read(b, rdfio.Options{}, rdfio.Input{Path: filepath.Join(need.Data(b), "lubm", "lubm1.nt.gz")}).quads
	ub, _, _ := strings.Cut(quads[len(quads)-1].Predicate.Value(), "#")
	ub += "#"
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
		{"rdf", asRDFXML(quads, ub), 1},
	} {
		inputs := []rdfio.Input{file(b, dir, "data."+c.name, c.text)}
		b.Run(c.name, func(b *testing.B) {
			sinks := make([]rdfio.Sink, runtime.GOMAXPROCS(0))
			for i := range sinks {
				sinks[i] = rdfio.SinkFunc(func([]rdfio.Statement) error { return nil })
			}
			b.SetBytes(int64(len(c.text)))
			b.ReportAllocs()
			for b.Loop() {
				if _, err := rdfio.Read(b.Context(), inputs, rdfio.Options{}, sinks); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*c.copies*len(quads)), "ns/triple")
		})
	}
}
