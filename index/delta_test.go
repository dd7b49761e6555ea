package index

import (
	"cmp"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
)

// model has the places of each triple that is present.
type model map[Triple][]ID

func (m model) graph() *Graph {
	var quads []Quad
	for t, places := range m {
		for _, g := range places {
			quads = append(quads, Quad{t.S, t.P, t.O, g % Inferred})
		}
	}
	return FromQuads(quads)
}

// change makes n random changes, among so many vertices, and returns them.
func (m model) change(r *rand.Rand, n, vertices int, named bool) Delta {
	known := slices.SortedFunc(maps.Keys(m), func(a, b Triple) int {
		return cmp.Or(cmp.Compare(a.P, b.P), cmp.Compare(Pair(a.S, a.O), Pair(b.S, b.O)))
	})
	changed := map[Triple][]ID{}
	for range n {
		t := Triple{1 + ID(r.IntN(vertices)), 1 + ID(r.IntN(2)), 1 + ID(r.IntN(vertices))}
		if t.P == 2 {
			t.O %= 3
		}
		if len(known) > 0 && r.IntN(2) == 0 {
			t = known[r.IntN(len(known))]
		}
		choices := [][]ID{{Gone}, {Gone}, {Inferred}, {0}, {0}, {7}, {0, 7}, {7, 9}, {ID(10 + r.IntN(vertices))}}
		if !named {
			choices = choices[:5]
		}
		if changed[t] = choices[r.IntN(len(choices))]; changed[t][0] == Gone {
			delete(m, t)
		} else {
			m[t] = changed[t]
		}
	}
	var d Delta
	for t, places := range changed {
		for _, g := range places {
			d.Quads = append(d.Quads, Quad{t.S, t.P, t.O, g})
		}
	}
	slices.SortFunc(d.Quads, func(a, b Quad) int { return cmp.Or(cmp.Compare(a.P, b.P), byPair(a, b), cmp.Compare(a.G, b.G)) })
	return d
}

func (m model) check(t *testing.T, r *rand.Rand, g *Graph) {
	t.Helper()
	want := m.graph()
	for p := ID(1); p <= 2; p++ {
		got, wanted := g.mustPartition(p), want.mustPartition(p)
		if got == nil || wanted == nil {
			if got != wanted {
				t.Fatalf("predicate %d has the partition %v, want %v", p, got, wanted)
			}
			continue
		}
		for range 20 { // before the rest is filled
			d := Direction(r.IntN(2))
			key := wanted.Edges[d].KeyOf(r.IntN(wanted.Edges[d].EdgeCount())) + ID(r.IntN(2))
			run := wanted.Edges[d].Run(key)
			if !slices.Equal(got.Edges[d].Run(key), run) || !slices.Equal(slices.Collect(g.Neighbours(p, key, d)), run) || g.MostNeighbours(p, key, d) < len(run) {
				t.Fatalf("predicate %d has the wrong neighbours of %d in direction %d", p, key, d)
			}
		}
		if r.IntN(3) == 0 {
			continue // so that the next layer lies on one that is not filled
		}
		for i, a := range got.adjacencies() {
			x, y := a.Arrays(), wanted.adjacencies()[i].Arrays()
			if err := x.Check(); err != nil || !slices.Equal(x.Keys, y.Keys) || !slices.Equal(x.Offsets, y.Offsets) || !slices.Equal(x.Neighbours, y.Neighbours) {
				t.Fatalf("adjacency %d of predicate %d differs: %v", i, p, err)
			}
		}
		inferred := 0
		for triple, places := range m {
			if triple.P != p {
				continue
			}
			is := got.IsInferred(got.Edges[Out].Edge(triple.S, triple.O))
			if inferred += int(bit(is)); is != (places[0] == Inferred) || !slices.Equal(g.AppendPlaces(nil, triple), places) {
				t.Fatalf("%v is not in %v", triple, places)
			}
		}
		if got.inferredCount != inferred {
			t.Fatalf("%d triples are counted as inferred, want %d", got.inferredCount, inferred)
		}
	}
}

func TestAGraphWithDeltasEqualsOneBuiltAfresh(t *testing.T) {
	for seed, size := range []int{3, 3, 10, 10, 200, 200, 20000, 20000} {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			r, m, named := rand.New(rand.NewPCG(uint64(seed), 1)), model{}, seed%2 == 0
			g := (&Graph{}).With(0, m.change(r, size, size, named))
			for step := range min(100, 4+60000/size) {
				var deltas []Delta
				for range 1 + r.IntN(2) {
					deltas = append(deltas, m.change(r, 1+r.IntN(1+size>>r.IntN(12)), size+step*size/50, named))
				}
				older, before := g, maps.Clone(g.changes.layers)
				g = g.With(uint64(len(m)), deltas...)
				if m.check(t, r, g); !maps.Equal(before, older.changes.layers) {
					t.Fatal("the older graph has changed")
				}
			}
		})
	}
}

func TestAnUpdateCostsALookUpOnlyAFewBlocks(t *testing.T) {
	var triples []Triple
	for i := range ID(200000) {
		triples = append(triples, Triple{1 + i/2, 1, 1 + i}, Triple{1 + i, 2, 1})
	}
	base := FromTriples(triples)
	g := base.With(0, Delta{Quads: []Quad{{5, 1, 3, 0}, {70000, 1, 139999, Gone}}})
	if g.mustPartition(2) != base.mustPartition(2) {
		t.Error("a partition that did not change has another address, so a device would be sent it again")
	}
	part := g.mustPartition(1)
	if got := part.Edges[Out].Run(70000); !slices.Equal(got, []ID{140000}) {
		t.Errorf("got %v", got)
	}
	if filled, all := (g.changes.debt.bytes.Load()-smallFill)/BlockSize, len(part.memory.data)/BlockSize; filled > 8 || all < 800 {
		t.Errorf("%d of %d blocks were filled", filled, all)
	}
}

// BenchmarkScanAfterAnUpdate is the first scan of a predicate with 4 million triples, after each update to it.
func BenchmarkScanAfterAnUpdate(b *testing.B) {
	triples := make([]Triple, 4<<20)
	for i := range triples {
		triples[i] = Triple{ID(1 + i/4), 1, ID(1 + i)}
	}
	g := FromTriples(triples)
	for i := ID(1); b.Loop(); i++ {
		g = g.With(0, Delta{Quads: []Quad{{i, 1, 1, 0}}})
		g.mustPartition(1).Edges[Out].Arrays()
	}
}
