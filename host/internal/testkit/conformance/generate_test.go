package conformance

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
)

// generator writes random data, and random queries that have one right answer.
type generator struct {
	*rand.Rand
	nodes int  // in the data
	ties  bool // whether the data has different terms with one value

	vars     []string        // that the query has used, and may use again
	count    int             // of variables made
	literals map[string]bool // variables that stand for literals
	elements []int           // the kinds of element that this query draws from
}

func (g *generator) chance(percent int) bool       { return g.IntN(100) < percent }
func (g *generator) pick(choices ...string) string { return choices[g.IntN(len(choices))] }

func (g *generator) repeat(least, most int, separator string, item func() string) string {
	items := make([]string, least+g.IntN(most-least+1))
	for i := range items {
		items[i] = item()
	}
	return strings.Join(items, separator)
}

// node favours a few hubs.
func (g *generator) node() string {
	if g.chance(3) {
		return fmt.Sprintf(":n%d", g.IntN(3))
	}
	return fmt.Sprintf(":n%d", g.IntN(g.nodes))
}

func (g *generator) literal() string {
	switch {
	case g.ties && g.chance(30):
		return g.pick("01", "1.0", "1e0", "2.0", "-0")
	case g.chance(65):
		return fmt.Sprint(g.IntN(g.nodes) - 1)
	case g.chance(50):
		return fmt.Sprintf(`"a%d"`, g.IntN(g.nodes))
	}
	return g.pick("0.5", "2.5", `""`, `"b"`, `"a1"@en`, "true", "false")
}

// data returns TriG with one statement a line. :p, :q and :r mostly link nodes,
// :v has literals, and :t has few objects.
func (g *generator) data() []string {
	statements := []string{":g0 { :n0 :p :n1 }", ":g1 { :n0 :p :n1 . :n1 :q :g0, _:x . _:x :p :n2 ; :r :p }"}
	for range 7 * g.nodes {
		predicate, object := g.pick(":p", ":p", ":q", ":q", ":r", ":v", ":v", ":t"), g.node()
		if predicate == ":v" || predicate == ":r" && g.chance(30) {
			object = g.literal()
		} else if predicate == ":t" {
			object = g.pick(":n0", ":n1")
		}
		statement := fmt.Sprintf("{ %s %s %s }", g.node(), predicate, object)
		for range 1 + g.IntN(5)/4 {
			statements = append(statements, g.pick("", "", ":g0 ", ":g1 ")+statement)
		}
	}
	return statements
}

func (g *generator) fresh() string {
	g.count++
	g.vars = append(g.vars, fmt.Sprintf("?v%d", g.count))
	return g.vars[len(g.vars)-1]
}

// used favours the first variable, so that patterns tend to share it.
func (g *generator) used() string {
	switch {
	case len(g.vars) == 0:
		return g.fresh()
	case g.chance(25):
		return g.vars[0]
	}
	return g.pick(g.vars...)
}

func (g *generator) variable() string {
	if g.chance(60) {
		return g.fresh()
	}
	return g.used()
}

func (g *generator) constant() string {
	switch {
	case g.chance(8):
		return g.pick(":absent", "-7", ":g0", ":p")
	case g.chance(60):
		return g.node()
	}
	return g.literal()
}

func (g *generator) predicate() string {
	if g.chance(2) {
		return ":absent"
	}
	return g.pick(":p", ":p", ":q", ":q", ":r", ":v", ":v", ":t")
}

func (g *generator) triple() string {
	subject, verb := g.used(), g.predicate()
	object := g.variable()
	// Most patterns should match: few loops, and few literals as subjects.
	for g.literals[subject] && g.chance(90) {
		subject = g.used()
	}
	if (object == subject || verb == ":v" || g.nodes > 10) && g.chance(70) {
		object = g.fresh()
	}
	g.literals[object] = verb == ":v"
	switch n := g.IntN(100); {
	case n < 7:
		object = g.constant()
	case n < 11:
		subject = g.node()
	case n < 14:
		object = "[]"
	case n < 28 && verb != ":v":
		subject, object = object, subject
	}
	switch n := g.IntN(100); {
	case n < 7:
		verb = g.variable()
	case n < 11:
		verb, object = "("+g.path(2)+")"+g.pick("*", "?", "+"), g.pick(g.node(), g.constant())
		if g.chance(50) {
			subject, object = object, subject
		}
	case n < 22:
		verb = g.path(2 + g.IntN(2))
	}
	return subject + " " + verb + " " + object + " ."
}

