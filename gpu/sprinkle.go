package gpu

import (
	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// along is the extension by one adjacency of a table's first column.
func along(a *index.Adjacency) *kernels.Extension {
	return &kernels.Extension{Lists: []kernels.List{{Edges: a}}}
}

// eachNeighbour visits, in batches, the far end of every edge that leaves some IDs.
func (s *session) eachNeighbour(a *index.Adjacency, from []slice, visit func(ids *block, n extent)) {
	for _, part := range from {
		m := s.match(part.asInput(), along(a), nil)
		m.each(func(n extent, _, ids *block) bool {
			visit(ids, n)
			return true
		})
		m.free()
	}
}

func (s *session) Degrees(a *index.Adjacency, from kernels.Set) (uint64, error) {
	if from == nil {
		return uint64(a.EdgeCount()), s.stopped()
	}
	var total uint64
	for _, part := range from.(*set).slices {
		m := s.match(part.asInput(), along(a), nil)
		total += m.total()
		m.free()
	}
	return total, s.stopped()
}

func (s *session) Sprinkle(a *index.Adjacency, from, into kernels.Set) (kernels.Set, error) {
	d := s.adjacency(a)
	reached, edges := s.newBitmap(s.own, d.cover()), 0
	mark := func(ids *block, n int) {
		s.mark(reached, ids, n)
		edges += n
	}
	if from == nil {
		for _, part := range d.neighbours {
			mark(part.block, part.len)
		}
	} else {
		s.eachNeighbour(a, from.(*set).slices, func(ids *block, n extent) { mark(ids, s.length(n)) })
	}
	switch {
	case into == nil:
		return s.setResult(s.setOf(reached))
	case into.Len() <= edges:
		defer s.freeBitmap(reached)
		return s.setResult(s.subset(into.(*set), func(v *selection, part slice) { v.marked(part.block, reached) }))
	}
	all := s.setOf(reached)
	defer all.Free()
	return s.setResult(s.intersect(all, into.(*set)))
}

func (s *session) Support(a *index.Adjacency, from, into kernels.Set) (kernels.Set, error) {
	if from == nil {
		if from = s.adjacency(a).keys; into == nil {
			return s.setResult(from.(*set))
		}
	}
	c := kernels.Condition{Exists: along(a)}
	if into != nil {
		c.Exists.Among = []kernels.Set{into}
	}
	return s.setResult(s.subset(from.(*set), func(v *selection, part slice) { s.apply(v, part.asInput(), &c) }))
}
