package host_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/internal/need"
)

const treeSchema = "http://www.w3.org/2001/XMLSchema#"

func treeTerm(name string) rdf.Term { return rdf.IRI("t:" + name) }

// openPeople has people who each know two others, and have an age and a birthday.
func openPeople(t *testing.T, layout host.Layout, people int) *host.Store {
	t.Helper()
	var text strings.Builder
	text.WriteString("@prefix : <t:> . @prefix xsd: <" + treeSchema + "> .\n")
	for i := range people {
		fmt.Fprintf(&text, ":p%d a :C%d ; :knows :p%d, :p%d ; :age %d%s ; :born '%d-05-01'^^xsd:date .\n", i, i%3, i*7%people, i*i%people, i%50, []string{"", ".0", ".5e0"}[i%3], 1950+i%60)
	}
	s, err := host.OpenSources(t.Context(), []host.Input{{Path: "people.ttl", Reader: strings.NewReader(text.String())}}, host.LoadOptions{Layout: layout})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = s.Close() })
	return s
}

// treeText writes a pattern on a variable as SPARQL.
func treeText(p host.TreePattern, v string) (text string) {
	for op, bound := range map[string]rdf.Term{">=": p.AtLeast, "<=": p.AtMost} {
		if !bound.IsZero() {
			text += fmt.Sprintf("FILTER(%s %s %s) ", v, op, bound)
		}
	}
	for i, e := range p.Edges {
		ends := []string{v, fmt.Sprintf("%s_%d", v, i)}
		if !e.To.Is.IsZero() {
			ends[1] = e.To.Is.String()
		}
		below := treeText(e.To, ends[1])
		if e.Inverse {
			slices.Reverse(ends)
		}
		text += fmt.Sprintf("%s %s %s . %s", ends[0], e.Predicate, ends[1], below)
	}
	return text
}

// treeRoots returns the sorted rows of a query of one variable, and its plan.
func treeRoots(t testing.TB, s *host.Store, query string, opts host.QueryOptions) (rows []string, plan string) {
	t.Helper()
	opts.Explain = true
	var text strings.Builder
	result, err := s.Query(t.Context(), query, opts)
	if err == nil {
		_, err = result.Write(&text, host.FormatTSV)
	}
	if err != nil {
		t.Fatalf("%s: %v", query, err)
	}
	return slices.Sorted(slices.Values(strings.Fields(text.String())[1:])), result.Plan().String()
}

func edgeTo(predicate rdf.Term, inverse bool, to host.TreePattern) host.TreePattern {
	return host.TreePattern{Edges: []host.TreeEdge{{Predicate: predicate, Inverse: inverse, To: to}}}
}

func peoplePatterns() []host.TreePattern {
	patterns := []host.TreePattern{
		edgeTo(rdf.IRI("http://www.w3.org/1999/02/22-rdf-syntax-ns#type"), false, host.TreePattern{Is: treeTerm("C1")}),
		edgeTo(treeTerm("age"), false, host.TreePattern{AtLeast: rdf.TypedLiteral("30", treeSchema+"integer"), AtMost: rdf.TypedLiteral("40.5", treeSchema+"decimal")}),
		edgeTo(treeTerm("born"), false, host.TreePattern{AtMost: rdf.TypedLiteral("1960-05-01", treeSchema+"date")}),
		edgeTo(treeTerm("knows"), true, host.TreePattern{Is: treeTerm("p3")}),
		edgeTo(treeTerm("knows"), false, host.TreePattern{}),
	}
	for i, p := range patterns {
		deeper := edgeTo(treeTerm("knows"), i%2 == 0, p)
		patterns = append(patterns, deeper, host.TreePattern{Edges: slices.Concat(deeper.Edges, patterns[1].Edges)})
	}
	return patterns
}

