package conformance

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/sprinkledb/sprinkle/host"
)

func (g *generator) closure() string {
	return "(" + g.pick(":p", ":p", ":q", "^:q", ":r", ":q|^:r", ":p/:q", ":t", g.path(1)) + ")" + g.pick("+", "+", "*", "?")
}

// route links ?a to ?b, or to what lies at its far end, by one or more repeated paths.
func (g *generator) route() string {
	beyond := g.pick(":q "+g.node(), ":t :n0", ":v ?y", ":t ?b", ":q ?b", ":q ?y . ?y :t :n1", ":v ?y FILTER(?y > 2)", g.closure()+" "+g.node())
	return g.pick(
		"?a "+g.closure()+" ?b",
		"?b "+g.closure()+" ?a",
		"?a "+g.closure()+" "+g.pick("?a", g.node(), g.constant()),
		g.constant()+" "+g.closure()+"/"+g.closure()+" "+g.pick("?b", g.constant()),
		"?a "+g.closure()+" ?m . ?m "+beyond,
		"?m "+g.closure()+" ?a . ?m "+beyond,
		"?a "+g.closure()+" ?b VALUES ?b { "+g.node()+" "+g.constant()+" "+g.pick("", "UNDEF")+" }",
		"?a "+g.closure()+"/"+g.pick("", ":q/", "^:p/:t/")+g.closure()+" "+g.pick("?b", "?a", g.node()),
		"?a "+g.closure()+" ?b FILTER(?b IN ("+g.node()+", "+g.constant()+"))",
		"?a :t ?m . ?m "+g.closure()+" ?b",
	)
}

// paths writes a query that has a repeated path in one of the places that the planner treats apart.
func (g *generator) paths() string {
	rows := g.pick("", "?a :q ?b . ", "?a :r ?x . ", "?a :t :n0 . ", "?a :r ?x OPTIONAL { ?x :t ?b } ", "VALUES ?a { "+g.node()+" "+g.constant()+" } ")
	body := rows + fmt.Sprintf(g.pick("%s", "%s", "OPTIONAL { %s }", "MINUS { %s }", "FILTER EXISTS { %s }", "FILTER NOT EXISTS { %s }"), g.route())
	return fmt.Sprintf(g.pick(
		"SELECT * { %s }", "SELECT DISTINCT ?a { %s }", "SELECT DISTINCT ?b { %s }", "SELECT DISTINCT ?a ?b { %s }", "SELECT ?a ?y { %s }", "ASK { %s }",
		"SELECT (COUNT(*) AS ?n) { %s }", "SELECT ?a (COUNT(*) AS ?n) { %s } GROUP BY ?a", "SELECT ?b (COUNT(*) AS ?n) { %s } GROUP BY ?b",
	), body)
}

// inGraphs writes a repeated path or a subquery under GRAPH ?g.
func (g *generator) inGraphs() string {
	pattern := g.pick("?a :q ?b", "?a :r ?b", "?a :v ?b", g.node()+" :q ?b", "?a "+g.closure()+" ?b")
	inner := g.pick(
		g.route(), g.route(),
		"?a :r ?x "+g.pick("OPTIONAL", "MINUS", "FILTER EXISTS", "FILTER NOT EXISTS")+" { "+g.route()+" }",
		"VALUES ?a { "+g.constant()+" } ?x :t :n0 FILTER EXISTS { ?a "+g.closure()+" ?b }",
		"SELECT DISTINCT ?b { "+pattern+" }",
		"SELECT ?b (COUNT(*) AS ?n) { "+pattern+" } GROUP BY ?b",
		"SELECT (COUNT("+g.pick("*", "DISTINCT ?b")+") AS ?n) (xsd:integer(COUNT(?a) + 1) AS ?m) { "+pattern+" }"+g.pick("", " HAVING(COUNT(*) < 2)"),
		"SELECT (MAX(?b) AS ?most) (xsd:integer(SUM(1)) AS ?n) (STRLEN(GROUP_CONCAT('x')) AS ?m) { "+g.node()+" :q ?b FILTER(isIRI(?b)) }",
		"SELECT ?b { ?a :q ?b FILTER(isIRI(?b)) } ORDER BY DESC(?b) "+g.pick("LIMIT 2", "OFFSET 1", "OFFSET 2 LIMIT 3", "LIMIT 0"),
		"?b :t ?k "+g.pick("", "OPTIONAL ", "MINUS ")+"{ SELECT ?b (COUNT(*) AS ?n) { "+pattern+" } GROUP BY ?b }",
	)
	before := g.pick("", "", "?a :t :n0 . ", "VALUES ?g { :g0 :n1 } ", "GRAPH ?g { ?b :r ?z } ", ":n1 :q ?g . ")
	return "SELECT " + g.pick("*", "*", "DISTINCT ?g", "DISTINCT ?g ?a", "DISTINCT ?b") + " { " + before + "GRAPH ?g { " + inner + " } }"
}

func TestRandomPaths(t *testing.T) {
	for i := range *rounds {
		for _, nodes := range []int{5, 12, 30} {
			g := &generator{Rand: rand.New(rand.NewPCG(*firstSeed+uint64(i), uint64(nodes))), nodes: nodes, literals: map[string]bool{}}
			tr := newTrial(t, Engine{Query: host.QueryOptions{Device: "cpu", Threads: 2}}, newOracle(t, g.data(), 200_000))
			for range 120 {
				for _, text := range [...]string{g.paths(), g.inGraphs()} {
					if problem := tr.disagreement(text); problem != "" {
						tr.report(text, problem)
						return
					}
				}
			}
		}
	}
}
