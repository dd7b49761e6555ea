package conformance

import (
	"math/rand/v2"
	"testing"

	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
)

// TestRandomQueriesWithoutEachRewrite asks each query again without each rewrite that
// its plan used, and fails if some rewrite is never put to that test.
func TestRandomQueriesWithoutEachRewrite(t *testing.T) {
	rewritten := map[plan.Rewrite]int{}
	anything := func(g *generator) string { return g.query(2) }
	for i := range 2 * *rounds {
		// Many rewrites rest on the order of IDs, which the terms of updates are out of.
		engine := Engine{Updated: i%2 == 1, Load: host.LoadOptions{TextIndex: true}, Query: host.QueryOptions{Device: "cpu", Threads: 2}}
		for _, s := range []struct {
			nodes, queries int
			query          func(*generator) string
		}{
			{6, 200, anything},
			{7, 120, (*generator).summary},
			{16, 60, (*generator).summary},
			{8, 80, (*generator).bridged},
			{9, 16, (*generator).long},
			{20, 80, (*generator).idiom},
			{50, 80, (*generator).renaming},
			{40, 80, (*generator).rare},
			{8, 80, (*generator).paths},
			{7, 30, (*generator).inGraphs},
			{3000, 2, (*generator).fewGroups},
		} {
			g := &generator{Rand: rand.New(rand.NewPCG(*firstSeed+uint64(i), uint64(s.nodes))), nodes: s.nodes, ties: s.nodes < 50}
			tr := newTrial(t, engine, newOracle(t, g.data(), 200_000))
			if !engine.Updated {
				tr.rewritten = rewritten
			}
			for i := range s.queries {
				text := s.query(g)
				tr.eager = i%4 != 0
				if problem := tr.disagreement(text); problem != "" {
					tr.report(text, problem)
					return
				}
			}
		}
	}
	t.Log(rewritten)
	for _, rewrite := range plan.Rewrites() {
		if rewritten[rewrite] == 0 {
			t.Errorf("no query with rows used %s: give the generator its shape", rewrite)
		}
	}
}

// rare writes the shapes of the rewrites that neither query nor idiom comes upon.
func (g *generator) rare() string {
	return g.pick(
		"SELECT (COUNT(DISTINCT "+g.pick("?s", "?o", "?p", "*")+") AS ?n) "+g.pick("", "(COUNT(*) AS ?m) ", "FROM :g0 ")+"{ "+g.pick("?s ?p ?o", "?s ?p ?o", "SELECT DISTINCT ?o { ?s ?p ?o }")+" }",
		"SELECT * { VALUES ?z { "+g.node()+" } "+g.pick("", "OPTIONAL ", "MINUS ")+"{ SELECT ?z (COUNT(*) AS ?n) { ?z ?e ?b } GROUP BY ?z } }",
		"SELECT * { ?a ?e ?x FILTER EXISTS { ?a "+g.pick(":p", "?f", "^:q")+" "+g.node()+" } }",
		"SELECT DISTINCT ?x { ?a :v ?x } ORDER BY "+g.pick("", "DESC(STR(?x)) ", "(?x + 1) ")+"?x",
		"SELECT * { ?a "+g.pick(":v", "?e")+" ?x FILTER("+g.pick("CONTAINS(?x, 'a')", "CONTAINS(STR(?x), '1')", "CONTAINS(?x, 'b') || CONTAINS(STR(?x), '2')")+") }",
		"SELECT * { ?a :t ?k OPTIONAL { ?a "+g.predicate()+" ?b } FILTER(!BOUND(?b)) }",
		"SELECT * { ?a :p ?b . ?b ?e ?c FILTER(?a = "+g.node()+" || ?c = "+g.node()+") }",
		"SELECT * { ?a :v ?x . ?b :v ?y FILTER("+g.pick("?x = ?y", "STR(?x) = STR(?y)", "?x + 1 = ?y", "sameTerm(?x, ?y)", "?a = ?b")+") }",
		"SELECT (COUNT(*) AS ?n) (MIN(?d) AS ?m) { ?a :t ?c . ?b :t ?d FILTER(?a != ?b && STR(?c) <= STR(?d)) }",
		"SELECT (COUNT(*) AS ?n) { SELECT "+g.pick("", "DISTINCT ")+"?a { ?a :p ?b } "+g.pick("", "ORDER BY ?b")+" }",
		"SELECT ?a (xsd:integer(SUM(1)) AS ?n) { ?a "+g.predicate()+" ?b } GROUP BY ?a LIMIT 1000",
	)
}

// fewGroups writes a count of a few large groups.
func (g *generator) fewGroups() string {
	return "SELECT ?k (COUNT(*) AS ?n) { " + g.pick("?a :t ?k", "?a ?k ?b") + " } GROUP BY ?k"
}

// long writes what an eager planner takes for a very long query.
func (g *generator) long() string {
	optional := func() string {
		return "OPTIONAL { " + g.pick("?a", "?b", "?c") + g.pick(" :t ?b", " :r ?c", " :absent ?d", " :t ?e FILTER(?e != ?b)", " :q ?d FILTER EXISTS { ?d :t ?b }") + " } "
	}
	return "SELECT " + g.pick("*", "*", "DISTINCT ?a ?d") + " { " + g.pick(
		"?a :t :n0 "+g.repeat(3, 5, "", optional)+g.pick("", "FILTER(BOUND(?c))", "?c :t ?k"),
		"?a :t ?j, ?k; :q ?b . ?b :t ?h; :q ?c . ?c :t ?d "+g.pick("", "FILTER(?a != ?c)", "VALUES ?d { :n0 }"),
	) + " }"
}
