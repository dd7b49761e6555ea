package index

import (
	"errors"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
)

// triplesOf reads a graph in one direction, through the look-ups that queries use.
func triplesOf(t *testing.T, g *Graph, d Direction, terms ID) map[Triple]bool {
	triples := map[Triple]bool{}
	for _, predicate := range g.Predicates() {
		p, err := g.Partition(predicate)
		if p != nil {
			err = p.Check(terms)
		}
		if err != nil {
			t.Fatal(err)
		}
		for v := ID(0); p != nil && v <= terms+40; v++ {
			for _, w := range p.Edges[d].Run(v) {
				if a := &p.Edges[d]; a.KeyOf(a.Edge(v, w)) != v {
					t.Fatalf("the edge from %d to %d has another key", v, w)
				}
				triples[[...]Triple{Out: {v, predicate, w}, In: {w, predicate, v}}[d]] = true
			}
		}
	}
	return triples
}

func TestAViewIsTheMergeOfItsGraphs(t *testing.T) {
	for seed := range uint64(300) {
		r := rand.New(rand.NewPCG(seed, 0))
		terms, graphs := []ID{5, 100, 2000}[seed%3], 1+r.Uint32N(4)
		quads := make([]Quad, r.IntN(60))
		for i := range quads {
			quads[i] = Quad{1 + r.Uint32N(terms), 1 + r.Uint32N(3), 1 + r.Uint32N(terms), r.Uint32N(graphs)}
		}
		chosen := []ID{r.Uint32N(5), r.Uint32N(5), r.Uint32N(5)}[:r.IntN(4)]
		g, want := FromQuads(quads), map[Triple]bool{}
		for _, q := range quads {
			p, _ := g.Partition(q.P)
			if !slices.Contains(p.GraphsOf(p.Edges[Out].Edge(q.S, q.O)), q.G) || slices.Contains(g.GraphNames(), q.G) != (q.G != 0) {
				t.Fatalf("seed %d: %v has lost its graph", seed, q)
			}
			if slices.Contains(chosen, q.G) {
				want[Triple{q.S, q.P, q.O}] = true
			}
		}
		for _, d := range []Direction{Out, In} {
			if got := triplesOf(t, g.Restrict(chosen), d, terms); !maps.Equal(got, want) {
				t.Fatalf("seed %d, graphs %v: got %v, want %v", seed, chosen, got, want)
			}
		}
	}
}

func TestCheckFindsWhatWouldLeadOutOfBounds(t *testing.T) {
	for name, spoil := range map[string]func(*CSR){
		"offset":    func(a *CSR) { a.Offsets[1] = 99 },
		"end":       func(a *CSR) { a.Offsets[2]++ },
		"key":       func(a *CSR) { a.Keys[1] = 41 },
		"neighbour": func(a *CSR) { a.Neighbours[0] = 9 },
		"rank":      func(a *CSR) { a.Ranks[1] += 1 << 32 },
		"mark":      func(a *CSR) { a.Ranks[1] |= 1 << 31 },
	} {
		a := NewAdjacency([]uint64{Pair(3, 1), Pair(3, 2), Pair(40, 1)})
		if spoil(a.Arrays()); !errors.Is(a.Check(), ErrDamaged) {
			t.Errorf("a wrong %s passed", name)
		}
	}
}

func TestGuardCatchesOnlyWhatDamageCanCause(t *testing.T) {
	var a Adjacency
	if err := Guard(func() error { a.RunAt(3); return nil }); !errors.Is(err, ErrDamaged) {
		t.Errorf("got %v", err)
	}
	defer func() {
		if recover() != "other" {
			t.Error("another panic was swallowed")
		}
	}()
	_ = Guard(func() error { panic("other") })
}
