package host_test

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host"
)

// mostRows returns the most rows that any step of a query made.
func mostRows(t *testing.T, store *host.Store, query string) int64 {
	t.Helper()
	result := prepare(t, store, query, host.QueryOptions{Explain: true})
	if _, err := result.Write(io.Discard, ""); err != nil {
		t.Fatal(err)
	}
	var most int64
	for steps := []*host.Plan{result.Plan()}; len(steps) > 0; steps = append(steps[1:], steps[0].Children...) {
		most = max(most, steps[0].Rows)
	}
	return most
}

// sameAsUnplanned holds a pattern, with a filter in place of its %s, to the same
// pattern with that filter wrapped so that the planner cannot read it.
func sameAsUnplanned(t *testing.T, store *host.Store, pattern, filter string) (query string) {
	t.Helper()
	var rows [2][]string
	for i, test := range []string{"IF(" + filter + ", true, false)", filter} {
		query = "SELECT * { " + fmt.Sprintf(pattern, "FILTER("+test+")") + " }"
		rows[i] = slices.Sorted(slices.Values(tsvRows(t, store, query, host.QueryOptions{Threads: 2})))
	}
	if len(rows[0]) == 0 || !slices.Equal(rows[0], rows[1]) {
		t.Errorf("%s: got %d rows, which differ from the %d wanted", query, len(rows[1]), len(rows[0]))
	}
	return query
}

func TestSelectiveFiltersSpareTheWork(t *testing.T) {
	const n = 150
	store := ringStore(t, n)
	for _, c := range []struct {
		pattern, filter string
		most            int64
	}{
		{`?a :value ?x . ?b :value ?y %s`, `?x = ?y`, n},
		{`?a :value ?x . ?b :value ?y %s`, `?x + 1e0 = ?y`, n},
		{`?a :value ?x . ?b :label ?y . ?c :value ?z %s`, `CONCAT("l", STR(?x)) = ?y && ?c = ?b`, n},
		{`?a :value ?x OPTIONAL { ?b :value ?y %s }`, `?x = 2 * ?y`, n},
		{`?a a :C1 OPTIONAL { ?b :next ?y %s }`, `?a = ?y`, n / 6},
		{`?a a :C1 BIND(IRI(STR(?a)) AS ?x) OPTIONAL { ?b :next ?y %s }`, `?x = ?y`, n},
		{`?a :label ?x FILTER NOT EXISTS { ?b a :C1 ; :label ?y %s }`, `?y = ?x`, n},
		{`?a :value ?x . ?b :value ?y %s`, `?y >= ?x && ?y < ?x + 1`, 2 * n},
		{`?a :value ?x FILTER NOT EXISTS { ?b :value ?y %s }`, `?y > ?x`, n},
		{`?a :value ?x OPTIONAL { ?b :value ?y %s } FILTER(!BOUND(?b))`, `?y > ?x`, n},
		{`?a :value ?x OPTIONAL { ?a :next ?b } %s`, `?b = :n3`, 4},
		{`?a :label ?x BIND(STR(?a) AS ?y) %s`, `?y = "http://e/n3"`, 1},
		{`BIND(3 AS ?y) ?a :value ?x %s`, `?x = ?y + 1`, 4},
		{`VALUES ?y { "http://e/n14" } ?a :value ?x %s`, `STRSTARTS(STR(?a), ?y)`, 11},
		{`?a :label ?x %s`, `EXISTS { ?a :next :n3 }`, 1},
		{`{ ?a :label ?x %s } OPTIONAL { ?a :value ?p }`, `EXISTS { ?a ?p :n3 }`, 4},
		{`?a :next+ ?b %s`, `?a = :n3`, n},
		{`?a :next* ?b . ?a a ?c %s`, `?b IN (:n3, :n5, :nowhere)`, 2 * n},
		{`?s ?p ?o %s`, `?s = :n3`, 4},
		{`?s ?p ?o %s`, `?o = 3.0`, 4},
		{`?s ?p ?o %s`, `?s = :n3 || ?o = :n4 || ?o = 7 && ?p = :value`, 8},
	} {
		query := sameAsUnplanned(t, store, c.pattern, c.filter)
		if got := mostRows(t, store, query); got > c.most {
			t.Errorf("%s: a step made %d rows, want at most %d", query, got, c.most)
		}
	}
}

