package server_test

import (
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host"
)

func TestHostCheck(t *testing.T) {
	s := serve(t, trig(""), host.HandlerOptions{})
	for _, name := range []string{"localhost:1", "LOCALHOST.", "data.localhost", "[::1]:7878", "127.0.0.1"} {
		s.get(at("ASK {}"), "Host", name).is(200)
	}
	for _, path := range []string{at("ASK {}"), "/", "/metrics"} {
		for _, name := range []string{"other.test", "localhost.other.test", "127.0.0.1.other.test:80"} {
			s.get(path, "Host", name).is(403, "--allow-host")
		}
	}
	named := serve(t, trig(""), host.HandlerOptions{Hosts: []string{"Data.test"}})
	named.get("/health", "Host", "data.test:8080").is(200)
	named.get("/health", "Host", "other.test").is(403)
}

func TestOtherOriginsAreOptIn(t *testing.T) {
	const allow, friend = "Access-Control-Allow-Origin", "https://friend.test"
	closed, open := serve(t, trig(""), host.HandlerOptions{}), serve(t, trig(""), host.HandlerOptions{Origins: []string{friend}, Token: "t"})
	closed.get(at("ASK {}"), "Origin", closed.URL).is(200)
	closed.get(at("ASK {}"), "Origin", "https://proxy.test", "Sec-Fetch-Site", "same-origin").is(200)
	closed.get(at("ASK {}"), "Sec-Fetch-Site", "cross-site", "Sec-Fetch-Dest", "document").is(200)
	closed.get(at("ASK {}"), "Sec-Fetch-Site", "cross-site", "Sec-Fetch-Dest", "image").is(403)
	closed.get(at("ASK {}"), "Origin", friend).is(403, "--allow-origin").has(allow, "")
	closed.get(at("ASK {}"), "Origin", "null").is(403)

	open.do("OPTIONS", "/sparql", "", "Origin", friend).is(204).has(allow, friend).has("Access-Control-Allow-Methods", "GET, HEAD, POST, OPTIONS")
	open.get(at("ASK {}"), "Origin", friend).is(401).has(allow, friend)
	open.get(at("ASK {}"), "Origin", friend, "Authorization", "Bearer t").is(200).has(allow, friend).has("Vary", "Origin")
	open.get(at("ASK {}"), "Origin", friend+".other.test", "Authorization", "Bearer t").is(403).has(allow, "")
}

func TestTheTokenGuardsEveryRouteWithData(t *testing.T) {
	s := serve(t, ring(), host.HandlerOptions{Token: "sesame"})
	for _, path := range []string{at("ASK {}"), "/sparql", "/metrics", "/api/overview", "/api/complete", "/api/plan?query=ASK{}", "/api/mine?class=:C0"} {
		for _, wrong := range []string{"", "Bearer", "Bearer sesam", "Basic sesame"} {
			s.get(path, "Authorization", wrong).is(401).has("WWW-Authenticate", `Bearer realm="sprinkle"`)
		}
		s.get(path, "Authorization", "bearer sesame").is(200)
	}
	s.get("/health").is(200, "ok")
	s.get("/").is(200)
}

func TestAQueryReachesNoFileAndNoServer(t *testing.T) {
	other := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { t.Errorf("a query fetched %s", r.URL) }))
	defer other.Close()
	file := filepath.Join(t.TempDir(), "private.nt")
	if err := os.WriteFile(file, []byte("<e:a> <e:b> <e:c> .\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	s := serve(t, trig(`:a :p 1 .`), host.HandlerOptions{})
	for _, iri := range []string{other.URL, "file://" + filepath.ToSlash(file)} {
		s.get(at(`ASK FROM <`+iri+`> { ?s ?p ?o }`)).is(200, "false")
		s.get(at(`ASK { ?s ?p ?o }`)+"&default-graph-uri="+iri).is(200, "false")
		s.get(at(`ASK { SERVICE <`+iri+`> { ?s ?p ?o } }`)).is(400, "SERVICE")
		s.get(at(`LOAD <` + iri + `>`)).is(400)
	}
}

func TestRequestSize(t *testing.T) {
	s := serve(t, trig(""), host.HandlerOptions{RequestSize: 100})
	full := "ASK {}" + strings.Repeat(" ", 94)
	s.do("POST", "/sparql", full, "Content-Type", direct).is(200)
	s.do("POST", "/sparql", full+" ", "Content-Type", direct).is(413, "--request-size")
	s.get(at(full)).is(413)

	chunked, response := httptest.NewRequest("POST", "/sparql", strings.NewReader(full+" ")), httptest.NewRecorder()
	chunked.ContentLength, chunked.Header["Content-Type"] = -1, []string{direct}
	if s.Config.Handler.ServeHTTP(response, chunked); response.Code != 413 {
		t.Errorf("with no length: status %d", response.Code)
	}
}
