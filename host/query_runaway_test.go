package host_test

import (
	"context"
	"errors"
	"io"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/sprinkledb/sprinkle/host"
)

// times repeats a text, with each # as the number of the repeat and each @ as the next.
func times(n int, text string) string {
	var all strings.Builder
	for i := range n {
		all.WriteString(strings.ReplaceAll(strings.ReplaceAll(text, "#", strconv.Itoa(i)), "@", strconv.Itoa(i+1)))
	}
	return all.String()
}

func run(ctx context.Context, store *host.Store, query string, opts host.QueryOptions) error {
	result, err := store.Query(ctx, "PREFIX : <http://e/> "+query, opts)
	if err == nil {
		_, err = result.Write(io.Discard, "")
	}
	return err
}

func TestALongQueryKeepsToItsMemory(t *testing.T) {
	const limit = 4 << 20
	store, shared := ringStore(t, 100), host.NewMemoryBudget(1<<30)
	for name, query := range map[string]string{
		"star":      `SELECT * { ` + times(3000, `?s :value ?o# . `) + `}`,
		"list":      `SELECT * { ?s :value ?o FILTER(?s IN (` + times(100_000, `:n#, `) + `:n0)) }`,
		"values":    `SELECT * { VALUES ?s { ` + strings.Repeat(`1 `, 1_000_000) + `} }`,
		"optionals": `SELECT * { ?s :value ?o ` + times(3000, `OPTIONAL { ?s :value ?o# } `) + `}`,
		"tests":     `SELECT * { ?s :value ?o ` + times(3300, `FILTER NOT EXISTS { ?s :label ?o# } `) + `}`,
		"patterns":  `SELECT * { ?s :label ?o FILTER(` + times(1000, `REGEX(?o, "x{900}#") || `) + `false) }`,
		"replace":   `SELECT (REPLACE(?g, ".", ?g) AS ?r) { SELECT (GROUP_CONCAT(?s) AS ?g) { ?s :value ?x . ?t :value ?y FILTER(?y < 5) } }`,
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		err := run(t.Context(), store, query, host.QueryOptions{Memory: limit, SharedMemory: shared, Threads: 2})
		runtime.ReadMemStats(&after)
		if !errors.As(err, new(*host.MemoryError)) || shared.Used() != 0 {
			t.Errorf("%s: got %v, with %d bytes still held", name, err, shared.Used())
		}
		// This counts garbage too.
		if allocated := after.TotalAlloc - before.TotalAlloc; allocated > 12*limit {
			t.Errorf("%s: allocated %d MiB", name, allocated>>20)
		}
	}
}

func TestParsingCanBeStopped(t *testing.T) {
	store, query := ringStore(t, 10), `SELECT * { VALUES ?s { `+strings.Repeat(`1 `, 100_000)+`} }`
	if _, err := store.Query(t.Context(), query, host.QueryOptions{Timeout: time.Nanosecond}); !errors.Is(err, host.ErrTimeout) {
		t.Errorf("past the timeout: %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := store.Query(ctx, query, host.QueryOptions{}); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled: %v", err)
	}
}

// Past some size a pattern is ordered without samples, and a list is analyzed and hashed in parts.
func TestALongQueryAnswersAsItsShortForm(t *testing.T) {
	store := ringStore(t, 30)
	for _, pair := range [][2]string{
		{`?s :next ?o ` + times(120, `. ?s :value ?v# `), `?s :next ?o`},
		{`?s :next ?n0 ` + times(120, `. ?n# :next ?n@ . ?n# :value ?v# `) + `. ?n119 :next ?o`, `?s :next ?o`},
		{`?s :next ?n0 ` + times(60, `. ?n# ?p# ?n@ . ?n@ :next ?m# . ?n# :next ?n@ `) + `. ?n59 :next ?o`, `?s :next ?o`},
		{`?s :next ?n0 ` + times(60, `. ?n# ?p ?n@ . ?n@ :value ?v# `) + `. ?n59 :next ?o FILTER(?v50 < 9)`, `?s :next ?o . ?s ` + times(21, `:next/`) + `:next/:value ?v FILTER(?v < 9)`},
		{`?s :value ?o FILTER(?o IN (` + times(300, `#5.0, `) + `7e0))`, `?s :value ?o FILTER(?o IN (5, 15, 25, 7))`},
		{`?s :next ?o FILTER(` + times(300, `?o = :n#1 || `) + `?o = :n7)`, `?s :next ?o FILTER(?o IN (:n11, :n21, :n7))`},
		{`?s :next ?o FILTER(?o NOT IN (` + times(2000, `:n#1, `) + `:n7))`, `?s :next ?o FILTER(?o NOT IN (:n11, :n21, :n7))`},
	} {
		for _, head := range []string{`SELECT ?s ?o`, `SELECT DISTINCT ?o`, `SELECT (COUNT(*) AS ?n)`} {
			got, want := tsvRows(t, store, head+`{`+pair[0]+`}`, host.QueryOptions{}), tsvRows(t, store, head+`{`+pair[1]+`}`, host.QueryOptions{})
			slices.Sort(got)
			if slices.Sort(want); len(want) == 0 || !slices.Equal(got, want) {
				t.Errorf("%s { %.80s }: got %q, want %q", head, pair[0], got, want)
			}
		}
	}
}
