package server_test

import (
	"io"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/sprinkledb/sprinkle/host"
)

var slowQueries = []string{
	`SELECT * { ` + endless + ` } ORDER BY (?x + ?y + ?z + ?w) LIMIT 1`,
	`ASK { ?a :next+ ?b . ?b :next+ ?c . ?c :next+ ?d FILTER(CONCAT(STR(?a), STR(?b), STR(?c)) = STR(?d)) }`,
	spin,
}

func TestACrossProductWithOrderByFailsAlone(t *testing.T) {
	const query = `SELECT * { ` + vast + ` } ORDER BY ?x`
	own := serve(t, ring(), host.HandlerOptions{Query: host.QueryOptions{Memory: 4 << 20, Spill: 8 << 20}})
	own.get(at(query)).is(500, "ORDER BY", "--memory")
	shared := serve(t, ring(), host.HandlerOptions{Query: host.QueryOptions{Memory: 8 << 20, Spill: -1, SharedMemory: host.NewMemoryBudget(4 << 20)}})
	shared.get(at(query)).is(503, "--total-memory")
	for _, s := range []site{own, shared} {
		s.get(at(`SELECT ?x { ?a :value ?x } ORDER BY DESC(?x)`)).is(200, `"999"`)
		s.await("sprinkle_query_memory_bytes 0")
	}
}

func TestATimeoutStopsTheWork(t *testing.T) {
	s := serve(t, ring(), host.HandlerOptions{Query: host.QueryOptions{Timeout: 20 * time.Millisecond}})
	for _, query := range slowQueries {
		s.get(at(query)).is(504, "--timeout")
	}
	s.get("/metrics").is(200, "\nsprinkle_queries_running 0\n", `sprinkle_requests_total{code="504"} 3`, `sprinkle_request_duration_seconds_bucket{le="+Inf"} 3`)
}

func TestHangingUpStopsTheWork(t *testing.T) {
	s := serve(t, ring(), host.HandlerOptions{})
	for _, query := range slowQueries {
		hangUp := s.start(query)
		s.await("sprinkle_queries_running 1")
		hangUp()
		s.await("sprinkle_queries_running 0")
	}
	s.await(`sprinkle_requests_total{code="499"} 3`)
}

func TestAFailureAfterRowsAbortsTheConnection(t *testing.T) {
	s := serve(t, ring(), host.HandlerOptions{Query: host.QueryOptions{Memory: 4 << 20, Spill: -1, Threads: 2}})
	const rows, triples = `SELECT DISTINCT ?x ?y ?z { ` + vast + ` }`, `CONSTRUCT { ?a :p ?b . ?b :p ?c . ?a ?b ?c } { ` + vast + ` }`
	for _, path := range []string{at(rows) + "&format=csv", at(triples) + "&format=nt", at(triples) + "&format=xml"} {
		for _, encoding := range []string{"identity", "gzip"} {
			if r := s.get(path, "Accept-Encoding", encoding); r.status != 200 || r.body == "" || r.broken == nil {
				t.Errorf("%s: status %d, %d bytes, and %v", r.asked, r.status, len(r.body), r.broken)
			}
		}
	}
	s.await("sprinkle_responses_aborted_total 6")

	conn := must(new(net.Dialer).DialContext(t.Context(), "tcp", s.Listener.Addr().String()))
	defer func() { _ = conn.Close() }()
	must(io.WriteString(conn, "GET "+at(triples)+"&format=nt HTTP/1.0\r\n\r\n"))
	if n, err := io.Copy(io.Discard, conn); err == nil {
		t.Errorf("over HTTP/1.0, %d bytes ended as a whole result does", n)
	}
	s.await("sprinkle_responses_aborted_total 7")
}

func TestSmallQueriesPassAFullQueue(t *testing.T) {
	s := serve(t, ring(), host.HandlerOptions{Concurrency: 1, Queue: 1, Patience: time.Hour, Query: host.QueryOptions{Threads: 1}})
	hangUp := s.start(spin)
	s.await("sprinkle_queries_running 1")
	// Too much output for a trial, so it starts again when its turn comes.
	queued := make(chan reply, 1)
	go func() { queued <- s.get(at(`SELECT * { `+vast+` } LIMIT 20000`) + "&format=tsv") }()
	s.await("sprinkle_queries_waiting 1")

	s.get(at(spin)).is(503, "--queue").has("Retry-After", "1")
	// A stalled machine can use up the trials of even a small query.
	s.eventually("a small query", func() bool { return strings.Contains(s.get(at(`ASK { :n1 :next :n2 }`)).body, "true") })
	s.get("/health").is(200)
	hangUp()
	if body := (<-queued).is(200).body; strings.Count(body, "\n") != 20001 || strings.Count(body, "?x") != 1 {
		t.Errorf("the query that waited has %d lines", strings.Count(body, "\n"))
	}
}

func TestPatienceEndsAWaitForATurn(t *testing.T) {
	s := serve(t, ring(), host.HandlerOptions{Concurrency: 1, Patience: 200 * time.Millisecond, Query: host.QueryOptions{Threads: 1}})
	defer s.start(spin)()
	s.await("sprinkle_queries_running 1")
	s.get(at(spin)).is(503, "no turn came")
}

func TestAClientThatStopsReadingLosesItsTurn(t *testing.T) {
	s := serve(t, ring(), host.HandlerOptions{Patience: 200 * time.Millisecond})
	defer s.start(`SELECT * { ` + vast + ` }`)()
	s.await("sprinkle_responses_aborted_total 1")
	s.await("sprinkle_queries_running 0")
}
