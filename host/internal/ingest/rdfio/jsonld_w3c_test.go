package rdfio_test

import (
	"cmp"
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/rdfio"
	"github.com/sprinkledb/sprinkle/host/internal/testkit/w3c"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/internal/need"
)

type toRDFTest struct {
	ID                             string `json:"@id"`
	Input, Expect, ExpectErrorCode string
	Option                         struct {
		Base, SpecVersion, ProcessingMode, RDFDirection, ExpandContext string
		ProduceGeneralizedRDF                                          bool
	}
}

// applies is false for JSON-LD 1.0, and for the options of the API that a file cannot carry.
func (test *toRDFTest) applies() bool {
	o := test.Option
	return o.SpecVersion != "json-ld-1.0" && o.ProcessingMode != "json-ld-1.0" && o.RDFDirection+o.ExpandContext == "" && !o.ProduceGeneralizedRDF
}

func TestW3CJSONLD(t *testing.T) {
	dir := filepath.Join(need.Data(t), "w3c", "json-ld")
	var manifest struct {
		BaseIRI  string
		Sequence []toRDFTest
	}
	text, err := os.ReadFile(filepath.Join(dir, "toRdf-manifest.jsonld"))
	if err = cmp.Or(err, json.Unmarshal(text, &manifest)); err != nil {
		t.Fatal(err)
	}
	contexts := map[string]string{}
	err = filepath.WalkDir(dir, func(path string, _ os.DirEntry, err error) error {
		contexts[manifest.BaseIRI+strings.TrimPrefix(filepath.ToSlash(path[len(dir):]), "/")] = path
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	ran, skipping, directed, lax := 0, 0, 0, 0
	for _, test := range manifest.Sequence {
		if !test.applies() {
			continue
		}
		ran++
		t.Run(test.ID[1:], func(t *testing.T) {
			opts := rdfio.Options{Format: rdfio.JSONLD, Base: cmp.Or(test.Option.Base, manifest.BaseIRI+test.Input), Contexts: contexts, SkipBad: true}
			got := read(t, opts, rdfio.Input{Path: filepath.Join(dir, test.Input)})
			if code := test.ExpectErrorCode; code != "" {
				got.wantError(t, strings.NewReplacer("loading remote context failed", "is never fetched").Replace(code))
				return
			}
			if got.err != nil {
				t.Fatal(got.err)
			}
			// The suite leaves out in silence a statement that RDF cannot hold. We do so only if asked to.
			skipping += int(min(got.report.Skipped, 1))
			// An IRI with two # is among those, and we keep it as written.
			n := len(got.quads)
			got.quads = slices.DeleteFunc(got.quads, func(q rdf.Quad) bool { return strings.Count(q.Predicate.Value(), "#") > 1 })
			lax += min(n-len(got.quads), 1)
			// The suite also predates base directions in RDF.
			kept := 0
			for i, q := range got.quads {
				if o := q.Object; o.Direction() != "" {
					got.quads[i].Object, kept = rdf.LangLiteral(o.Value(), o.Language()), 1
				}
			}
			if directed += kept; test.Expect == "" {
				return
			}
			if want := read(t, rdfio.Options{Format: rdfio.NQuads}, rdfio.Input{Path: filepath.Join(dir, test.Expect)}); want.err != nil || !w3c.SameGraph(got.quads, want.quads) {
				t.Fatalf("got\n%s\nwant\n%s\n%v", got.lines(), want.lines(), want.err)
			}
		})
	}
	if got := [...]int{ran, skipping, lax, directed}; got != [...]int{443, 9, 2, 4} {
		t.Errorf("ran, needed --skip-bad, had two #, had a direction: %v", got)
	}
}
