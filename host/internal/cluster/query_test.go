package cluster

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/internal/need"
)

const prologue = "@prefix : <http://e/> . @prefix rdfs: <" + term.RDFS + "> .\n"

func lines(n int, line func(i int) string) string {
	var text strings.Builder
	for i := range n {
		text.WriteString(line(i) + "\n")
	}
	return text.String()
}

// workloads returns LUBM's queries, each of them counted, and the operators' benchmark.
func workloads(t *testing.T) (queries []string) {
	paths, err := filepath.Glob(filepath.Join(need.Data(t), "lubm", "queries", "*.rq"))
	must(t, err)
	for _, path := range paths {
		text, err := os.ReadFile(path)
		must(t, err)
		queries = append(queries, string(text), regexp.MustCompile(`SELECT .* WHERE`).ReplaceAllString(string(text), "SELECT (COUNT(*) AS ?n)"))
	}
	text, err := os.ReadFile("../../../cmd/sprinkle/internal/bench/operators.txt")
	must(t, err)
	for line := range strings.Lines(string(text)) {
		if _, query, ok := strings.Cut(line, ": "); ok && line[0] != '#' {
			queries = append(queries, "PREFIX ub: <http://www.lehigh.edu/~zhp2/2004/0401/univ-bench.owl#> "+query)
		}
	}
	if len(queries) < 2*14+34 {
		t.Fatalf("found only %d queries", len(queries))
	}
	return queries
}

func TestWorkloadsAgreeWithOneMachine(t *testing.T) {
	need.Long(t)
	lubm := filepath.Join(need.Data(t), "lubm")
	data, opts := filepath.Join(lubm, "lubm1.nt.gz"), LoadOptions{Reason: "rdfs", Ontology: []string{filepath.Join(lubm, "univ-bench.nt")}}
	store := single(t, opts, data)
	for _, j := range []job{{ranks: 1}, {ranks: 2}, {ranks: 4}} {
		dir, _ := j.load(t, opts, data)
		for _, query := range workloads(t) {
			j.agrees(t, dir, store, query)
		}
	}
}

// sent returns the bytes that pass between ranks for a query that agrees with a store, and its explanation.
func (j job) sent(t *testing.T, dir string, store *host.Store, query string) (int64, string) {
	t.Helper()
	var explained string
	j.request.Explain = func(text string) { explained = text }
	j.agrees(t, dir, store, query)
	var bytes atomic.Int64
	j.request.Explain, j.watch = nil, func(rank int, out [][]byte) {
		for to, message := range out {
			if to != rank {
				bytes.Add(int64(len(message)))
			}
		}
	}
	j.agrees(t, dir, store, query)
	return bytes.Load(), explained
}

func TestRanksReduceRowsBeforeTheySend(t *testing.T) {
	const n = 20_000
	j, name := job{ranks: 4}, func(i int) string { return fmt.Sprintf(":n%x", mix(uint64(i))) }
	data := writeFile(t, "a.ttl", prologue+lines(n, func(i int) string {
		// One link in a hundred is returned.
		back := (i*7 + 3) % n
		if i%100 == 0 {
			back = (i + n - 1) % n
		}
		return fmt.Sprintf("%s :few %d ; :many %d ; :size %d.5e0 ; :next %s ; :back %s .", name(i), i%5, i%500, i, name((i+1)%n), name(back))
	}))
	dir, _ := j.load(t, LoadOptions{}, data)
	store := single(t, LoadOptions{}, data)
	idle, _ := j.sent(t, dir, store, "SELECT * {}")
	all, _ := j.sent(t, dir, store, "SELECT * { ?a :next ?b }")
	for _, c := range []struct {
		query, step string
		most        int64
	}{
		{"SELECT ?k (COUNT(*) AS ?n) { ?s :few ?k } GROUP BY ?k", "Exchange by ?k", 5 * 200},
		{"SELECT ?k (COUNT(*) AS ?n) { ?s :many ?k } GROUP BY ?k", "Exchange by ?k", 500 * 50},
		{"SELECT ?k (AVG(?v) AS ?a) (MAX(?v) AS ?m) (COUNT(DISTINCT ?s) AS ?n) { ?s :few ?k ; :size ?v } GROUP BY ?k", "Exchange by ?k", 5 * 500},
		{"SELECT * { ?s :size ?v } ORDER BY DESC(?v) LIMIT 5 OFFSET 2", "Gather on rank 0", 2000},
		{"SELECT * { ?a :size 7.5e0 OPTIONAL { ?a :next ?b . ?c :next ?a . ?c :few ?k } }", "Broadcast", 4000},
		{"ASK { ?a :size 7.5e0 ; :next ?b FILTER EXISTS { ?b :next/:few 4 } }", "Exchange by ?b", 4000},
		{"SELECT ?b { ?a :size 7.5e0 ; (:next/:next)? ?b }", "frontiers: 1", 8000},
		{"SELECT DISTINCT ?j ?k { ?a :few ?j ; :many ?m . ?b :many ?m ; :few ?k }", "Distinct ?k ?m", 500 * 100},
		{"SELECT (COUNT(*) AS ?n) { ?a :next ?b . ?c :few ?d }", "Broadcast", 2000},
		{"SELECT * { ?a :next ?b . ?b :back ?a }", "Sprinkle ?a ?b as Bloom filters", all / 3},
	} {
		if bytes, explained := j.sent(t, dir, store, c.query); bytes-idle > c.most || !strings.Contains(explained, c.step) {
			t.Errorf("%s sent %d bytes, want at most %d, and %q in\n%s", c.query, bytes-idle, c.most, c.step, explained)
		}
	}
}

