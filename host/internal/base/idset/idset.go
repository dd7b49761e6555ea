// Package idset is an engine part: sets of IDs that cost in step with their members.
package idset

import (
	"math/bits"

	"github.com/sprinkledb/sprinkle/index"
)

// BitmapShare is how many of the dictionary's IDs one member may pay bitmap space for.
const BitmapShare = 1024

// Set is a set of IDs: a hash table while it is small, and then a bitmap for the dictionary's IDs.
type Set struct {
	bitmap []uint64
	// slots hold an ID plus one.
	slots  []index.ID
	filled int
	shift  uint
	// Stored is the dictionary's last ID.
	Stored index.ID
}

// Bytes returns the memory that the set holds.
func (s *Set) Bytes() int64 { return 8*int64(len(s.bitmap)) + 4*int64(len(s.slots)) }

// Add reports whether id is new.
func (s *Set) Add(id index.ID) bool {
	if w := int(id >> 6); w < len(s.bitmap) {
		word := s.bitmap[w]
		s.bitmap[w] = word | 1<<(id&63)
		return word>>(id&63)&1 == 0
	}
	return s.addHashed(id)
}

func (s *Set) addHashed(id index.ID) bool {
	if 2*s.filled >= len(s.slots) {
		s.grow()
		return s.Add(id)
	}
	slot := s.slot(id)
	if *slot != 0 {
		return false
	}
	*slot = id + 1
	s.filled++
	return true
}

func (s *Set) slot(id index.ID) *index.ID {
	mask := uint32(len(s.slots) - 1)
	for at := uint32(uint64(id)*0x9e3779b97f4a7c15>>32) >> s.shift; ; at++ {
		if slot := &s.slots[at&mask]; *slot == 0 || *slot == id+1 {
			return slot
		}
	}
}

// Has reports whether id is a member.
func (s *Set) Has(id index.ID) bool {
	if w := int(id >> 6); w < len(s.bitmap) {
		return s.bitmap[w]>>(id&63)&1 == 1
	}
	return s.filled > 0 && *s.slot(id) != 0
}

// Expect says that up to n IDs are about to be added, and that the set is kept for long, so that a bitmap pays sooner.
func (s *Set) Expect(n int) {
	if s.bitmap == nil && 4*(s.filled+n) > int(s.Stored/BitmapShare) {
		s.rehash(true)
	}
}

func (s *Set) grow() { s.rehash(s.bitmap == nil && s.filled >= int(s.Stored/BitmapShare)) }

func (s *Set) rehash(toBitmap bool) {
	old, width := s.slots, max(bits.Len(uint(len(s.slots))), 6)
	if toBitmap {
		s.bitmap, width = make([]uint64, s.Stored>>6+1), 6
	}
	s.slots, s.filled, s.shift = make([]index.ID, 1<<width), 0, uint(32-width)
	for _, slot := range old {
		if slot != 0 {
			s.Add(slot - 1)
		}
	}
}

// Reset empties a set, given all its members, in time that depends on their number.
func (s *Set) Reset(members []index.ID) {
	for _, id := range members {
		if w := int(id >> 6); w < len(s.bitmap) {
			s.bitmap[w] = 0
		}
	}
	if s.filled > 0 {
		clear(s.slots)
		s.filled = 0
	}
}

// Bitmap returns the bitmap, which is nil until the set has grown one.
func (s *Set) Bitmap() []uint64 { return s.bitmap }
