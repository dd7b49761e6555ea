package path

import (
	"math/bits"
	"slices"

	"github.com/sprinkledb/sprinkle/index"
)

// product is a graph with a layer of nodes for each state of an automaton, and
// a node in each layer for each vertex. The path leads from u to v in one or more
// steps just when one or more edges lead from u in the first layer to v in the last.
type product struct {
	// layers are the states, and any that had to be added to have one first and one last.
	layers      []State
	first, last int
	// joined says that the last layer was added. Each final state's nodes then lead to it.
	joined bool
	steps  []*index.Adjacency
	// vertices numbers them by their place among its keys.
	vertices *index.CSR
	edges    lists
}

func newProduct(a, back *Automaton) *product {
	p := &product{layers: slices.Clone(a.States)}
	isFinal := func(s State) bool { return s.Final }
	p.last = slices.IndexFunc(a.States, isFinal)
	if p.joined = slices.ContainsFunc(a.States[p.last+1:], isFinal); p.joined {
		p.last, p.layers = len(p.layers), append(p.layers, State{})
	}
	first := slices.Sorted(slices.Values(a.First))
	p.first = slices.IndexFunc(a.States, func(s State) bool { return slices.Equal(s.Next, first) && (!s.Final || !p.joined) })
	if p.first < 0 {
		p.first, p.layers = len(p.layers), append(p.layers, State{Next: first})
	}
	for _, s := range slices.Concat(a.States, back.States) {
		p.steps = append(p.steps, s.Along...)
	}
	ids := Keys(p.steps)
	pairs := make([]uint64, len(ids))
	for i, id := range ids {
		pairs[i] = index.Pair(id, id)
	}
	vertices := index.NewAdjacency(pairs)
	p.vertices = vertices.Arrays()
	return p
}

func (p *product) size() (nodes, edges int64) {
	vertices := int64(len(p.vertices.Keys))
	for _, layer := range p.layers {
		for _, next := range layer.Next {
			for _, a := range p.layers[next].Along {
				edges += int64(a.EdgeCount())
			}
		}
		if p.joined && layer.Final {
			edges += vertices
		}
	}
	return vertices * int64(len(p.layers)), edges
}

// link makes the edges. It counts each node's, and then fills the lists from their ends.
func (p *product) link(stopped func() error) error {
	nodes, edges := p.size()
	offsets, items := make([]uint32, nodes+1), make([]uint32, edges)
	err := p.eachRun(stopped, func(node, _ int, run []index.ID) { offsets[node] += uint32(len(run)) })
	if err != nil {
		return err
	}
	for i := range nodes {
		offsets[i+1] += offsets[i]
	}
	p.edges = lists{offsets, items}
	return p.eachRun(stopped, func(node, base int, run []index.ID) {
		offsets[node] -= uint32(len(run))
		to := items[offsets[node]:][:len(run)]
		for i, id := range run {
			to[i] = uint32(base + p.vertices.Find(id))
		}
	})
}

// eachRun visits the vertices that a node leads to, in the layer whose first node is base.
func (p *product) eachRun(stopped func() error, visit func(node, base int, run []index.ID)) error {
	ids := p.vertices.Keys
	for l, layer := range p.layers {
		for _, next := range layer.Next {
			for _, edges := range p.layers[next].Along {
				a := edges.Arrays()
				for i, key := range a.Keys {
					if i%checkEvery == 0 && stopped() != nil {
						return stopped()
					}
					visit(l*len(ids)+p.vertices.Find(key), next*len(ids), a.RunAt(i))
				}
			}
		}
		for v := 0; p.joined && layer.Final && v < len(ids); v++ {
			visit(l*len(ids)+v, p.last*len(ids), ids[v:v+1])
		}
	}
	return nil
}

// bitmapShare is how many IDs one key may pay bitmap space for.
const bitmapShare = 1024

// Keys returns, in order, the IDs that are a key of any of the adjacencies.
func Keys(adjacencies []*index.Adjacency) []index.ID {
	if len(adjacencies) == 1 {
		return adjacencies[0].KeyList().All()
	}
	var most, highest int
	for _, a := range adjacencies {
		if n := a.KeyCount(); n > 0 {
			most, highest = most+n, max(highest, int(a.KeyList().At(n-1)))
		}
	}
	ids := make([]index.ID, 0, min(most, highest))
	if most < highest/bitmapShare {
		for _, a := range adjacencies {
			ids = append(ids, a.KeyList().All()...)
		}
		slices.Sort(ids)
		return slices.Compact(ids)
	}
	bitmap := make([]uint32, highest>>5+1)
	for _, a := range adjacencies {
		for i, word := range a.RankList().All() {
			bitmap[int(a.KeyList().At(0)>>5)+i] |= uint32(word)
		}
		if !a.HasRanks() {
			for _, id := range a.KeyList().All() {
				bitmap[id>>5] |= 1 << (id & 31)
			}
		}
	}
	for i, word := range bitmap {
		for ; word != 0; word &= word - 1 {
			ids = append(ids, index.ID(i<<5+bits.TrailingZeros32(word)))
		}
	}
	return ids
}
