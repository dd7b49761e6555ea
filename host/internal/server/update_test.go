package server_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/host/internal/term/iri"
)

const updateType = "application/sparql-update"

func writerOf(t *testing.T, inputs []host.Input, reason host.Reasoning) *host.Writer {
	path := filepath.Join(t.TempDir(), "s.spk")
	must(host.Load(t.Context(), path, inputs, host.LoadOptions{Reason: reason}))
	w := must(host.OpenWriter(t.Context(), path, host.WriterOptions{}))
	t.Cleanup(func() { _ = w.Close() })
	return w
}

func serveWriter(t *testing.T, w *host.Writer, opts host.HandlerOptions) site {
	opts.Query.Device = "cpu"
	return listen(t, must(host.NewWritableHandler(w, opts)))
}

func writable(t *testing.T, data string, opts host.HandlerOptions) site {
	return serveWriter(t, writerOf(t, trig(data), ""), opts)
}

func (s site) update(text string, headers ...string) reply {
	return s.do("POST", "/sparql", text, append(headers, "Content-Type", updateType)...)
}

// holds requires the default graph to have a number of triples.
func (s site) holds(triples int, headers ...string) {
	s.t.Helper()
	s.get(at("SELECT (COUNT(*) AS ?n) { ?s ?p ?o }")+"&format=csv", headers...).is(200, fmt.Sprintf("n\r\n%d\r\n", triples))
}

func TestUpdates(t *testing.T) {
	s := writable(t, ":a :p 1 . :g { :a :q 2 }", host.HandlerOptions{})
	s.get("/api/overview").is(200, `"triples":2`, `"writable":true`)
	s.update("INSERT DATA { :b :p 2, 3 }").is(200, `{"inserted":2,"deleted":0,"warnings":[]}`).has("Content-Type", "application/json")
	s.do("POST", "/sparql", "update="+url.QueryEscape("DELETE WHERE { :a ?p ?o }"), "Content-Type", form).is(200, `"deleted":1`, "only the default graph")
	s.update("INSERT DATA { :c :p 1 } ; CREATE GRAPH :g").is(400, "exists already")
	s.update("INSERT DATA {\n:c :p }").is(400, "query:2:7:")
	s.do("POST", "/sparql?default-graph-uri=http://e/g", "CLEAR ALL", "Content-Type", updateType).is(400, "using-graph-uri")
	s.do("POST", "/sparql", "update=CLEAR ALL&query=ASK{}", "Content-Type", form).is(400)
	s.do("POST", "/api/plan", "CLEAR ALL", "Content-Type", updateType).is(400)
	s.get(at("CLEAR ALL")).is(400, "not a query")
	s.holds(3)
	s.get("/api/overview").is(200, `"triples":3`)
	s.get("/api/complete?prefix=http://e/b").is(200, `["http://e/b"]`)
	s.get("/sparql").is(200, "SPARQL11Update")
	s.get("/metrics").is(200, "\nsprinkle_updates_total 2\n", "\nsprinkle_quads_inserted_total 2\n", "\nsprinkle_quads_deleted_total 1\n", "\nsprinkle_store_triples 3\n")
}

func TestAWritableServerStopsWhenItsFileIsOverwritten(t *testing.T) {
	stored := func(data string) string {
		path := filepath.Join(t.TempDir(), "s.spk")
		must(host.Load(t.Context(), path, trig(data+" ."), host.LoadOptions{}))
		return path
	}
	for _, data := range []string{":a :p 1", ":a :p 2", ":a :p 1, 2, 3 . :b :q :c"} { // the first is a copy from before the update
		path := stored(":a :p 1")
		w := must(host.OpenWriter(t.Context(), path, host.WriterOptions{}))
		t.Cleanup(func() { _ = w.Close() })
		s := serveWriter(t, w, host.HandlerOptions{})
		s.update("INSERT DATA { :b :p 2 }").is(200)
		s.holds(2)
		if err := os.WriteFile(path, must(os.ReadFile(stored(data))), 0o600); err != nil {
			t.Skip("a mapped file cannot be overwritten here:", err)
		}
		s.get(at("SELECT * { ?s ?p ?o }")).is(500, "overwritten")
		s.update("CLEAR ALL").is(500, "overwritten")
		s.get("/health").is(500, "overwritten")
	}
}

