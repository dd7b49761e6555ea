package server_test

import (
	"compress/gzip"
	"io"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/host/internal/testkit/w3c"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

const (
	form      = "application/x-www-form-urlencoded"
	direct    = "application/sparql-query"
	selectAll = `SELECT * { ?s ?p ?o }`
	copyAll   = `CONSTRUCT WHERE { ?s ?p ?o }`
)

func parse(t *testing.T, text string, format host.Format) (triples []rdf.Quad) {
	t.Helper()
	store, err := host.OpenSources(t.Context(), []host.Input{{Reader: strings.NewReader(text)}}, host.LoadOptions{InputFormat: format})
	if err != nil {
		t.Fatalf("%v\n%s", err, text)
	}
	defer func() { _ = store.Close() }()
	for triple, err := range must(store.Query(t.Context(), copyAll, host.QueryOptions{})).Triples() {
		triples = append(triples, must(triple, err))
	}
	return triples
}

func TestNegotiation(t *testing.T) {
	s := serve(t, trig(`:a :p 1 .`), host.HandlerOptions{})
	const json, xml, csv = "application/sparql-results+json", "application/sparql-results+xml", "text/csv; charset=utf-8"
	for _, c := range []struct{ path, accept, want, starts string }{
		{at(selectAll), "", json, `{"head"`},
		{at(selectAll), "*/*", json, "{"},
		{at(selectAll), "text/csv;q=0.5, " + xml + ";q=0.9, */*;q=0.1", xml + "; charset=utf-8", "<?xml"},
		{at(selectAll), "*/*, TEXT/CSV; charset=UTF-8", csv, "s,p,o"},
		{at(selectAll), json + ";q=0, */*", xml + "; charset=utf-8", "<?xml"},
		{at(selectAll), "text/*", "text/tab-separated-values; charset=utf-8", "?s\t"},
		{at(selectAll), "text/html, image/gif, *; q=.2", json, "{"},
		{at(selectAll), "application/json", "application/json", "{"},
		{at(selectAll) + "&format=csv&timeout=0&debug=on", json, csv, "s,p,o"},
		{at(selectAll) + "&format=spreadsheet", "", csv, ""},
		{at(selectAll) + "&format=parquet", "", "application/vnd.apache.parquet", "PAR1"},
		{at(copyAll), "application/vnd.apache.parquet", "application/vnd.apache.parquet", "PAR1"},
		{at(selectAll) + "&output=SRX", json, xml + "; charset=utf-8", "<?xml"},
		{at(selectAll) + "&output=xml&format=srj", "", json, "{"},
		{at(selectAll) + "&format=text/csv", json, csv, "s,p,o"},
		{at(copyAll) + "&output=n3", "application/n-triples", "text/turtle; charset=utf-8", ""},
		{at(selectAll) + "&format=unheard-of", xml, xml + "; charset=utf-8", "<?xml"},
		{at(copyAll), "", "text/turtle; charset=utf-8", ""},
		{at(copyAll), "application/n-triples", "application/n-triples", "<http://e/a> "},
		{at(copyAll), xml + ", application/rdf+xml", "application/rdf+xml", "<?xml"},
		{at(copyAll) + "&format=json", "", "application/ld+json", "["},
	} {
		if r := s.get(c.path, "Accept", c.accept).is(200, "1").has("Content-Type", c.want); !strings.HasPrefix(r.body, c.starts) {
			t.Errorf("%s gave %s", r.asked, r.body)
		}
	}
	s.get(at(selectAll), "Accept", "text/turtle").is(406, json)
}

func TestWaysToAsk(t *testing.T) {
	s := serve(t, trig(`:a :p "é" ; :q 2 . :g { :b :p 3 }`), host.HandlerOptions{})
	const ask = `ASK { ?s :p "é" ; :q 2 }`
	s.do("POST", "/sparql", ask, "Content-Type", direct+"; charset=UTF-8").is(200, "true")
	s.do("POST", "/sparql", "query="+ask, "Content-Type", form+";charset=UTF-8").is(200, "true")
	s.get(at(ask)+"&default-graph-uri=").is(200, "true")
	s.get(at(ask)+"&default-graph-uri=http://e/g").is(200, "false")
	s.get(at(`ASK FROM :none { GRAPH ?g { :b :p 3 } }`)+"&named-graph-uri=http://e/g").is(200, "true")
	s.do("HEAD", at(spin), "").is(200).has("Content-Type", "application/sparql-results+json").has("Content-Length", "")
	s.do("HEAD", at("SELECT"), "").is(400)
	s.do("OPTIONS", "/sparql", "").is(204).has("Allow", "GET, HEAD, POST, OPTIONS")
	s.do("DELETE", at(ask), "").is(405).has("Allow", "GET, HEAD, POST, OPTIONS")
	s.get(at("SELECT * {\n ?s ?p }")).is(400, "query:2:8: ").has("X-Content-Type-Options", "nosniff")
	s.get("/sparql?query=%zz").is(400, "URL-encoded")
	s.do("POST", "/sparql", "update=CLEAR ALL", "Content-Type", form).is(400, "no updates")
	s.do("POST", "/sparql", "CLEAR ALL", "Content-Type", "application/sparql-update").is(400, "no updates")
	s.get("/nowhere").is(404)
	s.get("/?query=ASK%7B%7D").is(404, "/sparql")
	s.do("POST", "/query", "query=ASK{}", "Content-Type", "application/x-www-form-urlencoded").is(404, "/sparql")
	s.do("POST", "/sparql", "ASK{}", "Content-Type", "application/x-www-form-urlencoded").is(400, "application/sparql-query")
}

func TestEveryGraphFormatCarriesTheSameTriples(t *testing.T) {
	s := serve(t, trig(`_:1 :p "<a> & \"b\"\r\n\t", " é "@fr-CA, 01, "", _:x.y, <http://e/?a&b> ; <http://e/1é-2> _:1 ; a :C .`), host.HandlerOptions{})
	want := parse(t, s.get(at(copyAll)+"&format=nt").body, host.FormatNTriples)
	for _, format := range []host.Format{host.FormatTurtle, host.FormatRDFXML, host.FormatJSONLD} {
		if body := s.get(at(copyAll) + "&format=" + string(format)).is(200).body; len(want) != 8 || !w3c.SameGraph(parse(t, body, format), want) {
			t.Errorf("%s differs from %v:\n%s", format, want, body)
		}
	}
	for _, triple := range []string{`:a <http://e/1> 1`, `:a rdf:li 1`, `:a :p "\u0001"`} {
		s.get(at(`CONSTRUCT { `+triple+` } {}`)+"&format=xml").is(406, "ask for Turtle")
	}
}

func TestServiceDescription(t *testing.T) {
	s := serve(t, trig(""), host.HandlerOptions{})
	const sd = "http://www.w3.org/ns/sparql-service-description#"
	turtle := s.get("/sparql").is(200, "<"+sd+"endpoint> <"+s.URL+"/sparql>", sd+"UnionDefaultGraph").body
	if xml := s.get("/sparql", "Accept", "application/rdf+xml").body; !w3c.SameGraph(parse(t, xml, host.FormatRDFXML), parse(t, turtle, host.FormatTurtle)) {
		t.Errorf("in RDF/XML it is\n%s", xml)
	}
	for _, path := range []string{"/sparql", "/sparql/"} {
		s.get(path, "Accept", "text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8").is(200, "assets/page.js")
	}
	s.get("/sparql", "Accept", "text/html, image/gif, image/jpeg, *; q=.2").is(200, sd)
	under := httptest.NewRecorder()
	http.StripPrefix("/data", s.Config.Handler).ServeHTTP(under, httptest.NewRequest("GET", "http://localhost/data/sparql", nil))
	if !strings.Contains(under.Body.String(), "<http://localhost/data/sparql>") {
		t.Errorf("under a path it is\n%s", under.Body)
	}
}

func TestSmallResultsHaveALengthAndLargeOnesStream(t *testing.T) {
	s := serve(t, ring(), host.HandlerOptions{})
	for rows, streamed := range map[string]bool{"100": false, "20000": true} {
		path := at(`SELECT * { ?a :value ?x . ?b :value ?y FILTER(?y < 20) } ORDER BY ?a ?b LIMIT ` + rows)
		plain := s.get(path, "Accept-Encoding", "gzip;q=0, *").is(200).has("Content-Encoding", "")
		packed := s.get(path, "Accept-Encoding", "br, gzip").is(200).has("Content-Encoding", "gzip")
		for _, r := range []reply{plain, packed} {
			if streamed {
				r.has("Content-Length", "")
			} else {
				r.has("Content-Length", strconv.Itoa(len(r.body)))
			}
		}
		if text := must(io.ReadAll(must(gzip.NewReader(strings.NewReader(packed.body))))); string(text) != plain.body || strconv.Itoa(strings.Count(plain.body, `"a":`)) != rows {
			t.Errorf("%s rows: %d bytes plain, and %d once unpacked", rows, len(plain.body), len(text))
		}
	}
}

func TestThePagesRoutes(t *testing.T) {
	s := serve(t, ring(), host.HandlerOptions{})
	s.get("/").is(200, "<!doctype html>")
	s.get("/api/overview").is(200, `"triples":3000`, `"classes":[{"iri":"http://e/C0","count":334},`, `"predicateCount":3`)
	s.get("/api/complete?prefix=http://e/C").is(200, `{"iris":["http://e/C0","http://e/C1","http://e/C2"],"more":false}`)
	s.get("/api/complete?prefix=http://e/n").is(200, `"more":true`)
	s.get("/api/complete?prefix=zzz").is(200, `"iris":[]`)
	s.do("POST", "/api/plan", "query=SELECT * { ?s a :C1 }", "Content-Type", form).is(200, `"rows":333`)
	serve(t, ring(), host.HandlerOptions{Query: host.QueryOptions{Strategy: host.StrategySprinkle, Timeout: -1}}).
		do("POST", "/api/plan", "query=SELECT * { ?s a :C1 ; :next ?o } ORDER BY ?o", "Content-Type", form).is(200, `"children":[`, `"candidates":333`)
	s.do("POST", "/api/warnings", "query=SELECT ?x { ?s a :C9 }", "Content-Type", form).is(200, `{"warnings":["?x is selected, but nothing in the query gives it a value"]}`)
	s.do("POST", "/api/warnings", "query=ASK { ?s a :C9 }&run=true", "Content-Type", form).is(200, "is nowhere in the data")
	s.get("/sparql?graph=http://e/g").is(400, "Graph Store Protocol")
	s.do("POST", "/api/mine", "class=http://e/C1&minSupport=1", "Content-Type", form).is(200, `"targets":333`, `"predicate":"http://e/next"`, `"support":333`)
	for _, bad := range []string{"depth=5", "top=1001", "conditions=x", "minSupport=NaN", "minSupport=0"} {
		s.do("POST", "/api/mine", "class=http://e/C1&"+bad, "Content-Type", form).is(400)
	}
	s.do("POST", "/api/mine", "class=http://e/C1&againstClass=http://e/C0&cover=true&examples=1", "Content-Type", form).is(200, `"cover":{"against":0,"support":333}`, `"matches":[0]`, `"misses":[]`)
	for _, bad := range []string{"cover=true", "thin=perhaps", "targets=http://e/C0", "againstClass=http://e/C1", "examples=101"} {
		s.do("POST", "/api/mine", "class=http://e/C1&"+bad, "Content-Type", form).is(400)
	}
	s.do("POST", "/api/mine", "class=http://e/None", "Content-Type", form).is(400, "None")

	strict := serve(t, trig(`:a :p 1 . :g { :a :p 2 ; a :C }`), host.HandlerOptions{Query: host.QueryOptions{DefaultGraph: host.DefaultGraphStrict}})
	strict.get("/api/overview").is(200, `"classes":[],"predicates":[{"iri":"http://e/p","count":1}]`)
}

func TestTheEndpointIsTheBaseOfLastResort(t *testing.T) {
	const relative = `CONSTRUCT { <s> <e:p> <e:o> } {}`
	s := serve(t, ring(), host.HandlerOptions{})
	s.get(at(relative)+"&format=nt").is(200, "<"+s.URL+"/s> <e:p>")
	s.get(at("BASE <http://own/> "+relative)+"&format=nt").is(200, "<http://own/s> <e:p>")
	serve(t, ring(), host.HandlerOptions{Query: host.QueryOptions{Base: "http://given/"}}).
		get(at(relative)+"&format=nt").is(200, "<http://given/s> <e:p>")
}
