package termtable

import (
	"bytes"

	"github.com/sprinkledb/sprinkle/host/internal/term"
)

const (
	// leastChunk and mostChunk bound the blocks that keys are copied into.
	leastChunk = 256
	mostChunk  = 64 << 10
	leastSlots = 8
)

// keySet numbers term keys by their identity. It holds no pointer for each key,
// so millions of them give the garbage collector nothing to do.
type keySet struct {
	size uint32
	// slots is probed linearly, and at most half full. Each has a hash above a key's number plus 1.
	slots array[uint64]
	// spans has, for each key, a chunk and where in that the key starts and ends.
	spans  array[uint32]
	chunks [][]byte
	// open is the chunk that short keys go into.
	open int
}

const spanWords = 3

// key returns the key with a number. Its bytes never change.
func (s *keySet) key(n uint32) []byte {
	span := s.spans.all[spanWords*int(n):][:spanWords]
	return s.chunks[span[0]][span[1]:span[2]:span[2]]
}

func (s *keySet) find(hash uint32, identity []byte) (n uint32, ok bool) {
	slots := s.slots.all
	if slots == nil {
		return 0, false
	}
	mask := uint32(len(slots) - 1)
	for i := hash & mask; slots[i] != 0; i = (i + 1) & mask {
		if n := uint32(slots[i]) - 1; uint32(slots[i]>>32) == hash && bytes.Equal(term.Identity(s.key(n)), identity) {
			return n, true
		}
	}
	return 0, false
}

// add gives the next number to a key that is not in the set. It fails if the query has been cancelled.
func (s *keySet) add(a *arena, hash uint32, key []byte) bool {
	if 2*int(s.size) == len(s.slots.all) && !s.grow(a) {
		return false
	}
	at := s.open
	if len(s.chunks) == 0 || len(s.chunks[at])+len(key) > cap(s.chunks[at]) {
		size, open := min(leastChunk<<min(len(s.chunks), 16), mostChunk), true
		if len(key) > size/4 { // a block to itself wastes no room
			size, open = len(key), false
		}
		chunk, _ := a.alloc(size)
		if chunk == nil {
			return false
		}
		if at, s.chunks = len(s.chunks), append(s.chunks, chunk[:0]); open {
			s.open = at
		}
	}
	span := s.spans.all[spanWords*int(s.size):][:spanWords]
	span[0], span[1], span[2] = uint32(at), uint32(len(s.chunks[at])), uint32(len(s.chunks[at])+len(key))
	s.chunks[at] = append(s.chunks[at], key...)
	s.size++
	s.place(uint64(hash)<<32 | uint64(s.size))
	return true
}

func (s *keySet) grow(a *arena) bool {
	room := max(2*len(s.slots.all), leastSlots)
	spans, ok := s.spans.replace(a, spanWords*room/2)
	if !ok {
		return false
	}
	copy(s.spans.all, spans)
	slots, ok := s.slots.replace(a, room)
	for _, slot := range slots {
		if slot != 0 {
			s.place(slot)
		}
	}
	return ok
}

func (s *keySet) place(slot uint64) {
	slots := s.slots.all
	mask := uint32(len(slots) - 1)
	i := uint32(slot>>32) & mask
	for slots[i] != 0 {
		i = (i + 1) & mask
	}
	slots[i] = slot
}
