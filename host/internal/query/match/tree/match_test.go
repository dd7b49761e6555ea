package tree

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sprinkledb/sprinkle/cpuref"
	"github.com/sprinkledb/sprinkle/index"
)

const testVertices = 300

func randomTriples(r *rand.Rand) []index.Triple {
	triples := make([]index.Triple, r.IntN(1500))
	for i := range triples {
		triples[i] = index.Triple{S: 1 + r.Uint32N(testVertices), P: 1 + r.Uint32N(3), O: 1 + r.Uint32N(1+r.Uint32N(testVertices))}
	}
	return triples
}

func randomNode(r *rand.Rand, depth int) *Node {
	n := &Node{}
	switch lo := r.Uint32N(testVertices); r.IntN(8) {
	case 0:
		n = Constant(lo / 16)
	case 1:
		n.Ranges = []index.Range{{Lo: lo / 4, Hi: lo/2 + 1}, {Lo: lo + 2, Hi: 2*lo + 3}}
	}
	for range r.IntN(3) * min(depth, 1) {
		n.Edges = append(n.Edges, Edge{Predicate: 1 + r.Uint32N(3) + r.Uint32N(20)/19, Direction: index.Direction(r.IntN(2)), To: randomNode(r, depth-1)})
	}
	return n
}

// plainMatches says, for each vertex, whether it matches.
func plainMatches(triples []index.Triple, n *Node) (matches [testVertices + 1]bool) {
	for v := range index.ID(len(matches)) {
		matches[v] = n.Ranges == nil || slices.ContainsFunc(n.Ranges, func(r index.Range) bool { return r.Lo <= v && v < r.Hi })
	}
	for _, e := range n.Edges {
		var reached [testVertices + 1]bool
		below := plainMatches(triples, e.To)
		for _, t := range triples {
			if ends := [2]index.ID{t.S, t.O}; t.P == e.Predicate && below[ends[e.Direction.Reverse()]] {
				reached[ends[e.Direction]] = true
			}
		}
		for v := range matches {
			matches[v] = matches[v] && reached[v]
		}
	}
	return matches
}

func TestScopeAgreesWithPlainMatching(t *testing.T) {
	for seed := range uint64(12) {
		r := rand.New(rand.NewPCG(seed, 1))
		triples := randomTriples(r)
		var targets []index.ID
		for v := range index.ID(testVertices) {
			if r.Uint64N(6) < seed%7 {
				targets = append(targets, v+1)
			}
		}
		patterns := make([]*Node, 600)
		for i := range patterns {
			patterns[i] = randomNode(r, 3)
		}
		got, err := Match(t.Context(), index.FromTriples(triples), targets, patterns, Options{Chooser: cpuref.New(), Workers: 2})
		if err != nil {
			t.Fatal(err)
		}
		for i, p := range patterns {
			want, plain := NewBits(len(targets)), plainMatches(triples, p)
			for at, v := range targets {
				if plain[v] {
					want.Add(at)
				}
			}
			if !slices.Equal(got[i], want) {
				t.Fatalf("seed %d, pattern %d: got %x, want %x", seed, i, got[i], want)
			}
		}
	}
}
