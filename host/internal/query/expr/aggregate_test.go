package expr

import (
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/index"
)

func TestAggregatesWhereverTheRowsAreSplit(t *testing.T) {
	for _, c := range []struct {
		function     sparql.SetFunction
		values, want string
	}{
		{sparql.Sum, ``, `0`},
		{sparql.Sum, `1 2 2 "3"^^xsd:int`, `8`},
		{sparql.Sum, `0.1 0.2 1`, `1.3`},
		{sparql.Sum, `1.5 -1.5`, `0.0`},
		{sparql.Sum, `1.0E2 2000 30000.0`, `3.21E4`},
		{sparql.Sum, `1e16 1e0 -1e16`, `1.0E0`},
		{sparql.Sum, `1 "0.5"^^xsd:float`, `"1.5E0"^^xsd:float`},
		{sparql.Sum, `1 "INF"^^xsd:double 1e0`, `"INF"^^xsd:double`},
		{sparql.Sum, `1 "NaN"^^xsd:double`, `"NaN"^^xsd:double`},
		{sparql.Sum, strings.Repeat(`999999999999999999 `, 10) + `0.5 100000000000000000000`, `109999999999999999990.5`},
		{sparql.Sum, `1 "2"`, `error`},
		{sparql.Sum, `1 error`, `error`},
		{sparql.Avg, ``, `0`},
		{sparql.Avg, `1 2 3`, `2.0`},
		{sparql.Avg, `2E-1 0.2`, `2.0E-1`},
		{sparql.Avg, `1 _:b`, `error`},
		{sparql.Min, ``, `error`},
		{sparql.Min, `10 error 9.5 2e0`, `2e0`},
		{sparql.Max, `:k +9007199254740993 9007199254740992`, `+9007199254740993`},
		{sparql.Max, `"1"^^xsd:boolean false`, `"1"^^xsd:boolean`},
		{sparql.Sample, `error :a error`, `:a`},
		{sparql.GroupConcat, ``, `""`},
		{sparql.GroupConcat, `"" "b"@en error 05 :a`, `"|b|05|http://e/a"`},
		{sparql.GroupConcat, `"a" _:b`, `error`},
	} {
		w := newWorld(keys(t, strings.ReplaceAll(c.values, "error", ""))...)
		var ids []index.ID
		var zeros, ones []uint32
		for _, k := range keys(t, c.values) {
			ids, zeros, ones = append(ids, 0), append(zeros, 0), append(ones, 1)
			if k != nil {
				ids[len(ids)-1] = w.dict.Lookup(k)
			}
		}
		aggregate := sparql.Aggregate{Function: c.function, Separator: "|"}
		for cut := range len(ids) + 1 {
			a, b := NewAccumulator(aggregate, w.env, w), NewAccumulator(aggregate, w.env, w)
			a.Grow(2)
			b.Grow(1)
			a.Add(ones[:cut], ids[:cut])
			b.Add(zeros[cut:], ids[cut:])
			a.Merge(b, []uint32{1})
			if got, want := w.term(a.Result(1)), w.term(0, key(t, c.want)); got != want || a.Err() != nil {
				t.Errorf("%v(%s) cut at %d = %v, %v; want %v", c.function, c.values, cut, got, a.Err(), want)
			}
		}
	}
}

func BenchmarkAccumulate(b *testing.B) {
	w := numbered(b, "%d")
	groups, ids := make([]uint32, 4096), make([]index.ID, 4096)
	for i := range ids {
		groups[i], ids[i] = uint32(i%100), index.ID(i*7%256+1)
	}
	for _, function := range []sparql.SetFunction{sparql.Sum, sparql.Max} {
		b.Run(function.String(), func(b *testing.B) {
			a := NewAccumulator(sparql.Aggregate{Function: function}, w.env, w)
			a.Grow(100)
			for b.Loop() {
				a.Add(groups, ids)
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*len(ids)), "ns/row")
		})
	}
}
