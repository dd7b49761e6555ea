package reason

import (
	"math/bits"
	"slices"

	"github.com/sprinkledb/sprinkle/index"
)

// idSet is a set of IDs: a linear-probing table with 0 as the empty key, which
// becomes a bitmap when that is not much larger.
type idSet struct {
	slots  []index.ID
	bitmap []uint64
	size   int
}

// slot returns where id is in the table, or else where it would go.
func (s *idSet) slot(id index.ID) *index.ID {
	mask := uint64(len(s.slots) - 1)
	i := uint64(id) * 0x9E3779B97F4A7C15 >> 32 & mask
	for s.slots[i] != id && s.slots[i] != 0 {
		i = (i + 1) & mask
	}
	return &s.slots[i]
}

func (s *idSet) has(id index.ID) bool {
	if s.bitmap != nil {
		return s.bitmap[id>>6]>>(id&63)&1 != 0
	}
	return s.size > 0 && *s.slot(id) == id
}

// keep filters ids in place, down to those in the set or else to those outside it.
func (s *idSet) keep(ids []index.ID, inside bool) []index.ID {
	if s.bitmap == nil {
		return slices.DeleteFunc(ids, func(id index.ID) bool { return s.has(id) != inside })
	}
	bitmap, n, invert := s.bitmap, 0, uint64(1)
	if inside {
		invert = 0
	}
	for _, id := range ids {
		ids[n] = id
		n += int(bitmap[id>>6]>>(id&63)&1 ^ invert)
	}
	return ids[:n]
}

// addAll adds ids, and appends the new ones to added. A bitmap of all IDs has the given number of words.
func (s *idSet) addAll(added, ids []index.ID, words int) []index.ID {
	for ; s.bitmap == nil && len(ids) > 0; ids = ids[1:] {
		if 2*s.size >= len(s.slots) {
			if s.grow(words); s.bitmap != nil {
				break
			}
		}
		if slot := s.slot(ids[0]); *slot == 0 {
			*slot, added = ids[0], append(added, ids[0])
			s.size++
		}
	}
	before, bitmap := len(added), s.bitmap
	for _, id := range ids {
		if word, bit := bitmap[id>>6], uint64(1)<<(id&63); word&bit == 0 {
			bitmap[id>>6], added = word|bit, append(added, id)
		}
	}
	s.size += len(added) - before
	return added
}

func (s *idSet) grow(words int) {
	old := slices.DeleteFunc(s.slots, func(id index.ID) bool { return id == 0 })
	if n := max(4, 2*len(s.slots)); n < words {
		s.slots = make([]index.ID, n)
		for _, id := range old {
			*s.slot(id) = id
		}
		return
	}
	s.slots, s.bitmap = nil, make([]uint64, words)
	for _, id := range old {
		s.bitmap[id>>6] |= 1 << (id & 63)
	}
}

// sorted returns the IDs in order.
func (s *idSet) sorted() []index.ID {
	ids := make([]index.ID, 0, s.size)
	for w, word := range s.bitmap {
		for ; word != 0; word &= word - 1 {
			ids = append(ids, index.ID(w<<6+bits.TrailingZeros64(word)))
		}
	}
	for _, id := range s.slots {
		if id != 0 {
			ids = append(ids, id)
		}
	}
	if s.bitmap == nil {
		slices.Sort(ids)
	}
	return ids
}
