package rdfio_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/rdfio"
)

const richJSONLD = `{
"@context": {"@version": 1.1, "@vocab": "http://e/", "e": "http://e/", "j": {"@type": "@json"},
  "l": {"@container": "@list"}, "of": {"@reverse": "e:has"}},
"@id": "e:s", "@type": "C",
"p": [1, 1.5, 0.30000000000000004, 1e21, 12345678901234567891, true, {"@value": "x", "@language": "en"},
  {"@value": "05", "@type": "e:t"}, {"@id": "http://e/50%"}, {"@id": "_:n"}],
"j": {"b": [1.0, null], "a": "<\n"}, "l": ["a"], "of": {"@id": "r"},
"@graph": [{"@id": "e:in", "p": "g"}]
}`

func TestJSONLD(t *testing.T) {
	got := read(t, rdfio.Options{Base: base}, stream("", richJSONLD))
	got.want(t, "<s> <rdf:type> <C> .", `<s> <p> "1"^^<xsd:integer> .`, `<s> <p> "1.5E0"^^<xsd:double> .`,
		`<s> <p> "3.0000000000000004E-1"^^<xsd:double> .`, `<s> <p> "1.0E21"^^<xsd:double> .`,
		`<s> <p> "12345678901234567891"^^<xsd:integer> .`, `<s> <p> "true"^^<xsd:boolean> .`, `<s> <p> "x"@en .`,
		`<s> <p> "05"^^<t> .`, "<s> <p> <50%> .", "<s> <p> _:n .", `<s> <j> "{\"a\":\"<\\n\",\"b\":[1,null]}"^^<rdf:JSON> .`,
		"<s> <l> _:b0-1 .", `_:b0-1 <rdf:first> "a" .`, "_:b0-1 <rdf:rest> <rdf:nil> .", "<r> <has> <s> .", `<in> <p> "g" <s> .`)
	if r := got.report; len(r.Prefixes) != 1 || r.Prefixes["e"] != base || len(r.Warnings) > 0 {
		t.Errorf("report %+v", r)
	}
}

func TestUnmappedKeysAreReported(t *testing.T) {
	got := read(t, rdfio.Options{}, stream("a", `{"@id": "http://e/s", "http://e/p": "x", "name": "y"}`))
	got.want(t, `<s> <p> "x" .`)
	if w := got.report.Warnings; len(w) != 1 || !strings.HasPrefix(w[0], `a:1:50: left out JSON keys that no @context maps to an IRI, such as "name"`) {
		t.Errorf("warnings %q", w)
	}
}

func TestContextsComeOnlyFromMappedFiles(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { t.Error("a context was fetched") }))
	defer server.Close()
	dir := t.TempDir()
	using := func(url, copied string) result {
		var opts rdfio.Options
		if copied != "" {
			opts.Contexts = map[string]string{url: file(t, dir, "context.json", copied).Path}
		}
		return read(t, opts, stream("a", `{"@context": "`+url+`", "@id": "http://e/s", "p": "x"}`))
	}
	using(server.URL, `{"@context": {"p": "http://e/p"}}`).want(t, `<s> <p> "x" .`)
	using(server.URL, "").wantError(t, "is never fetched")
	using(dir+"/context.json", "").wantError(t, "is never fetched")
	using(server.URL, `{"@context": {"@import": "`+server.URL+`/more"}}`).wantError(t, "is never fetched")
	using(server.URL, `{"@context": "`+server.URL+`"}`).wantError(t, "includes itself")
	using(server.URL, "{\n\"@context\" 1}").wantError(t, "context.json:2:12: not JSON")
}

func TestMalformedJSON(t *testing.T) {
	read(t, rdfio.Options{SkipBad: true}, stream("a.json", "// note\n{}")).wantError(t, "a.json:1:1: not JSON")
	for text, want := range map[string]string{
		"{\"a:p\": 1,\n}":        "a:2:1: not JSON",
		`{"a:p": [1`:             "a:1:11: the JSON is cut short",
		"{\"a:p\": 1}\n1":        "a:2:1: text after the end",
		"{\"a:p\": \"caf\xe9\"}": "a:1:13: the text is not UTF-8",
		`{"@id": 1}`:             "a:1:9: not valid JSON-LD: invalid @id value",
		`{"a:p": {"@value": "5", "@type": ["a:kg", "a:lb"]}}`: "a:1:9: not valid JSON-LD: invalid typed value",
		`{"a:é": "é\q"}`:           "a:1:11: not JSON: an unknown escape",
		`{"a:p": 01}`:              "a:1:9: not JSON",
		`{"message": "Not Found"}`: `this is JSON, but not JSON-LD: it has no @context for keys such as "message"`,
		`{"a:s": {"a:p": [{"type": "uri", "value": "a:o"}]}}`: "this is RDF/JSON",
	} {
		read(t, rdfio.Options{}, stream("a", text)).wantError(t, want)
	}
}

