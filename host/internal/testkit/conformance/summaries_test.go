package conformance

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
)

// summary writes a join that is only counted, summed, tested or ranked. ?a and ?x are on one side of it, and ?b and ?y on the other.
func (g *generator) summary() string { return g.summaryOf(g.pick(":t", ":t", ":p", ":q|:t", ""), "") }

// bridged is summary for sides that a path joins.
func (g *generator) bridged() string {
	return g.summaryOf("", g.pick("?a :p+ ?b", "?a :q* ?b", "?b (:p/:q)+ ?a", "?a :q+/:p? ?b", "?a (:q|^:t)+ ?b", "?a :t/^:t ?b", "?a :p/:q/^:t ?b")+" . ")
}

func (g *generator) summaryOf(link, bridge string) string {
	g.vars, g.count, g.literals, g.elements = []string{"?x", "?y", "?a", "?b"}, 0, map[string]bool{}, []int{0, 7}
	side := func(node, value string) string {
		text := g.pick(node+" :v "+value+" . ", node+" :v "+value+" . ", node+" :r "+value+" . ", node+" :p [ :v "+value+" ] . ")
		if link != "" {
			text += node + " " + link + " ?k . "
		}
		return text + g.pick("", "", "", "", node+" :q "+g.private()+" . ", node+" :t ?h . ", "OPTIONAL { "+node+" :v "+value+"2 } ",
			"MINUS { "+node+" :r [] } ", "FILTER(isNumeric("+value+")) ", "BIND(STR("+value+") AS "+value+"2) ", node+" :q+ "+g.private()+" . ")
	}
	left, right := side("?a", "?x"), bridge+side("?b", "?y")
	right += g.pick("", "", "FILTER("+g.across()+") ", "FILTER("+g.across()+") ", "FILTER("+g.across()+" && "+g.across()+") ")
	where := left + g.pick(right, right, right, "OPTIONAL { "+right+"} ", "OPTIONAL { "+right+"} ",
		right+"?c :t ?k FILTER(?c != ?a && ?c != ?b) ", "{ SELECT * { "+right+"} } ")
	keys := g.pick("", "", "?a", "?a", "?k", "?x", "?b", "?a ?y", "?x2")
	switch g.IntN(10) {
	case 0:
		return "SELECT DISTINCT " + g.pick("?a", "?x ?k", "?x ?y", "?y2 ?a") + " { " + where + "}"
	case 1:
		return "SELECT * { " + left + g.pick("FILTER EXISTS", "FILTER NOT EXISTS", "MINUS", "OPTIONAL") + " { " + right + "} }"
	case 2:
		return "SELECT * { " + g.pick(left, "{ "+left+"} UNION { ?a :q ?k } ", "{ SELECT DISTINCT * { "+left+"} } ") + right + "}"
	case 3:
		columns := strings.Fields(g.pick("?a ?b", "?x ?y", "?y ?k ?a", "?k ?b", "?x2 ?b"))
		order := g.pick("", "", "DESC(STR(?y)) ")
		for _, v := range columns {
			order += g.pick("ASC(", "DESC(") + v + ") "
		}
		return fmt.Sprintf("SELECT %s%s { %s} ORDER BY %sLIMIT %d %s", g.pick("", "", "DISTINCT "), strings.Join(columns, " "), where, order, 1+g.IntN(6), g.pick("", "OFFSET 2"))
	}
	number := "COALESCE(?y + 0, 1)"
	aggregates := g.repeat(1, 2, " ", func() string {
		return "(" + g.pick("COUNT(*)", "COUNT(*)", "COUNT(*)", "COUNT(?b)", "COUNT(?y2)", "COUNT(DISTINCT ?b)", "MIN(?y)", "MAX(?y)", "MAX(?x)", "xsd:integer(SUM(?y))", "xsd:integer(SUM(?y + 1))", "COUNT(?y + 1)",
			"xsd:integer(SUM("+number+"))", "xsd:integer(SUM(STRLEN(STR(?x))))", "xsd:integer(1e-6 + AVG(1e0 + "+number+"))") + " AS " + g.private() + ")"
	})
	if keys == "" {
		return "SELECT " + aggregates + " { " + where + "}"
	}
	return "SELECT " + keys + " " + aggregates + " { " + where + "} GROUP BY " + keys
}

// across writes a condition between the sides of a summary.
func (g *generator) across() string {
	return g.pick("?a != ?b", "?a != ?b", "?x != ?y", "!sameTerm(?x, ?y)", "!(?y = ?x)", "?x < ?y", "?y <= ?x", "?x + 2 > ?y", "?y >= 2 - ?x", "?a != ?y",
		"STR(?a) < STR(?b)", "STR(?x) >= STR(?y)", "STR(?x) != ?y", "?x = ?y", "STR(?x) = STR(?y)", "CONTAINS(STR(?x), STR(?y))", "?x2 != ?y")
}

