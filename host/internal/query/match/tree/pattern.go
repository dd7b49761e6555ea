// Package tree is an engine part: it matches tree-shaped patterns of IDs, and
// finds their distinct roots.
//
// A Scope matches many patterns against one set of vertices. Roots matches one
// pattern against the whole graph, on the three-level index.
package tree

import (
	"cmp"
	"encoding/binary"
	"math"
	"slices"

	"github.com/sprinkledb/sprinkle/index"
)

// Node is a condition on a vertex. A nil or zero Node matches every vertex.
// Patterns may share nodes, but must have no cycle.
type Node struct {
	// Ranges, sorted and disjoint, must hold the vertex, unless they are nil.
	Ranges []index.Range
	// Edges must all be there.
	Edges []Edge
}

// Edge asks for an edge to some vertex that matches To.
type Edge struct {
	Predicate index.ID
	// Direction is Out if the vertex is the subject, and In for an inverse edge.
	Direction index.Direction
	To        *Node
	// Count, if over 1, asks for that many such vertices, and Absent for the opposite of all this. Only a Scope takes them.
	Count  int
	Absent bool
}

// Constant returns the node that matches one term, or none if id is 0.
func Constant(id index.ID) *Node { return &Node{Ranges: []index.Range{{Lo: id, Hi: id + 1}}} }

// Overlap returns the IDs that are in both of two lists of ranges. The first may be nil, for every ID.
func Overlap(a, b []index.Range) []index.Range {
	if a == nil {
		return b
	}
	both := []index.Range{}
	for len(a) > 0 && len(b) > 0 {
		if r := (index.Range{Lo: max(a[0].Lo, b[0].Lo), Hi: min(a[0].Hi, b[0].Hi)}); r.Lo < r.Hi {
			both = append(both, r)
		}
		if a[0].Hi > b[0].Hi {
			a, b = b, a
		}
		a = a[1:]
	}
	return both
}

// label is what edges must have in common to be followed together.
type label struct {
	predicate index.ID
	direction index.Direction
	// absent is 1 or 0, and count at least 1, except in the key of a step.
	count, absent uint32
}

// shape stands for all the nodes that are written alike, whatever the order of their edges.
type shape struct {
	number int
	ranges []index.Range
	arcs   []arc
}

type arc struct {
	label
	to *shape
}

// shapes gives equal subtrees one shape.
type shapes struct {
	byNode map[*Node]*shape
	byText map[string]*shape
	text   []byte
}

func shapesOf(nodes []*Node) []*shape {
	known := shapes{byNode: map[*Node]*shape{}, byText: map[string]*shape{}}
	all := make([]*shape, len(nodes))
	for i, n := range nodes {
		all[i] = known.of(n)
	}
	return all
}

func (k *shapes) of(n *Node) *shape {
	if s := k.byNode[n]; s != nil {
		return s
	}
	s := &shape{number: len(k.byNode)}
	k.byNode[n] = s
	if n != nil {
		s.ranges = n.Ranges
		for _, e := range n.Edges {
			l := label{e.Predicate, e.Direction, uint32(min(max(int64(e.Count), 1), math.MaxUint32)), 0}
			if e.Absent {
				l.absent = 1
			}
			s.arcs = append(s.arcs, arc{l, k.of(e.To)})
		}
	}
	slices.SortFunc(s.arcs, func(a, b arc) int {
		return cmp.Or(cmp.Compare(a.predicate, b.predicate), cmp.Compare(a.direction, b.direction), a.to.number-b.to.number,
			cmp.Compare(a.count, b.count), cmp.Compare(a.absent, b.absent))
	})
	s.arcs = slices.Compact(s.arcs)
	text := binary.AppendUvarint(k.text[:0], uint64(len(s.arcs)))
	for _, a := range s.arcs {
		text = binary.AppendUvarint(binary.AppendUvarint(text, uint64(a.predicate)<<1|uint64(a.direction)), uint64(a.to.number))
		text = binary.AppendUvarint(text, uint64(a.count)<<1|uint64(a.absent))
	}
	if s.ranges != nil {
		text = append(text, 0)
	}
	for _, r := range s.ranges {
		text = binary.AppendUvarint(text, index.Pair(r.Lo, r.Hi))
	}
	k.text = text
	if same := k.byText[string(text)]; same != nil {
		k.byNode[n] = same
		return same
	}
	k.byText[string(text)] = s
	return s
}
