package exec

import (
	"context"
	"os"
	"runtime"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sprinkledb/sprinkle/cpuref"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/load"
	"github.com/sprinkledb/sprinkle/host/internal/query/expr"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/host/internal/query/results"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
)

// The benchmarks read the store that SPRINKLE_BENCH_STORE names, made by
//
//	sprinkle gen lubm -n 100 --axioms | sprinkle load -o lubm100.spk --reason owl-rl -

// bench is one benchmark on that store.
type bench struct {
	*testing.B
	options Options
}

func openBench(b *testing.B) Options {
	path := os.Getenv("SPRINKLE_BENCH_STORE")
	if path == "" {
		b.Skip("set SPRINKLE_BENCH_STORE to a store of LUBM data")
	}
	store, err := load.Open(path)
	if err != nil {
		b.Fatal(err)
	}
	b.Cleanup(func() { _ = store.Close() })
	return Options{
		Dataset: plan.Dataset{Dict: store.Dict, Union: store.Graph, Default: store.Graph},
		Chooser: cpuref.New(), Threads: runtime.GOMAXPROCS(0), Memory: 4 << 30, Forms: new(expr.Forms),
	}
}

// time parses, plans and runs a query.
func (b bench) time(text string, read func(*Execution) (int64, error)) (rows int64, took time.Duration) {
	start := time.Now()
	q, err := sparql.Parse(text, sparql.Options{Prefixes: map[string]string{"": "http://www.lehigh.edu/~zhp2/2004/0401/univ-bench.owl#"}})
	if err == nil {
		err = Run(context.Background(), q, b.options, func(x *Execution) (err error) {
			rows, err = read(x)
			return err
		})
	}
	if err != nil || rows == 0 {
		b.Fatalf("%s: %d rows, %v", text, rows, err)
	}
	return rows, time.Since(start)
}

// drain makes every row, as IDs.
func drain(x *Execution) (int64, error) {
	var rows atomic.Int64
	err := x.workerPool().run(x.main.root, func(*worker) sink {
		return func(b *batch) error {
			rows.Add(int64(b.rows))
			return nil
		}
	})
	return rows.Load(), err
}

func formatTSV(x *Execution) (int64, error) {
	w := results.NewWriter(nil, results.TSV, make([]string, len(x.Plan.Columns)), nil)
	return Stream(x, Output[byte]{Chunk: 64 << 10, Encode: w.AppendRow, Deliver: func([]byte, int) error { return nil }})
}

func medianMilliseconds(times []time.Duration) float64 {
	slices.Sort(times)
	return times[len(times)/2].Seconds() * 1000
}