// TestSummariesOfAwkwardValues holds the short cuts to the plain plan, on values that the reference evaluator lacks.
func TestSummariesOfAwkwardValues(t *testing.T) {
	values := strings.Fields(`1 01 1.0 1e0 2 16777216 16777217 "16777216"^^xsd:float "NaN"^^xsd:double "INF"^^xsd:double "a" "b" "a"@en "a"@EN-gb :i _:b true "1"^^xsd:boolean
		"x"^^:type "y"^^:type "2020-01-01"^^xsd:date "2020-01-01+05:00"^^xsd:date "2020-03-01"^^xsd:date "2020-01-01T00:00:00Z"^^xsd:dateTimeStamp "2019-01-01T00:00:00Z"^^xsd:dateTimeStamp
		"2020-01-01T00:00:00Z"^^xsd:dateTime "2021-01-01T00:00:00"^^xsd:dateTime "PT90M"^^xsd:dayTimeDuration "PT1H30M"^^xsd:duration "P1M"^^xsd:duration
		"09:30:00"^^xsd:time "12:30:00+03:00"^^xsd:time "1999"^^xsd:gYear <<(:s(:p(1)>> <<(:s(:p(1.0)>>`)
	data := prefixes + strings.NewReplacer("(:s(:p(", "( :s :p ", ")>>", " )>>").Replace(":a :p "+strings.Join(values, ", ")+" . :b :q "+strings.Join(values, ", ")+" .")
	data += ` :c :n 0.1e0, 1e16, -1e16, "0.3"^^xsd:float, 0.7, 123456789012345678901234567890 . :d :n "0.1"^^xsd:float, "16777216"^^xsd:float, 1 . :e :n 1, 2.5, 9223372036854775807 .`
	store := Engine{}.Open(t, "ttl", data)
	queries := []string{
		"SELECT ?s (SUM(?n) AS ?sum) (AVG(?n) AS ?mean) { ?s :n ?n . :a :p ?x } GROUP BY ?s",
		"SELECT ?s ?x (SUM(?n) AS ?sum) (AVG(?n) AS ?mean) { ?s :n ?n, ?x . :a :p ?y . :b :q ?z } GROUP BY ?s ?x",
		"SELECT (COUNT(*) AS ?m) { :a :p ?x . :b :q ?y . :e :n ?i, ?j FILTER(?x < ?y && ?i <= ?j) }",
		"SELECT ?s ?x (SUM(?n) AS ?sum) (AVG(?n) AS ?mean) { ?s :n ?n, ?x FILTER(?n <= ?x) } GROUP BY ?s ?x",
	}
	for _, test := range []string{"?x < ?y", "?x >= ?y", "?x != ?y", "!sameTerm(?x, ?y)", "STR(?x) < ?y", "IRI(STR(?x)) != ?y"} {
		queries = append(queries,
			"SELECT ?x (COUNT(*) AS ?n) { :a :p ?x . :b :q ?y FILTER("+test+") } GROUP BY ?x",
			"SELECT ?x (COUNT(?y) AS ?n) (MIN(?y) AS ?m) { :a :p ?x OPTIONAL { :b :q ?y FILTER("+test+") } } GROUP BY ?x")
	}
	for limit := range len(values) / 3 {
		for _, key := range []string{"ASC", "DESC"} {
			queries = append(queries, fmt.Sprintf("SELECT ?x { :a :p ?x } ORDER BY %s(?x) LIMIT %d", key, 1+3*limit))
		}
	}
	for _, query := range queries {
		var answers [2]answer
		traces := [2]plan.Trace{{Eager: true}, {Off: plan.Rewrites()}}
		for i := range answers {
			var err error
			if answers[i], err = askUnder(plan.WithTrace(t.Context(), &traces[i]), store, prefixes+query, host.QueryOptions{Device: "cpu"}); err != nil {
				t.Fatal(query, err)
			}
		}
		if extra, missing := difference(answers[0].rows, answers[1].rows); extra != nil || missing != nil {
			t.Errorf("%s, with %v\nextra: %s\nmissing: %s", query, traces[0].Applied(), sample(extra), sample(missing))
		}
		if !slices.ContainsFunc(traces[0].Applied(), func(r plan.Rewrite) bool {
			return r == "aggregate-early" || r == "count-less-the-equal" || r == "best-first"
		}) {
			t.Errorf("%s took no short cut", query)
		}
	}
}
