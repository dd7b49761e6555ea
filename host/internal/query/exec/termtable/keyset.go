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
	// slots is probed linearly, and at most half full. Each has a hash above a key's number plus 1.
	slots  []uint64
	spans  []keySpan
	chunks [][]byte
	// open is the chunk that short keys go into.
	open int
}

type keySpan struct{ chunk, from, to uint32 }

// key returns the key with a number. Its bytes never change.
func (s *keySet) key(n uint32) []byte {
	span := s.spans[n]
	return s.chunks[span.chunk][span.from:span.to:span.to]
}

func (s *keySet) find(hash uint32, identity []byte) (n uint32, ok bool) {
	if s.slots == nil {
		return 0, false
	}
	mask := uint32(len(s.slots) - 1)
	for i := hash & mask; s.slots[i] != 0; i = (i + 1) & mask {
		if n := uint32(s.slots[i]) - 1; uint32(s.slots[i]>>32) == hash && bytes.Equal(term.Identity(s.key(n)), identity) {
			return n, true
		}
	}
	return 0, false
}

// add gives the next number to a key that is not in the set.
func (s *keySet) add(hash uint32, key []byte) {
	at := s.open
	if len(s.chunks) == 0 || len(s.chunks[at])+len(key) > cap(s.chunks[at]) {
		size := min(leastChunk<<min(len(s.chunks), 16), mostChunk)
		if at = len(s.chunks); len(key) > size/4 { // a block to itself wastes no room
			size = len(key)
		} else {
			s.open = at
		}
		s.chunks = append(s.chunks, make([]byte, 0, size))
	}
	from := len(s.chunks[at])
	s.chunks[at] = append(s.chunks[at], key...)
	s.spans = append(s.spans, keySpan{uint32(at), uint32(from), uint32(from + len(key))})
	if old := s.slots; 2*len(s.spans) > len(old) {
		s.slots = make([]uint64, max(2*len(old), leastSlots))
		for _, slot := range old {
			if slot != 0 {
				s.place(slot)
			}
		}
	}
	s.place(uint64(hash)<<32 | uint64(len(s.spans)))
}

func (s *keySet) place(slot uint64) {
	mask := uint32(len(s.slots) - 1)
	i := uint32(slot>>32) & mask
	for s.slots[i] != 0 {
		i = (i + 1) & mask
	}
	s.slots[i] = slot
}
