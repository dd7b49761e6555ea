package gpu

import (
	"math"
	"math/bits"

	"github.com/sprinkledb/sprinkle/index"
)

// A cover says where some IDs may lie. ID space is cut into windows whose bitmap
// fits a batch, and the cover has a span, in order, for each window with IDs in it.
type cover []span

// span is the IDs from lowest to highest, both included.
type span struct{ lowest, highest index.ID }

// windowShift turns an ID into the number of its window.
func (b *backend) windowShift() int { return bits.TrailingZeros(uint(b.batch)) + 5 }

func coverOf(ids []index.ID, shift int) cover {
	if len(ids) == 0 {
		return nil
	}
	all := span{ids[0], ids[0]}
	for _, id := range ids {
		all = span{min(all.lowest, id), max(all.highest, id)}
	}
	first := all.lowest >> shift
	if all.highest>>shift == first {
		return cover{all}
	}
	windows := make([]span, all.highest>>shift-first+1)
	for i := range windows {
		windows[i].lowest = math.MaxUint32
	}
	for _, id := range ids {
		w := &windows[id>>shift-first]
		*w = span{min(w.lowest, id), max(w.highest, id)}
	}
	var c cover
	for _, w := range windows {
		if w.lowest <= w.highest {
			c = append(c, w)
		}
	}
	return c
}

// ends returns the IDs that a cover was made from, as far as they matter to it.
func (c cover) ends() []index.ID {
	ids := make([]index.ID, 0, 2*len(c))
	for _, s := range c {
		ids = append(ids, s.lowest, s.highest)
	}
	return ids
}

// A bitmap has a bit for each ID of a cover.
type bitmap []window

type window struct {
	span
	bits *block
}

func (s span) firstWord() uint32 { return s.lowest >> 5 }
func (s span) words() int        { return int(s.highest>>5-s.lowest>>5) + 1 }

// args passes the window to a kernel, through in or out.
func (w window) args(pass func(*block) arg) []arg {
	return []arg{pass(w.bits), u32(w.firstWord()), u32(w.words())}
}

func (s *session) newBitmap(o *owner, c cover) bitmap {
	b := make(bitmap, len(c))
	for i, each := range c {
		b[i] = window{each, s.filled(o, each.words(), 0)}
	}
	return b
}

func (b *backend) freeBitmap(m bitmap) {
	for _, w := range m {
		b.free(w.bits)
	}
}

// mark sets the bits of the first n IDs of a block.
func (s *session) mark(b bitmap, ids *block, n int) {
	for _, w := range b {
		s.eachStretch("mark", n, atomicStretch, append([]arg{in(ids)}, w.args(out)...)...)
	}
}

// setOf returns the marked IDs as a set, which takes the bitmap over.
func (s *session) setOf(b bitmap) *set {
	result := &set{backend: s.backend, owner: s.own, bits: b}
	for _, w := range b {
		result.cover = append(result.cover, w.span)
		sums := s.newSums(w.words())
		s.each("count_bits", w.words(), in(w.bits), out(sums))
		total := int(s.scan(sums))
		for first := 0; first < total; first += s.batch {
			size := min(s.batch, total-first)
			ids := s.own.scratch(size)
			s.each("list_bits", w.words(), in(w.bits), u32(w.firstWord()), in(sums), u32(first), u32(size), out(ids))
			result.add(ids, size)
		}
		s.free(sums)
	}
	return result
}

// bitsOf returns a set's bitmap, which is made on first use.
func (s *session) bitsOf(t *set) bitmap {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.bits == nil {
		b := s.newBitmap(t.owner, t.cover)
		for _, part := range t.slices {
			s.mark(b, part.block, part.len)
		}
		if s.err != nil {
			s.freeBitmap(b)
			return nil
		}
		t.bits = b
	}
	return t.bits
}
