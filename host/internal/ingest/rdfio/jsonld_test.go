package rdfio_test

import (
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
	if w := got.report.Warnings; len(w) != 1 || !strings.HasPrefix(w[0], "a: left out JSON keys") {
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
		"{\"a:p\": 1}\n{}":       "a:2:1: text after the end",
		"{\"a:p\": \"caf\xe9\"}": "a:1:13: the text is not UTF-8",
		`{"@id": 1}`:             "a: not valid JSON-LD",
	} {
		read(t, rdfio.Options{}, stream("a", text)).wantError(t, want)
	}
}
