package conformance

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/internal/need"
)

// sales returns data in which :i has integers and :d decimals too, often one value in several spellings.
// :w also has a few terms that a device can't compute with, and :s strings. Any may be missing.
func (g *generator) sales() string {
	integer := func() string {
		return g.pick(fmt.Sprint(g.IntN(9)-2), fmt.Sprint(g.IntN(g.nodes)), fmt.Sprintf(`"0%d"^^xsd:int`, g.IntN(4)))
	}
	decimal := func() string {
		return g.pick(integer(), fmt.Sprintf("%d.%d", g.IntN(9)-4, g.IntN(200)), fmt.Sprintf("%d.0", g.IntN(5)))
	}
	var lines []string
	for n := range g.nodes {
		wild := decimal()
		if g.IntN(g.nodes) < 12 {
			wild = g.pick("1e0", `"NaN"^^xsd:double`, "4611686018427387903", "-4611686018427387904", "0.000000000000000001", "12345678901234567890.5",
				"9007199254740993", "9007199254740992.5", "true", `"0"^^xsd:boolean`, "false", `"x"`, `""`, `"x"@en`, `"2020-01-01"^^xsd:date`, ":n1", "_:b", `"x"^^xsd:integer`,
				`"2020-01-01T00:00:00Z"^^xsd:dateTimeStamp`, `"2021-01-01T00:00:00Z"^^xsd:dateTime`, `"PT90M"^^xsd:dayTimeDuration`, `"PT1H30M"^^xsd:duration`, "<<( :n1 :p 1 )>>")
		}
		for _, po := range []string{
			":i " + integer(), ":d " + decimal(), ":d " + decimal(), ":w " + wild, fmt.Sprintf(`:s "s%d"`, g.IntN(g.nodes)),
			":p " + g.node(), ":p " + g.node(), ":q " + g.node(), ":t " + g.pick(":n0", ":n1", ":n2"),
		} {
			if g.chance(80) {
				lines = append(lines, fmt.Sprintf(":n%d %s .", n, po))
			}
		}
	}
	return prefixes + strings.Join(lines, "\n")
}

func (g *generator) arithmetic(depth int) string {
	if depth == 0 || g.chance(20) {
		return g.pick("?x", "?x", "?y", "?y", "?z", "2", "-1.5")
	}
	a, b := g.arithmetic(depth-1), g.arithmetic(depth-1)
	return g.pick("("+a+" + "+b+")", "("+a+" - "+b+")", "("+a+" * "+b+")", "("+a+" * "+b+")", "-("+a+")", "+("+a+")",
		"COALESCE("+a+", "+b+")", "IF("+g.test(depth-1)+", "+a+", "+b+")")
}

func (g *generator) test(depth int) string {
	switch n := g.IntN(10); {
	case n < 2 && depth > 0:
		return g.pick("", "!") + "(" + g.test(depth-1) + g.pick(" && ", " || ") + g.test(depth-1) + ")"
	case n < 4:
		return g.pick("BOUND(?z)", "!BOUND(?b)", "?a != ?b", "?b = :n1", "?b != :absent", "?z", `?z < "s3"`, "isIRI(?z)", "isNumeric(?z)", `CONTAINS(STR(?z), "1")`,
			"?x / 2 > ?y", "EXISTS { ?a :q ?e }", "NOT EXISTS { ?b :i ?e FILTER(?e > ?x) }", "?z IN (1, :n1)")
	}
	return g.arithmetic(depth) + g.pick(" < ", " <= ", " > ", " >= ", " = ", " != ") + g.arithmetic(max(depth-1, 0))
}

