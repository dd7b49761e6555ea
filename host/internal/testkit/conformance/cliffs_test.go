package conformance

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
)

var cliffQueries = flag.Int("cliffs", 0, "how many queries the search for cliffs tries, if not the usual few")

const (
	// The search compares two sizes of data, in nodes. Quadratic work grows sizeRatio times faster than they do.
	smallNodes, sizeRatio = 1000, 4
	// A cliff's work for each triple and row of its answer grows by steepness, and ends above fairWork.
	steepness, fairWork = 2.2, 40
	// mostWork stops a query, whose answer is then too large to tell anything by, or else is a cliff.
	mostWork = 4_000_000
)

// skewed returns Turtle in which a few values take a fixed share of any number of nodes. :t has three objects, :u has many and one hub, :p is a
// random graph with a hub at each end of its edges, :sub is a tree, and :v and :w are numbers, with few ties and with many.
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
		fmt.Fprintf(&b, ":n%d :t :n%d; :u :n%d; :p :n%d; :sub :n%d; :v %d; :w %d; :name 'a%d' . :n%d :p :n%[1]d .\n",
			i, r.IntN(3), orHub(3, 20), orHub(4, 10), i/3, r.IntN(nodes), orHub(0, 50), r.IntN(nodes), orHub(5, 10))
	}
	return prefixes + b.String(), 8 * nodes
}

// shape is a query of the search. Its two sides, ?a and ?b, are linked, compared, and then summed up in some way.
type shape struct{ link, test, form string }

func (g *generator) shape() shape {
	link := g.pick("?a :t ?k . | ?b :t ?k .", "?a :u ?k . | ?b :u ?k .", "?a :p ?k . | ?k :p ?b .", "| ?a :u/^:u ?b .", "?a :t ?k; :w ?h . | ?b :t ?k; :w ?h .",
		"?a :p ?k . | ?k :p ?h . ?h :p ?b .", "?a :u ?k . | ?b ?e ?k .", "|", "| ?a :sub+ ?b .", "| ?b :sub* ?a .", "| ?a :p+ ?b .", "?a :t ?k . | ?b :sub+ ?k .",
		"?a :u ?k . | { ?b :u ?k } UNION { ?b :p ?k }", "?a :u ?k . | ?b :u ?k MINUS { ?b :w 0 }", "?a :t ?k . | ?b :t ?k FILTER NOT EXISTS { ?b :p/:p :n4 }")
	test := g.pick("", "", "", "?a != ?b", "?x != ?y", "?x < ?y", "?y >= ?x + 5 && ?y < ?x + 9", "?x = ?y", "?x + 1 = ?y", "STR(?a) < STR(?b)", "?a != ?b && ?x <= ?y", "?x + ?y > 3")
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
		"SELECT * { "+joined+" } ORDER BY "+g.pick("DESC(?x)", "?y ?a", "(?x + 1)", "?k")+" LIMIT 10",
	)
	return shape{link, test, form}
}

func (s shape) String() string {
	left, right, _ := strings.Cut(s.link, "|")
	if right = " ?b :v ?y . " + right; s.test != "" {
		right += " FILTER(" + s.test + ")"
	}
	return strings.Join(strings.Fields(strings.NewReplacer("LEFT", "?a :v ?x . "+left, "RIGHT", right).Replace(s.form)), " ")
}

// listed reports whether a shape is one of those that docs/queries.md lists as quadratic.
func (s shape) listed() bool {
	has := strings.Contains
	aggregated, ranked, optional := has(s.form, " AS ?n"), has(s.form, "LIMIT"), has(s.form, "OPTIONAL") && !has(s.form, "BOUND")
	switch {
	case has(s.link, "?a :p+ ?b"):
	case aggregated && s.test == "?x + ?y > 3":
	case aggregated && s.test == "?a != ?b && ?x <= ?y":
	case has(s.form, "COUNT(DISTINCT") && has(s.form, "GROUP BY"):
	case s.test != "" && ranked:
	case optional && has(s.form, "DISTINCT ?y"), optional && s.test != "" && has(s.form, "DISTINCT ?b"):
	case has(s.link, "^:u") && has(s.form, "{ RIGHT }") && (s.test != "" || ranked):
	default:
		return false
	}
	return true
}

var errTooMuchWork = errors.New("too much work")

// workOf returns the work that a query does, for each triple and each row of its answer.
func workOf(t *testing.T, store *host.Store, triples int, query string) float64 {
	ctx, stop := context.WithCancelCause(t.Context())
	defer stop(nil)
	trace := &plan.Trace{Most: mostWork, Stop: func() { stop(errTooMuchWork) }}
	result, err := store.Query(plan.WithTrace(ctx, trace), prefixes+query, host.QueryOptions{Device: "cpu", Threads: 1})
	var rows int64
	if err == nil {
		rows, err = result.Write(io.Discard, host.FormatTSV)
	}
	if err != nil && context.Cause(ctx) == nil {
		t.Fatal(query, ": ", err)
	}
	return float64(trace.Work.Load()) / float64(int64(triples)+rows)
}

// TestSearchForCliffs reports the queries whose work grows much faster than their input and output. Work is an exact count,
// of the rows that operators and joins make, and the pairs and edges that they look at. -cliffs and -seed make it search further.
func TestSearchForCliffs(t *testing.T) {
	queries := 40
	if os.Getenv("SPRINKLE_LONG") == "1" {
		queries = 400
	}
	smallText, smallTriples := skewed(smallNodes)
	largeText, largeTriples := skewed(sizeRatio * smallNodes)
	small, large := Engine{}.Open(t, "ttl", smallText), Engine{}.Open(t, "ttl", largeText)
	g, tried := &generator{Rand: rand.New(rand.NewPCG(*firstSeed, 0))}, map[shape]bool{}
	for len(tried) < max(queries, *cliffQueries) {
		s := g.shape()
		if tried[s] || s.listed() {
			continue
		}
		tried[s] = true
		query := s.String()
		after := workOf(t, large, largeTriples, query)
		if after <= fairWork {
			continue
		}
		if before := workOf(t, small, smallTriples, query); after > steepness*before || after*float64(largeTriples) >= mostWork {
			t.Errorf("%.0f then %.0f steps for each triple and row: %s", before, after, query)
		}
	}
}