func (g *generator) path(depth int) string {
	if depth == 0 {
		return g.predicate()
	}
	inner := func() string { return "(" + g.path(g.IntN(depth)) + ")" }
	switch g.IntN(7) {
	case 0:
		return "^" + inner()
	case 1:
		return g.repeat(2, 3, "/", inner)
	case 2:
		return g.repeat(2, 3, "|", inner)
	case 3:
		return "!(" + g.repeat(1, 3, "|", func() string { return g.pick("", "", "^") + g.predicate() }) + ")"
	}
	return inner() + g.pick("*", "+", "?")
}

func (g *generator) group(depth int) string {
	var parts []string
	if g.chance(90) {
		parts = append(parts, g.repeat(1, 1+g.IntN(3), " ", g.triple))
	}
	if depth > 0 {
		parts = append(parts, g.repeat(0, 1+depth, " ", func() string { return g.element(g.IntN(depth)) }))
	} else if g.chance(20) {
		parts = append(parts, "FILTER("+g.condition(1)+")")
	}
	return "{ " + strings.Join(parts, " ") + " }"
}

func (g *generator) element(depth int) string {
	switch g.elements[g.IntN(len(g.elements))] {
	case 0, 1, 2:
		return "OPTIONAL " + g.group(depth)
	case 3, 4:
		return g.union(depth)
	case 5:
		return "MINUS " + g.group(depth)
	case 6:
		return "FILTER " + g.exists(depth)
	case 7, 8:
		return "FILTER(" + g.condition(2) + ")"
	case 9:
		value := g.expression(2)
		if g.chance(50) {
			return "BIND(" + value + " AS " + g.fresh() + ")"
		}
		return "BIND(" + value + " AS " + g.variable() + ")" // a query that this makes invalid is thrown away
	case 10:
		return g.values()
	case 11, 12:
		return "{ " + g.selection(depth, "") + " }"
	case 13:
		return "GRAPH " + g.pick(":g0", ":g1", "?g", "?g", "?g", g.pick(g.used(), ":absent")) + " " + g.group(depth)
	case 14:
		return g.group(depth)
	}
	return g.triple()
}

// private makes a variable that nothing else names.
func (g *generator) private() string {
	name := g.fresh()
	g.vars = g.vars[:len(g.vars)-1]
	return name
}

// union gives its branches the same new variables more often than chance would.
func (g *generator) union(depth int) string {
	before, count, same := slices.Clone(g.vars), g.count, depth == 0 && g.chance(50)
	most := count
	text := g.repeat(2, 3, " UNION ", func() string {
		if same {
			g.vars, g.count = slices.Clone(before), count
		}
		branch := g.group(depth)
		most = max(most, g.count)
		return branch
	})
	g.count = most
	return text
}

func (g *generator) exists(depth int) string {
	outer := slices.Clone(g.vars)
	text := g.pick("EXISTS ", "NOT EXISTS ") + g.group(depth)
	g.vars = outer
	return text
}

func (g *generator) values() string {
	vars := slices.Compact([]string{g.used(), g.variable()})
	vars = vars[:1+g.IntN(len(vars))]
	rows := g.repeat(min(1, g.IntN(4)), 6, " ", func() string {
		return "(" + g.repeat(len(vars), len(vars), " ", func() string { return g.pick(g.constant(), g.node(), g.constant(), "UNDEF") }) + ")"
	})
	return "VALUES (" + strings.Join(vars, " ") + ") { " + rows + " }"
}

func (g *generator) condition(depth int) string {
	if depth > 0 && g.chance(35) {
		if g.chance(30) {
			return "!(" + g.condition(depth-1) + ")"
		}
		return "(" + g.condition(depth-1) + g.pick(" && ", " || ", " || ") + g.condition(depth-1) + ")"
	}
	v, comparison := g.used(), g.pick(" = ", " != ", " != ", " < ", " > ", " <= ", " >= ")
	switch g.IntN(12) {
	case 0, 1:
		return v + comparison + g.pick(g.literal(), g.constant())
	case 2:
		return g.pick(g.literal(), g.constant()) + comparison + v
	case 3:
		return v + g.pick(comparison, " = ", " != ") + g.used()
	case 4:
		return g.pick("", "!") + "BOUND(" + v + ")"
	case 5:
		return g.pick("isIRI", "isIRI", "isLiteral", "isNumeric", "!isBlank", "") + "(" + v + ")"
	case 6:
		return "sameTerm(" + v + ", " + g.pick(g.used(), g.constant()) + ")"
	case 7:
		return v + g.pick(" IN (", " NOT IN (") + g.repeat(0, 4, ", ", g.constant) + ")"
	case 8:
		text, prefix := g.pick(v, "STR("+v+")", "STR("+v+")"), g.pick("a", "a1", "http://e/n", "http://e/n1", "1", "")
		return fmt.Sprintf(g.pick(`STRSTARTS(%s, "%s")`, `REGEX(%s, "^%s")`, `CONTAINS(%s, "%s")`), text, prefix)
	case 9:
		return g.exists(0)
	case 10:
		return g.pick("LANG("+v+`) = "en"`, "LANG("+v+`) = ""`, "(RAND() < 2 && BOUND("+v+"))")
	}
	return g.expression(depth) + comparison + g.expression(0)
}