// pipeline writes a query of the operators that a device runs, and says whether the order of its rows is set.
func (g *generator) pipeline() (text string, sorted bool) {
	value := func() string { return g.pick(":i", ":i", ":d", ":d", ":d", ":w") }
	pattern := "?a " + value() + " ?x ; " + g.pick(":t", ":t", ":q") + " ?k . " + g.pick("?a "+value()+" ?y . ", "OPTIONAL { ?a "+value()+" ?y } ")
	for _, i := range g.Perm(3)[:g.IntN(3)] {
		pattern += [...]string{
			g.pick("OPTIONAL { ?a :p ?b } ", "OPTIONAL { ?a :p ?b . ?b :t ?k } ", "OPTIONAL { ?a :p ?b FILTER("+g.test(1)+") } ", "{ ?a :p ?b } UNION { ?b :q ?a } ",
				"OPTIONAL { ?a :p ?b } ?b :t ?c . ", "OPTIONAL { ?a :p ?b } OPTIONAL { ?a :q ?b } ", "?a :p/:q? ?b . ", "OPTIONAL { ?a ?c ?b . ?b :t :n0 } ",
				"OPTIONAL { SELECT DISTINCT ?a ?k ?b { ?a :p ?b . ?b :t ?k } } ", "OPTIONAL { SELECT ?a (MAX(?e) AS ?b) { ?a :p ?e } GROUP BY ?a } ",
				"{ SELECT ?a (COUNT(*) AS ?b) { ?e :q ?a } GROUP BY ?a } ", "VALUES (?k ?b) { (:n0 :n1) (:n0 :absent) (:n1 UNDEF) } "),
			g.pick("OPTIONAL { ?a "+g.pick(value(), ":s")+" ?z } ", "BIND(?x * ?y AS ?z) ", "BIND(?x < ?y AS ?z) ", "BIND(STRLEN(STR(?x)) AS ?z) ", "BIND(?x AS ?z) ",
				"{ ?a :s ?z } UNION { ?a :i ?z } UNION { } ", "BIND(EXISTS { ?a :p ?e } AS ?z) "),
			g.pick("MINUS { ?a :q ?e } ", "MINUS { ?a :p ?e . ?e :t ?k } ", "FILTER EXISTS { ?a :p ?e . ?e :i ?f FILTER(?f < ?x) } ", "FILTER NOT EXISTS { { ?a :q ?e } UNION { ?a :t :n0 } } "),
		}[i]
	}
	if g.chance(50) {
		pattern += "FILTER(" + g.test(2) + ")"
	}
	columns := []string{"?a", "?k", "?x", "?y", "?z", "?b"}
	g.Shuffle(len(columns), func(i, j int) { columns[i], columns[j] = columns[j], columns[i] })
	columns = columns[:1+g.IntN(3)]
	text = "SELECT " + g.pick("", "DISTINCT ") + strings.Join(columns, " ") + " { " + pattern + " }"
	if g.chance(60) {
		aggregate := func() string {
			f := g.pick("COUNT", "SUM", "SUM", "AVG", "MIN", "MAX")
			return g.pick("COUNT(*)", f+"("+g.pick("", "", "DISTINCT ")+g.pick("?x", "?y", "?z", "?k")+")", f+"("+g.pick("", "DISTINCT ")+g.pick("?x", "?y")+")",
				f+"("+g.arithmetic(1)+")", g.pick("MIN(STR(?z))", "SAMPLE(?a)", "COUNT(DISTINCT ?b)", "COUNT(DISTINCT *)"))
		}
		keys := strings.Join(columns[1:], " ")
		text = "SELECT " + keys + " (" + aggregate() + " AS ?m) (" + aggregate() + " AS ?n) { " + pattern + " }"
		if columns = append(columns[1:], "?m", "?n"); keys != "" {
			text += " GROUP BY " + keys + g.pick("", "", " HAVING("+aggregate()+" > 1)")
		}
		if g.chance(15) {
			return "SELECT ?m (COUNT(*) AS ?groups) (MAX(?n) AS ?most) { " + text + " } GROUP BY ?m", false
		}
	}
	if g.chance(65) {
		return text, false
	}
	order := g.repeat(1, 2, " ", func() string { return g.pick("ASC(", "DESC(") + g.pick(columns...) + ")" })
	return fmt.Sprintf("%s ORDER BY %s OFFSET %d LIMIT %d", text, order, g.IntN(3), 1+g.IntN(12)), true
}

// TestRandomPipelines holds a device to the CPU, which the other tests hold to the reference. So
// computed numbers must agree to the spelling, and rows that tie must be put in the same order.
func TestRandomPipelines(t *testing.T) {
	need.Long(t)
	for _, s := range []struct {
		name           string
		nodes, queries int
		memory         int64
	}{{"whole", 60, 400, 0}, {"in slices", 900, 120, 64 << 10}, {"updated", 60, 240, 0}} {
		t.Run(s.name, func(t *testing.T) {
			reached, answered := map[string]int{}, 0
			for seed := *firstSeed; seed < *firstSeed+uint64(*rounds); seed++ {
				g := &generator{Rand: rand.New(rand.NewPCG(seed, uint64(s.nodes))), nodes: s.nodes}
				store := Engine{Updated: s.name == "updated"}.Open(t, "ttl", g.sales())
				onDevice := host.QueryOptions{Device: "opencl", DeviceMemory: s.memory, Explain: true}
				if _, err := ask(t, store, "ASK { ?s ?p ?o }", onDevice); err != nil {
					need.Missing(t, err.Error())
				}
				for range s.queries {
					text, sorted := g.pipeline()
					want, err := ask(t, store, prefixes+text, host.QueryOptions{Device: "cpu"})
					if err != nil {
						t.Fatalf("%s\n%v", text, err)
					}
					result, err := store.Query(t.Context(), prefixes+text, onDevice)
					if err != nil {
						t.Fatalf("%s\n%v", text, err)
					}
					got, err := collect(result)
					extra, missing := difference(got.rows, want.rows)
					if err != nil || extra != nil || missing != nil || sorted && !slices.EqualFunc(got.rows, want.rows, slices.Equal) {
						t.Fatalf("seed %d: %s\n%v\nextra: %s\nmissing: %s\n%s", seed, text, err, sample(extra), sample(missing), result.Plan())
					}
					answered += min(1, len(want.rows))
					for plans := []*host.Plan{result.Plan()}; len(plans) > 0; plans = append(plans[1:], plans[0].Children...) {
						if p := plans[0]; p.Device != "" && p.Device != "cpu" && p.Rows > 0 {
							reached[p.Operator]++
						}
					}
					reached["the CPU again"] += strings.Count(result.Plan().String(), "done again on the CPU")
				}
			}
			t.Logf("%d answers had rows; reached %v", answered, reached)
			for _, operator := range []string{"Optional", "Minus", "Exists", "Not exists", "Union", "Hash join", "Filter", "Bind", "Group", "Distinct", "the CPU again"} {
				if reached[operator] < s.queries/60 {
					t.Errorf("only %d queries reached %s", reached[operator], operator)
				}
			}
		})
	}
}
