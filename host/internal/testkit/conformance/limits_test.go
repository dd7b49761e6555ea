package conformance

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/internal/need"
)

// TestQueriesNearTheLimits checks that what the parser lets through can be answered.
// Each pattern has one solution.
func TestQueriesNearTheLimits(t *testing.T) {
	need.Long(t)
	store := Engine{}.Open(t, "ttl", prefixes+":s :p :s .")
	chain := func(format string, n int) string {
		var b strings.Builder
		for i := range n {
			fmt.Fprintf(&b, format, i, i+1)
		}
		return b.String()
	}
	nest := func(open, inner, end string, n int) string {
		return strings.Repeat(open, n) + inner + strings.Repeat(end, n)
	}
	for name, pattern := range map[string]string{
		"triples":          chain("?v%d :p ?v%d . ", 300),
		"optionals":        chain("OPTIONAL { ?v%d :p ?v%d } ", 1500),
		"binds":            "?v0 :p :s " + chain("BIND(?v%d AS ?v%d) ", 3000),
		"unions":           "{ ?s :p ?o }" + chain("UNION { ?s :p %d, %d } ", 3000),
		"minuses":          "?s :p ?o " + chain("MINUS { ?s :p %d, %d } ", 3000),
		"filters":          "?s :p ?o " + chain("FILTER(?s != %d || ?o = %d) ", 9000),
		"sums":             "FILTER(1" + chain("+%d-%d", 4900) + ")",
		"values":           "?s :p ?o VALUES ?s { :s" + chain(" :a%d :b%d", 100_000) + " }",
		"list":             "?s :p ?o FILTER(?s IN (:s" + chain(", :a%d, %d", 10_000) + "))",
		"sequence":         "?s (:p" + strings.Repeat("/:p", 4000) + ")+ ?o",
		"choices":          "?s (:p" + chain("|:a%d|^:b%d", 1500) + ")* ?o",
		"nested paths":     "?s " + nest("(", ":p", "/:p)*", 190) + " ?o",
		"nested optionals": nest("?s :p ?o OPTIONAL {", "", "}", 190),
		"nested exists":    nest("?s :p ?o FILTER EXISTS {", "", "}", 190),
		"nested minuses":   nest("?s :p ?o MINUS {", "?s :p ?o", "}", 190),
		"nested groups":    nest("SELECT ?s { ?s :p ?o {", "?s :p ?o", "} } GROUP BY ?s", 95),
		"nested slices":    nest("?s :p ?o FILTER EXISTS { SELECT ?s {", "?s :p ?o", "} LIMIT 1 }", 95),
		"nested calls":     "?s :p ?o FILTER(" + nest("STR(", "?s", ")", 190) + ")",
	} {
		t.Run(name, func(t *testing.T) {
			got, err := ask(t, store, "SELECT (COUNT(*) AS ?n) {"+pattern+"}", host.QueryOptions{Timeout: time.Minute})
			if err != nil || listRows(got.rows) != "1" {
				t.Errorf("got %v, %v", got.rows, err)
			}
		})
	}
}

// TestLongQueriesFitInLittleMemory would need gigabytes if each operator held something for each variable.
func TestLongQueriesFitInLittleMemory(t *testing.T) {
	need.Long(t)
	store := Engine{}.Open(t, "ttl", prefixes+":s :p :s . :t :p :t; :q :t .")
	for format, n := range map[string]int{"?s :p ?o%d . ": 9900, "?a%d :p ?b%[1]d . ?b%[1]d :p ?s . ": 2000, "OPTIONAL { ?s :q ?o%d } ": 3000, "FILTER EXISTS { ?s :p ?o%d } ": 2000} {
		query := []byte("SELECT * { ?s :p ?x . ")
		for i := range n {
			query = fmt.Appendf(query, format, i)
		}
		if got, err := ask(t, store, string(query)+"}", host.QueryOptions{Device: "cpu", Threads: 1, Memory: 256 << 20}); err != nil || len(got.rows) != 2 {
			t.Errorf("%d of %s: %d rows, %v", n, format, len(got.rows), err)
		}
	}
}
