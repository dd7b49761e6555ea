package rdfio_test

import (
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/rdfio"
	"github.com/sprinkledb/sprinkle/host/internal/term"
)

// annotated has anonymous nodes inside triple terms, and lines that seem to end a statement and do not.
const annotated = `VERSION "1.2"
` + head + `[] :p "x"@ar--rtl {| :by :a |}
  ~
  :r {| :at 1 {| :sure false ; |} |}
  ; :q <<( [] a
  <<( _:n :p 1.5)>> )>> .
:g { << << :a :b :c >> :d [] ~ _:r >> . :a :b :c ~ }
`

func TestReifiersAtEveryCut(t *testing.T) {
	const x, at = `<<( _:b0-1 <p> "x"@ar--rtl )>>`, `<r> <at> "1"^^<xsd:integer>`
	got := everyCut(t, rdfio.Options{}, annotated)
	got.want(t, `_:b0-1 <p> "x"@ar--rtl .`, `_:b0-2 <rdf:reifies> `+x+` .`, `_:b0-2 <by> <a> .`,
		`<r> <rdf:reifies> `+x+` .`, at+` .`, `_:b0-3 <rdf:reifies> <<( `+at+` )>> .`, `_:b0-3 <sure> "false"^^<xsd:boolean> .`,
		`_:b0-1 <q> <<( _:b0-4 <rdf:type> <<( _:n <p> "1.5"^^<xsd:decimal> )>> )>> .`,
		`_:b0-5 <rdf:reifies> <<( <a> <b> <c> )>> <g> .`, `_:r <rdf:reifies> <<( _:b0-5 <d> _:b0-6 )>> <g> .`,
		`<a> <b> <c> <g> .`, `_:b0-7 <rdf:reifies> <<( <a> <b> <c> )>> <g> .`)
	got.wantRoundTrip(t)
}

func TestBlankNodesInTripleTermsHaveTheirFilesScope(t *testing.T) {
	const line = "_:n <http://e/p> <<( _:n <http://e/p> <<( _:m <http://e/p> _:n )>> )>> .\n"
	read(t, rdfio.Options{}, stream("a.nt", line), stream("b.ttl", line)).want(t,
		"_:n <p> <<( _:n <p> <<( _:m <p> _:n )>> )>> .", "_:b1_n <p> <<( _:b1_n <p> <<( _:b1_m <p> _:b1_n )>> )>> .")
}

func TestSkipBadPassesAWholeAnnotatedStatement(t *testing.T) {
	got := everyCut(t, rdfio.Options{SkipBad: true}, head+`:s :p :o {| :a no:b |} ; :q :r .
<< :s :p () >> :q "a.>" .
:g { :s :p <<( 1 :p :o )>> {| :a :b |} . :s :p :good }
`)
	if got.want(t, "<s> <p> <good> <g> ."); got.report.Skipped != 3 {
		t.Errorf("skipped %d statements, want 3", got.report.Skipped)
	}
}

func TestNestingOfTripleTerms(t *testing.T) {
	nested := func(depth int) string {
		return spo + strings.Repeat("<<( "+spo, depth) + `"x"` + strings.Repeat(" )>>", depth)
	}
	xml := func(depth int) string {
		return describing(strings.Repeat(`<p rdf:version="1.2" rdf:parseType="Triple"><rdf:Description>`, depth) +
			"<p/>" + strings.Repeat("</rdf:Description></p>", depth))
	}
	for name, text := range map[string]func(int) string{
		"a.nt":  func(depth int) string { return nested(depth) + " .\n" },
		"a.ttl": func(depth int) string { return head + nested(depth-1) + " ~ .\n" },
		"a.rdf": xml,
	} {
		read(t, rdfio.Options{}, stream(name, text(term.MaxNesting))).wantRoundTrip(t)
		read(t, rdfio.Options{SkipBad: true}, stream(name, text(term.MaxNesting+1))).wantError(t, "nested more than 100 deep")
	}
}

func TestRDF12InXMLAndJSON(t *testing.T) {
	got := read(t, rdfio.Options{}, stream("a", describing(`<p rdf:annotation="http://e/r">x</p>
<q rdf:parseType="Triple"><C/></q>`)))
	got.want(t, `<s> <p> "x" .`, `<r> <rdf:reifies> <<( <s> <p> "x" )>> .`)
	if w := got.report.Warnings; len(w) != 1 || !strings.Contains(w[0], `a:3:2: left out rdf:parseType="Triple"`) {
		t.Errorf("warnings %q", w)
	}
	read(t, rdfio.Options{}, stream("a", describing(`<p rdf:version="1.2" rdf:parseType="Triple"><C e:p="x"/></p>`))).
		wantError(t, "exactly one triple")
	read(t, rdfio.Options{}, stream("a", `{"@id": "http://e/s", "http://e/p": [
		{"@value": "x", "@language": "ar", "@direction": "rtl"}, {"@value": "y", "@direction": "rtl"}]}`)).
		want(t, `<s> <p> "x"@ar--rtl .`, `<s> <p> "y" .`)
}

func TestReifiedTripleInNTriplesSuggestsTurtle(t *testing.T) {
	text := strings.Repeat(spo+"<http://e/o> .\n", 200) + "<< " + spo + "<http://e/o> >> <http://e/p> <http://e/o> .\n"
	read(t, rdfio.Options{}, stream("a.nt", text)).wantError(t, "use --input-format ttl")
}
