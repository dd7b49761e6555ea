package gpu

import (
	"math"
	"slices"

	"github.com/sprinkledb/sprinkle/index"
)

// alphabet is an index.Alphabet in blocks.
type alphabet struct {
	code  *block
	terms []slice
	cover cover
}

type wholeCoded struct{}

func (s *session) alphabet(a *index.Alphabet) *alphabet {
	return resident(s, a, wholeCoded{}, func(o *owner) *alphabet {
		return &alphabet{o.hold(bytesOf(slices.Concat(a.Limits[:], a.Bases[:]))), cut(o, a.Terms.All(), s.sliceWords), coverOf(a.Terms.All(), s.windowShift())}
	})
}

// terms returns the IDs of n ranks, whose block it frees.
func (s *session) terms(a *alphabet, ranks *block, n int) *block {
	defer s.free(ranks)
	ids := s.own.scratch(n)
	for _, part := range a.terms {
		s.each("tree_terms", n, in(ranks), in(part.block), u32(part.start), u32(part.len), out(ids))
	}
	return ids
}

// coded is an index.Coded in blocks. A block goes to the device when a launch first
// names it, so look-ups alone leave the bottom level on the host.
type coded struct{ objects, subjects []levelSlice }

// levelSlice is up to a batch of a level's cells, in the groups from first up to end.
type levelSlice struct {
	first, end, count int
	cells, offsets    *block
	// These are for objects. highest is the last ID that the slice may hold.
	firsts, starts *block
	highest        index.ID
}

func (l *levelSlice) args(a *alphabet, rest ...arg) []arg {
	return append([]arg{in(l.cells), u32(l.cells.bytes), in(l.offsets), in(a.code)}, rest...)
}

func (s *session) coded(c *index.Coded) *coded {
	return resident(s, c, wholeCoded{}, func(o *owner) *coded {
		d := &coded{s.cutLevel(o, &c.Objects.Level), s.cutLevel(o, &c.Subjects)}
		for i := range d.objects {
			l := &d.objects[i]
			l.firsts, l.starts = o.hold(bytesOf(c.Objects.Firsts.Slice(l.first, l.end))), o.hold(bytesOf(c.Objects.Starts.Slice(l.first, l.end)))
			if l.highest = math.MaxUint32; l.end < c.Objects.Firsts.Len() {
				l.highest = c.Objects.Firsts.At(l.end) - 1
			}
		}
		return d
	})
}

func (s *session) cutLevel(o *owner, level *index.Level) (parts []levelSlice) {
	for at := 0; at < level.Len; at += s.batch {
		l := levelSlice{first: at / index.Stride, count: min(s.batch, level.Len-at)}
		l.end = l.first + divideUp(l.count, index.Stride)
		l.cells, l.offsets = o.hold(level.Groups(l.first, l.end)), o.hold(bytesOf(level.Offsets.Slice(l.first, l.end)))
		parts = append(parts, l)
	}
	return parts
}

// codedRuns is up to a batch of runs in the bottom level, which lie between positions lo and hi.
type codedRuns struct {
	n, lo, hi    int
	starts, ends *block
}

// eachObjects decodes, a slice at a time, the groups that may hold an ID of a set and of some ranges.
func (s *session) eachObjects(c *index.Coded, among *set, ranges []index.Range, visit func(ids *block, r codedRuns)) {
	bounds := span{0, math.MaxUint32}
	if c.Objects.Len == 0 || ranges != nil && len(ranges) == 0 || among != nil && among.len == 0 {
		return
	}
	if ranges != nil {
		bounds = span{ranges[0].Lo, ranges[len(ranges)-1].Hi}
	}
	a := s.alphabet(c.Objects.Alphabet)
	for _, l := range s.coded(c).objects {
		first, end := max(l.first, c.Objects.GroupOf(bounds.lowest)), min(l.end, c.Objects.GroupOf(bounds.highest)+1)
		if first >= end {
			continue
		}
		r := codedRuns{lo: int(c.Objects.Starts.At(first)), hi: c.Subjects.Len}
		if end < c.Objects.Starts.Len() {
			r.hi = int(c.Objects.Starts.At(end))
		}
		decode := func(chosen *block, groups int) {
			r.n = groups * index.Stride
			ranks := s.own.scratch(r.n)
			r.starts, r.ends = s.own.scratch(r.n), s.own.scratch(r.n)
			s.each("tree_objects", groups, l.args(a, in(l.starts), u32(l.count), in(chosen), u32(first-l.first), out(ranks), out(r.starts), out(r.ends))...)
			ids := s.terms(a, ranks, r.n)
			visit(ids, r)
			s.free(ids, r.starts, r.ends)
		}
		if among == nil {
			decode(nil, end-first)
			continue
		}
		marks := s.newBitmap(s.own, cover{{0, index.ID(l.end - l.first - 1)}})
		for _, part := range among.slices {
			s.each("tree_find", part.len, in(part.block), in(l.firsts), u32(l.end-l.first), u32(l.highest), out(marks[0].bits))
		}
		chosen := s.setOf(marks)
		for _, part := range chosen.slices {
			decode(part.block, part.len)
		}
		chosen.Free()
	}
}

// eachSubjects decodes some runs, a slice at a time. Where they have no gap, the IDs are those from position on.
func (s *session) eachSubjects(c *index.Coded, r codedRuns, visit func(ids *block, n, position int)) {
	a := s.alphabet(c.Subjects.Alphabet)
	for _, l := range s.coded(c).subjects {
		first, end := max(l.first, r.lo/index.Stride), min(l.end, divideUp(r.hi, index.Stride))
		if first >= end {
			continue
		}
		masks, sums := s.own.scratch(end-first), s.newSums(end-first)
		s.each("tree_wanted", end-first, u32(first*index.Stride), in(r.starts), in(r.ends), u32(r.n), out(masks), out(sums))
		if n := int(s.scan(sums)); n > 0 {
			ranks := s.own.scratch(n)
			s.each("tree_subjects", end-first, l.args(a, u32(first-l.first), in(masks), in(sums), out(ranks))...)
			ids := s.terms(a, ranks, n)
			visit(ids, n, max(r.lo, first*index.Stride))
			s.free(ids)
		}
		s.free(masks, sums)
	}
}
