package index

import (
	"iter"
	"maps"
	"math"
	"slices"
	"sort"
	"sync"
	"sync/atomic"
)

// In a Delta, these stand in place of a graph for a triple that is in none, and for one that is inferred.
const (
	Gone     ID = math.MaxUint32
	Inferred ID = math.MaxUint32 - 1
)

// Delta is some changes to a graph.
type Delta struct {
	// Quads has, for each triple that changed, a row for every graph that it is now in, or one row
	// with Gone or Inferred. It is sorted by predicate, subject, object and graph.
	Quads []Quad
	// Named and Unnamed list the graphs that have got their first quad, and that have lost their last.
	Named, Unnamed []ID
}

// changes is how a graph differs from a stored one.
type changes struct {
	base   *Graph
	layers map[ID]*layer
	// vertices is gainedVertices.
	vertices [2]func() int64
	// debt is shared by all the graphs that have this base.
	debt *debt
}

// With returns the graph after some deltas, oldest first, which leave it with so many triples. g is not a view.
// The two share each partition that has not changed, and the work follows the deltas' size: see patch.
func (g *Graph) With(triples uint64, deltas ...Delta) *Graph {
	c := &changes{base: g, layers: map[ID]*layer{}, debt: &debt{}}
	if g.changes != nil {
		c = &changes{base: g.changes.base, layers: maps.Clone(g.changes.layers), debt: g.changes.debt}
	}
	next := &Graph{predicates: g.predicates, names: renamed(g.names, deltas), triples: triples, sets: g.sets, parts: g.parts, compact: g.compact, changes: c}
	lists, total := map[ID][][]Quad{}, 0
	for _, d := range deltas {
		for rest := d.Quads; len(rest) > 0; {
			p := rest[0].P
			n := sort.Search(len(rest), func(i int) bool { return rest[i].P != p })
			lists[p], rest, total = append(lists[p], rest[:n:n]), rest[n:], total+n
		}
	}
	var fresh []ID
	for p, own := range lists {
		c.push(p, own)
		if _, known := slices.BinarySearch(g.predicates, p); !known {
			fresh = append(fresh, p)
		}
	}
	if len(fresh) > 0 {
		next.predicates = append(fresh, g.predicates...)
		slices.Sort(next.predicates)
	}
	for d := range next.sets.gained {
		next.sets.gained[d] = g.sets.gained[d].push(total, func() []Quad { return gainedPredicates(deltas, Direction(d)) })
		c.vertices[d] = sync.OnceValue(func() int64 { return next.gainedVertices(Direction(d)) })
	}
	next.slots = make([]atomic.Pointer[Partition], len(next.predicates))
	next.load = func(i int) (*Partition, error) { return c.partition(next.predicates[i], c.layers[next.predicates[i]]) }
	return next
}

// WithParts is With for edges from triple terms to their parts. g is from With, and nobody else has it yet.
func (g *Graph) WithParts(edges []Quad) {
	if g.parts == nil {
		g.parts = &Graph{}
	}
	g.parts = g.parts.With(0, Delta{Quads: edges})
}

func (c *changes) push(p ID, lists [][]Quad) {
	size := 0
	for _, list := range lists {
		size += len(list)
	}
	l := c.layers[p].push(size, func() []Quad { return overwriteAll(lists) })
	stored := changes{base: c.base, debt: c.debt} // so that the layer does not keep the others alive
	l.partition = sync.OnceValues(func() (*Partition, error) {
		under, err := stored.partition(p, l.below)
		if err != nil {
			return nil, err
		}
		return patch(under, p, l, stored.debt)
	})
	c.layers[p] = l
}

// partition returns a predicate's partition with a layer of changes, or with none. It may be empty, and is not nil.
func (c *changes) partition(p ID, l *layer) (*Partition, error) {
	if l != nil {
		return l.partition()
	}
	part, err := c.base.Partition(p)
	if part == nil {
		part = &Partition{Predicate: p}
	}
	return part, err
}