func TestRowsBetweenJoinsSpill(t *testing.T) {
	j := job{ranks: 2, partBytes: 32 << 10}
	data := writeFile(t, "a.ttl", prologue+lines(700, func(i int) string { return fmt.Sprintf(":a%d :p :hub . :hub :q :b%d . :b%d :r %d .", i, i, i, i%7) }))
	dir, _ := j.load(t, LoadOptions{}, data)
	// The subquery's 490,000 rows all go to rank 0.
	const query = "SELECT ?v (COUNT(?a) AS ?n) { { SELECT * { ?a :p ?h . ?h :q ?b } OFFSET 0 LIMIT 1000000 } ?b :r ?v } GROUP BY ?v"
	j.request.Memory = 2 << 20
	j.agrees(t, dir, single(t, LoadOptions{}, data), query)
	_, err := j.ask(t, Request{Dir: dir, Text: query, Resources: j.request.Resources, Spill: -1})
	fails(t, err, "needs more than")
}

func TestLongTermsAreSentInBoundedBlocks(t *testing.T) {
	j, longest := job{ranks: 3, partBytes: 4 << 10}, atomic.Int64{}
	j.watch = func(_ int, out [][]byte) {
		for _, message := range out {
			longest.Store(max(longest.Load(), int64(len(message))))
		}
	}
	data := writeFile(t, "a.ttl", prologue+lines(100, func(i int) string {
		return fmt.Sprintf(":n%d :text %q .", i, lines(200, func(k int) string { return fmt.Sprint(mix(uint64(i<<10 + k))) }))
	}))
	dir, _ := j.load(t, LoadOptions{}, data)
	if j.agrees(t, dir, single(t, LoadOptions{}, data), everything); longest.Load() > int64(5*j.partBytes) {
		t.Errorf("a rank sent %d bytes at once", longest.Load())
	}
}

