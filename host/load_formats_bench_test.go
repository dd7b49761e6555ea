package host

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/rdfio"
	"github.com/sprinkledb/sprinkle/internal/need"
)

// reportRatio runs two things in turn, so that a busy machine slows both alike, and reports their median times.
func reportRatio(b *testing.B, names [2]string, run [2]func()) {
	var seconds [2][]float64
	for b.Loop() {
		for i := range run {
			start := time.Now()
			run[i]()
			seconds[i] = append(seconds[i], time.Since(start).Seconds())
		}
	}
	var medians [2]float64
	for i, all := range seconds {
		slices.Sort(all)
		medians[i] = all[len(all)/2]
		b.ReportMetric(medians[i], names[i]+"-s")
	}
	b.ReportMetric(medians[0]/medians[1], names[0]+"/"+names[1])
}

func loadOf(b *testing.B, path string) func() {
	store := filepath.Join(b.TempDir(), "bench.spk")
	return func() { mustLoad(b, store, Files(path), LoadOptions{Force: true}) }
}

// repeatedOntology is an ontology as the OWL API writes it, many times over with its names changed.
func repeatedOntology(b *testing.B) []byte {
	text, err := os.ReadFile(filepath.Join(need.Data(b), "mining", "suramin", "suramin.owl"))
	if err != nil {
		b.Fatal(err)
	}
	from, to := bytes.Index(text, []byte("<owl:Ontology")), bytes.LastIndex(text, []byte("</rdf:RDF>"))
	all := slices.Clone(text[:from])
	for i := range 70 {
		all = append(all, bytes.ReplaceAll(text[from:to], []byte("suramin#"), fmt.Appendf(nil, "suramin%d#", i))...)
	}
	return append(all, text[to:]...)
}

// proteins is in the manner of UniProt's dump: relative IRIs, typed literals, and statements that rdf:ID reifies.
func proteins(*testing.B) []byte {
	all := []byte(`<rdf:RDF xml:base="http://example.org/protein/" xmlns="http://example.org/core/"
xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:rdfs="http://www.w3.org/2000/01/rdf-schema#">`)
	for i := range 55_000 {
		all = fmt.Appendf(all, `
<rdf:Description rdf:about="P%[1]d">
<rdf:type rdf:resource="http://example.org/core/Protein"/>
<reviewed rdf:datatype="http://www.w3.org/2001/XMLSchema#boolean">true</reviewed>
<created rdf:datatype="http://www.w3.org/2001/XMLSchema#date">%[2]d-07-21</created>
<mnemonic>M%[1]X_HUMAN</mnemonic>
<citation rdf:resource="http://example.org/citations/%[3]d" rdf:ID="_P%[1]d-citation-%[3]d"/>
<organism rdf:resource="http://example.org/taxonomy/%[2]d"/>
<annotation rdf:resource="P%[1]d#SIP%[3]X"/>
<rdfs:seeAlso rdf:resource="http://example.org/embl/A%[1]d.1"/>
<rdfs:seeAlso rdf:resource="http://example.org/family/%[3]d"/>
</rdf:Description>
<rdf:Description rdf:about="P%[1]d#SIP%[3]X">
<rdf:type rdf:resource="http://example.org/core/Function_Annotation"/>
<rdfs:comment>Binds to site %[3]d of the receptor, and so keeps its level &lt; that of the wild type.</rdfs:comment>
<range rdf:resource="http://example.org/range/%[1]dtt1tt%[2]d"/>
<position rdf:datatype="http://www.w3.org/2001/XMLSchema#int">%[2]d</position>
</rdf:Description>
<rdf:Description rdf:about="#_P%[1]d-citation-%[3]d">
<scope>NUCLEOTIDE SEQUENCE [MRNA]</scope>
</rdf:Description>`, 100_000+i, 1986+i%40, i*7919%20_011)
	}
	return append(all, "</rdf:RDF>"...)
}

// BenchmarkLoadRDFXML loads about a million triples as RDF/XML, and the same as N-Triples.
func BenchmarkLoadRDFXML(b *testing.B) {
	for name, text := range map[string]func(*testing.B) []byte{"ontology": repeatedOntology, "proteins": proteins} {
		b.Run(name, func(b *testing.B) {
			save := func(name string, text []byte) string {
				path := filepath.Join(b.TempDir(), name)
				if err := os.WriteFile(path, text, 0o600); err != nil {
					b.Fatal(err)
				}
				return path
			}
			xml := save("data.rdf", text(b))
			var lines bytes.Buffer
			report, err := rdfio.Read(b.Context(), []rdfio.Input{{Path: xml}}, rdfio.Options{}, []rdfio.Sink{rdfio.SinkFunc(func(batch []rdfio.Statement) error {
				for i := range batch {
					fmt.Fprintln(&lines, batch[i].Quad())
				}
				return nil
			})})
			if err != nil {
				b.Fatal(err)
			}
			nt := save("data.nt", lines.Bytes())
			runtime.GC()
			reportRatio(b, [2]string{"xml", "nt"}, [2]func(){loadOf(b, xml), loadOf(b, nt)})
			b.ReportMetric(float64(report.Statements), "triples")
		})
	}
}

// BenchmarkLoadBzip2 loads the file that SPRINKLE_BENCH_BZIP2 names, and has lbzip2 decode it to nowhere on as many cores.
func BenchmarkLoadBzip2(b *testing.B) {
	path := os.Getenv("SPRINKLE_BENCH_BZIP2")
	if _, err := exec.LookPath("lbzip2"); err != nil || path == "" {
		b.Skip("install lbzip2, and set SPRINKLE_BENCH_BZIP2 to a .bz2 file of RDF")
	}
	reportRatio(b, [2]string{"load", "lbzip2"}, [2]func(){loadOf(b, path), func() {
		if err := exec.Command("lbzip2", "-dc", "-n", strconv.Itoa(runtime.GOMAXPROCS(0)), path).Run(); err != nil {
			b.Fatal(err)
		}
	}})
}
