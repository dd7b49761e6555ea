package server_test

import (
	"encoding/json"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/host/internal/testkit/w3c"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/internal/need"
	"golang.org/x/text/encoding/unicode"
)

const (
	ht          = "http://www.w3.org/2011/http#"
	statusCodes = "http://www.w3.org/2011/http-statusCodes#"
	cnt         = "http://www.w3.org/2011/content#"
	ut          = "http://www.w3.org/2009/sparql/tests/test-update#"
)

func TestW3CProtocol(t *testing.T) {
	ran := 0
	for _, test := range w3c.Manifest(t, filepath.Join(need.Data(t), "w3c/sparql/sparql11/protocol/manifest.ttl")) {
		ran++
		t.Run(test.Name, func(t *testing.T) {
			m, data := test.Manifest, ""
			for _, graph := range m.Objects(test.Node, ut+"graphData") {
				name := rdf.IRI(m.Object(graph, "http://www.w3.org/2000/01/rdf-schema#label").Value())
				data += name.String() + " {" + string(must(os.ReadFile(w3c.Path(m.Object(graph, ut+"graph"))))) + "}\n"
			}
			var s site
			if strings.Contains(test.Name, "update") {
				s = writable(t, data, host.HandlerOptions{})
			} else {
				s = serve(t, trig(data), host.HandlerOptions{})
			}
			requests := m.List(m.Object(test.Action, ht+"requests"))
			if len(requests) == 0 {
				t.Fatal("the test has no requests")
			}
			for _, request := range requests {
				checkReply(t, m, m.Object(request, ht+"resp"), replay(s, m, request, ""))
			}
		})
	}
	if ran != 34 {
		t.Errorf("ran %d tests, want 34", ran)
	}
}

func TestW3CGraphStore(t *testing.T) {
	statuses := map[int]string{200: "OK", 201: "Created", 204: "NoContent", 404: "NotFound"}
	tests := w3c.Manifest(t, filepath.Join(need.Data(t), "w3c/sparql/sparql11/graph-store-protocol/manifest.ttl"))
	if len(tests) != 13 {
		t.Errorf("there are %d tests, want 13", len(tests))
	}
	for _, test := range tests {
		t.Run(test.Name, func(t *testing.T) {
			m, s, location := test.Manifest, writable(t, "", host.HandlerOptions{}), ""
			requests := m.List(m.Object(test.Action, ht+"requests"))
			if len(requests) == 0 {
				t.Fatal("the test has no requests")
			}
			for _, request := range requests {
				want, got := m.Object(request, ht+"resp"), replay(s, m, request, location)
				if location = got.header.Get("Location"); !slices.Contains(m.Objects(want, w3c.MF+"expectedStatus"), rdf.IRI(statusCodes+statuses[got.status])) {
					t.Fatalf("%s: status %d: %s", got.asked, got.status, got.body)
				}
				for header := range slices.Chunk(headersOf(m, want), 2) {
					got.has(header[0], header[1])
				}
				if body := m.Object(want, ht+"body"); !body.IsZero() && !w3c.SameGraph(parse(t, got.body, host.FormatTurtle), parse(t, m.Object(body, cnt+"chars").Value(), host.FormatTurtle)) {
					t.Errorf("%s gave\n%s", got.asked, got.body)
				}
			}
		})
	}
}

func headersOf(m *w3c.Graph, message rdf.Term) (headers []string) {
	for _, list := range m.Objects(message, ht+"headers") {
		for _, header := range m.List(list) {
			headers = append(headers, m.Object(header, ht+"fieldName").Value(), m.Object(header, ht+"fieldValue").Value())
		}
	}
	return headers
}

func replay(s site, m *w3c.Graph, request rdf.Term, location string) reply {
	content := m.Object(request, ht+"body")
	body := m.Object(content, cnt+"chars").Value()
	if m.Object(content, cnt+"characterEncoding").Value() == "UTF-16" {
		body = must(unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewEncoder().String(body))
	}
	path := strings.Replace(m.Object(request, ht+"absolutePath").Value(), "/gsp", "/graph", 1)
	path = strings.Replace(path, "$LOCATION$", url.QueryEscape(location), 1)
	return s.do(m.Object(request, ht+"methodName").Value(), path, body, headersOf(m, request)...)
}

func checkReply(t *testing.T, m *w3c.Graph, want rdf.Term, got reply) {
	if !slices.Contains(m.Objects(want, w3c.MF+"expectedStatus"), rdf.IRI(statusCodes+"StatusCode"+strconv.Itoa(got.status/100)+"xx")) {
		t.Fatalf("status %d: %s", got.status, got.body)
	}
	var result struct {
		Boolean *bool
		Results *struct{ Bindings []any }
	}
	switch format := m.Object(want, w3c.MF+"expectedFormat").Value(); format {
	case "RDF":
		got.has("Content-Type", "text/turtle; charset=utf-8")
		parse(t, got.body, host.FormatTurtle)
	case "boolean", "tabular":
		got.has("Content-Type", "application/sparql-results+json")
		if err := json.Unmarshal([]byte(got.body), &result); err != nil || (result.Boolean != nil) != (format == "boolean") || (result.Results != nil) != (format == "tabular") {
			t.Fatalf("not a %s result (%v): %s", format, err, got.body)
		}
	}
	if answer := m.Object(want, w3c.MF+"expectedBoolean"); !answer.IsZero() && strconv.FormatBool(*result.Boolean) != answer.Value() {
		t.Errorf("answered %v", *result.Boolean)
	}
}
