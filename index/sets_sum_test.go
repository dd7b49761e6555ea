package index

import (
	"maps"
	"math/rand/v2"
	"testing"
)

func TestSumsByPredicateAgreeWithEachVertexsOwn(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	// The ranges have many sets, a few, and one.
	var triples []Triple
	for i := range 9000 {
		predicates := [...]ID{14, 3, 1}[i%3]
		triples = append(triples, Triple{S: ID(i%3)*RangeVertices + 1 + r.Uint32N(700), P: 1 + r.Uint32N(predicates), O: 1 + r.Uint32N(300)})
	}
	g := FromTriples(triples)
	builder := SetBuilder{Predicates: g.predicates}
	for _, predicate := range g.predicates {
		p, _ := g.Partition(predicate)
		for d := range builder.Keys {
			builder.Keys[d] = append(builder.Keys[d], p.Edges[d].Arrays().Keys)
		}
	}
	var records, tables []byte
	for i := range ID(6) {
		table, record, err := builder.Build(i/2*RangeVertices, 800, Direction(i%2), func(n int) ([]ID, error) { return make([]ID, n), nil })
		if err != nil {
			t.Fatal(err)
		}
		le.PutUint64(record[:], uint64(len(tables)))
		records, tables = append(records, record[:]...), append(tables, table...)
	}
	g.sets.ranges, g.sets.data = InMemory(records), InMemory(tables)
	var vertices, weights []uint32
	for i := range ID(4000) {
		vertices, weights = append(vertices, i/1000*RangeVertices+i%1000), append(weights, r.Uint32N(4))
	}
	for _, d := range []Direction{Out, In} {
		want := map[ID]uint64{}
		for i, vertex := range vertices {
			for _, predicate := range g.PredicatesOf(vertex, d) {
				want[predicate] += uint64(weights[i])
			}
		}
		if got := g.SumByPredicate(vertices, weights, d); !maps.Equal(got, want) || len(want) != 14 {
			t.Errorf("direction %d: got %v, want %v", d, got, want)
		}
	}
}