func TestFewRowsNarrowASubqueryInOptionalAndMinus(t *testing.T) {
	store := ringStore(t, 1800)
	const counts = `{ SELECT ?s (COUNT(*) AS ?n) { ?s a :C3 ; :label ?l . ?o :label ?l } GROUP BY ?s }`
	for pattern, want := range map[string]string{
		`OPTIONAL ` + counts:                           "<n3>\t3 <n4>\t <n10>\t3",
		`OPTIONAL { ` + counts + ` FILTER(?k > 1) }`:   "<n3>\t <n4>\t <n10>\t3",
		counts + ` UNION ` + counts:                    "<n3>\t3 <n3>\t3 <n10>\t3 <n10>\t3",
		`{ SELECT (?x AS ?s) (3 AS ?n) { ?x a :C3 } }`: "<n3>\t3 <n10>\t3",
		`MINUS ` + counts:                              "<n4>\t",
	} {
		query := `SELECT ?s ?n { VALUES (?k ?s) { (1 :n3) (2 :n4) (3 :n10) } ` + pattern + ` } ORDER BY ?k`
		if got := strings.Join(tsvRows(t, store, query, host.QueryOptions{}), " "); got != want {
			t.Errorf("%s: got %q, want %q", pattern, got, want)
		}
		if got := mostRows(t, store, query); got > 9 {
			t.Errorf("%s: a step made %d rows", pattern, got)
		}
	}
}

func TestFewRowsBeforeAGraphVariableLeaveItBound(t *testing.T) {
	var text strings.Builder
	for i := range 100 {
		fmt.Fprintf(&text, ":g { :n%d :value %d }\n", i, i)
	}
	const query = `SELECT ?g ?v { ?s :p ?k GRAPH ?g { ?s :value ?v BIND(?k AS ?unbound) } }`
	got := tsvRows(t, storeOfTriG(t, text.String()+":n7 :p 1 ."), query, host.QueryOptions{})
	if !slices.Equal(got, []string{"<g>\t7"}) {
		t.Errorf("got %q", got)
	}
}

const xsdPrefix = "@prefix xsd: <http://www.w3.org/2001/XMLSchema#> .\n"

var awkwardValues = strings.Fields(`0 -0e0 0.0 1 01 1.0 1e0 "1"^^xsd:float 0.1 0.1e0 "0.1"^^xsd:float 16777217 16777216
	"16777216"^^xsd:float "NaN"^^xsd:double "INF"^^xsd:float "INF"^^xsd:double true "1"^^xsd:boolean false "1" "x"@en-GB "x" :x
	"2020-01-01T24:00:00Z"^^xsd:dateTime "2020-01-02T01:00:00+01:00"^^xsd:dateTime "2020-01-02T00:00:00.000"^^xsd:dateTime
	"2020-01-02"^^xsd:date "2020-01-02Z"^^xsd:date "2020-01-02+13:00"^^xsd:date "2020-01-01-11:00"^^xsd:date "1"^^:t "x"^^xsd:integer`)

func TestJoinsOnEqualValuesKeepEveryPair(t *testing.T) {
	store := storeOfTriG(t, xsdPrefix+":a :p _:b, "+strings.Join(awkwardValues, ", ")+" .")
	for _, filter := range []string{`?x = ?y`, `?x * 1 = -(-?y)`, `STR(?x) = STR(?y)`, `sameTerm(?x - ?x, ?y)`, `STRLANG(?x, "EN-gb") = ?y`} {
		sameAsUnplanned(t, store, `:a :p ?x . :a :p ?y %s`, filter)
	}
}

func TestJoinsOnOrderedValuesKeepEveryPair(t *testing.T) {
	store := storeOfTriG(t, xsdPrefix+":a :p _:b, "+strings.Join(awkwardValues, ", ")+" .")
	for _, op := range []string{"<", "<=", ">", ">="} {
		for _, filter := range []string{`?x # ?y`, `?x * 1 # -(-?y)`, `STR(?x) # ?y`, `?x # STR(?y)`, `?x #= ?y && ?y #= ?x`} {
			filter = strings.ReplaceAll(strings.ReplaceAll(filter, "#", op), "==", "=")
			sameAsUnplanned(t, store, `:a :p ?x . :a :p ?y %s`, filter)
			sameAsUnplanned(t, store, `:a :p ?x FILTER NOT EXISTS { :a :p ?y %s }`, filter)
		}
	}
}

func TestLimitKeepsItsGroupsWhole(t *testing.T) {
	store := ringStore(t, 300)
	for _, pattern := range []string{`?a a ?c . ?b a ?d`, `?b a ?c . ?a a ?d`, `{ ?a a ?c . ?b a ?d } UNION { ?a :next ?b }`} {
		query := `SELECT ?a (GROUP_CONCAT(?b) AS ?all) { ` + pattern + ` } GROUP BY ?a `
		all := tsvRows(t, store, query+"OFFSET 1", host.QueryOptions{})
		if page := tsvRows(t, store, query+"OFFSET 21 LIMIT 9", host.QueryOptions{}); !slices.Equal(page, all[20:29]) {
			t.Errorf("%s: the page differs from the same rows of the whole", query)
		}
	}
}

