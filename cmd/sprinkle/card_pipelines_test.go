package main

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/cmd/sprinkle/internal/bench"
	"github.com/sprinkledb/sprinkle/cmd/sprinkle/internal/gen"
	"github.com/sprinkledb/sprinkle/host"
)

func operatorQueries(t *testing.T) []bench.Query {
	queries, err := bench.Workload("operators")
	must(t, err)
	return queries
}

func operatorQuery(t *testing.T, name string) string {
	queries := operatorQueries(t)
	return queries[slices.IndexFunc(queries, func(q bench.Query) bool { return q.Name == name })].Text
}

// answerBytes allows for two computed values in each row of an answer, and for sizes and a planner's sample at each wait.
func answerBytes(counts host.PlanTraffic, rows int) int64 { return 32*int64(rows) + 64*counts.Waits }

func followsTheAnswer(t *testing.T, counts host.PlanTraffic, rows int) {
	t.Helper()
	if most := answerBytes(counts, rows); counts.BytesDown > most || counts.BytesUp > most {
		t.Errorf("%d bytes came down and %d went up for an answer of %d rows", counts.BytesDown, counts.BytesUp, rows)
	}
}

// sales has a price, a quantity and one of 20 shops for each sale, and a buyer for most.
func sales(t testing.TB, n int) *host.Store {
	var triples strings.Builder
	for i := range n {
		const xsd = "http://www.w3.org/2001/XMLSchema#"
		fmt.Fprintf(&triples, "<urn:s%d> <urn:price> \"%d.%02d\"^^<%sdecimal> .\n", i, i*7919%1000, i%97, xsd)
		fmt.Fprintf(&triples, "<urn:s%d> <urn:quantity> \"%d\"^^<%sinteger> .\n<urn:s%[1]d> <urn:shop> <urn:shop%[4]d> .\n", i, 1+i%49, xsd, i*i%41/2)
		if i%5 > 0 {
			fmt.Fprintf(&triples, "<urn:s%d> <urn:buyer> <urn:b%d> .\n", i, i*31%(n/4))
		}
	}
	return storeOf(t, strings.NewReader(triples.String()), host.LoadOptions{})
}

func TestACardsDownloadsFollowTheAnswer(t *testing.T) {
	useCardShape(t)
	small, large := sales(t, 10_000), sales(t, 60_000)
	const sale = "?s :price ?p ; :quantity ?q ; :shop ?shop "
	for _, c := range []struct {
		name, query string
		rows        int
	}{
		{"sum", "SELECT ?shop (SUM(?p) AS ?sum) { " + sale + "} GROUP BY ?shop", 20},
		{"sum of products", "SELECT ?shop (SUM(?p * ?q) AS ?sum) { " + sale + "} GROUP BY ?shop HAVING(COUNT(*) > 1)", 20},
		{"average and extremes", "SELECT ?shop (AVG(?p) AS ?mean) (MIN(?p) AS ?least) (MAX(?q) AS ?most) { " + sale + "} GROUP BY ?shop", 20},
		{"filter counted", "SELECT (COUNT(*) AS ?n) { " + sale + "FILTER(?p * ?q > 20000) }", 1},
		{"filter", "SELECT ?s { " + sale + "FILTER(?p * ?q > 48000) }", 40},
		{"distinct", "SELECT DISTINCT ?shop ?q { " + sale + "}", 20 * 49},
		{"count distinct", "SELECT ?shop (COUNT(DISTINCT ?b) AS ?n) (COUNT(*) AS ?all) { ?s :shop ?shop ; :buyer ?b } GROUP BY ?shop", 20},
		{"top", "SELECT ?s ?p { " + sale + "} ORDER BY DESC(?p * ?q) ?s LIMIT 10", 10},
		{"top of groups", "SELECT ?b (SUM(?p) AS ?sum) { ?s :buyer ?b ; :price ?p } GROUP BY ?b ORDER BY DESC(?sum) LIMIT 10", 10},
		{"optional", "SELECT (COUNT(*) AS ?n) (COUNT(?b) AS ?known) { ?s :shop ?shop OPTIONAL { ?s :buyer ?b } }", 1},
		{"minus", "SELECT (SUM(?p) AS ?sum) { ?s :price ?p MINUS { ?s :buyer ?b } }", 1},
		{"union", "SELECT (COUNT(DISTINCT ?o) AS ?n) { { ?s :shop ?o } UNION { ?s :buyer ?o } }", 1},
	} {
		t.Run(c.name, func(t *testing.T) {
			before, after := cardCounts(t, small, "PREFIX : <urn:> "+c.query), cardCounts(t, large, "PREFIX : <urn:> "+c.query)
			followsTheAnswer(t, after, c.rows)
			// A large result's size is waited for before it is written, and the joins' order may differ.
			atMost(t, after, before.Launches+4, before.Waits+2)
		})
	}
}

func TestTwoThirdsOfTheOperatorWorkloadStayOnACard(t *testing.T) {
	useCardShape(t)
	var triples strings.Builder
	must(t, gen.LUBM{Universities: 1, Axioms: true}.Write(t.Context(), &triples, 1))
	store := storeOf(t, strings.NewReader(triples.String()), host.LoadOptions{Reason: host.ReasonOWLRL})
	queries := operatorQueries(t)
	var others []string
	for _, q := range queries {
		result, err := store.Query(t.Context(), q.Text, host.QueryOptions{Device: "cpu"})
		must(t, err)
		var answer strings.Builder
		_, err = result.Write(&answer, host.FormatTSV)
		must(t, err)
		counts := cardCounts(t, store, q.Text)
		if most := answerBytes(counts, strings.Count(answer.String(), "\n")-1); counts.Launches == 0 || counts.BytesDown > most || counts.BytesUp > most {
			others = append(others, q.Name)
		}
	}
	if t.Logf("%d of %d stay; the others are %v", len(queries)-len(others), len(queries), others); 3*len(others) > len(queries) {
		t.Error("too few queries stay on the device")
	}
}
