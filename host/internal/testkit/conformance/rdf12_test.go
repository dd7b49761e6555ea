package conformance

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/host/internal/testkit/w3c"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

func sortedAnswer(t *testing.T, store *host.Store, query string, options host.QueryOptions) string {
	t.Helper()
	a, err := ask(t, store, prefixes+query, options)
	if err != nil {
		t.Fatalf("%s: %v", query, err)
	}
	return strings.Join(slices.Sorted(strings.SplitSeq(listRows(a.rows), "\n")), "\n")
}

// The index of parts must give what taking each triple term apart gives.
func TestPatternsInTripleTermsAgreeWithFunctions(t *testing.T) {
	forEachEngine(t, func(t *testing.T, engine Engine) {
		random := rand.New(rand.NewPCG(1, 2))
		pick := func(from string) string {
			fields := strings.Fields(from)
			return fields[random.IntN(len(fields))]
		}
		var object func(depth int) string
		object = func(depth int) string {
			if random.IntN(3) >= depth {
				return pick(`:a :b _:n 1 1.0 "x"@en--rtl`)
			}
			return fmt.Sprintf("<<( %s %s %s )>>", pick(":a :b _:n"), pick(":p :q"), object(depth-1))
		}
		var data strings.Builder
		for range 150 {
			fmt.Fprintf(&data, "%s { %s %s %s }\n", pick(":g :h"), pick(":a :b :c _:n"), pick(":p :q"), object(2))
		}
		store, answered := engine.Open(t, "trig", prefixes+data.String()), 0
		for range 40 {
			// Each variable is also bound outside, so that both forms have the same ones.
			var tests []string
			var pattern func(whole string, depth int) string
			pattern = func(whole string, depth int) string {
				part := func(function, choices string) string {
					chosen := pick(choices)
					if chosen != "[]" {
						tests = append(tests, fmt.Sprintf("sameTerm(%s(%s), %s)", function, whole, chosen))
					}
					return chosen
				}
				tests = append(tests, "isTriple("+whole+")")
				text := "<<( " + part("SUBJECT", "[] ?s ?x ?y :a") + " " + part("PREDICATE", "?p :p :q") + " "
				if random.IntN(3) < depth {
					return text + pattern("OBJECT("+whole+")", depth-1) + " )>>"
				}
				return text + part("OBJECT", `[] [] ?s ?y 1 :b "x"@en--rtl`) + " )>>"
			}
			inner, graph := pattern("?t", 1), pick("_ GRAPH_?g GRAPH_:g")
			query := "SELECT ?g ?s ?p ?x ?y { " + strings.ReplaceAll(graph, "_", " ") + " { ?x :p ?y . ?s ?p %s } }"
			got := sortedAnswer(t, store, fmt.Sprintf(query, inner), engine.Query)
			if want := sortedAnswer(t, store, fmt.Sprintf(query, "?t FILTER("+strings.Join(tests, " && ")+")"), engine.Query); got != want {
				t.Fatalf("%s in %s: got\n%s\nwant\n%s", inner, graph, got, want)
			} else if got != "" {
				answered++
			}
		}
		if answered < 20 {
			t.Errorf("only %d patterns matched", answered)
		}
	})
}

func TestATemplatesBlankNodeIsOneNodeInsideATripleTermAndOutside(t *testing.T) {
	const query = "CONSTRUCT { _:n :p ?o {| :by [] |} } { VALUES ?o { 1 1 } }"
	got, err := ask(t, Engine{}.Open(t, "nt", ""), prefixes+query, host.QueryOptions{})
	if err != nil {
		t.Fatal(err)
	}
	want, err := ask(t, Engine{}.Open(t, "ttl", prefixes+"[] :p 1 {| :by [] |} . [] :p 1 {| :by [] |} ."), "SELECT * { ?s ?p ?o }", host.QueryOptions{})
	if err != nil || !w3c.Isomorphic(got.rows, want.rows) {
		t.Errorf("got\n%s\n%v", listRows(got.rows), err)
	}
}