func TestALongInListMeansItsDisjunction(t *testing.T) {
	store := storeOfTriG(t, xsdPrefix+":a :p _:b, "+strings.Join(awkwardValues, ", ")+" .")
	for from := 0; from+10 <= len(awkwardValues); from++ {
		list := append(slices.Clone(awkwardValues[from:from+10]), "1 + 16777216")
		query := func(test string) []string {
			return tsvRows(t, store, `SELECT ?x (`+test+` AS ?in) { { :a :p ?x } UNION {} } ORDER BY ?x`, host.QueryOptions{})
		}
		got, want := query("?x IN ("+strings.Join(list, ", ")+")"), query("?x = "+strings.Join(list, " || ?x = "))
		if !slices.Equal(got, want) {
			t.Errorf("%v:\ngot  %q\nwant %q", list, got, want)
		}
	}
}

func TestASumOfDoublesIsRoundedOnce(t *testing.T) {
	store := storeOfTriG(t, `:a :p 1 .`)
	// The exact sum is just above halfway between 1 and the next double.
	values := strings.Fields("1e100 1e0 1e50 1.1102230246251565e-16 -1e100 1e-60 -1e50")
	for range values {
		values = append(values[1:], values[0])
		got := tsvRows(t, store, `SELECT (SUM(?x) AS ?sum) { VALUES ?x { `+strings.Join(values, " ")+` } }`, host.QueryOptions{})
		if got[0] != "1.0000000000000002E0" {
			t.Errorf("%v: got %s", values, got[0])
		}
	}
}

func TestAShuffleHoldsOnlyTheRowsWanted(t *testing.T) {
	store := ringStore(t, 300)
	options := host.QueryOptions{Memory: 2 << 20, Threads: 1}
	for _, query := range []string{
		`SELECT ?a ?b { ?a a ?c . ?b a ?d } ORDER BY RAND() LIMIT 20`,
		`SELECT ?a ?b ?r { ?a a ?c . ?b a ?d BIND(RAND() AS ?r) } ORDER BY ?r LIMIT 20`,
	} {
		first, second := tsvRows(t, store, query, options), tsvRows(t, store, query, options)
		if len(first) != 20 || slices.Equal(first, second) {
			t.Errorf("two samples: %q and %q", first, second)
		}
	}
}

func TestStringsInAFilterCountAsMemory(t *testing.T) {
	store := storeOfTriG(t, `:a :p "`+strings.Repeat("a", 2000)+`" .`)
	result := prepare(t, store, `ASK { ?s :p ?o FILTER(STRLEN(REPLACE(?o, "a", ?o)) > 0) }`, host.QueryOptions{Memory: 1 << 20})
	if _, err := result.Bool(); err == nil || !strings.Contains(err.Error(), "--memory") {
		t.Errorf("got %v", err)
	}
}

func TestAPlanShowsAggregatesAsWritten(t *testing.T) {
	const query = `SELECT ?c (COUNT(DISTINCT ?s) AS ?n) { ?s a ?c } GROUP BY ?c HAVING(SUM(IF(EXISTS { ?s :value 1 }, 1, 0)) > 0)`
	result := prepare(t, ringStore(t, 30), query, host.QueryOptions{Explain: true})
	if _, err := result.Write(io.Discard, ""); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"COUNT(DISTINCT ?s) AS ?n", "(SUM(IF(EXISTS {…}, 1, 0)) > 0)"} {
		if plan := result.Plan().String(); !strings.Contains(plan, want) {
			t.Errorf("no %s in\n%s", want, plan)
		}
	}
}

func TestAPlanShowsItsOwnVariablesAsWhatTheyHold(t *testing.T) {
	const query = `SELECT ?s { ?s :next/:value ?v OPTIONAL { ?s :label ?l } } ORDER BY DESC(?v + STRLEN(?l)) LIMIT 3`
	result := prepare(t, ringStore(t, 30), query, host.QueryOptions{Explain: true})
	if _, err := result.Write(io.Discard, ""); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"Top 3 DESC((?v + STRLEN(?l)))", "Incoming rows ?s  [", "Match ?s ?v _:"} {
		if plan := result.Plan().String(); !strings.Contains(plan, want) {
			t.Errorf("no %s in\n%s", want, plan)
		}
	}
}

func TestNearestIRIOfOneWithAStrayLastCharacter(t *testing.T) {
	var warning string
	options := host.QueryOptions{Warn: func(message string) { warning = message }}
	_, err := prepare(t, ringStore(t, 900), `ASK { :n5x ?p ?o }`, options).Bool()
	if err != nil || !strings.HasSuffix(warning, "<http://e/n5>") {
		t.Errorf("got %q, %v", warning, err)
	}
}