func TestShardsKeepGraphsMarksAndTripleTerms(t *testing.T) {
	j, opts := job{ranks: 3}, LoadOptions{Reason: "rdfs"}
	data := writeFile(t, "a.trig", prologue+`:knows rdfs:range :Person . :ann a :Person .
		:g { :bob :knows :ann, :cy {| :since 1999 |} . :cy :likes [ :says <<( _:n :p <<( :s :p "x"@ar--rtl )>> )>> ] . _:n :name "n" }
		:h { :bob :knows :ann . :dee :heard <<( :bob :knows :cy )>> }`)
	dir, _ := j.load(t, opts, data)
	store := single(t, opts, data)
	for _, query := range []string{
		"SELECT * { GRAPH ?g { ?s :knows ?o } }",
		"SELECT * FROM :h { ?s ?p ?o }",
		"SELECT * { GRAPH ?g { SELECT (COUNT(*) AS ?n) { ?s :likes ?o } } }",
		"SELECT * { ?s :knows ?o {| :since ?year |} }",
		"SELECT * { ?x :says <<( ?n :p <<( ?s ?p ?o )>> )>> . ?n :name ?name }",
		"SELECT * { ?x (:heard|rdf:reifies)+ <<( ?s :knows ?o )>> }",
		"SELECT * { ?s :knows ?o FILTER EXISTS { GRAPH ?g { OPTIONAL { ?o :likes ?x } FILTER(!BOUND(?x)) } } }",
		"SELECT * { VALUES ?s { :absent } FILTER EXISTS { GRAPH :h { ?s :knows* ?s } } }",
		"DESCRIBE :cy",
		"DESCRIBE ?o :dee { :bob :knows ?o }",
		"SELECT ?o { ?s :knows ?o } ORDER BY DESC(EXISTS { ?o :likes [] }) LIMIT 1",
	} {
		if j.agrees(t, dir, store, query) == 0 {
			t.Errorf("no rows for %s", query)
		}
	}
	inferred := make([][]string, j.ranks)
	must(t, j.run(t, func(g *Group) error {
		s, err := openShard(t.Context(), g, dir, Resources{})
		if err != nil {
			return err
		}
		defer s.close()
		for _, predicate := range s.Graph.Predicates() {
			p, err := s.Graph.Partition(predicate)
			if err != nil {
				return err
			}
			for edge := range p.Edges[index.Out].EdgeCount() {
				if p.IsInferred(edge) {
					inferred[g.rank] = append(inferred[g.rank], term.Decode(s.Dict.AppendKey(nil, p.Edges[index.Out].KeyOf(edge))).Value())
				}
			}
		}
		return nil
	}))
	if got := slices.Concat(inferred...); !slices.Equal(got, []string{"http://e/cy"}) {
		t.Errorf("the inferred triples are about %q", got)
	}
}

func TestComputedValuesAreAsOnOneMachine(t *testing.T) {
	j := job{ranks: 4}
	data := writeFile(t, "a.ttl", prologue+lines(40, func(i int) string {
		return fmt.Sprintf(":n%d :v %s ; :w %d ; :next :n%d .", i, []string{"1e16", "1e0", "-1e16", "0.1"}[i%4], i%3, (i+1)%40)
	}))
	dir, _ := j.load(t, LoadOptions{}, data)
	store := single(t, LoadOptions{}, data)
	for _, query := range []string{
		"SELECT (SUM(?v) AS ?sum) (AVG(?v) AS ?mean) (SUM(DISTINCT ?v) AS ?once) { ?s :v ?v }",
		"SELECT ?w (SUM(?v) AS ?sum) (AVG(?v) AS ?mean) { ?s :w ?w ; :next/:v ?v } GROUP BY ?w",
		"SELECT (SUM(?v) AS ?sum) (AVG(?v) AS ?mean) (MIN(?v) AS ?least) { ?s :absent ?v }",
		"SELECT (COUNT(DISTINCT ?now) AS ?one) (COUNT(DISTINCT ?b) AS ?each) { ?s :v ?v BIND(NOW() AS ?now) BIND(BNODE() AS ?b) }",
		// A row that is kept by chance is the same row when it narrows the OPTIONAL, and when it joins it.
		"ASK { { ?s :next ?t FILTER(RAND() < 0.05) } OPTIONAL { ?u :next ?t . ?x :next ?u } FILTER(!BOUND(?x)) }",
	} {
		j.agrees(t, dir, store, query)
	}
	got, err := j.ask(t, Request{Dir: dir, Text: "CONSTRUCT { [] :is 1 } { ?s :v ?v }"})
	if n := len(slices.Compact(slices.Collect(strings.Lines(got)))); n != 1+40 || err != nil {
		t.Errorf("got %d distinct lines (%v):\n%s", n, err, got)
	}
}