func TestTreePatternsMatchWhatTheirQueriesReturn(t *testing.T) {
	fast := openPeople(t, host.LayoutFast, 2000)
	targets := []rdf.Term{treeTerm("nobody"), treeTerm("p9"), treeTerm("p9")}
	for i := range 1500 {
		targets = append(targets, treeTerm(fmt.Sprint("p", i)))
	}
	for _, device := range []string{"cpu", "opencl"} {
		t.Run(device, func(t *testing.T) {
			compact, patterns := openPeople(t, host.LayoutCompact, 2000), peoplePatterns()
			matches, err := compact.MatchTrees(t.Context(), targets, patterns, host.TreeOptions{Device: device, DeviceMemory: 64 << 10})
			if err != nil && device != "cpu" {
				need.Missing(t, err.Error())
			} else if err != nil {
				t.Fatal(err)
			}
			for i, p := range patterns {
				query := "SELECT DISTINCT ?x { " + treeText(p, "?x") + "}"
				want, _ := treeRoots(t, fast, query, host.QueryOptions{Device: "cpu", Strategy: host.StrategySprinkle})
				if got, _ := treeRoots(t, compact, query, host.QueryOptions{Device: device, Strategy: host.StrategyTree}); !slices.Equal(got, want) {
					t.Errorf("%s: the tree strategy gives %d roots, want %d", query, len(got), len(want))
				}
				var positions []int
				for at, target := range targets {
					if _, ok := slices.BinarySearch(want, target.String()); ok {
						positions = append(positions, at)
					}
				}
				if got := slices.Collect(matches[i].All()); !slices.Equal(got, positions) || int(matches[i].Count()) != len(got) || matches[i].Has(0) {
					t.Errorf("%s: %d targets match, want %d", query, len(got), len(positions))
				}
			}
		})
	}
}

func TestBadTreePatternsAreRefused(t *testing.T) {
	s, loop := openPeople(t, host.LayoutFast, 3), edgeTo(treeTerm("knows"), false, host.TreePattern{})
	loop.Edges[0].To = loop
	for _, p := range []host.TreePattern{loop, {AtLeast: treeTerm("p1")}, {Edges: []host.TreeEdge{{}}}} {
		if _, err := s.MatchTrees(t.Context(), nil, []host.TreePattern{{}, p}, host.TreeOptions{}); !errors.Is(err, host.ErrOption) || !strings.Contains(err.Error(), "pattern 1") {
			t.Errorf("got %v", err)
		}
	}
}

const olderFriends = "SELECT DISTINCT ?x { ?x :knows ?y . ?y :age ?a FILTER(?a > 45) }"

func TestAutoSearchesACompactStoreUntilDecodingWouldHavePaid(t *testing.T) {
	s := openPeople(t, host.LayoutCompact, 200)
	if _, plan := treeRoots(t, s, "SELECT (COUNT(DISTINCT ?x) AS ?n) { ?x :born ?y }", host.QueryOptions{}); !strings.Contains(plan, "tree strategy") {
		t.Errorf("a count decoded the store:\n%s", plan)
	}
	first, plan := treeRoots(t, s, olderFriends, host.QueryOptions{Threads: 2})
	if !strings.Contains(plan, "tree strategy") {
		t.Errorf("the first query decoded the store:\n%s", plan)
	}
	var last []string
	for range 10 {
		last, plan = treeRoots(t, s, olderFriends, host.QueryOptions{Threads: 2})
	}
	if strings.Contains(plan, "tree strategy") || !slices.Equal(first, last) || len(last) == 0 {
		t.Errorf("%d roots, then %d by\n%s", len(first), len(last), plan)
	}
}

func TestAutoSearchesTheCodedIndexWhenTheCSRWouldNotFitTheDevice(t *testing.T) {
	if _, err := openPeople(t, host.LayoutFast, 1).MatchTrees(t.Context(), nil, nil, host.TreeOptions{Device: "opencl"}); err != nil {
		need.Missing(t, err.Error())
	}
	s := openPeople(t, host.LayoutFast, 8000)
	want, _ := treeRoots(t, s, olderFriends, host.QueryOptions{Device: "cpu"})
	got, plan := treeRoots(t, s, olderFriends, host.QueryOptions{Device: "opencl", DeviceMemory: 64 << 10})
	if !slices.Equal(got, want) || !strings.Contains(plan, "top two levels") {
		t.Errorf("%d roots, want %d, by\n%s", len(got), len(want), plan)
	}
}

