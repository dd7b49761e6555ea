package index

import (
	"slices"
	"sync"
	"sync/atomic"
)

// keptViews bounds the views that outlive their query. Each may come to hold a copy of its graphs.
const keptViews = 8

// viewCache has the views that were used last, the latest first.
type viewCache struct {
	mu     sync.Mutex
	recent []view
}

type view struct {
	names []ID
	graph *Graph
}

// View is Restrict for sorted and distinct graphs, and keeps its last few results, so
// that a small query on a large graph does not index that graph again, even after an update.
func (g *Graph) View(graphs []ID) *Graph {
	c := &g.views
	c.mu.Lock()
	defer c.mu.Unlock()
	at := slices.IndexFunc(c.recent, func(v view) bool { return slices.Equal(v.names, graphs) })
	if at < 0 {
		made := g.Restrict(graphs)
		if made.IsView() && g.changes != nil {
			made.load = g.changes.viewLoader(g.predicates, graphs)
		}
		at = min(len(c.recent), keptViews-1)
		c.recent = append(c.recent[:at], view{graphs, made})
	}
	found := c.recent[at]
	copy(c.recent[1:], c.recent[:at])
	c.recent[0] = found
	return found.graph
}

// viewLoader makes a view's partitions from those of the stored graph's view, and the changes to its graphs.
func (c *changes) viewLoader(predicates, graphs []ID) func(i int) (*Partition, error) {
	stored := changes{base: c.base.View(graphs)}
	return func(i int) (*Partition, error) {
		var lists [][]Quad
		for l := c.layers[predicates[i]]; l != nil; l = l.below {
			lists = slices.Insert(lists, 0, l.rows[Out]())
		}
		part, err := stored.partition(predicates[i], nil)
		if err != nil || lists == nil {
			return part, err
		}
		var rows []Quad
		for rest := overwriteAll(lists); len(rest) > 0; {
			triple := tripleAt(rest)
			row := Quad{S: rest[0].S, O: rest[0].O, G: Gone}
			for _, q := range triple {
				if _, chosen := slices.BinarySearch(graphs, q.G); chosen || q.G == Inferred && graphs[0] == 0 {
					row.G = 0
				}
			}
			rows, rest = append(rows, row), rest[len(triple):]
		}
		return patch(part, predicates[i], (*layer)(nil).push(len(rows), func() []Quad { return rows }), c.debt)
	}
}

// Restrict returns the merge of some graphs, where 0 is the default graph. The
// view has no named graphs and no inferred marks. It builds a partition on first
// use, at a cost in step with the chosen graphs' share of it, or with the whole
// partition if the default graph is chosen.
func (g *Graph) Restrict(graphs []ID) *Graph {
	graphs = slices.Compact(slices.Sorted(slices.Values(graphs)))
	withDefault := len(graphs) > 0 && graphs[0] == 0
	if g.names.Len() == 0 && withDefault {
		return g
	}
	if g.names.Len() == 0 || len(graphs) == 0 {
		return &Graph{}
	}
	return &Graph{
		predicates: g.predicates,
		triples:    g.triples,
		sets:       g.sets,
		parts:      g.parts,
		coded:      codedParts{whole: g},
		slots:      make([]atomic.Pointer[Partition], len(g.predicates)),
		load: func(i int) (*Partition, error) {
			whole, err := g.Partition(g.predicates[i])
			if whole == nil {
				return &Partition{}, err
			}
			return whole.restrict(graphs, withDefault), nil
		},
	}
}

func (p *Partition) restrict(graphs []ID, withDefault bool) *Partition {
	if withDefault && p.EdgeGraphs.KeyCount() == 0 || p.GraphEdges.Degree(graphs[0]) == p.Edges[Out].EdgeCount() {
		return p
	}
	var edges []ID
	for _, graph := range graphs {
		edges = append(edges, p.GraphEdges.Run(graph)...)
	}
	out := &p.Edges[Out]
	if withDefault {
		listed := p.EdgeGraphs.KeyList().All()
		for edge := range ID(out.EdgeCount()) {
			if len(listed) > 0 && listed[0] == edge {
				listed = listed[1:]
			} else {
				edges = append(edges, edge)
			}
		}
	}
	slices.Sort(edges)
	edges = slices.Compact(edges)
	if len(edges) == out.EdgeCount() {
		return p
	}
	pairs, neighbours := make([]uint64, len(edges)), out.NeighbourList()
	for i, edge := range edges {
		pairs[i] = Pair(out.KeyOf(int(edge)), neighbours.At(int(edge)))
	}
	return &Partition{Predicate: p.Predicate, Edges: bothWays(pairs)}
}