func renamed(names Array[ID], deltas []Delta) Array[ID] {
	kept := map[ID]bool{}
	for _, d := range deltas {
		for _, name := range d.Named {
			kept[name] = true
		}
		for _, name := range d.Unnamed {
			kept[name] = false
		}
	}
	if len(kept) == 0 {
		return names
	}
	old := names.All()
	list := make([]ID, 0, len(old)+len(kept))
	for _, name := range slices.Sorted(maps.Keys(kept)) {
		at, found := slices.BinarySearch(old, name)
		if list, old = append(list, old[:at]...), old[at:]; found {
			old = old[1:]
		}
		if kept[name] {
			list = append(list, name)
		}
	}
	return InMemory(append(list, old...))
}

// gainedPredicates returns rows that lead from vertices to the predicates that they may have got.
func gainedPredicates(deltas []Delta, d Direction) []Quad {
	var pairs []uint64
	for _, delta := range deltas {
		for _, q := range delta.Quads {
			if q.G != Gone {
				pairs = append(pairs, Pair([...]ID{q.S, q.O}[d], q.P))
			}
		}
	}
	slices.Sort(pairs)
	pairs = slices.Compact(pairs)
	rows := make([]Quad, len(pairs))
	for i, pair := range pairs {
		rows[i] = Quad{S: ID(pair >> 32), O: ID(pair)}
	}
	return rows
}

// layerOf returns the changes to a predicate, or nil, and the graph that they are to.
func (g *Graph) layerOf(predicate ID) (*layer, *Graph) {
	if g.changes == nil {
		return nil, g
	}
	return g.changes.layers[predicate], g.changes.base
}

// The methods below read a graph from With through its layers, and so make no partition of their own.
// They are for a writer, to which each graph is new. They run under Guard.

func (g *Graph) mustPartition(predicate ID) *Partition {
	part, err := g.Partition(predicate)
	if err != nil {
		Abort(err)
	}
	return part
}

// AppendPlaces appends what Delta.Quads would say of a triple: its graphs, or Inferred, or Gone.
func (g *Graph) AppendPlaces(dst []ID, t Triple) []ID {
	l, base := g.layerOf(t.P)
	for ; l != nil; l = l.below {
		if rows := between(l.rows[Out](), Pair(t.S, t.O), Pair(t.S, t.O)); len(rows) > 0 {
			for _, q := range rows {
				dst = append(dst, q.G)
			}
			return dst
		}
	}
	part, edge := base.mustPartition(t.P), -1
	if part != nil {
		edge = part.Edges[Out].Edge(t.S, t.O)
	}
	switch {
	case edge < 0:
		return append(dst, Gone)
	case part.IsInferred(edge):
		return append(dst, Inferred)
	}
	return append(dst, part.GraphsOf(edge)...)
}

// Neighbours returns, in order, the neighbours of a key along a predicate.
func (g *Graph) Neighbours(predicate, key ID, d Direction) iter.Seq[ID] {
	l, base := g.layerOf(predicate)
	var run Array[ID]
	if part := base.mustPartition(predicate); part != nil {
		run = part.Edges[d].RunList(key)
	}
	return l.neighbours(func(yield func(ID) bool) {
		for at := 0; at < run.Len(); at += BlockSize / 4 {
			for _, id := range run.Slice(at, min(at+BlockSize/4, run.Len())) {
				if !yield(id) {
					return
				}
			}
		}
	}, key, d)
}

// MostNeighbours returns a bound on the number of Neighbours, which is exact for a key that has not changed.
func (g *Graph) MostNeighbours(predicate, key ID, d Direction) (n int) {
	l, base := g.layerOf(predicate)
	for ; l != nil; l = l.below {
		n += len(l.run(key, d))
	}
	if part := base.mustPartition(predicate); part != nil {
		n += part.Edges[d].Degree(key)
	}
	return n
}
