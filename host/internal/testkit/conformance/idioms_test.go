package conformance

import (
	"fmt"
	"math/rand/v2"
	"testing"
)

// comparison relates two variables, or expressions of them, with one bound or with two.
func (g *generator) comparison(a, b string) string {
	operand := func(v string) string { return fmt.Sprintf(g.pick("%s", "%s", "%s", "%s + 2", "STR(%s)", "3 - %s"), v) }
	one := func() string {
		if op := g.pick(" < ", " <= ", " > ", " >= "); g.chance(50) {
			return operand(a) + op + operand(b)
		}
		return operand(b) + g.pick(" < ", " >= ") + operand(a)
	}
	return g.repeat(1, 2, " && ", one) + g.pick("", "", "", " && ?a != ?b", " && ?y != 3", " && ?x != 3")
}

// idiom writes one of the shapes that the planner rewrites, which query comes upon too seldom.
func (g *generator) idiom() string {
	g.vars, g.count, g.literals, g.elements = []string{"?x", "?y", "?a", "?b"}, 0, map[string]bool{}, []int{0, 7}
	left, right := "?a :v ?x . ", "?b :v ?y . "
	switch g.IntN(5) {
	case 0, 1:
		left, right = left+"?a :t ?k . ", right+"?b :t ?k . "
	case 2:
		left, right = left+"OPTIONAL { ?a :t ?k } ", right+g.pick("", "?b :t ?k . ")
	}
	compared := right + "FILTER(" + g.comparison("?x", "?y") + ")"
	head := "SELECT " + g.pick("*", "?a", "DISTINCT ?a", "DISTINCT ?b", "DISTINCT ?a ?y")
	switch g.IntN(6) {
	case 4:
		key := g.pick("?a", "?b")
		return fmt.Sprintf("SELECT %s (%s AS ?n) { ?a %s %s } GROUP BY %[1]s", key, g.pick("COUNT(*)", "COUNT(?b)", "COUNT(DISTINCT ?a)", "MAX(?b)", "1"), g.predicate(), g.pick("?b", "?b", "?a"))
	case 0:
		return head + " { " + left + compared + " }"
	case 1:
		return head + " { " + left + "FILTER " + g.pick("", "NOT ") + "EXISTS { " + compared + " } }"
	case 2:
		return head + " { " + left + "OPTIONAL { " + compared + " } FILTER(" + g.pick("!", "!", "") + "BOUND(" + g.pick("?b", "?y", "?k") + ")) }"
	case 3:
		return head + " { " + left + "OPTIONAL { ?a :q ?b " + g.pick(". ?b :v ?y", "OPTIONAL { ?b :v ?y }") + " } FILTER(" + g.condition(2) + ") }"
	}
	return head + " { ?a (" + g.pick(g.path(g.IntN(3)), ":p", ":q|^:r") + ")+ ?a " + g.pick("", ". ?a :t ?b") + " }"
}

// renaming filters or joins a variable that BIND, VALUES or a subquery gives its value.
func (g *generator) renaming() string {
	g.vars, g.count, g.literals, g.elements = []string{"?z", "?x", "?a"}, 0, map[string]bool{}, []int{0, 7}
	pattern := g.pick("?a :v ?x . ", "?a :r ?x . ", "?a :t ?k OPTIONAL { ?a :v ?x } ")
	constant := g.pick("BIND("+g.constant()+" AS ?z) ", "VALUES ?z { "+g.pick(g.constant(), g.literal(), "UNDEF")+" } ")
	filter := "FILTER(" + g.pick(g.condition(2), g.condition(0), g.comparison("?x", "?z"), "?x = ?z") + ")"
	subquery := func() string {
		return "{ SELECT " + g.pick("(?a AS ?z) ?x { "+pattern+"}", "(?x AS ?z) { "+pattern+"}", "?z (COUNT(*) AS ?x) { ?z ?p ?o } GROUP BY ?z") + " }"
	}
	few := g.pick(g.node()+" :p ?z . ", "VALUES ?z { "+g.node()+" "+g.constant()+" } ")
	return "SELECT * { " + g.pick(
		pattern+"BIND("+g.pick("?x", "?a", "STR(?x)", "xsd:integer(?x + 1)", "COALESCE(?x, 1)")+" AS ?z) "+filter,
		constant+pattern+filter, constant+"OPTIONAL { "+pattern+filter+" }", pattern+"OPTIONAL { ?a :q ?c "+constant+"} "+filter,
		g.pick("", "?z :t ?c ")+"{ "+pattern+"FILTER "+g.pick("", "", "NOT ")+"EXISTS { "+g.pick("?a :p "+g.node(), g.node()+" :q ?c . ?c ?e ?a", "?a ?c "+g.node(), g.node()+" :v ?x")+" } } "+g.pick("", "OPTIONAL { ?a :q ?c }"),
		few+g.pick("", "OPTIONAL ", "MINUS ")+"{ "+g.repeat(1, 2, " UNION ", subquery)+" } "+g.pick("", filter),
	) + " }"
}

// ranking writes ORDER BY a computed value with LIMIT, over several batches.
func (g *generator) ranking() string {
	value := g.pick("xsd:integer(?x - 9000)", "xsd:integer(3 - ?x)", "STR(?x)", "STR(?a)", "IF(isNumeric(?x), xsd:integer(0 - ?x), STR(?x))")
	return fmt.Sprintf("SELECT ?a ?r ?s { ?a :v ?x BIND(%s AS ?r) BIND(STR(?r) AS ?s) } ORDER BY %s(?r) ?a ?s LIMIT %d", value, g.pick("ASC", "DESC"), 1+g.IntN(40))
}

// grouping writes more groups than fit in a batch.
func (g *generator) grouping() string {
	return "SELECT ?a (" + g.pick("COUNT(*)", "xsd:integer(SUM(?b))", "STRLEN(GROUP_CONCAT(STR(?b)))", "MIN(?b)") + " AS ?n) { ?a :v ?b } GROUP BY ?a"
}

func TestRandomIdioms(t *testing.T) {
	oracles := map[string]*oracle{}
	forEachEngine(t, func(t *testing.T, engine Engine) {
		for i := range *rounds {
			for _, s := range []struct {
				nodes, queries int
				query          func(*generator) string
			}{{12, 120, (*generator).idiom}, {40, 72, (*generator).idiom}, {50, 180, (*generator).renaming}, {7000, 6, (*generator).ranking}, {6000, 5, (*generator).grouping}} {
				seed := *firstSeed + uint64(i)
				g := &generator{Rand: rand.New(rand.NewPCG(seed, uint64(s.nodes))), nodes: s.nodes, ties: s.nodes < 100}
				name := fmt.Sprint(seed, s.nodes)
				if data := g.data(); oracles[name] == nil {
					oracles[name] = newOracle(t, data, 500_000)
				}
				tr := newTrial(t, engine, oracles[name])
				for range s.queries {
					text := s.query(g)
					if problem := tr.disagreement(text); problem != "" {
						tr.report(text, problem)
						return
					}
				}
				if tr.rows < s.queries/4 {
					t.Errorf("only %d of %d queries on %d nodes have rows", tr.rows, s.queries, s.nodes)
				}
			}
		}
	})
}
