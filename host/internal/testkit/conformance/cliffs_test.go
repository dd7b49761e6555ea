package conformance

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"strings"
	"sync"
	"testing"

	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
)

var cliffQueries = flag.Int("cliffs", 0, "how many queries the search for cliffs tries, if not the usual few")

const (
	// The search compares sizes of data, in nodes. Quadratic work grows sizeRatio times faster than they do.
	smallNodes, sizeRatio = 1000, 4
	// A cliff's work for each triple and row of its answer grows by steepness, and ends above fairWork.
	steepness, fairWork = 2.2, 40
	// mostWork, for each triple, stops a query, whose answer is then too large to tell anything by, or else is a cliff.
	mostWork = 300
)

// skewed returns Turtle in which a few values take a fixed share of any number of nodes. :t has three objects, :u has many and one hub, :p is a
// random graph with a hub at each end of its edges, :sub is a tree, :next a chain, and :v and :w are numbers, with few ties and with many.
func skewed(nodes int) (text string, triples int) {
	r := rand.New(rand.NewPCG(1, 2))
	orHub := func(hub, percent int) int {
		if r.IntN(100) < percent {
			return hub
		}
		return r.IntN(nodes)
	}
	var b strings.Builder
	for i := range nodes {
		fmt.Fprintf(&b, ":n%d :t :n%d; :u :n%d; :p :n%d; :sub :n%d; :next :n%d; :v %d; :w %d; :name 'a%d' . :n%d :p :n%[1]d .\n",
			i, r.IntN(3), orHub(3, 20), orHub(4, 10), i/3, i+1, r.IntN(nodes), orHub(0, 50), r.IntN(nodes), orHub(5, 10))
	}
	return prefixes + b.String(), 9 * nodes
}

// shape is a query of the search. Its two sides, ?a and ?b, are linked, compared, and then summed up in some way.
type shape struct{ link, test, form string }

func (g *generator) shape() shape {
	link := g.pick("?a :t ?k . | ?b :t ?k .", "?a :u ?k . | ?b :u ?k .", "?a :p ?k . | ?k :p ?b .", "| ?a :u/^:u ?b .", "?a :t ?k; :w ?h . | ?b :t ?k; :w ?h .",
		"?a :p ?k . | ?k :p ?h . ?h :p ?b .", "?a :u ?k . | ?b ?e ?k .", "|", "| ?a :sub+ ?b .", "| ?b :sub* ?a .", "| ?a :p+ ?b .", "?a :t ?k . | ?b :sub+ ?k .",
		"| ?a :next+ ?b .", "| ?b (:u|:sub)* ?a .", "| ?a :p+/:sub ?b .", "| ?a :t ?k . ?b :t ?k .", "?a :u ?k . | ?k ^:u/:next* ?b .",
		"?a :u ?k . | { ?b :u ?k } UNION { ?b :p ?k }", "?a :u ?k . | ?b :u ?k MINUS { ?b :w 0 }", "?a :t ?k . | ?b :t ?k FILTER NOT EXISTS { ?b :p/:p :n4 }")
	test := g.pick("", "", "", "?a != ?b", "?x != ?y", "?x < ?y", "?y >= ?x + 5 && ?y < ?x + 9", "?x = ?y", "?x + 1 = ?y", "STR(?a) < STR(?b)", "?a != ?b && ?x <= ?y", "?x < ?y && ?i >= ?j",
		"?x != ?y && ?i < ?j", "?x + ?y > 3")
	aggregate := g.pick("COUNT(*)", "COUNT(*)", "COUNT(?b)", "SUM(?y)", "AVG(?y + 1)", "MIN(?y)", "MAX(?x)", "SUM(?x)", "COUNT(DISTINCT ?b)")
	joined := g.pick("LEFT RIGHT", "LEFT RIGHT", "LEFT OPTIONAL { RIGHT }")
	// Only a narrow test leaves an answer that is not itself quadratic.
	if (strings.Contains(test, " = ") || strings.Contains(test, "+ 9")) && g.chance(20) {
		return shape{link, test, "SELECT * { " + joined + " }"}
	}
	form := g.pick(
		"SELECT ("+aggregate+" AS ?n) { "+joined+" }",
		"SELECT ?a ("+aggregate+" AS ?n) { "+joined+" } GROUP BY ?a",
		"SELECT ?x ("+aggregate+" AS ?n) { "+joined+" } GROUP BY ?x",
		"SELECT DISTINCT "+g.pick("?a", "?y")+" { "+joined+" }",
		"SELECT * { LEFT "+g.pick("FILTER EXISTS { RIGHT }", "FILTER NOT EXISTS { RIGHT }", "MINUS { RIGHT }", "OPTIONAL { RIGHT } FILTER(!BOUND(?b))")+" }",
		"SELECT * { "+joined+" } ORDER BY "+g.pick("DESC(?x)", "?y ?a", "(?x + 1)", "?k", "DESC(STR(?b))", "?k DESC(?y)")+" LIMIT 10",
	)
	return shape{link, test, form}
}

