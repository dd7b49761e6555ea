package index

import (
	"slices"
	"sync/atomic"
)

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
	if withDefault && p.EdgeGraphs.KeyCount() == 0 {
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