func (g *generator) expression(depth int) string {
	if depth == 0 {
		return g.pick(g.used(), g.used(), g.constant())
	}
	inner := func() string { return g.expression(g.IntN(depth)) }
	switch g.IntN(7) {
	case 0:
		return "xsd:integer(" + inner() + g.pick(" + ", " - ") + g.pick("1", inner()) + ")"
	case 1:
		return "COALESCE(" + g.repeat(1, 3, ", ", inner) + ")"
	case 2:
		return "IF(" + g.condition(depth-1) + ", " + inner() + ", " + inner() + ")"
	case 3:
		return "(" + g.condition(depth-1) + ")"
	case 4:
		return fmt.Sprintf(g.pick("STR(%s)", "STRLEN(STR(%s))"), inner())
	}
	return inner()
}

func (g *generator) aggregate() string {
	distinct, value := g.pick("", "", "DISTINCT "), g.pick(g.used(), g.used(), g.expression(1))
	return fmt.Sprintf(g.pick(
		"COUNT(%s%s)", "COUNT(%s%s)", "COUNT(%s*%.0s)", "COUNT(%s*%.0s)", "MIN(%s%s)", "MAX(%s%s)", "SAMPLE(%s%s)",
		"xsd:integer(SUM(%s%s))", "xsd:integer(AVG(%s%s))", `STRLEN(GROUP_CONCAT(%sCOALESCE(STR(%s), "")))`,
	), distinct, value)
}

// selection writes a SELECT. Any ORDER BY ends in all the columns, so that no rows tie.
func (g *generator) selection(depth int, from string) string {
	before := slices.Clone(g.vars)
	where := g.group(depth)
	var columns, items []string
	for range 1 + g.IntN(3) {
		if v := g.used(); !slices.Contains(columns, v) {
			columns = append(columns, v)
		}
	}
	var tail, firstKey string
	assign := func(value string) {
		name := g.private()
		if g.chance(10) {
			name = g.used()
		}
		items, columns = append(items, "("+value+" AS "+name+")"), append(columns, name)
	}
	switch n := g.IntN(10); {
	case n < 2:
		return "SELECT " + g.pick("", "", "DISTINCT ") + "* " + from + where
	case n < 6:
		if columns = columns[:min(g.IntN(3), len(columns))]; len(columns) > 0 {
			tail = " GROUP BY " + strings.Join(columns, " ") + g.pick("", "", "", " ("+g.expression(1)+")")
		}
		items = slices.Clone(columns)
		for range 1 + g.IntN(2) {
			assign(g.aggregate())
		}
		if g.chance(20) {
			tail += " HAVING(" + g.aggregate() + g.pick(" > 1", " != 1") + ")"
		}
	default:
		if items = slices.Clone(columns); g.chance(20) {
			assign(g.expression(2))
		}
		firstKey = g.pick("", g.used(), "DESC("+g.expression(1)+")")
	}
	if g.chance(35) {
		tail += " ORDER BY " + firstKey
		for _, i := range g.Perm(len(columns)) {
			tail += " " + g.pick("ASC", "DESC") + "(" + columns[i] + ")"
		}
		tail += g.pick("", fmt.Sprint(" LIMIT ", g.IntN(8)), fmt.Sprint(" LIMIT ", 1+g.IntN(g.nodes))) + g.pick("", "", " OFFSET 2")
	}
	if g.vars = append(before, columns...); g.chance(5) {
		tail += " " + g.values()
	}
	return "SELECT " + g.pick("", "", "DISTINCT ") + strings.Join(items, " ") + " " + from + where + tail
}

func (g *generator) query(depth int) string {
	g.vars, g.count, g.literals = nil, 0, map[string]bool{}
	// A query that keeps to a few kinds of element nests them in more ways.
	g.elements = g.Perm(16)[:2+g.IntN(6)]
	from := ""
	if g.chance(10) {
		from = g.pick("FROM :g0 ", "FROM :g0 FROM :g1 ") + g.pick("", "FROM NAMED :g1 ", "FROM NAMED :g0 FROM NAMED :g1 ")
	}
	switch n := g.IntN(20); {
	case n == 0:
		return "ASK " + from + g.group(depth)
	case n == 1:
		where := g.group(depth)
		return fmt.Sprintf("CONSTRUCT { %s :p %s . %s %s 1 } %s%s", g.used(), g.used(), g.used(), g.used(), from, where)
	case n < 8:
		return "SELECT * " + from + g.group(depth)
	}
	return g.selection(depth, from)
}
