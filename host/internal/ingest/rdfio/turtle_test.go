package rdfio_test

import (
	"fmt"
	"maps"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/rdfio"
)

// awkward has lines that look like statements and are not, and state that changes midway.
const awkward = head + `:s :p """ .
<http://e/not> <http://e/a> <http://e/triple> .
@prefix : <http://wrong/> .
""" .
# a comment .
:s :p [ :q 1 ; # :x :y :z .
  :r ( :a
  [] ) ] .
@prefix : <http://e/2/> .
:s :p :o .
@base <http://e/3/> .
<s> <p> _:x .
:g {
<a> <p> [] .
<b> <p> '''}
''' .
<c> <p> <o>
}
<d> <p> <o> .
[] {
<e> <p> <o> .
<f> <p> <o> . } GRAPH <h>
{ <g> <p> 1.
}
PREFIX : <4/>
:s :p :o.
`

func everyCut(t *testing.T, opts rdfio.Options, text string) result {
	t.Helper()
	want := read(t, opts, stream("a", text))
	for chunk := 1; chunk <= len(text); chunk++ {
		cut := setup{workers: 1 + chunk%4, chunk: chunk}
		cut.read(t, opts, stream("a", text)).wantSame(t, want, cut)
	}
	return want
}

func TestCutsDoNotShow(t *testing.T) {
	got := everyCut(t, rdfio.Options{}, awkward)
	got.want(t, `<s> <p> " .\n<not> <a> <triple> .\n@prefix : <http://wrong/> .\n" .`,
		`<s> <p> _:b0-1 .`, `_:b0-1 <q> "1"^^<xsd:integer> .`, `_:b0-1 <r> _:b0-2 .`,
		`_:b0-2 <rdf:first> <a> .`, `_:b0-2 <rdf:rest> _:b0-3 .`, `_:b0-3 <rdf:first> _:b0-4 .`, `_:b0-3 <rdf:rest> <rdf:nil> .`,
		`<2/s> <2/p> <2/o> .`, `<3/s> <3/p> _:x .`,
		`<3/a> <3/p> _:b0-5 <2/g> .`, `<3/b> <3/p> "}\n" <2/g> .`, `<3/c> <3/p> <3/o> <2/g> .`, `<3/d> <3/p> <3/o> .`,
		`<3/e> <3/p> <3/o> _:b0-6 .`, `<3/f> <3/p> <3/o> _:b0-6 .`, `<3/g> <3/p> "1"^^<xsd:integer> <3/h> .`,
		`<3/4/s> <3/4/p> <3/4/o> .`)
	if want := map[string]string{"": base}; !maps.Equal(got.report.Prefixes, want) {
		t.Errorf("prefixes %v, want %v", got.report.Prefixes, want)
	}
	everyCut(t, rdfio.Options{}, strings.ReplaceAll(awkward, "\n", "\r\n")+":g {\r\n:s :p :o .\r\n").wantError(t, "a:29:11: expected '}'")
}

func TestSkipBadInTurtle(t *testing.T) {
	got := everyCut(t, rdfio.Options{SkipBad: true}, head+`:s :p :1 .
:s :p :lost, undeclared:x, """ .
:s :p :quoted .
""" .
:s :p "no end .
:s :p [], :2 .
<a b> { :s :p :lost . :s :p :lost . }
:g { :s :p [], <a b> . :s :p :3 . :s :p }
:s :p [] .
:s :p`)
	got.want(t, "<s> <p> <1> .", "<s> <p> <2> .", "<s> <p> _:b0-1 .", "<s> <p> <3> <g> .", "<s> <p> _:b0-2 .")
	var lines []int64
	for _, e := range got.report.Bad {
		lines = append(lines, e.Line)
	}
	if fmt.Sprint(lines) != "[3 6 8 9 9 11]" {
		t.Errorf("bad lines %v", lines)
	}
	everyCut(t, rdfio.Options{SkipBad: true}, head+":s :p '''open .\n:s :p :o .\n").wantError(t, "a:2:7: long string is never closed")
}

func TestWriterAbbreviates(t *testing.T) {
	const text = `@prefix : <http://e/> .
@prefix go: <http://e/GO_> .

:s a :C,
        go:1 ;
    :p 1,
        -1.50,
        1e0,
        true,
        "1."^^<http://www.w3.org/2001/XMLSchema#decimal>,
        "a\n\u001B"@en-GB,
        "x"^^:t,
        <http://e/a.>,
        <http://e/a/b> .
:g {
_:a :p : .
}
`
	got := read(t, rdfio.Options{}, stream("", text))
	got.report.Prefixes["not a name"], got.report.Prefixes["x"] = "http://f/", "not an IRI"
	if again := write(t, got.quads, rdfio.TriG, got.report.Prefixes); again != text {
		t.Errorf("got\n%s", again)
	}
	for _, format := range []rdfio.Format{rdfio.NTriples, rdfio.Turtle} {
		triples := write(t, got.quads[len(got.quads)-1:], format, nil)
		read(t, rdfio.Options{Format: format}, stream("", triples)).want(t, "_:a <p> <> .")
	}
}
