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
func (s *session) eachNeighbour(a *index.Adjacency, from []slice, visit func(v *selection, ids *block)) {
	for _, part := range from {
		m := s.match(part.asTable(), along(a), nil)
		m.batches(func(v *selection, ids *block) bool {
			visit(v, ids)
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
		m := s.match(part.asTable(), along(a), nil)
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
		s.eachNeighbour(a, from.(*set).slices, func(v *selection, ids *block) { mark(ids, v.n) })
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
	return s.setResult(s.subset(from.(*set), func(v *selection, part slice) { s.apply(v, part.asTable(), &c) }))
}

// Reach searches breadth first. A level costs its own edges, not the size of the graph.
func (s *session) Reach(edges []*index.Adjacency, from kernels.Set) (kernels.Set, error) {
	var ends []index.ID
	most := 0
	for _, a := range edges {
		ends = append(ends, s.adjacency(a).cover().ends()...)
		most += a.EdgeCount()
	}
	seen := s.newBitmap(s.own, coverOf(ends, s.windowShift()))
	for frontier := from.(*set); frontier.len > 0 && s.err == nil; {
		next := &set{backend: s.backend, owner: s.own}
		for _, a := range edges {
			s.eachNeighbour(a, frontier.slices, func(v *selection, ids *block) {
				v.unclaimed(ids, seen)
				s.extendFrontier(next, v, ids, min(most, s.batch))
			})
		}
		if frontier != from {
			frontier.Free()
		}
		frontier = next
	}
	return s.setResult(s.setOf(seen))
}

// extendFrontier appends the living IDs, in no order, to blocks with the room given.
// Filling each block keeps the slices from multiplying level by level.
func (s *session) extendFrontier(frontier *set, v *selection, ids *block, room int) {
	n := v.count()
	if n == 0 {
		return
	}
	if last := len(frontier.slices) - 1; last < 0 || frontier.slices[last].len+n > room {
		frontier.add(s.own.scratch(room), 0)
	}
	last := &frontier.slices[len(frontier.slices)-1]
	v.compact(ids, last.len, nil, last.block)
	last.len += n
	frontier.len += n
}