func TestJSONLDResolvesIRIsAsTurtleDoes(t *testing.T) {
	for _, c := range [][2]string{{"http://e/", "Zürich"}, {"http://e/", "ns#"}, {"http://e/", "a//b"}, {"urn:shop:items/", "hat"}, {"http://e/a/b?q#f", "../c"}, {"http://e/a#f", ""}} {
		want := read(t, rdfio.Options{}, stream("a.ttl", fmt.Sprintf("@base <%s> . <%s> <%s#name> 1 .", c[0], c[1], strings.TrimSuffix(c[0], "#f"))))
		got := read(t, rdfio.Options{}, stream("a", fmt.Sprintf(`{"@context": {"@base": "%s", "@vocab": "#"}, "@id": "%s", "name": 1}`, c[0], c[1])))
		if got.err != nil || got.lines() != want.lines() {
			t.Errorf("%q: got %s, %v, want %s", c, got.lines(), got.err, want.lines())
		}
	}
}

func TestGraphContainerWithANullContext(t *testing.T) {
	read(t, rdfio.Options{}, stream("a", `{"@context": {"g": {"@id": "http://e/g", "@container": "@graph", "@context": null}},
		"@id": "http://e/s", "g": {"@id": "http://e/in", "http://e/p": "x"}}`)).want(t, "<s> <g> _:b0-1 .", `<in> <p> "x" _:b0-1 .`)
}

func TestADocumentToALine(t *testing.T) {
	text := strings.Repeat(`{"@context": {"p": "http://e/p"}, "@id": "_:n", "p": "x"}`+"\r\n", 3)
	for share, nodes := range map[bool]int{false: 3, true: 1} {
		got, subjects := read(t, rdfio.Options{ShareBlanks: share}, stream("a", text)), map[string]bool{}
		for _, q := range got.quads {
			subjects[q.Subject.Value()] = true
		}
		if got.err != nil || len(got.quads) != 3 || len(subjects) != nodes {
			t.Errorf("sharing %v: %s, %v", share, got.lines(), got.err)
		}
	}
	if got := read(t, rdfio.Options{}, stream("a", text+`{"@id": "http://e/s", "p": "x"}`)); len(got.quads) != 3 {
		t.Errorf("a context reached the next document: %s", got.lines())
	}
}

// The array is too long for memory, and what it needs comes after it.
func TestLongArraysWaitForTheirContextAndGraph(t *testing.T) {
	const nodes, inner = 40_000, 20_000
	var text strings.Builder
	text.WriteString(`{"@graph": [`)
	for i := range nodes {
		fmt.Fprintf(&text, "{\"@id\": \"n%d\", \"p\": \"é]\\\"[%s\"},\n", i, strings.Repeat("x", 100))
	}
	text.WriteString(`{"@id": "last", "l": [` + strings.Repeat(`"é", `, inner))
	const end = `]}], "@id": "g", "@context": {"@base": "http://e/", "@vocab": "", "l": {"@container": "@list"}}}`
	got := read(t, rdfio.Options{}, stream("a", text.String()+"1"+end))
	if got.err != nil || len(got.quads) != nodes+2*(inner+1)+1 {
		t.Fatalf("%d statements, %v", len(got.quads), got.err)
	}
	for i, q := range got.quads {
		if q.Graph.Value() != "http://e/g" || i < nodes && q.Subject.Value() != fmt.Sprint("http://e/n", i) {
			t.Fatalf("statement %d is %v", i, q)
		}
	}
	place := fmt.Sprintf("a:%d:%d: not ", nodes+1, 23+5*inner)
	read(t, rdfio.Options{}, stream("a", text.String()+"tru"+end)).wantError(t, place+"JSON")
	read(t, rdfio.Options{}, stream("a", text.String()+`{"@value": 1, "@id": "x"}`+end)).wantError(t, place+"valid JSON-LD")
	read(t, rdfio.Options{}, stream("a", text.String())).wantError(t, "cut short")
}
