package host_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

func storeOfTriG(t *testing.T, text string) *host.Store {
	t.Helper()
	return openInput(t, host.LoadOptions{}, host.Input{Reader: strings.NewReader("@prefix : <http://e/> .\n" + text)})
}

// ringStore has n vertices in a ring, each with a number, a label and one of seven classes.
func ringStore(t *testing.T, n int) *host.Store {
	var text strings.Builder
	for i := range n {
		fmt.Fprintf(&text, ":n%d :next :n%d ; :value %d ; :label \"l%d\" ; a :C%d .\n", i, (i+1)%n, i*7919%n, i%(n/3), i%7)
	}
	return storeOfTriG(t, text.String())
}

func prepare(t *testing.T, store *host.Store, query string, opts host.QueryOptions) *host.Result {
	t.Helper()
	result, err := store.Query(t.Context(), query, opts)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

// tsvRows returns a query's rows without the header, and with the namespace cut out.
func tsvRows(t *testing.T, store *host.Store, query string, opts host.QueryOptions) []string {
	t.Helper()
	var out strings.Builder
	n, err := prepare(t, store, query, opts).Write(&out, host.FormatTSV)
	if err != nil {
		t.Fatalf("%s: %v", query, err)
	}
	lines := strings.Split(strings.ReplaceAll(out.String(), "http://e/", ""), "\n")
	if lines = lines[1 : len(lines)-1]; int64(len(lines)) != n {
		t.Fatalf("%s: Write counted %d rows and wrote %d", query, n, len(lines))
	}
	return lines
}

func TestPagesFitTogether(t *testing.T) {
	const n = 9000
	store := ringStore(t, n)
	for _, query := range []string{
		`SELECT * { ?s :next ?o OPTIONAL { ?o a :C1 ; :value ?v } }`,
		`SELECT DISTINCT ?l { ?s :label ?l ; a ?c }`,
		`SELECT ?l (COUNT(*) AS ?n) { ?s :label ?l } GROUP BY ?l`,
		`SELECT ?l (GROUP_CONCAT(?v) AS ?all) { ?s :label ?l ; :value ?v } GROUP BY ?l`,
		`SELECT ?c ?s { ?s a ?c } ORDER BY DESC(?c)`,
		`SELECT ?c ?k { ?s a ?c ; :value ?v BIND(STR(?v / 2) AS ?k) } ORDER BY ?c`,
	} {
		whole := tsvRows(t, store, query+" OFFSET 0 LIMIT 100000", host.QueryOptions{Threads: 2})
		var pages []string
		for page, size := range []int{10, 2990, n} {
			pages = append(pages, tsvRows(t, store, fmt.Sprint(query, " OFFSET ", len(pages), " LIMIT ", size), host.QueryOptions{Threads: 1 + 3*page})...)
		}
		if len(whole) < n/3 || !slices.Equal(pages, whole) {
			t.Errorf("%s: %d rows in pages differ from %d at once", query, len(pages), len(whole))
		}
	}
}

func TestLargeResultsAreSorted(t *testing.T) {
	const n = 20000
	store := ringStore(t, n)
	for _, order := range []string{"DESC(?v)", "(0 - ?v)", "DESC(?v / 3) LIMIT 5000", "DESC(?v) LIMIT 7"} {
		rows := tsvRows(t, store, `SELECT ?v { ?s :value ?v } ORDER BY `+order, host.QueryOptions{Threads: 4})
		for i, row := range rows {
			if row != fmt.Sprint(n-1-i) {
				t.Fatalf("ORDER BY %s: row %d is %s", order, i, row)
			}
		}
		if len(rows) != n && !strings.HasSuffix(order, fmt.Sprint("LIMIT ", len(rows))) {
			t.Errorf("ORDER BY %s: %d rows", order, len(rows))
		}
	}
}

func TestBindings(t *testing.T) {
	store := storeOfTriG(t, `:a :p 1 ; :q 1 . :b :p 2 . :g { :b :r 3 }`)
	for _, c := range []struct {
		query, name string
		term        rdf.Term
		want        string
	}{
		{`SELECT ?s ?o { ?s :p ?o }`, "s", rdf.IRI("http://e/b"), "<b>\t2"},
		{`SELECT ?o { ?s :p ?o MINUS { ?s :q ?z } }`, "s", rdf.IRI("http://e/a"), ""},
		{`SELECT ?o { GRAPH ?g { ?s ?p ?o } }`, "g", rdf.IRI("http://e/g"), "3"},
		{`SELECT (STRLEN(?x) AS ?n) {}`, "x", rdf.Literal(`" } #`), "5"},
	} {
		got := tsvRows(t, store, c.query, host.QueryOptions{Bindings: map[string]rdf.Term{c.name: c.term}})
		if strings.Join(got, "\n") != c.want {
			t.Errorf("%s: got %q, want %q", c.query, got, c.want)
		}
	}
}

func TestEqualityFilterIsAJoinOnlyWhereTermsAreValues(t *testing.T) {
	store := storeOfTriG(t, `:a :p 1 ; :s "x" . :b :q 1.0 ; :t "x", "y" .`)
	for query, want := range map[string]string{
		`SELECT ?x ?y { ?a :p ?x . ?b :q ?y FILTER(?x = ?y) }`:         "1\t1.0",
		`SELECT ?x ?y { ?a :p ?x . ?b :q ?y FILTER sameTerm(?x, ?y) }`: "",
		`SELECT ?x ?y { ?a :s ?x . ?b :t ?y FILTER(?x = ?y) }`:         "\"x\"\t\"x\"",
	} {
		if got := strings.Join(tsvRows(t, store, query, host.QueryOptions{}), "\n"); got != want {
			t.Errorf("%s: got %q, want %q", query, got, want)
		}
	}
}

func TestSubstringFiltersAgreeWithTheirFunctions(t *testing.T) {
	store := storeOfTriG(t, `:a :p "a1", "1b"@en, "b1"@en, 21, :x1, _:b1, "1"^^:t, "z" . :b :q 0 .`)
	for _, call := range []string{`CONTAINS(?o, "1")`, `STRENDS(?o, "1")`, `CONTAINS(STR(?o), "1")`, `STRENDS(STR(?o), "")`, `CONTAINS(?o, "1"@en)`} {
		for _, pattern := range []string{`?s :p ?o`, `?s ?q [] OPTIONAL { ?s :p ?o }`} {
			got := tsvRows(t, store, `SELECT ?o { `+pattern+` FILTER `+call+` } ORDER BY ?o`, host.QueryOptions{})
			want := tsvRows(t, store, `SELECT ?o { `+pattern+` FILTER(`+call+` = true) } ORDER BY ?o`, host.QueryOptions{})
			if len(want) == 0 || !slices.Equal(got, want) {
				t.Errorf("%s over %s: got %q, want %q", call, pattern, got, want)
			}
		}
	}
}

func TestBadOptionsAndQueries(t *testing.T) {
	store := storeOfTriG(t, `:a :p 1 .`)
	for _, opts := range []host.QueryOptions{
		{Device: "tpu"}, {Strategy: "best"}, {DefaultGraph: "all"}, {Memory: -1},
		{Bindings: map[string]rdf.Term{"typo": rdf.Literal("")}}, {Bindings: map[string]rdf.Term{"s": {}}},
	} {
		if _, err := store.Query(t.Context(), `ASK { ?s ?p ?o }`, opts); !errors.Is(err, host.ErrOption) {
			t.Errorf("%+v: got %v", opts, err)
		}
	}
	selection := prepare(t, store, `SELECT * { ?s ?p ?o }`, host.QueryOptions{})
	_, notBoolean := selection.Bool()
	_, notTriples := selection.Write(io.Discard, host.FormatTurtle)
	if !errors.Is(notBoolean, host.ErrOption) || !errors.Is(notTriples, host.ErrOption) {
		t.Errorf("reading rows as something else: %v, %v", notBoolean, notTriples)
	}
	_, err := store.Query(t.Context(), "ASK {\n  ?s ?p }", host.QueryOptions{})
	if e, ok := errors.AsType[*host.QueryError](err); !ok || e.Line != 2 || e.Column != 9 {
		t.Errorf("syntax error: got %v", err)
	}
	_, err = prepare(t, store, `ASK { ?s ?p ?o FILTER :unknown(?o) }`, host.QueryOptions{}).Bool()
	if _, ok := errors.AsType[*host.QueryError](err); !ok {
		t.Errorf("unknown function: got %v", err)
	}
}

func TestEmptyResultNamesTheNearestIRI(t *testing.T) {
	store := storeOfTriG(t, `:ada a :Person, :Author ; :name "Ada" ; :knows <https://other/bob> ; <http://f/#email> "e" .`)
	for query, want := range map[string]string{
		`SELECT * { ?s :nmae ?o }`:                       "<http://e/nmae> is nowhere in the data; the nearest IRI is <http://e/name>",
		`ASK { ?s a :person }`:                           "nearest IRI is <http://e/Person>",
		`SELECT (COUNT(*) AS ?n) { ?s :email ?o }`:       "nearest IRI is <http://f/#email>",
		`DESCRIBE <http://other/bob>`:                    "nearest IRI is <https://other/bob>",
		`SELECT * { ?s a ?c FILTER(?c IN (:Autor)) }`:    "nearest IRI is <http://e/Author>",
		`SELECT * FROM :elsewhere { ?s ?p ?o }`:          "no graph named <http://e/elsewhere>",
		`SELECT * { ?s :name ?o OPTIONAL { ?s :x ?y } }`: "",
		`SELECT * { ?s :name 7 }`:                        "",
	} {
		var warnings []string
		_, err := prepare(t, store, query, host.QueryOptions{Warn: func(m string) { warnings = append(warnings, m) }}).Write(io.Discard, "")
		if got := strings.Join(warnings, "\n"); err != nil || !strings.Contains(got, want) || want == "" && got != "" {
			t.Errorf("%s: got %q, %v; want %q", query, got, err, want)
		}
	}
}

func TestAColumnThatNothingFillsGetsAWarning(t *testing.T) {
	store := storeOfTriG(t, `:ada :name "Ada" .`)
	for query, want := range map[string]string{
		`SELECT DISTINCT ?s ?nmae { ?s :name ?name } ORDER BY ?s LIMIT 1`:                    "?nmae",
		`SELECT ?s ?name { { SELECT ?s { ?s :name ?name } } }`:                               "?name",
		`SELECT ?s (COUNT(*) AS ?n) { ?s ?p ?o } GROUP BY ?s HAVING (COUNT(*) > 0)`:          "",
		`SELECT ?v ?w ?g { OPTIONAL { GRAPH ?g { ?s ?p ?o } } BIND(1 AS ?v) } VALUES ?w {2}`: "",
		`SELECT * {}`: "",
	} {
		var got []string
		prepare(t, store, query, host.QueryOptions{Warn: func(m string) { got = append(got, strings.Fields(m)[0]) }})
		if strings.Join(got, " ") != want {
			t.Errorf("%s: warned of %q, want %q", query, got, want)
		}
	}
}

func TestPlanCountsRows(t *testing.T) {
	result := prepare(t, ringStore(t, 70), `SELECT ?s { ?s a :C1 ; :label ?l FILTER CONTAINS(?l, "l\u001B") } `, host.QueryOptions{Explain: true})
	if _, err := result.Write(io.Discard, ""); err != nil || strings.Contains(result.Plan().String(), "\x1b") {
		t.Errorf("the plan is not safe to print: %q, %v", result.Plan(), err)
	}
	result = prepare(t, ringStore(t, 70), `SELECT ?s { ?s a :C1 MINUS { ?s :value 9 } } ORDER BY ?s LIMIT 3`, host.QueryOptions{Explain: true, Device: "cpu"})
	if _, err := result.Write(io.Discard, ""); err != nil {
		t.Fatal(err)
	}
	encoded, err := json.Marshal(result.Plan())
	var p *host.Plan
	if err := errors.Join(err, json.Unmarshal(encoded, &p)); err != nil {
		t.Fatal(err)
	}
	var got []string
	for ; ; p = p.Children[0] {
		if got = append(got, fmt.Sprint(p.Operator, "=", p.Rows)); len(p.Children) == 0 {
			break
		}
	}
	if want := "Slice=3 Top 3=3 Minus=9 Match=10"; strings.Join(got, " ") != want || p.Device != "cpu" {
		t.Errorf("got %v, want %s, in\n%s", got, want, result.Plan())
	}
}

func TestLargeGroupsAreCountedRightly(t *testing.T) {
	store := ringStore(t, 9000)
	for query, want := range map[string]string{
		`SELECT ?n { { SELECT (COUNT(*) AS ?n) { ?s ?p ?o } GROUP BY ?p } }`:                                  "9000 9000 9000 9000",
		`SELECT (COUNT(?s) AS ?n) { ?s a ?c } GROUP BY ?c ORDER BY ?c`:                                        "1286 1286 1286 1286 1286 1285 1285",
		`SELECT ?n (COUNT(*) AS ?m) { { SELECT (COUNT(*) AS ?n) { ?s :label ?l } GROUP BY ?l } } GROUP BY ?n`: "3\t3000",
		`SELECT (COUNT(DISTINCT ?c) AS ?n) { ?s :label ?l ; a ?c } GROUP BY ?l ORDER BY ?n LIMIT 1`:           "3",
	} {
		if got := strings.Join(tsvRows(t, store, query, host.QueryOptions{Threads: 3}), " "); got != want {
			t.Errorf("%s: got %s, want %s", query, got, want)
		}
	}
}

func TestFewRowsNarrowASubquery(t *testing.T) {
	const query = `SELECT ?o ?n { :n3 :next/:next? ?o { SELECT ?o (COUNT(*) AS ?n) { ?o :label ?l . ?s :label ?l } GROUP BY ?o } } ORDER BY ?o`
	result := prepare(t, ringStore(t, 900), query, host.QueryOptions{Explain: true})
	var out strings.Builder
	if _, err := result.Write(&out, host.FormatCSV); err != nil || out.String() != "o,n\r\nhttp://e/n4,3\r\nhttp://e/n5,3\r\n" {
		t.Errorf("got %q, %v", out.String(), err)
	}
	if plan := result.Plan().String(); !strings.Contains(plan, "Group ?o COUNT(*)  [2 rows") {
		t.Errorf("the subquery made more groups than were needed:\n%s", plan)
	}
}

func TestGraphVariableOverManyGraphs(t *testing.T) {
	var text strings.Builder
	for g := range 300 {
		fmt.Fprintf(&text, ":g%d { :a :p :b . :b :p :c%d }\n", g, g%2)
	}
	store := storeOfTriG(t, text.String())
	for pattern, want := range map[string]string{
		`GRAPH ?g { ?s :p/:p :c0 }`:                             "150",
		`GRAPH ?g {} FILTER(?g != :g7)`:                         "299",
		`GRAPH ?g { :a :p+ ?o }`:                                "600",
		`GRAPH ?g { ?s :p :b FILTER NOT EXISTS { :b :p :c1 } }`: "150",
		`GRAPH ?g { SELECT (COUNT(*) AS ?n) { ?s :p :c1 } }`:    "300",
		`VALUES ?g { :g1 :g2 :nowhere } GRAPH ?g { ?s ?p ?o }`:  "4",
		`GRAPH ?g { ?s :p :c0 } GRAPH ?h { ?s :p :c1 }`:         "22500",
	} {
		if got := tsvRows(t, store, `SELECT (COUNT(*) AS ?all) { `+pattern+` }`, host.QueryOptions{Threads: 3}); got[0] != want {
			t.Errorf("%s: got %s, want %s", pattern, got[0], want)
		}
	}
}