func TestGraphFormatsCarryRDF12(t *testing.T) {
	const directed = `:s :p "<x>"@ar--rtl . `
	for format, data := range map[host.Format]string{
		"ttl": directed + `_:n :p <<( _:n :q <<( :s :p "y"@en--ltr )>> )>> .`, "jsonld": directed,
		"rdfxml": directed + `_:n :p <<( _:n :q <<( :s :p "y"@en--ltr )>> )>> .`,
	} {
		store := Engine{}.Open(t, "ttl", prefixes+data)
		result, err := store.Query(t.Context(), "CONSTRUCT WHERE { ?s ?p ?o }", host.QueryOptions{})
		if err != nil {
			t.Fatal(err)
		}
		var text strings.Builder
		if _, err := result.Write(&text, format); err != nil {
			t.Fatal(err)
		}
		want, _ := ask(t, store, "SELECT * { ?s ?p ?o }", host.QueryOptions{})
		got, err := ask(t, Engine{}.Open(t, string(format), text.String()), "SELECT * { ?s ?p ?o }", host.QueryOptions{})
		if err != nil || len(got.rows) == 0 || !w3c.Isomorphic(got.rows, want.rows) {
			t.Errorf("%s does not load again (%v):\n%s", format, err, &text)
		}
	}
}

// Filters, range joins, hashed joins and the first rows of an order each have a short cut.
// COALESCE hides a comparison from all of them.
func TestShortCutsAgreeOnTimes(t *testing.T) {
	values := strings.Fields(`"-0500"^^xsd:gYear "-0044"^^xsd:gYear "10000"^^xsd:gYear "9999Z"^^xsd:gYear "9999"^^xsd:gYear
		"09:30:00"^^xsd:time "12:30:00+03:00"^^xsd:time "11:00:00+03:00"^^xsd:time "PT90M"^^xsd:dayTimeDuration "PT2H"^^xsd:dayTimeDuration
		"PT1H30M"^^xsd:duration "P30D"^^xsd:duration "P1M"^^xsd:yearMonthDuration "-P1Y"^^xsd:yearMonthDuration "P40D"^^xsd:dayTimeDuration
		"2020-01-01T00:00:00Z"^^xsd:dateTimeStamp "2020-01-01T00:00:00Z"^^xsd:dateTime "2021-01-01T00:00:00"^^xsd:dateTime
		"2019-01-01T00:00:00Z"^^xsd:dateTimeStamp "2020-01-01"^^xsd:date "x"^^xsd:token "x"^^xsd:gYear "x" 1`)
	forEachEngine(t, func(t *testing.T, engine Engine) {
		store := engine.Open(t, "ttl", prefixes+":a :p "+strings.Join(values, ", ")+" . :b :q "+strings.Join(values, ", ")+" .")
		same := func(query, a, b string) {
			got := sortedAnswer(t, store, fmt.Sprintf(query, a), engine.Query)
			if want := sortedAnswer(t, store, fmt.Sprintf(query, b), engine.Query); got != want {
				t.Errorf(query+": got\n%s\nwant\n%s", a, got, want)
			}
		}
		for _, op := range []string{"<", ">=", "=", "!="} {
			hidden := "COALESCE(?x " + op + " ?y, false)"
			same("SELECT * { :a :p ?x . :b :q ?y FILTER(%s) }", "?x "+op+" ?y", hidden)
			same("SELECT ?x { :a :p ?x FILTER EXISTS { :b :q ?y FILTER(%s) } }", "?x "+op+" ?y", hidden)
			for _, v := range values {
				same("SELECT * { :a :p ?x FILTER(%s) }", "?x "+op+" "+v, strings.Replace(hidden, "?y", v, 1))
			}
		}
		all, err := ask(t, store, prefixes+"SELECT ?x { :a :p ?x } ORDER BY ?x", engine.Query)
		if err != nil {
			t.Fatal(err)
		}
		for i, row := range all.rows {
			same("SELECT ?x { %s }", fmt.Sprintf("SELECT ?x { :a :p ?x } ORDER BY ?x OFFSET %d LIMIT 1", i), "BIND("+row[0].String()+" AS ?x)")
			from := fmt.Sprintf("{ :a :p ?v FILTER(%s) }", among("?v", all.rows[i:min(i+3, len(all.rows))]))
			same("SELECT ?x { %s }", "SELECT (MIN(?v) AS ?x) "+from, "BIND("+row[0].String()+" AS ?x)")
		}
	})
}

func among(variable string, rows [][]rdf.Term) string {
	var tests []string
	for _, row := range rows {
		tests = append(tests, "sameTerm("+variable+", "+row[0].String()+")")
	}
	return strings.Join(tests, " || ")
}
