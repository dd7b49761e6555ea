package host_test

import (
	"context"
	"errors"
	"io"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/sprinkledb/sprinkle/host"
)

// vast has 10^12 rows on a ring of 10^4 vertices, so a query on it ends only if it is stopped.
const vast = `?a :value ?x . ?b :value ?y . ?c :value ?z`

func TestTimeoutStopsEveryOperator(t *testing.T) {
	store := ringStore(t, 10000)
	for _, query := range []string{
		`SELECT * { ` + vast + ` }`,
		`SELECT * { ` + vast + ` FILTER(?x + ?y + ?z < 0) }`,
		`SELECT * { ` + vast + ` } ORDER BY (?x + ?y + ?z) LIMIT 1`,
		`SELECT DISTINCT ?x { ` + vast + ` FILTER(?x + ?y != ?z) }`,
		`SELECT ?x (MAX(?x * ?y + ?z) AS ?n) { ` + vast + ` } GROUP BY ?x`,
		`SELECT * { ` + vast + ` } OFFSET 100000000000000`,
		`SELECT (COUNT(*) AS ?n) { ?a :next+ ?b . ?b :next+ ?c FILTER(CONCAT(STR(?a), STR(?b)) < STR(?c)) }`,
		`ASK { ?a (:next/:next)+ ?b . ?b (:next+/:next+)+/:value ?c FILTER(STR(?a) = STR(?c)) }`,
		`ASK { ?a :value ?x FILTER EXISTS { ?b :value ?y . ?c :value ?z FILTER(?x + ?y + ?z < 0) } }`,
		`ASK { ?a :value ?x FILTER EXISTS { SELECT ?x { ` + vast + ` FILTER(?x + ?y + ?z < 0) } LIMIT 1 } }`,
		`CONSTRUCT { ?a :p [] } { ` + vast + ` }`,
	} {
		for _, threads := range []int{1, 3} {
			_, err := prepare(t, store, query, host.QueryOptions{Timeout: 10 * time.Millisecond, Threads: threads}).Write(io.Discard, "")
			if !errors.Is(err, host.ErrTimeout) {
				t.Errorf("%s: got %v", query, err)
			}
		}
	}
}

func TestLimitStopsEarly(t *testing.T) {
	store := ringStore(t, 10000)
	if rows := tsvRows(t, store, `SELECT DISTINCT * { `+vast+` OPTIONAL { ?a :next+ ?d } } LIMIT 5`, host.QueryOptions{}); len(rows) != 5 {
		t.Errorf("got %d rows", len(rows))
	}
	if rows := tsvRows(t, store, `SELECT (COUNT(*) AS ?n) { `+vast+` }`, host.QueryOptions{}); rows[0] != "1000000000000" {
		t.Errorf("counted %s", rows[0])
	}
}

func TestMemoryErrorNamesTheSetting(t *testing.T) {
	store, shared := ringStore(t, 10000), host.NewMemoryBudget(4<<20)
	for query, operator := range map[string]string{
		`SELECT * { ` + vast + ` } ORDER BY ?x`:                                "ORDER BY",
		`SELECT DISTINCT ?x ?y ?z { ` + vast + ` }`:                            "DISTINCT",
		`SELECT (COUNT(*) AS ?n) { ` + vast + ` } GROUP BY ?x ?y ?z`:           "GROUP BY",
		`SELECT (GROUP_CONCAT(?x) AS ?n) { ` + vast + ` }`:                     "GROUP BY",
		`SELECT * { { ?s :next+ ?t } { SELECT * { ` + vast + ` } OFFSET 1 } }`: "A join",
	} {
		for setting, opts := range map[string]host.QueryOptions{
			"(--memory":    {Memory: 4 << 20, Spill: -1, Threads: 2},
			"SharedMemory": {SharedMemory: shared, Spill: -1, Threads: 2},
			"(--spill":     {Memory: 4 << 20, Spill: 1 << 20, Threads: 2},
		} {
			if opts.Spill > 0 && strings.Contains(query, "GROUP_CONCAT") {
				continue // one group cannot be partitioned
			}
			_, err := prepare(t, store, query, opts).Write(io.Discard, "")
			if e, ok := errors.AsType[*host.MemoryError](err); !ok || e.Operator != operator || !strings.Contains(err.Error(), setting) {
				t.Errorf("%s: got %v, want %s and %s", query, err, operator, setting)
			}
		}
	}
	if rows := tsvRows(t, store, `SELECT * { ?s :value ?v } ORDER BY ?v`, host.QueryOptions{SharedMemory: shared}); len(rows) != 10000 || shared.Used() != 0 {
		t.Errorf("after failures: %d rows, and %d bytes still held", len(rows), shared.Used())
	}
}

func TestIterationCanEndAtAnyRow(t *testing.T) {
	store := ringStore(t, 10000)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	result, err := store.Query(ctx, `SELECT * { `+vast+` }`, host.QueryOptions{})
	if err != nil {
		t.Fatal(err)
	}
	lastError := func(result *host.Result, atFirstRow func()) (last error) {
		for _, last = range result.Rows() {
			atFirstRow()
		}
		return last
	}
	for row, err := range result.Rows() {
		if err != nil || len(row) != 6 {
			t.Errorf("got %v, %v", row, err)
		}
		break
	}
	if err := lastError(result, cancel); !errors.Is(err, context.Canceled) {
		t.Errorf("after cancelling: %v", err)
	}
	if err := lastError(prepare(t, store, `SELECT * { `+vast+` }`, host.QueryOptions{}), func() { _ = store.Close() }); !errors.Is(err, host.ErrClosed) {
		t.Errorf("after Close: %v", err)
	}
}

type brokenWriter struct{ panics bool }

func (w *brokenWriter) Write([]byte) (int, error) {
	if w.panics {
		w.panics = false
		panic("out of ink")
	}
	return 0, errors.New("out of ink")
}

func TestAFailingWriterEndsTheQuery(t *testing.T) {
	store := ringStore(t, 10000)
	for _, query := range []string{`SELECT * { ` + vast + ` }`, `SELECT * { ?s ?p ?o } ORDER BY ?o`, `CONSTRUCT { ?a :p ?b } { ` + vast + ` }`} {
		for _, w := range []*brokenWriter{{false}, {true}} {
			if _, err := prepare(t, store, query, host.QueryOptions{Threads: 4}).Write(w, host.FormatJSON); err == nil || !strings.Contains(err.Error(), "out of ink") {
				t.Errorf("%s: got %v", query, err)
			}
		}
	}
}

func TestSmallQueriesDoNotPayForTheGraph(t *testing.T) {
	const query = `SELECT DISTINCT ?l (COUNT(DISTINCT ?o) AS ?n) { :n5 :next?/:next ?o OPTIONAL { ?o :label ?l FILTER(STRLEN(?l) > 1) }
		MINUS { ?o a :C0 } } GROUP BY ?l ORDER BY ?l LIMIT 3`
	allocated := func(store *host.Store) uint64 {
		var before, after runtime.MemStats
		tsvRows(t, store, query, host.QueryOptions{})
		runtime.ReadMemStats(&before)
		tsvRows(t, store, query, host.QueryOptions{})
		runtime.ReadMemStats(&after)
		return after.TotalAlloc - before.TotalAlloc
	}
	if small, large := allocated(ringStore(t, 300)), allocated(ringStore(t, 30000)); large > 2*small {
		t.Errorf("%d bytes on a small graph, and %d on one 100 times the size", small, large)
	}
}
