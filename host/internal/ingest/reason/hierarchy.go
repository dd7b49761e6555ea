package reason

import (
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/base/sorted"
	"github.com/sprinkledb/sprinkle/index"
)

// hierarchy is a relation's graph with what each node reaches. Nodes that reach
// each other form a component, and components are numbered so that edges never
// lead to a higher number. A node with no edges of its own has no component.
type hierarchy struct {
	edges index.Adjacency
	// componentOf is indexed as edges.Keys.
	componentOf []int32
	components  []component
	// marks[c] equals visit if the current call of cover has reached component c.
	marks []int
	visit int
}

type component struct {
	members []index.ID
	// reach is the members and all that they lead to, sorted.
	reach []index.ID
	// direct is a node of each neighbour that is not reached through another:
	// the edges of the transitive reduction.
	direct []index.ID
	cyclic bool
}

// newHierarchy takes time in step with the closure of a run. grown is told that closure's size so far.
func newHierarchy(run []uint64, grown func(pairs int)) *hierarchy {
	h := &hierarchy{edges: index.NewAdjacency(run)}
	h.findComponents()
	h.marks = make([]int, len(h.components))
	size := 0
	var targets []index.ID
	for i := range h.components {
		c := &h.components[i]
		targets = targets[:0]
		for _, member := range c.members {
			for _, to := range h.edges.Run(member) {
				if h.component(to) == i {
					c.cyclic = true
				} else {
					targets = append(targets, to)
				}
			}
		}
		var above []index.ID
		above, c.direct = h.cover(targets)
		c.reach = sorted.Union(make([]index.ID, len(above)+len(c.members)), above, c.members)
		size += len(c.members) * len(c.reach)
		grown(size)
	}
	return h
}

// component returns the number of a node's component, or -1.
func (h *hierarchy) component(node index.ID) int {
	if i := h.edges.Find(node); i >= 0 {
		return int(h.componentOf[i])
	}
	return -1
}

// cover returns, sorted, the nodes and all that they reach, and the fewest of
// the nodes that reach the same. The first list may be the hierarchy's own.
func (h *hierarchy) cover(nodes []index.ID) (reach, least []index.ID) {
	var inner []uint64
	var leaves []index.ID
	for _, node := range nodes {
		if c := h.component(node); c >= 0 {
			inner = append(inner, index.Pair(index.ID(c), node))
		} else {
			leaves = append(leaves, node)
		}
	}
	slices.Sort(inner)
	h.visit++
	for i, pair := range slices.Backward(inner) {
		c, node := split(pair)
		if h.marks[c] == h.visit {
			continue
		}
		more := h.components[c].reach
		if least = append(least, node); len(least) == 1 {
			reach = slices.Clip(more)
		}
		if i == 0 && len(least) == 1 {
			break
		}
		for _, to := range more {
			d := h.component(to)
			if len(least) > 1 && (d < 0 || h.marks[d] != h.visit || !h.isAlone(d)) {
				reach = append(reach, to)
			}
			if d >= 0 {
				h.marks[d] = h.visit
			}
		}
	}
	if len(least) > 1 {
		slices.Sort(reach)
		reach = slices.Compact(reach)
	}
	slices.Sort(leaves)
	leaves = slices.DeleteFunc(slices.Compact(leaves), func(leaf index.ID) bool {
		_, reached := slices.BinarySearch(reach, leaf)
		return reached
	})
	if len(leaves) > 0 {
		reach = sorted.Union(make([]index.ID, len(reach)+len(leaves)), reach, leaves)
	}
	return reach, append(least, leaves...)
}

func (h *hierarchy) isAlone(component int) bool { return len(h.components[component].members) == 1 }

// findComponents is Tarjan's algorithm, without recursion because chains can be long.
func (h *hierarchy) findComponents() {
	type frame struct{ node, edge int }
	n := h.edges.KeyCount()
	h.componentOf = slices.Repeat([]int32{-1}, n)
	order, low := make([]int32, n), make([]int32, n)
	members := make([]index.ID, 0, n)
	var path []frame
	var open []int
	visited := int32(0)
	enter := func(node int) {
		visited++
		order[node], low[node] = visited, visited
		path, open = append(path, frame{node: node}), append(open, node)
	}
	for root := range n {
		if order[root] == 0 {
			enter(root)
		}
		for len(path) > 0 {
			top := &path[len(path)-1]
			node := top.node
			if run := h.edges.RunAt(node); top.edge < len(run) {
				to := h.edges.Find(run[top.edge])
				if to >= 0 && order[to] == 0 {
					enter(to)
					continue
				}
				if top.edge++; to >= 0 && h.componentOf[to] < 0 {
					low[node] = min(low[node], low[to])
				}
				continue
			}
			if path = path[:len(path)-1]; low[node] != order[node] {
				continue
			}
			from := len(members)
			for last := -1; last != node; open = open[:len(open)-1] {
				last = open[len(open)-1]
				h.componentOf[last] = int32(len(h.components))
				members = append(members, h.edges.Arrays().Keys[last])
			}
			slices.Sort(members[from:])
			h.components = append(h.components, component{members: members[from:]})
		}
	}
}

// reduction calls f for the fewest edges that have the hierarchy's closure, loops aside.
func (h *hierarchy) reduction(f func(from, to index.ID)) {
	for _, c := range h.components {
		hub := c.members[0]
		for _, member := range c.members[1:] {
			f(member, hub)
			f(hub, member)
		}
		for _, to := range c.direct {
			f(hub, to)
		}
	}
}
