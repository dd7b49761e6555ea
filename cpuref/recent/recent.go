// Package recent is an engine part: a small cache from keys to numbers, which
// looks up a batch at a time, with AVX2 where the processor has it.
package recent

import (
	"encoding/binary"
	"math/bits"
	"unsafe"
)

const (
	slotBits = 11
	// minKey is the length of the shortest key that is cached.
	minKey = 8
)

// Cache holds the last key put in each of its slots. The zero value is empty.
type Cache struct{ slots [1 << slotBits]entry }

// The assembly relies on the layout of entry and Miss.
type entry struct {
	key         *byte
	size, value uint32
}

// Miss is a key that Find did not know, by its position in the batch.
type Miss struct{ Position, slot uint32 }

// Find sets values[i] for each keys[i] that the cache holds, and returns the others in the memory of misses.
func (c *Cache) Find(keys [][]byte, values []uint32, misses []Miss) []Miss {
	if cap(misses) < len(keys) {
		misses = make([]Miss, 2*len(keys))
	}
	misses = misses[:len(keys)]
	return misses[:find(c, keys, values[:len(keys)], misses)]
}

// Put gives a value to the key that missed. The cache keeps key, whose bytes must not change.
func (c *Cache) Put(m Miss, key []byte, value uint32) {
	if len(key) >= minKey {
		c.slots[m.slot] = entry{&key[0], uint32(len(key)), value}
	}
}

// slotOf reads only the start, middle and end of a key. Keys that differ elsewhere just evict each other.
func slotOf(key []byte) uint32 {
	word := func(at int) uint64 { return binary.LittleEndian.Uint64(key[at:]) }
	last := len(key) - 8
	sum := word(0) + bits.RotateLeft64(word(last/2), 13) + bits.RotateLeft64(word(max(last-8, 0)), 29) + uint64(last)
	high, low := bits.Mul64(word(last)^0xa0761d6478bd642f, sum^0xe7037ed1a0b428db)
	return uint32(high^low) % (1 << slotBits)
}

func findPlain(c *Cache, keys [][]byte, values []uint32, misses []Miss) (n int) {
	for i, key := range keys {
		var slot uint32
		if len(key) >= minKey {
			slot = slotOf(key)
			if e := &c.slots[slot]; unsafe.String(e.key, e.size) == string(key) {
				values[i] = e.value
				continue
			}
		}
		misses[n] = Miss{uint32(i), slot}
		n++
	}
	return n
}
