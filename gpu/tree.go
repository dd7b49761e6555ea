package gpu

import (
	"slices"

	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// wanted tests n IDs against a set and ranges, either of which may be nil.
func (s *session) wanted(ids *block, n int, among *set, ranges []index.Range) *selection {
	v := &selection{s: s, n: exactly(n)}
	if among != nil {
		v.among(ids, among)
	}
	if ranges != nil {
		v.within(ids, ranges)
	} else if among == nil {
		v.nonzero(ids) // which passes every ID, and leaves something to compact
	}
	return v
}

// eachRuns visits the runs of the objects that are in a set and in ranges.
func (s *session) eachRuns(c *index.Coded, objects kernels.Set, ranges []index.Range, visit func(codedRuns)) {
	among, _ := objects.(*set)
	s.eachObjects(c, among, ranges, func(ids *block, all codedRuns) {
		v := s.wanted(ids, all.n, among, ranges)
		defer v.free()
		if n := v.count(); n > 0 {
			kept := codedRuns{n, all.lo, all.hi, s.own.scratch(n), s.own.scratch(n)}
			v.compact(all.starts, 0, nil, kept.starts)
			v.compact(all.ends, 0, nil, kept.ends)
			visit(kept)
			s.free(kept.starts, kept.ends)
		}
	})
}

func (s *session) LookUp(c *index.Coded, objects kernels.Set, ranges []index.Range) (runs []index.Range, _ error) {
	s.eachRuns(c, objects, ranges, func(r codedRuns) {
		starts, ends := make([]uint32, r.n), make([]uint32, r.n)
		s.readLater(r.starts, 0, bytesOf(starts))
		s.read(r.ends, 0, bytesOf(ends))
		for i := range starts {
			runs = kernels.AppendRun(runs, starts[i], ends[i])
		}
	})
	return runs, s.stopped()
}

// merge marks the subjects in some runs.
func (s *session) merge(c *index.Coded, r codedRuns, into bitmap) {
	s.eachSubjects(c, r, func(ids *block, n, _ int) { s.mark(into, ids, n) })
}

func (s *session) Decode(c *index.Coded, runs []index.Range) (kernels.Set, error) {
	reached := s.newBitmap(s.own, s.alphabet(c.Subjects.Alphabet).cover)
	for part := range slices.Chunk(runs, s.batch) {
		starts, ends := make([]uint32, len(part)), make([]uint32, len(part))
		for i, r := range part {
			starts[i], ends[i] = r.Lo, r.Hi
		}
		r := codedRuns{len(part), int(starts[0]), int(ends[len(part)-1]), s.own.hold(bytesOf(starts)), s.own.hold(bytesOf(ends))}
		s.merge(c, r, reached)
		s.free(r.starts, r.ends)
	}
	return s.setResult(s.setOf(reached))
}

func (s *session) Climb(c *index.Coded, d index.Direction, ends kernels.Set, ranges []index.Range) (kernels.Set, error) {
	reached := s.newBitmap(s.own, s.alphabet(c.Subjects.Alphabet).cover)
	if d == index.Out {
		s.eachRuns(c, ends, ranges, func(r codedRuns) { s.merge(c, r, reached) })
		return s.setResult(s.setOf(reached))
	}
	among, _ := ends.(*set)
	s.eachObjects(c, nil, nil, func(objects *block, r codedRuns) {
		if among == nil && ranges == nil {
			s.mark(reached, objects, r.n)
			return
		}
		s.eachSubjects(c, r, func(ids *block, n, position int) {
			v := s.wanted(ids, n, among, ranges)
			defer v.free()
			if n = v.count(); n > 0 {
				rows := s.own.scratch(n)
				v.compact(ids, 0, rows, nil)
				s.each("tree_owners", n, out(rows), u32(position), in(r.ends), in(objects), u32(r.n))
				s.mark(reached, rows, n)
				s.free(rows)
			}
		})
	})
	return s.setResult(s.setOf(reached))
}
