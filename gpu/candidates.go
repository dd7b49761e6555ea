package gpu

import (
	"slices"

	"github.com/sprinkledb/sprinkle/kernels/source"
)

// candidates are a stretch of each row's shortest run, laid end to end. They are
// not written anywhere: kernels find them in the index from their positions.
type candidates struct {
	*matches
	// skip is where each row's stretch starts in its run.
	skip                       int
	lengths, positions, counts *block
	// most bounds their number, and is their number once counted is set.
	most    uint64
	counted bool
}

// partition takes the entries from skip up to end of each row's run. Counts of matches,
// if given, are cleared when skip is 0, and after that take out the rows that have one.
func (m *matches) partition(skip, end int, matched *block) *candidates {
	s, rows := m.s, m.rows.most
	c := &candidates{
		matches: m, skip: skip, most: uint64(rows) * uint64(end-skip),
		lengths: s.own.scratch(rows), positions: s.own.scratch(2 * rows), counts: s.newCounts(m.rows),
	}
	if c.counted = c.most == 0 || m.shortest == nil && m.rows.size == nil && skip == 0; c.most > 0 {
		s.spans("partition", m.rows, in(m.shortest), u32(m.longest), u32(skip), u32(end), out(matched), out(c.lengths), out(c.positions), out(c.counts))
	}
	return c
}

func (c *candidates) free() { c.s.free(c.lengths, c.positions, c.counts) }

// total waits for the number of candidates.
func (c *candidates) total() uint64 {
	if !c.counted {
		c.most, c.counted = min(c.most, c.s.await(c.s.sum(c.counts))), true
	}
	return c.most
}

// The most lists and sets that the intersect kernel takes.
const fusedLists, fusedSets = 3, 2

// fused reports whether one kernel can make every test. Otherwise candidates are
// written out, and tested against one slice at a time.
func (m *matches) fused() bool {
	return len(m.lists) <= fusedLists && len(m.among) <= fusedSets &&
		!slices.ContainsFunc(m.lists, func(r runs) bool { return len(r.slices) != 1 }) &&
		!slices.ContainsFunc(m.among, func(t *set) bool { return len(t.cover) != 1 })
}

// A batch is up to limit candidates, from first on.
type batch struct {
	*candidates
	first uint64
	limit int
}

// batches yields the batches. The first is begun without a wait, so its limit may be only a bound.
func (c *candidates) batches(yield func(batch) bool) {
	s := c.s
	if !c.fused() {
		c.total()
	}
	var total *size
	if !c.counted && c.most > uint64(s.batch) {
		total = s.sum(c.counts)
	}
	for first := uint64(0); first < c.most && s.err == nil; first += uint64(s.batch) {
		if !yield(batch{c, first, int(min(uint64(s.batch), c.most-first))}) {
			return
		}
		if total != nil {
			c.most, c.counted = min(c.most, s.await(total)), true
		}
	}
}

// piece is the number of candidates that a byte of a mask stands for.
const piece = 8

// shape returns the groups of a launch over the batch, and the fewest pieces that a work-item takes.
func (b batch) shape() (groups, pieces int) {
	_, grain := b.s.share(b.limit)
	pieces = divideUp(grain, piece)
	return min(source.SpanLimit, divideUp(b.limit, b.s.groupSize*pieces*piece)), pieces
}

func (b batch) launch(kernel string, args ...[]arg) {
	groups, pieces := b.shape()
	first := b.s.spanArgs(b.rows, in(b.lengths), in(b.positions), in(b.counts), u32(b.skip), u64(b.first), u32(b.limit), u32(groups*b.s.groupSize), u32(pieces))
	b.s.launch(kernel, groups, append(first, slices.Concat(args...)...)...)
}

// newKept returns room for a count from each group.
func (b batch) newKept() *block {
	groups, _ := b.shape()
	return b.s.own.scratch(2 * groups)
}

// intersect makes every test in one launch. Any of its outputs may be nil.
func (b batch) intersect(oneEnough bool, masks, kept, matched *block) {
	var lists [fusedLists]runs
	var windows [fusedSets]window
	copy(lists[:], b.lists)
	for i, t := range b.among {
		copy(windows[i:], b.s.bitsOf(t))
	}
	b.launch("intersect", []arg{in(b.chosen), u32(len(b.lists))}, lists[0].args(in, true), lists[1].args(in, true), lists[2].args(in, true),
		[]arg{u32(b.lists[len(b.lists)-1].longest)}, windows[0].args(in), windows[1].args(in), []arg{flag(oneEnough), out(masks), out(kept), out(matched)})
}

// expand returns the row and the ID of the candidates that intersect kept, or without masks of all.
func (b batch) expand(masks, kept *block, room int, written []arg) (rows, ids *block) {
	rows, ids = b.s.own.scratch(room), b.s.own.scratch(room)
	for list, r := range b.lists {
		for _, part := range r.slices {
			b.launch("expand", []arg{in(masks), in(kept), in(b.chosen), u32(list), in(r.starts), in(part.block), u32(part.start), u32(part.len), out(rows), out(ids)}, written)
		}
	}
	return rows, ids
}

// tested writes the candidates out, and then tests them. The caller frees both results.
func (b batch) tested() (v *selection, ids *block) {
	v = &selection{s: b.s, n: exactly(b.limit)}
	v.rows, ids = b.expand(nil, nil, b.limit, unwritten())
	for _, t := range b.among {
		v.among(ids, t)
	}
	for list, r := range b.lists {
		if len(b.lists) > 1 && r.starts != nil {
			v.inRun(ids, r, b.chosen, list)
		}
	}
	return v, ids
}

// write returns the row and the ID of each match.
func (b batch) write() (n extent, rows, ids *block) {
	s := b.s
	switch {
	case b.exact() && b.counted:
		rows, ids = b.expand(nil, nil, b.limit, unwritten())
		return exactly(b.limit), rows, ids
	case b.exact():
		n = s.produce(b.limit, nil, func(room int, written []arg) { rows, ids = b.expand(nil, nil, room, written) })
	case b.fused():
		masks, kept := s.own.scratch(divideUp(b.limit, 4*piece)), b.newKept()
		defer s.free(masks, kept)
		b.intersect(false, masks, kept, nil)
		n = s.produce(b.limit, kept, func(room int, written []arg) { rows, ids = b.expand(masks, kept, room, written) })
	default:
		v, all := b.tested()
		defer v.free()
		defer s.free(all)
		return v.survivors(true, all)
	}
	return n, rows, ids
}

// count returns the number of matches, where there is something to test.
func (b batch) count() *size {
	if !b.fused() {
		v, ids := b.tested()
		defer v.free()
		b.s.free(ids)
		return b.s.sum(v.counts)
	}
	kept := b.newKept()
	defer b.s.free(kept)
	b.intersect(false, nil, kept, nil)
	return b.s.sum(kept)
}

// countByRow adds each row's matches to its count.
func (b batch) countByRow(oneEnough bool, matched *block) {
	if b.fused() {
		b.intersect(oneEnough, nil, nil, matched)
		return
	}
	v, ids := b.tested()
	b.s.eachStretch("count_matches", b.limit, atomicStretch, in(v.rows), out(matched))
	v.free()
	b.s.free(ids)
}