// BenchmarkOperators runs each operator in turn with a plain join of the same
// inputs, and reports the ratio of their medians. Neither decodes its result.
func BenchmarkOperators(b *testing.B) {
	const (
		advised = `?s :memberOf ?d . ?s :advisor ?a`
		courses = `?s :takesCourse ?c . ?s :memberOf ?d`
		named   = `?s :name ?n . ?s :emailAddress ?e`
	)
	options := openBench(b)
	for _, c := range []struct{ name, join, query string }{
		{"optional", advised, `SELECT * { ?s :memberOf ?d OPTIONAL { ?s :advisor ?a } }`},
		{"optional-chain", advised + ` . ?a :name ?n`, `SELECT * { ?s :memberOf ?d OPTIONAL { ?s :advisor ?a OPTIONAL { ?a :name ?n } } }`},
		{"minus", advised, `SELECT * { ?s :memberOf ?d MINUS { ?s :advisor ?a } }`},
		{"minus-class", `?s :memberOf ?d . ?s a :GraduateStudent`, `SELECT * { ?s :memberOf ?d MINUS { ?s a :GraduateStudent } }`},
		{"not-exists", advised, `SELECT * { ?s :memberOf ?d FILTER NOT EXISTS { ?s :advisor ?a } }`},
		{"exists-filter", courses, `SELECT * { ?s :memberOf ?d FILTER EXISTS { ?s :takesCourse ?c FILTER(?c != ?d) } }`},
		{"union", courses, `SELECT * { ?s :memberOf ?d { ?s :takesCourse ?c } UNION { ?s :advisor ?c } }`},
		{"subquery", courses, `SELECT * { ?s :memberOf ?d { SELECT ?s (COUNT(*) AS ?n) { ?s :takesCourse ?c } GROUP BY ?s } }`},
		{"group-few", courses, `SELECT ?d (COUNT(*) AS ?n) { ` + courses + ` } GROUP BY ?d`},
		{"group-classes", `?s a ?c`, `SELECT ?c (COUNT(*) AS ?n) { ?s a ?c } GROUP BY ?c`},
		{"group-predicates", `?s ?p ?o`, `SELECT ?p (COUNT(*) AS ?n) { ?s ?p ?o } GROUP BY ?p`},
		{"count-subjects", `?s ?p ?o`, `SELECT (COUNT(DISTINCT ?s) AS ?n) { ?s ?p ?o }`},
		{"group-many", courses, `SELECT ?s (COUNT(*) AS ?n) { ` + courses + ` } GROUP BY ?s`},
		{"group-pairs", courses, `SELECT ?d ?c (COUNT(*) AS ?n) { ` + courses + ` } GROUP BY ?d ?c`},
		{"group-min", courses, `SELECT ?c (MIN(?s) AS ?n) (MAX(?d) AS ?m) { ` + courses + ` } GROUP BY ?c`},
		{"group-top", courses, `SELECT ?c (COUNT(*) AS ?n) { ` + courses + ` } GROUP BY ?c ORDER BY DESC(?n) LIMIT 10`},
		{"count-distinct", courses, `SELECT (COUNT(DISTINCT ?c) AS ?n) (COUNT(*) AS ?all) (COUNT(DISTINCT ?d) AS ?m) { ` + courses + ` }`},
		{"group-count-distinct", courses, `SELECT ?d (COUNT(DISTINCT ?c) AS ?n) { ` + courses + ` } GROUP BY ?d`},
		{"distinct-pairs", courses, `SELECT DISTINCT ?d ?c { ` + courses + ` }`},
		{"filter-prefix", named, `SELECT * { ` + named + ` FILTER STRSTARTS(?e, "Graduate") }`},
		{"filter-repeated", named, `SELECT * { ` + named + ` FILTER REGEX(?n, "student[0-9]*7$", "i") }`},
		{"filter-unique", named, `SELECT * { ` + named + ` FILTER CONTAINS(?e, "7@") }`},
		{"filter-regex-unique", named, `SELECT * { ` + named + ` FILTER REGEX(?e, "7@Department1[0-9]") }`},
		{"bind-sum", named, `SELECT (SUM(STRLEN(?n)) AS ?sum) (MAX(?e) AS ?last) { ` + named + ` }`},
		{"top", named, `SELECT * { ` + named + ` } ORDER BY DESC(?e) LIMIT 10`},
		{"top-ties", named, `SELECT * { ` + named + ` } ORDER BY ?n DESC(?e) LIMIT 1000`},
		{"order", named, `SELECT * { ` + named + ` } ORDER BY ?n DESC(?e)`},
		{"path-all", `?s :memberOf ?d . ?d :subOrganizationOf ?u`, `SELECT * { ?s (:memberOf|:subOrganizationOf)+ ?o }`},
		{"path-joined", `?s :memberOf ?d . ?d :subOrganizationOf ?u`, `SELECT * { ?s :memberOf/:subOrganizationOf+ ?o }`},
		{"path-from-one", `?s :degreeFrom ?u . ?s :memberOf ?d . ?d :member ?s`, `SELECT * { <http://www.University0.edu> (^:degreeFrom|:memberOf|:member|:degreeFrom)+ ?o }`},
	} {
		b.Run(c.name, func(b *testing.B) {
			var joins, queries []time.Duration
			var rows int64
			for b.Loop() {
				_, took := bench{b, options}.time(`SELECT * { `+c.join+` }`, drain)
				joins = append(joins, took)
				rows, took = bench{b, options}.time(c.query, drain)
				queries = append(queries, took)
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(float64(rows), "rows")
			b.ReportMetric(medianMilliseconds(queries), "ms")
			b.ReportMetric(medianMilliseconds(queries)/medianMilliseconds(joins), "joins")
		})
	}
}

func BenchmarkTSV(b *testing.B) {
	options := openBench(b)
	for _, c := range []struct{ name, query string }{
		{"one-column", `SELECT ?s { ?s a :Student }`},
		{"one-column-scattered", `SELECT ?e { ?s :emailAddress ?e . ?s a :Student }`},
		{"three-columns", `SELECT * { ?s :takesCourse ?c . ?s :name ?n }`},
		{"sorted", `SELECT ?s { ?s :name ?n . ?s a :Student } ORDER BY ?n`},
	} {
		b.Run(c.name, func(b *testing.B) {
			var total int64
			for b.Loop() {
				rows, _ := bench{b, options}.time(c.query, formatTSV)
				total += rows
			}
			b.ReportMetric(float64(total)/b.Elapsed().Seconds()/1e6, "Mrows/s")
		})
	}
}

func BenchmarkTiny(b *testing.B) {
	const course = `<http://www.Department0.University0.edu/GraduateCourse0>`
	options := openBench(b)
	for _, c := range []struct{ name, query string }{
		{"match", `SELECT ?s { ?s a :GraduateStudent ; :takesCourse ` + course + ` }`},
		{"operators", `SELECT DISTINCT ?s ?n { ?s :takesCourse ` + course + ` OPTIONAL { ?s :name ?n } FILTER(STRLEN(?n) > 3) } ORDER BY ?n LIMIT 5`},
		{"path", `SELECT ?o { <http://www.Department0.University0.edu/ResearchGroup0> :subOrganizationOf* ?o }`},
		{"limit", `SELECT * { ?s ?p ?o } LIMIT 10`},
	} {
		b.Run(c.name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				bench{b, options}.time(c.query, formatTSV)
			}
		})
	}
}
