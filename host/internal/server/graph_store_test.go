package server_test

import (
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/host/internal/testkit/w3c"
)

func TestEveryServerGivesGraphs(t *testing.T) {
	s := serve(t, trig(`:a :p 1 . :g { :a :p 1, "é"@fr ; :q [ :p :a ] } :h { :b :p 2 }`), host.HandlerOptions{})
	want := parse(t, `@prefix : <http://e/> . :a :p 1, "é"@fr ; :q [ :p :a ] .`, host.FormatTurtle)
	for _, format := range []host.Format{host.FormatTurtle, host.FormatNTriples, host.FormatRDFXML, host.FormatJSONLD} {
		if body := s.get("/graph?graph=http://e/g&format=" + string(format)).is(200).body; !w3c.SameGraph(parse(t, body, format), want) {
			t.Errorf("%s: %s", format, body)
		}
	}
	if body := s.get("/graph?default", "Accept", "application/n-triples").is(200).body; strings.Count(body, "\n") != 1 {
		t.Errorf("the default graph is %s", body)
	}
	s.get("/graph?graph=http://e/a").is(404)
	s.get("/graph?graph=g").is(400, "absolute")
	s.get("/graph?graph=").is(400)
	s.get("/graph?graph=http://e/g&default").is(400)
	s.get("/graph").is(400, "?default")
	s.get("/graph?default", "Accept", "image/png").is(406)
}

func TestChangingGraphs(t *testing.T) {
	const turtle, quads = "text/turtle", "application/n-quads"
	w := writerOf(t, trig(`:p <http://www.w3.org/2000/01/rdf-schema#domain> :C . :g { :a :p 1 }`), host.ReasonRDFS)
	s := serveWriter(t, w, host.HandlerOptions{RequestSize: 200})
	s.holds(3)
	schema := s.get("/graph?default").is(200).body
	s.do("PUT", "/graph?default", schema, "Content-Type", turtle).is(200, `"inserted":1,"deleted":1`)

	s.do("PUT", "/graph?graph=http://e/g", "<b> <p> 1 .\n<c> <p> .", "Content-Type", turtle).is(400, "body:2:")
	s.do("PUT", "/graph?graph=http://e/g", "<a:s> <a:p> <a:o> <a:h> .", "Content-Type", quads).is(400, "another graph")
	s.do("PUT", "/graph?graph=http://e/g", strings.Repeat(" ", 201), "Content-Type", turtle).is(413)
	s.do("PUT", "/graph?graph=http://e/g", "--b\r\n\r\n<b> <p> 1 .\r\n", "Content-Type", "multipart/form-data; boundary=b").is(400)
	s.do("PUT", "/graph", "", "Content-Type", turtle).is(400)
	s.do("DELETE", "/graph", "").is(400)
	s.get(at("ASK { :a a :C }")).is(200, "true")

	s.do("PUT", "/graph?graph=http://e/g", "<b> <p> 1 .", "Content-Type", turtle).is(200)
	s.get(at("ASK { :b a :C FILTER NOT EXISTS { :a ?p ?o } }")).is(200, "true")
	s.do("POST", "/graph", "<a:s> <a:p> <a:o> <a:h> .\n<a:s> <a:p> _:b .", "Content-Type", quads).is(200, `"inserted":2`).has("Location", "")
	s.do("DELETE", "/graph?graph=a:h", "").is(200, `"deleted":1`)
	s.do("DELETE", "/graph?graph=a:h", "").is(404)
	s.do("DELETE", "/graph?default", "").is(200, `"deleted":2`)
	s.holds(1)
}