func (s shape) String() string {
	left, right, _ := strings.Cut(s.link, "|")
	if strings.Contains(s.test, "?j") {
		left, right = "?a :w ?i . "+left, "?b :w ?j . "+right
	}
	if right = " ?b :v ?y . " + right; s.test != "" {
		right += " FILTER(" + s.test + ")"
	}
	return strings.Join(strings.Fields(strings.NewReplacer("LEFT", "?a :v ?x . "+left, "RIGHT", right).Replace(s.form)), " ")
}

// listed reports whether a shape is one of those that docs/queries.md lists as quadratic.
func (s shape) listed() bool {
	has := strings.Contains
	counted := has(s.form, "COUNT(*)") || has(s.form, "COUNT(?") || has(s.form, "SUM") || has(s.form, "AVG")
	return has(s.test, "?j") && !counted || has(s.form, " AS ?n") && s.test == "?x + ?y > 3" || has(s.link, "^:u/:next*") && s.test != "" ||
		has(s.form, "COUNT(DISTINCT") && has(s.form, "GROUP BY")
}

var errTooMuchWork = errors.New("too much work")

// sized is the data at one size.
type sized struct {
	*host.Store
	triples int
}

// workOf returns the work that a query does, for each triple and each row of its answer. It is infinite past mostWork.
func (store sized) workOf(t *testing.T, query string) float64 {
	ctx, stop := context.WithCancelCause(t.Context())
	defer stop(nil)
	trace := &plan.Trace{Most: mostWork * int64(store.triples), Stop: func() { stop(errTooMuchWork) }}
	result, err := store.Query(plan.WithTrace(ctx, trace), prefixes+query, host.QueryOptions{Device: "cpu", Threads: 1})
	var rows int64
	if err == nil {
		rows, err = result.Write(io.Discard, host.FormatTSV)
	}
	if err != nil && context.Cause(ctx) == nil {
		t.Fatal(query, ": ", err)
	}
	if err != nil {
		return math.Inf(1)
	}
	return float64(trace.Work.Load()) / float64(int64(store.triples)+rows)
}

// TestSearchForCliffs reports the queries whose work grows much faster than their input and output. Work is an exact count,
// of the rows that operators and joins make, and the pairs and edges that they look at. -cliffs and -seed make it search further.
func TestSearchForCliffs(t *testing.T) {
	queries := 40
	if os.Getenv("SPRINKLE_LONG") == "1" {
		queries = 250
	}
	size := func(nodes int) func() sized {
		return sync.OnceValue(func() sized {
			text, triples := skewed(nodes)
			return sized{Engine{}.Open(t, "ttl", text), triples}
		})
	}
	small, medium, large := size(smallNodes), size(sizeRatio*smallNodes), size(sizeRatio*sizeRatio*smallNodes)
	g, tried := &generator{Rand: rand.New(rand.NewPCG(*firstSeed, 0))}, map[shape]bool{}
	for len(tried) < max(queries, *cliffQueries) {
		s := g.shape()
		if tried[s] || s.listed() {
			continue
		}
		tried[s] = true
		query := s.String()
		work := medium().workOf(t, query)
		if work <= fairWork || work < steepness*small().workOf(t, query) {
			continue
		}
		// A rewrite that costs a logarithm for each row may not pay until the data is larger.
		if after := large().workOf(t, query); after >= steepness*min(work, mostWork) {
			t.Errorf("%.0f then %.0f steps for each triple and row: %s", work, after, query)
		}
	}
}

// TestShapesAgreeWithThePlainPlan holds the search's queries to the answers that they have without any rewrite, ties included.
func TestShapesAgreeWithThePlainPlan(t *testing.T) {
	text, _ := skewed(40)
	store, g := Engine{}.Open(t, "ttl", text), &generator{Rand: rand.New(rand.NewPCG(*firstSeed, 1))}
	for range max(150, *cliffQueries) {
		query := g.shape().String()
		var answers [2]answer
		traces := [2]plan.Trace{{Eager: true}, {Off: plan.Rewrites()}}
		if g.chance(50) { // so that those which are tried later have their turn
			traces[0].Off = []plan.Rewrite{"aggregate-early", "top-before-join", "best-first"}[g.IntN(3):]
		}
		for i := range answers {
			var err error
			if answers[i], err = askUnder(plan.WithTrace(t.Context(), &traces[i]), store, prefixes+query, host.QueryOptions{Device: "cpu"}); err != nil {
				t.Fatal(query, err)
			}
		}
		if extra, missing := difference(answers[0].rows, answers[1].rows); extra != nil || missing != nil {
			t.Errorf("%s, with %v\nextra: %s\nmissing: %s", query, traces[0].Applied(), sample(extra), sample(missing))
		}
	}
}
