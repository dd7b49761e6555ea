package rdfio_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/rdfio"
	"github.com/sprinkledb/sprinkle/host/internal/testkit/w3c"
)

// fuzz holds a parser to these: it does not panic; its errors are safe to print; cuts
// change nothing; and what it reads can be written and read again.
func fuzz(f *testing.F, format rdfio.Format, also func(*testing.T, string, result), seeds ...string) {
	for i, seed := range seeds {
		f.Add(seed, uint8(i))
	}
	f.Fuzz(func(t *testing.T, text string, choice uint8) {
		opts := rdfio.Options{Format: format, Base: base, SkipBad: choice&1 != 0, Strict: choice&2 != 0}
		if choice&4 != 0 {
			opts.Format = rdfio.Auto
		}
		got := read(t, opts, stream("", text))
		if format != rdfio.RDFXML && format != rdfio.JSONLD {
			cut := setup{workers: 3, chunk: 1 + int(choice>>3)}
			cut.read(t, opts, stream("", text)).wantSame(t, got, cut)
		}
		if e, ok := errors.AsType[*rdfio.Error](got.err); ok {
			wantPrintable(t, e)
		}
		if got.err != nil {
			return
		}
		got.wantRoundTrip(t)
		if also != nil && opts.Format == format && !opts.SkipBad {
			also(t, text, got)
		}
	})
}

func FuzzNQuads(f *testing.F) {
	fuzz(f, rdfio.NQuads, func(t *testing.T, text string, got result) {
		for _, q := range got.quads {
			if !q.Graph.IsZero() {
				return
			}
		}
		turtle := read(t, rdfio.Options{Format: rdfio.Turtle, Base: base}, stream("", text))
		if turtle.err != nil || !w3c.SameGraph(turtle.quads, got.quads) {
			t.Fatalf("as Turtle: error %v and\n%s", turtle.err, turtle.lines())
		}
	}, nquadsSeeds...)
}

func FuzzTriG(f *testing.F)   { fuzz(f, rdfio.TriG, nil, trigSeeds...) }
func FuzzRDFXML(f *testing.F) { fuzz(f, rdfio.RDFXML, nil, rdfxmlSeeds...) }
func FuzzJSONLD(f *testing.F) { fuzz(f, rdfio.JSONLD, nil, jsonldSeeds...) }

var (
	nquadsSeeds = []string{samples["nt"], numbered(4, "\r\n", 2), strings.Repeat("<http://e/s> <https://e/p> <http://e/o> .\n", 5), `_:a.b <p> "\uD83D\uDE80\n"@en-GB <a:\u00e9> . # c`,
		spo + `"1"^^<http://www.w3.org/2001/XMLSchema#int> _:g .`, "VERSION \"1.2\"\n" + spo + `<<( _:a <p> <<(<s><p>"x"@ar--rtl)>> )>> .`}
	trigSeeds   = []string{awkward, awkward, annotated, annotated, samples["trig"], head + `:a\.%41 a -1.e+2, true, 'x'@en, "y"^^:t ;; .`}
	rdfxmlSeeds = []string{samples["rdf"],
		`<?xml version="1.0" encoding="latin1"?><!DOCTYPE r [<!ENTITY a "x&#38;lt;"><!ENTITY b "<p>&a;</p>">]>` + describing(`&b;<p e:p="&a;"/>`),
		describing(`<p rdf:parseType="Literal"><b a="1"><!--c--><![CDATA[x]]></b></p><rdf:li rdf:ID="i" xml:lang="en">x</rdf:li>`),
		describing(`<p rdf:parseType="Collection" xml:base="x/"><C rdf:nodeID="n"/></p><p rdf:datatype="t">1</p><p rdf:parseType="Resource"/>`),
		describing(`<p rdf:version="1.2" rdf:parseType="Triple" rdf:annotationNodeID="r"><rdf:Description e:p="x"/></p>`)}
	jsonldSeeds = []string{samples["jsonld"], richJSONLD,
		`{"@context":{"@vocab":"a:","m":{"@container":"@language"},"i":{"@container":"@index","@index":"k"},"t":{"@container":"@type"}},"m":{"en":"x","@none":["y"]},"i":{"a":{}},"t":{"T":"s"}}`,
		`{"@context":[null,{"@base":"b/","@vocab":"#","n":"@nest","T":{"@context":{"@propagate":true,"p":{"@type":"@id"}},"@protected":true}}],"@type":"T","n":{"p":"o"}}`,
		`[{"@context":{"g":{"@id":"a:g","@container":["@graph","@id"]},"@language":"ar","@direction":"rtl"},"g":{"_:g":{"a:p":"\u00e9"}},"@included":[{"a:p":{"@set":[-1e3]}}]}]`,
		`{"@reverse":{"a:p":{"@id":"_:a"}},"a:q":{"@list":[[1],{"@value":{},"@type":"@json"}]}} {"@id":"_:a","a:p":{"@value":"x","@index":"i"}}`}
)
