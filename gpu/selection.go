package gpu

import (
	"math"

	"github.com/sprinkledb/sprinkle/index"
)

// A selection is up to a batch of elements that are being tested. Each stands
// for a row, until a test marks it dead.
type selection struct {
	s *session
	n extent
	// rows is nil while element i is row i, and counts until the first test.
	rows, counts *block
}

func (v *selection) free() { v.s.free(v.rows, v.counts) }

// test runs one of the kernels of select.cl on each element's entry in ids.
func (v *selection) test(kernel string, ids *block, args ...arg) {
	before := v.rows
	if v.rows == nil {
		v.rows = v.s.own.scratch(v.n.most)
	}
	if v.counts == nil {
		v.counts = v.s.newCounts(v.n)
	}
	v.s.spans(kernel, v.n, append([]arg{in(before), out(v.rows), out(v.counts), in(ids)}, args...)...)
}

// among keeps the IDs that are in a set.
func (v *selection) among(ids *block, t *set) { v.marked(ids, v.s.bitsOf(t)) }

// marked keeps the IDs whose bits are set. Each window also judges the IDs between it and the next.
func (v *selection) marked(ids *block, b bitmap) {
	if len(b) == 0 {
		v.within(ids, nil)
	}
	for i, w := range b {
		judged := span{0, math.MaxUint32}
		if i > 0 {
			judged.lowest = w.lowest
		}
		if i+1 < len(b) {
			judged.highest = b[i+1].lowest - 1
		}
		v.test("member", ids, append(w.args(in), u32(judged.lowest), u32(judged.highest))...)
	}
}

// within keeps the IDs inside ranges.
func (v *selection) within(ids *block, ranges []index.Range) {
	bounds := make([]index.ID, 0, 2*len(ranges))
	for _, r := range ranges {
		if r.Lo < r.Hi {
			bounds = append(bounds, r.Lo, r.Hi)
		}
	}
	for judged := (span{}); ; judged.lowest = bounds[0] {
		part := bounds[:min(len(bounds), v.s.sliceWords)]
		bounds, judged.highest = bounds[len(part):], math.MaxUint32
		if len(bounds) > 0 {
			judged.highest = bounds[0] - 1
		}
		b := v.s.own.hold(bytesOf(part))
		v.test("within", ids, in(b), u32(len(part)), u32(judged.lowest), u32(judged.highest))
		if v.s.free(b); len(bounds) == 0 {
			return
		}
	}
}

// nonzero keeps the elements whose count is not 0, by judging only 0, against no ranges.
func (v *selection) nonzero(counts *block) {
	v.test("within", counts, in(nil), u32(0), u32(0), u32(0))
}

// inRun keeps the IDs that are in their row's run. Rows for which chosen holds list pass untested.
func (v *selection) inRun(ids *block, r runs, chosen *block, list int) {
	if len(r.slices) == 0 {
		v.within(ids, nil)
	}
	for _, part := range r.slices {
		before := r.edges[max(0, part.start-1)]
		v.test("probe", ids, in(chosen), u32(list), in(r.starts), in(r.lengths), in(part.block), u32(part.start), u32(part.len), u32(before))
	}
}

// unclaimed keeps one copy of each ID whose bit is not set, and sets it.
func (v *selection) unclaimed(ids *block, b bitmap) {
	for _, w := range b {
		v.test("claim", ids, w.args(out)...)
	}
}

// count waits for the number of elements that live.
func (v *selection) count() int {
	if v.counts == nil {
		return v.s.length(v.n)
	}
	return v.s.length(extent{v.n.most, v.s.sum(v.counts)})
}

// compact writes the rows and IDs of the living, from a position on. It follows at least one test.
func (v *selection) compact(ids *block, at int, toRows, toIDs *block) {
	v.write(ids, at, toRows, toIDs, unwritten())
}

func (v *selection) write(ids *block, at int, toRows, toIDs *block, written []arg) {
	v.s.spans("compact", v.n, append([]arg{in(v.rows), in(ids), in(v.counts), u32(at), out(toRows), out(toIDs)}, written...)...)
}

// survivors returns the rows of the living, if asked, and their entries in from, if given. It follows at least one test.
func (v *selection) survivors(withRows bool, from *block) (n extent, rows, ids *block) {
	n = v.s.produce(v.n.most, v.counts, func(room int, written []arg) {
		if withRows {
			rows = v.s.own.scratch(room)
		}
		if from != nil {
			ids = v.s.own.scratch(room)
		}
		v.write(from, 0, rows, ids, written)
	})
	return n, rows, ids
}