func TestPagesFitTogether(t *testing.T) {
	j := job{ranks: 4, partBytes: 256}
	data := writeFile(t, "a.ttl", prologue+lines(90, func(i int) string { return fmt.Sprintf(":n%d :v %d ; :next :n%d .", i, i%2, (i+1)%90) }))
	dir, _ := j.load(t, LoadOptions{}, data)
	for _, query := range []string{"SELECT ?s { ?s :v ?v }", "SELECT ?s { ?s :next/:v ?v } ORDER BY ?v", "SELECT DISTINCT ?o { ?s :next ?o }"} {
		seen := map[string]bool{}
		for offset := 0; offset < 90; offset += 20 {
			page, err := j.ask(t, Request{Dir: dir, Text: fmt.Sprint(query, " LIMIT 20 OFFSET ", offset)})
			must(t, err)
			for line := range strings.Lines(page) {
				seen[line] = true
			}
		}
		if len(seen) != 1+90 {
			t.Errorf("the pages of %s have %d distinct rows", query, len(seen)-1)
		}
	}
}

func TestEachRankMayUseADevice(t *testing.T) {
	need.Long(t)
	j, data := job{ranks: 2, request: Request{Device: "opencl"}}, writeFile(t, "a.nt", chain(300))
	store := single(t, LoadOptions{}, data)
	if result, err := store.Query(t.Context(), "ASK { ?s <http://e/p> ?o }", host.QueryOptions{Device: "opencl"}); err != nil {
		t.Fatal(err)
	} else if _, err := result.Bool(); err != nil {
		need.Missing(t, err.Error())
	}
	dir, _ := j.load(t, LoadOptions{}, data)
	var explained string
	j.request.Explain = func(text string) { explained = text }
	j.agrees(t, dir, store, "SELECT ?a (COUNT(?c) AS ?n) { ?a <http://e/p> ?b OPTIONAL { ?b <http://e/p> ?c } } GROUP BY ?a")
	if !strings.Contains(explained, "on opencl") {
		t.Errorf("no step ran on the device:\n%s", explained)
	}
}

func TestEveryFormatIsAsOnOneMachine(t *testing.T) {
	j, data := job{ranks: 3}, writeFile(t, "a.nt", `<http://e/ann> <http://xmlns.com/foaf/0.1/name> "Ann, \"A\""@en .`+"\n")
	dir, _ := j.load(t, LoadOptions{}, data)
	store := single(t, LoadOptions{}, data)
	// Only one shard shows that the data uses foaf.
	for _, form := range []string{"SELECT ?s ?name", "ASK", "CONSTRUCT { ?s <http://e/is> ?name }"} {
		for _, format := range []string{"", "table", "csv", "json", "xml", "spreadsheet", "nt", "ttl", "rdfxml", "jsonld"} {
			var got, want strings.Builder
			query := form + " { ?s foaf:name ?name }"
			err := j.run(t, func(g *Group) error { return Answer(t.Context(), g, Request{Dir: dir, Text: query}, &got, format) })
			result, wantErr := store.Query(t.Context(), query, host.QueryOptions{Device: "cpu"})
			must(t, wantErr)
			if _, wantErr = result.Write(&want, host.Format(format)); got.String() != want.String() || (err == nil) != (wantErr == nil) {
				t.Errorf("%s as %q: got %q, %v; want %q, %v", query, format, got.String(), err, want.String(), wantErr)
			}
		}
	}
}

func TestJoinsOfExchangedRowsAreCountedWithoutListing(t *testing.T) {
	j, data := job{ranks: 2}, writeFile(t, "a.ttl", prologue+lines(6000, func(i int) string { return fmt.Sprintf(":n%d :in %d ; :size %d .", i, i%3, i) }))
	dir, _ := j.load(t, LoadOptions{}, data)
	store := single(t, LoadOptions{}, data)
	for _, query := range []string{
		"SELECT ?k (COUNT(*) AS ?n) { ?a :in ?k . ?b :in ?k FILTER(?a != ?b) } GROUP BY ?k",
		"SELECT ?a (SUM(?v) AS ?n) { ?a :in ?k . ?b :in ?k ; :size ?v } GROUP BY ?a",
	} {
		if _, explained := j.sent(t, dir, store, query); regexp.MustCompile(`\[\d{6,} rows`).MatchString(explained) {
			t.Errorf("%s lists the pairs:\n%s", query, explained)
		}
	}
}
