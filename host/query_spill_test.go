package host_test

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host"
)

// grid has 40,000 rows on a ring of 400 vertices, and 400 values of ?x.
const grid = `?a :value ?x . ?b :value ?y FILTER(?y < 100)`

// numbered has a row of grid for each number ?k.
const numbered = `{ SELECT (?x * 100 + ?y AS ?k) ?a ?y { ` + grid + ` } OFFSET 1 }`

func TestSpillingKeepsTheAnswer(t *testing.T) {
	store, dir := ringStore(t, 400), t.TempDir()
	t.Setenv("TMPDIR", dir)
	const ordered, unordered = true, false
	for i, c := range []struct {
		query   string
		inOrder bool
	}{
		{`SELECT * { ` + grid + ` } ORDER BY DESC(?y)`, ordered},
		{`SELECT ?a ?y { ` + grid + ` OPTIONAL { ?b a :C1 ; :label ?l } } ORDER BY ?l DESC(CONCAT(STR(?b), STR(?x))) OFFSET 30000 LIMIT 9000`, ordered},
		{`SELECT ?a (?x / 4 - ?y AS ?d) { ` + grid + ` } ORDER BY ?d`, ordered},
		{`SELECT DISTINCT ?a ?l { ` + grid + ` ?b :label ?l } ORDER BY DESC(?y)`, ordered},
		{`SELECT DISTINCT ?a ?b { ` + grid + ` }`, unordered},
		{`SELECT DISTINCT ?a ?y ?c { ` + grid + ` ?b a ?c ; ?p ?o } OFFSET 30000 LIMIT 100`, ordered},
		{`SELECT (COUNT(*) AS ?n) { SELECT DISTINCT ?a ?l { ` + grid + ` ?b :label ?l } }`, unordered},
		{`SELECT ?a ?l (COUNT(*) AS ?n) { ` + grid + ` ?b :label ?l } GROUP BY ?a ?l`, unordered},
		{`SELECT ?k (SUM(?y / 8) AS ?s) (MIN(?a) AS ?m) (GROUP_CONCAT(?y) AS ?g) { ` + numbered + ` } GROUP BY ?k`, unordered},
		{`SELECT ?c (COUNT(DISTINCT *) AS ?n) (SUM(DISTINCT ?x * 100 + ?y) AS ?s) { ` + grid + ` ?b a ?c } GROUP BY ?c`, unordered},
		{`SELECT ?a ?l (COUNT(DISTINCT ?y) AS ?n) { ` + grid + ` ?b :label ?l } GROUP BY ?a ?l`, unordered},
		{`SELECT ?k ?a ?c { ` + numbered + ` { SELECT (?x * 99 + ?y AS ?k) (?a AS ?c) { ` + grid + ` } OFFSET 1 } }`, unordered},
		{`SELECT ?k ?a ?c { { SELECT (?x * 101 + ?y AS ?k) (?b AS ?c) { ` + grid + ` } OFFSET 1 } OPTIONAL ` + numbered + ` }`, unordered},
		{`SELECT ?k { { SELECT (?x * 101 + ?y AS ?k) { ` + grid + ` } OFFSET 1 } MINUS ` + numbered + ` }`, unordered},
		{`SELECT ?c (COUNT(*) AS ?n) { { SELECT (?x * 99 + ?y AS ?j) (?b AS ?c) { ` + grid + ` } OFFSET 1 } ` + numbered + ` FILTER(?k < ?j) } GROUP BY ?c`, unordered},
		{`SELECT ?x (COUNT(*) AS ?n) (SUM(?y) AS ?sum) { ?s :value ?x OPTIONAL { ` + numbered + ` FILTER(?k < ?x) } } GROUP BY ?x`, unordered},
		{`SELECT ?s ?a { ?s :next ?t OPTIONAL { ?t :value ?k . ` + numbered + ` } }`, unordered},
	} {
		opts := host.QueryOptions{Memory: 1500 << 10, Threads: 1 + i%2}
		got, want := tsvRows(t, store, c.query, opts), tsvRows(t, store, c.query, host.QueryOptions{Spill: -1})
		if !c.inOrder {
			slices.Sort(got)
			slices.Sort(want)
		}
		if len(want) == 0 || !slices.Equal(got, want) {
			t.Errorf("%s: got %d rows, which are not the %d wanted", c.query, len(got), len(want))
		}
		opts.Spill = 1
		if err := run(t.Context(), store, c.query, opts); err == nil || !strings.Contains(err.Error(), "--spill") {
			t.Errorf("%s: without room to spill: %v", c.query, err)
		}
	}
	if left, err := os.ReadDir(dir); err != nil || len(left) > 0 {
		t.Errorf("left behind: %v, %v", left, err)
	}
}

func TestPagesOfSpilledGroupsFitTogether(t *testing.T) {
	const query = `SELECT ?a ?b (SUM(?y) AS ?n) { ` + grid + ` } GROUP BY ?a ?b `
	store, opts := ringStore(t, 400), host.QueryOptions{Memory: 4 << 20}
	all := tsvRows(t, store, query+`LIMIT 40000`, opts)
	if distinct := slices.Compact(slices.Sorted(slices.Values(all))); len(distinct) != 40000 {
		t.Fatalf("got %d groups", len(distinct))
	}
	for _, offset := range []int{0, 5400, 30000} {
		if page := tsvRows(t, store, fmt.Sprintf("%s OFFSET %d LIMIT 100", query, offset), opts); !slices.Equal(page, all[offset:][:100]) {
			t.Errorf("the page at %d differs", offset)
		}
	}
}

func TestAQueryGoesOnInMemoryWithoutAFolder(t *testing.T) {
	const query = `SELECT ?a ?b { ` + grid + ` } ORDER BY ?b ?a`
	store, missing := ringStore(t, 400), filepath.Join(t.TempDir(), "missing")
	t.Setenv("TMPDIR", missing)
	if err := run(t.Context(), store, query, host.QueryOptions{Memory: 2 << 20}); err != nil {
		t.Error(err)
	}
	err := run(t.Context(), store, query, host.QueryOptions{Memory: 512 << 10})
	if !errors.As(err, new(*host.MemoryError)) || !errors.Is(err, os.ErrNotExist) || !strings.Contains(err.Error(), missing) {
		t.Errorf("got %v", err)
	}
}

func TestASortThatCannotFitOnDiskIsRefusedBeforeItWrites(t *testing.T) {
	store := ringStore(t, 400)
	for _, pattern := range []string{
		`?a :value ?x . ?b :value ?y . ?c :value ?z . ?d :value ?w`,
		times(9, `?a# ?p# ?x# . `) + `BIND(STR(?a0) AS ?x)`,
		`?a :value ?x . ?b :value ?y { ?c :value ?z } UNION { ?c :next ?z } ?d :value ?w`,
	} {
		result, err := store.Query(t.Context(), `PREFIX : <http://e/> SELECT * { `+pattern+` } ORDER BY ?x`, host.QueryOptions{Memory: 8 << 20, Spill: 1 << 28, Explain: true})
		if err != nil {
			t.Fatal(err)
		}
		_, err = result.Write(io.Discard, "")
		if !errors.As(err, new(*host.MemoryError)) || !strings.Contains(err.Error(), "--spill") || result.Plan().Children[0].Rows > 1e6 {
			t.Errorf("%s: got %v, after\n%s", pattern, err, result.Plan())
		}
	}
}