// writes sends each kind of request that would change a store, and requires a status of all.
func (s site) writes(status int, headers ...string) {
	s.t.Helper()
	const multipart = "--b\r\nContent-Disposition: form-data; name=\"f\"\r\n\r\n<a:s> <a:p> 9 .\r\n--b--\r\n"
	for _, r := range [][4]string{
		{"POST", "/sparql", updateType, "CLEAR ALL"},
		{"POST", "/sparql", form, "update=CLEAR+ALL"},
		{"POST", "/graph?default", "multipart/form-data; boundary=b", multipart},
		{"PUT", "/graph?default", "text/turtle", ""},
		{"DELETE", "/graph?default", "", ""},
	} {
		s.do(r[0], r[1], r[3], append(headers, "Content-Type", r[2])...).is(status)
	}
}

func TestNothingChangesUnlessWritable(t *testing.T) {
	s := serve(t, trig(":a :p 1 ."), host.HandlerOptions{})
	s.update("CLEAR ALL").is(400, "--writable")
	for _, method := range []string{"PUT", "POST", "DELETE"} {
		s.do(method, "/graph?default", "", "Content-Type", "text/turtle").is(405, "--writable").has("Allow", "GET, HEAD, OPTIONS")
	}
	s.get("/api/overview").is(200, `"writable":false`)
	if strings.Contains(s.get("/sparql").body, "Update") {
		t.Error("the description offers updates")
	}
	s.holds(1)
}

func TestNoOtherSiteCanUpdate(t *testing.T) {
	const friend = "https://friend.test"
	for _, opts := range []host.HandlerOptions{{}, {Origins: []string{friend}}, {Origins: []string{"*"}, Hosts: []string{"*"}}} {
		s := writable(t, ":a :p 1 .", opts)
		s.writes(403, "Origin", friend, "Sec-Fetch-Site", "cross-site", "Sec-Fetch-Dest", "document")
		s.writes(403, "Sec-Fetch-Site", "cross-site", "Sec-Fetch-Dest", "document")
		s.writes(403, "Origin", "http://localhost:1", "Sec-Fetch-Site", "same-site")
		s.writes(403, "Origin", friend)
		s.writes(403, "Origin", "null")
		// A page whose name has come to point here is of the same origin, as far as its browser knows.
		s.writes(403, "Host", "other.test", "Origin", "http://other.test", "Sec-Fetch-Site", "same-origin")
		s.get("/sparql?update=CLEAR+ALL").is(400, "POST")
		s.do("POST", "/sparql?update=CLEAR+ALL", "", "Content-Type", form).is(400)
		s.do("POST", "/sparql", "update=CLEAR ALL", "Content-Type", "text/plain").is(415)
		s.do("POST", "/graph?default", "<a:s> <a:p> <a:o> .", "Content-Type", "text/plain").is(415)
		if methods := s.do("OPTIONS", "/graph", "", "Origin", friend).header.Get("Access-Control-Allow-Methods"); strings.Contains(methods, "PUT") {
			t.Errorf("a preflight allows %s", methods)
		}
		s.holds(1)
		s.writes(200, "Origin", s.URL, "Sec-Fetch-Site", "same-origin")
	}
	writable(t, "", host.HandlerOptions{Hosts: []string{"data.test"}}).writes(200, "Host", "data.test", "Origin", "https://data.test")
}

func TestUpdatesOffLoopbackNeedAToken(t *testing.T) {
	w := writerOf(t, trig(":a :p 1 ."), "")
	for _, c := range []struct {
		token, sent string
		status      int
	}{{"", "", 403}, {"t", "", 401}, {"t", "u", 401}, {"t", "t", 200}} {
		handler, recorder := must(host.NewWritableHandler(w, host.HandlerOptions{Token: c.token})), httptest.NewRecorder()
		ctx := context.WithValue(t.Context(), http.LocalAddrContextKey, &net.TCPAddr{IP: net.IPv4(192, 0, 2, 1)}) // nothing is sent
		request := httptest.NewRequestWithContext(ctx, "DELETE", "http://localhost/graph?default", nil)
		request.Header.Set("Authorization", "Bearer "+c.sent)
		if handler.ServeHTTP(recorder, request); recorder.Code != c.status {
			t.Errorf("%+v: status %d: %s", c, recorder.Code, recorder.Body)
		}
		_ = handler.Close()
	}
}

func TestAServerReadsNoFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "private.nt")
	put(t, path, []byte("<a:s> <a:p> <a:o> ."))
	file := iri.FromPath(path)
	peer := httptest.NewServer(http.RedirectHandler(file, http.StatusFound))
	defer peer.Close()
	s := writable(t, "", host.HandlerOptions{Query: host.QueryOptions{AllowServices: []string{peer.URL}}})
	for _, text := range []string{"LOAD <" + file + ">", "LOAD <FILE" + file[4:] + ">", "BASE <" + file + "> LOAD <>", "LOAD <" + path + ">", "LOAD <" + peer.URL + ">"} {
		s.update(text).is(400)
		s.update(strings.Replace(text, "LOAD", "LOAD SILENT", 1)).is(200, `"inserted":0`, "LOAD SILENT")
	}
	context := filepath.Join(t.TempDir(), "context.jsonld")
	put(t, context, []byte(`{"@context": {"p": "a:p"}}`))
	s.do("POST", "/graph?default", `{"@context": "`+iri.FromPath(context)+`", "p": 1}`, "Content-Type", "application/ld+json").is(400)
	s.do("POST", "/graph?default", "--b\r\nContent-Disposition: form-data; name=\"f\"; filename=\""+path+"\"\r\n\r\n\r\n--b--\r\n", "Content-Type", "multipart/form-data; boundary=b").is(200)
	s.holds(0)
}

func TestASlowPeerHoldsUpNoOtherUpdate(t *testing.T) {
	asked, goOn := make(chan bool), make(chan bool)
	peer := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/gone" {
			http.NotFound(w, r)
			return
		}
		asked <- true
		<-goOn
		_, _ = w.Write([]byte("<a:s> <a:p> <a:o> ."))
	}))
	defer peer.Close()
	s := writable(t, "", host.HandlerOptions{Queue: 1, Query: host.QueryOptions{AllowServices: []string{peer.URL}}})
	s.update("LOAD <"+peer.URL+"/gone>").is(502, "404")
	var loads sync.WaitGroup
	load := func() {
		loads.Go(func() { s.update("LOAD <" + peer.URL + ">").is(200) })
		<-asked
	}
	load()
	s.update("INSERT DATA { :a :p 1 }").is(200)
	load()
	s.update("INSERT DATA { :a :p 2 }").is(503, "--queue")
	close(goOn)
	loads.Wait()
	s.holds(2)
}

// Each update moves every token on by one, in three steps, and their inferred types must follow.
func TestReadersSeeOnlyWholeUpdates(t *testing.T) {
	const readers, updates = 64, 12
	w := writerOf(t, trig(`@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> . :at rdfs:range :Held . :a :at :n0 ; :step 0 . :g { :b :at :n0 ; :step 0 }`), host.ReasonRDFS)
	s := serveWriter(t, w, host.HandlerOptions{})
	s.Client().Transport.(*http.Transport).MaxIdleConnsPerHost = readers
	var acknowledged, reads atomic.Int64
	var group sync.WaitGroup
	for range readers {
		group.Go(func() {
			for least := int64(0); least < updates && !t.Failed(); reads.Add(1) {
				least = max(least, acknowledged.Load())
				body := s.get(at("SELECT ?i ?j ?x ?y ?held { :a :step ?i ; :at ?x . GRAPH :g { :b :step ?j ; :at ?y } ?held a :Held }") + "&format=csv").is(200).body
				_, row, _ := strings.Cut(body, "\r\n")
				var step int64
				if _, err := fmt.Sscanf(row, "%d,", &step); err != nil || step < least || row != fmt.Sprintf("%d,%[1]d,http://e/n%[1]d,http://e/n%[1]d,http://e/n%[1]d\r\n", step) {
					t.Errorf("after update %d, a reader saw %q", least, row)
				}
				least = max(least, step)
				time.Sleep(rand.N(20 * time.Millisecond)) // or the writer would get little of the machine
			}
		})
	}
	for i := int64(1); i <= updates; i++ {
		before := reads.Load()
		s.update(fmt.Sprintf(`DELETE WHERE { :a ?p ?o } ; CLEAR GRAPH :g ; INSERT DATA { :a :step %d ; :at :n%[1]d } ;
			INSERT { GRAPH :g { :b ?p ?o } } WHERE { :a ?p ?o }`, i)).is(200)
		acknowledged.Store(i)
		s.update("CLEAR ALL ; COPY :g TO :h").is(400)
		if i == updates/2 {
			must(0, w.Fold(t.Context()))
		}
		s.eventually("reads", func() bool { return reads.Load() >= before+readers || i == updates || t.Failed() })
	}
	group.Wait()
}
