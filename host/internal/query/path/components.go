package path

import (
	"math"
	"slices"

	"github.com/sprinkledb/sprinkle/index"
)

// lists is a list of numbers for each of some nodes.
type lists struct{ offsets, items []uint32 }

func (l *lists) len() int             { return len(l.offsets) - 1 }
func (l *lists) of(n uint32) []uint32 { return l.items[l.offsets[n]:l.offsets[n+1]] }

// components are the strongly connected components of a path's product graph,
// which has a node for each vertex in each state. A component's successors have lower numbers.
type components struct {
	*product
	// of has each node's component.
	of []uint32
	// cyclic says that a component's nodes lead back to themselves.
	cyclic []bool

	// nodes lists those of each component, until the graph between them is made.
	nodes  lists
	graph  lazy[*condensation]
	labels lazy[*labels]
	sums   lazy[*sums]
}

// The most that the components and all that is made from them hold, for each node and each edge.
const nodeBytes, edgeBytes = 112, 12

// findComponents returns nil if they would take too much memory.
func (r *Relation) findComponents(d index.Direction, stopped func() error) (*components, error) {
	p := newProduct(r.Walks[d], r.Walks[d.Reverse()])
	nodes, edges := p.size()
	if nodes > math.MaxInt32 || edges > math.MaxUint32 || !r.Memory.Spare(nodeBytes*nodes+edgeBytes*edges) {
		return nil, nil
	}
	if err := p.link(stopped); err != nil {
		return nil, err
	}
	c := &components{product: p}
	return c, c.tarjan(stopped)
}

// frame is a node on the depth-first path, with the number that it got and the edges yet to follow.
type frame struct{ node, number, edge, end uint32 }

func (c *components) tarjan(stopped func() error) error {
	n := c.edges.len()
	// low is 0 for a node not yet seen, and the complement of its component once that is known.
	low, offsets, edges := make([]uint32, n), c.edges.offsets, c.edges.items
	c.nodes = lists{offsets: make([]uint32, 1, n+1), items: make([]uint32, 0, n)}
	path, open := make([]frame, 0, n), make([]uint32, 0, n)
	var seen uint32
	enter := func(node uint32) {
		seen++
		low[node], open, path = seen, append(open, node), append(path, frame{node, seen, offsets[node], offsets[node+1]})
	}
	for root := range uint32(n) {
		if low[root] == 0 {
			enter(root)
		}
	descend:
		for len(path) > 0 {
			f := &path[len(path)-1]
			least := low[f.node]
			for ; f.edge < f.end; f.edge++ {
				to := low[edges[f.edge]]
				if to == 0 { // this edge is looked at again on the way back
					low[f.node] = least
					if enter(edges[f.edge]); seen%checkEvery == 0 && stopped() != nil {
						return stopped()
					}
					continue descend
				}
				least = min(least, to)
			}
			if low[f.node], path = least, path[:len(path)-1]; least < f.number {
				continue
			}
			first := len(open) - 1
			for open[first] != f.node {
				first--
			}
			for _, node := range open[first:] {
				low[node] = ^uint32(len(c.cyclic))
			}
			c.cyclic = append(c.cyclic, first < len(open)-1 || slices.Contains(c.edges.of(f.node), f.node))
			c.nodes.items, open = append(c.nodes.items, open[first:]...), open[:first]
			c.nodes.offsets = append(c.nodes.offsets, uint32(len(c.nodes.items)))
		}
	}
	for i := range low {
		low[i] = ^low[i]
	}
	c.of = low
	return nil
}

// none is the component of a vertex that has no edge of the path.
const none = math.MaxUint32

// source returns the component from which the paths of a vertex start, and target the one in which those to it end.
func (c *components) source(id index.ID) uint32 { return c.at(c.first, id) }
func (c *components) target(id index.ID) uint32 { return c.at(c.last, id) }

func (c *components) at(layer int, id index.ID) uint32 {
	if v := c.vertices.Find(id); v >= 0 {
		return c.of[layer*len(c.vertices.Keys)+v]
	}
	return none
}

// condensation is the graph between components. It leaves out those that lead
// to no end, and passes over those that have no end and one way on.
type condensation struct {
	next lists
	// ends are the vertices, among the targets, at which a path may end in each component.
	ends lists
}

func (c *components) condensation(r *Relation, stopped func() error) (*condensation, error) {
	return c.graph.get(func() (*condensation, error) {
		n, ids := uint32(len(c.cyclic)), c.vertices.Keys
		g := &condensation{next: lists{offsets: make([]uint32, 1, n+1)}, ends: lists{offsets: make([]uint32, 1, n+1)}}
		// via is what stands for a component as a successor, and listed the last to have listed it, plus one.
		via, listed := make([]uint32, n), make([]uint32, n)
		for this := range n {
			if this%checkEvery == 0 && stopped() != nil {
				return nil, stopped()
			}
			via[this] = none
			for _, node := range c.nodes.of(this) {
				if v := int(node) - c.last*len(ids); v >= 0 && v < len(ids) && r.isTarget(ids[v]) {
					g.ends.items = append(g.ends.items, ids[v])
				}
				for _, to := range c.edges.of(node) {
					if next := via[c.of[to]]; next != none && listed[next] != this+1 {
						listed[next], g.next.items = this+1, append(g.next.items, next)
					}
				}
			}
			g.next.offsets, g.ends.offsets = append(g.next.offsets, uint32(len(g.next.items))), append(g.ends.offsets, uint32(len(g.ends.items)))
			if next := g.next.of(this); len(g.ends.of(this)) > 0 || len(next) > 1 {
				via[this] = this
			} else if len(next) == 1 {
				via[this] = next[0]
			}
		}
		c.nodes, c.edges = lists{}, lists{}
		return g, nil
	})
}
