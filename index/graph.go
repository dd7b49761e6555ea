package index

import (
	"maps"
	"slices"
	"sync"
	"sync/atomic"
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

// Partition is one predicate's triples, as CSR in both directions. An edge is
// named by its position in the neighbours of Edges[Out].
type Partition struct {
	Predicate ID
	// Edges is indexed by Direction.
	Edges [2]Adjacency
	// EdgeGraphs leads from an edge to its graphs, with 0 for the default graph.
	// It leaves out the edges that are in the default graph alone.
	EdgeGraphs Adjacency
	// GraphEdges is the reverse of EdgeGraphs.
	GraphEdges Adjacency

	// inferred has a bit for each edge, and is empty if none is inferred.
	inferred      Array[uint64]
	inferredCount int
	bitMats       bitMats
	// memory keeps the arrays of a patched partition mapped.
	memory *blocks
}

// IsInferred reports whether an edge was worked out rather than loaded.
func (p *Partition) IsInferred(edge int) bool {
	return edge>>6 < p.inferred.Len() && p.inferred.At(edge>>6)>>(edge&63)&1 != 0
}

var onlyDefaultGraph = []ID{0}

// GraphsOf returns, in order, the graphs that hold an edge; 0 is the default graph.
func (p *Partition) GraphsOf(edge int) []ID {
	if graphs := p.EdgeGraphs.Run(ID(edge)); len(graphs) > 0 {
		return graphs
	}
	return onlyDefaultGraph
}

// Graph is a set of triples, split by predicate. It is safe for concurrent use.
type Graph struct {
	predicates []ID
	names      Array[ID]
	triples    uint64
	sets       predicateSets
	stored     storedCSR
	coded      codedParts
	// parts leads from triple terms to their subjects, predicates and objects. It is nil if there are none.
	parts *Graph
	views viewCache
	// changes is nil unless the graph is from With.
	changes *changes
	// compact is set where partitions are decoded from the three-level index.
	compact bool
	// load makes the partition of predicates[i], at most once unless it fails.
	load  func(i int) (*Partition, error)
	slots []atomic.Pointer[Partition]
	locks [64]sync.Mutex
}

// Triple is a triple of IDs.
type Triple struct{ S, P, O ID }

// Quad is a triple in a graph; G is 0 for the default graph.
type Quad struct{ S, P, O, G ID }

// Triple returns the quad without its graph.
func (q Quad) Triple() Triple { return Triple{q.S, q.P, q.O} }

// FromTriples builds a graph in memory. Repeated triples count once.
func FromTriples(triples []Triple) *Graph {
	quads := make([]Quad, len(triples))
	for i, t := range triples {
		quads[i] = Quad{S: t.S, P: t.P, O: t.O}
	}
	return FromQuads(quads)
}

// FromQuads builds a graph with named graphs in memory. Repeated quads count once.
func FromQuads(quads []Quad) *Graph {
	byPredicate := map[ID][]Quad{}
	names := map[ID]bool{}
	for _, q := range quads {
		byPredicate[q.P] = append(byPredicate[q.P], q)
		names[q.G] = true
	}
	delete(names, 0)
	g := &Graph{predicates: slices.Sorted(maps.Keys(byPredicate)), names: InMemory(slices.Sorted(maps.Keys(names)))}
	g.slots = make([]atomic.Pointer[Partition], len(g.predicates))
	for i, p := range g.predicates {
		part := partitionOfQuads(byPredicate[p])
		g.slots[i].Store(part)
		g.triples += uint64(part.Edges[Out].EdgeCount())
	}
	return g
}

func partitionOfQuads(quads []Quad) *Partition {
	var pairs []uint64
	for _, q := range quads {
		pairs = append(pairs, Pair(q.S, q.O))
	}
	part := &Partition{Predicate: quads[0].P, Edges: bothWays(pairs)}
	named := map[int]bool{}
	for _, q := range quads {
		if q.G != 0 {
			named[part.Edges[Out].Edge(q.S, q.O)] = true
		}
	}
	pairs = pairs[:0]
	for _, q := range quads {
		if edge := part.Edges[Out].Edge(q.S, q.O); named[edge] {
			pairs = append(pairs, Pair(ID(edge), q.G))
		}
	}
	members := bothWays(pairs)
	part.EdgeGraphs, part.GraphEdges = members[Out], members[In]
	return part
}

// bothWays builds an adjacency and its reverse from pairs in any order, which it overwrites.
func bothWays(pairs []uint64) (both [2]Adjacency) {
	for d := range both {
		slices.Sort(pairs)
		pairs = slices.Compact(pairs)
		both[d] = NewAdjacency(pairs)
		for i, p := range pairs {
			pairs[i] = p<<32 | p>>32
		}
	}
	return both
}

// Predicates returns the graph's predicates in order. It may include some with no triples.
func (g *Graph) Predicates() []ID { return g.predicates }

// GraphNames returns the names of the named graphs, in order. A view has none.
func (g *Graph) GraphNames() []ID { return g.names.All() }

// GraphNameList is GraphNames without reading them.
func (g *Graph) GraphNameList() Array[ID] { return g.names }

// Partition returns the triples of a predicate, or nil if it has none. Every
// call for a predicate returns the same address.
func (g *Graph) Partition(predicate ID) (*Partition, error) {
	i, ok := slices.BinarySearch(g.predicates, predicate)
	if !ok {
		if g.parts != nil {
			return g.parts.Partition(predicate)
		}
		return nil, nil
	}
	part := g.slots[i].Load()
	if part == nil {
		lock := &g.locks[i%len(g.locks)]
		lock.Lock()
		defer lock.Unlock()
		if part = g.slots[i].Load(); part == nil {
			var err error
			if part, err = g.load(i); err != nil {
				return nil, err
			}
			g.slots[i].Store(part)
		}
	}
	if part.Edges[Out].EdgeCount() == 0 {
		return nil, nil
	}
	return part, nil
}

// IsPart reports whether a predicate leads from triple terms to one of their parts. Partition
// serves those, in every view alike, but they are no triples: nothing else lists or counts them.
func (g *Graph) IsPart(predicate ID) bool {
	return g.parts != nil && slices.Contains(g.parts.predicates, predicate)
}

// PredicatesOf returns, in order, the predicates on the edges that leave (Out)
// or reach (In) a vertex. It may include others.
func (g *Graph) PredicatesOf(vertex ID, d Direction) []ID {
	if g.sets.ranges.Len() == 0 {
		return g.predicates
	}
	set := g.sets.of(vertex, d)
	for l := g.sets.gained[d]; l != nil; l = l.below {
		for _, q := range l.run(vertex, Out) {
			if at, found := slices.BinarySearch(set, q.O); !found {
				set = slices.Insert(slices.Clip(set), at, q.O)
			}
		}
	}
	return set
}

// Len returns the number of triples, or an upper bound where that is not at hand.
func (g *Graph) Len() uint64 { return g.triples }
