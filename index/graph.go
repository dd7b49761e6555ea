package index

import (
	"maps"
	"slices"
)

// Direction is the way along a predicate's edges.
type Direction uint8

// Out leads from subjects to objects, and In from objects to subjects.
const (
	Out Direction = iota
	In
)

// Reverse returns the other direction.
func (d Direction) Reverse() Direction { return d ^ 1 }

// Partition is one predicate's triples, as CSR in both directions.
type Partition struct {
	Predicate ID
	// Edges is indexed by Direction.
	Edges [2]Adjacency
}

// Graph is a set of triples, split by predicate. It is safe for concurrent use.
type Graph struct {
	predicates []ID
	partitions []Partition
}

// Triple is a triple of IDs.
type Triple struct{ S, P, O ID }

// FromTriples builds a graph in memory. Repeated triples count once.
func FromTriples(triples []Triple) *Graph {
	pairs := map[ID][2][]uint64{}
	for _, t := range triples {
		p := pairs[t.P]
		pairs[t.P] = [2][]uint64{append(p[Out], Pair(t.S, t.O)), append(p[In], Pair(t.O, t.S))}
	}
	g := &Graph{predicates: slices.Sorted(maps.Keys(pairs))}
	for _, p := range g.predicates {
		part := Partition{Predicate: p}
		for d, list := range pairs[p] {
			slices.Sort(list)
			part.Edges[d] = NewAdjacency(slices.Compact(list))
		}
		g.partitions = append(g.partitions, part)
	}
	return g
}

// Predicates returns the graph's predicates in order. It may include some with no triples.
func (g *Graph) Predicates() []ID { return g.predicates }

// Partition returns the triples of a predicate, or nil if it has none.
func (g *Graph) Partition(predicate ID) (*Partition, error) {
	if i, ok := slices.BinarySearch(g.predicates, predicate); ok {
		return &g.partitions[i], nil
	}
	return nil, nil
}

// PredicatesOf returns, in order, the predicates on the edges that leave (Out)
// or reach (In) a vertex. It may include others.
func (g *Graph) PredicatesOf(_ ID, _ Direction) []ID { return g.predicates }

// Len returns the number of triples, or an upper bound where that is not at hand.
func (g *Graph) Len() uint64 {
	var n uint64
	for i := range g.partitions {
		n += uint64(len(g.partitions[i].Edges[Out].Neighbours))
	}
	return n
}
