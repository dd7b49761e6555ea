package host_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host"
)

// A random number keeps an expression from typed columns and from the index's distinct values, and changes no value.
func TestTypedColumnsGiveWhatRowsDo(t *testing.T) {
	var text strings.Builder
	text.WriteString("@prefix xsd: <http://www.w3.org/2001/XMLSchema#> .\n")
	for i := range 700 {
		fmt.Fprintf(&text, `:s%d :group :g%d ; :int %d ; :dec %d.%d ; :dbl %d.1e-%d ; :text "%d.5" ; :at "%d-%02d-01T%02d:00:00+05:30"^^xsd:dateTime ; :any %s .`+"\n",
			i, i%3, i*i%90-40, i%50-9, i%13, i%31, i%20, i%40, 1990+i%30, 1+i%12, i%24,
			[]string{"1", "01", "2.50", "3e0", `"4"^^xsd:float`, "123456789012345678901234567890", "-7"}[i%7])
	}
	store := storeOfTriG(t, text.String()+`:s0 :odd "x" . :s1 :odd 5 .`)
	for _, e := range []string{"?o", "?o + ?o", "ABS(?o) * 1.5", "ROUND(?o)", "?o / 7", "xsd:float(?o) + 1", "xsd:double(?o)", "IF(?o > 2, ?o, 0)", "YEAR(?o) - MONTH(?o)", "DAY(?o)", "?o * ?n", "?o - ?n > 3"} {
		for _, query := range []string{
			`SELECT (SUM(#) AS ?a) (AVG(#) AS ?b) (COUNT(#) AS ?c) (COUNT(*) AS ?d) { ?s @ ?o }`,
			`SELECT (MIN(#) AS ?a) (MAX(#) AS ?b) { ?s @ ?o }`,
			`SELECT ?k (COUNT(*) AS ?a) (SUM(?o) AS ?b) { ?s @ ?o } GROUP BY (# AS ?k)`,
			`SELECT ?g (SUM(#) AS ?a) (SUM(COALESCE(#, 0) + ?n) AS ?b) { ?s @ ?o ; :group ?g ; :int ?n } GROUP BY ?g`,
			`SELECT ?s (# AS ?v) { ?s @ ?o ; :int ?n }`,
			`SELECT ?s { ?s @ ?o ; :int ?n FILTER((#) > ?n / 4) }`,
		} {
			for _, predicate := range []string{":int", ":dec", ":dbl", ":any", ":text", ":at"} {
				if isDate := strings.Contains(e, "YEAR") || strings.Contains(e, "DAY"); isDate != (predicate == ":at") && e != "?o" {
					continue
				}
				rows := func(e string) []string {
					query := strings.NewReplacer("#", e, "@", predicate).Replace(query)
					return slices.Sorted(slices.Values(tsvRows(t, store, query, host.QueryOptions{Threads: 2})))
				}
				if got, want := rows(e), rows("IF(RAND() < 2, "+e+", 0)"); !slices.Equal(got, want) {
					t.Errorf("%s with %s and %s: got %.200q, want %.200q", query, e, predicate, strings.Join(got, ";"), strings.Join(want, ";"))
				}
			}
		}
	}
}