// BenchmarkMatchTrees compares one call with a query for each of a sample of its patterns, for
// the graduate students of LUBM(10), or of the LUBM store that SPRINKLE_BENCH_STORE names.
func BenchmarkMatchTrees(b *testing.B) {
	path := os.Getenv("SPRINKLE_BENCH_STORE")
	if path == "" {
		path = filepath.Join(need.Data(b), "lubm", "lubm10.nt.gz")
	}
	s, err := host.OpenSources(b.Context(), host.Files(path), host.LoadOptions{})
	if err != nil {
		b.Fatal(err)
	}
	defer func() { _ = s.Close() }()
	ub := func(name string) rdf.Term {
		return rdf.IRI("http://www.lehigh.edu/~zhp2/2004/0401/univ-bench.owl#" + name)
	}
	iris := func(query string) (terms []rdf.Term) {
		rows, _ := treeRoots(b, s, query, host.QueryOptions{})
		for _, row := range rows {
			terms = append(terms, rdf.IRI(strings.Trim(row, "<>")))
		}
		return terms
	}
	member := fmt.Sprintf("?x a %s . ", ub("GraduateStudent"))
	targets, classes := iris("SELECT ?x { "+member+"}"), iris("SELECT DISTINCT ?c { ?x a ?c FILTER isIRI(?c) }")
	// Every edge that some target has, with every edge that follows it and every class, alone and in pairs.
	var single []host.TreePattern
	for _, p := range iris("SELECT DISTINCT ?p { " + member + "?x ?p ?y FILTER isIRI(?y) }") {
		for _, q := range iris(fmt.Sprintf("SELECT DISTINCT ?q { %s ?x %s ?y . ?y ?q ?z }", member, p)) {
			single = append(single, edgeTo(p, false, edgeTo(q, false, host.TreePattern{})))
		}
		for _, class := range classes {
			typed := edgeTo(rdf.IRI("http://www.w3.org/1999/02/22-rdf-syntax-ns#type"), false, host.TreePattern{Is: class})
			single = append(single, edgeTo(p, false, typed))
		}
	}
	patterns := slices.Clone(single)
	for i := range 5000 - len(single) {
		patterns = append(patterns, host.TreePattern{Edges: slices.Concat(single[i%len(single)].Edges, single[(i+1+i/len(single))%len(single)].Edges)})
	}
	const sampled = 25
	var batch, separate time.Duration
	for b.Loop() {
		start := time.Now()
		matches, err := s.MatchTrees(b.Context(), targets, patterns, host.TreeOptions{Device: "cpu"})
		if batch += time.Since(start); err != nil {
			b.Fatal(err)
		}
		start = time.Now()
		for i := 0; i < len(patterns); i += sampled {
			var text strings.Builder
			result, err := s.Query(b.Context(), "SELECT (COUNT(DISTINCT ?x) AS ?n) { "+member+treeText(patterns[i], "?x")+"}", host.QueryOptions{Device: "cpu"})
			if err == nil {
				_, err = result.Write(&text, host.FormatCSV)
			}
			if err != nil || strings.Fields(text.String())[1] != fmt.Sprint(matches[i].Count()) {
				b.Fatalf("pattern %d: the query gives %q, %v, and the batch %d", i, text.String(), err, matches[i].Count())
			}
		}
		separate += sampled * time.Since(start)
	}
	b.ReportMetric(float64(b.N*len(patterns))/batch.Seconds(), "patterns/s")
	b.ReportMetric(separate.Seconds()/batch.Seconds(), "times-faster")
}
