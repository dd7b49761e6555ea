package exec

import (
	"math"
	"math/bits"

	"github.com/sprinkledb/sprinkle/index"
)

const (
	// absent is the number of a key that is not in a keyIndex.
	absent = math.MaxUint32
	// golden is odd, so multiplying by it loses nothing: equal hashes of one ID are equal IDs.
	golden   = 0x9E3779B1
	pageBits = 10
	// denseShare is how many of the dictionary's IDs one key may pay array space for.
	denseShare = 128
)

// keyIndex numbers distinct tuples of IDs from 0, in the order that they come.
// It is a hash table. For one column it becomes an array indexed by ID once
// there are enough keys to pay for that, with pages made as they are touched.
type keyIndex struct {
	// keys has a column for each part of the key, and a row for each number.
	keys [][]index.ID
	size int
	// slots hold a hash above a number plus one.
	slots  []uint64
	filled int
	shift  uint
	hashes []uint32

	// pages hold a number plus one for each ID below len(pages)<<pageBits.
	pages     []*[1 << pageBits]uint32
	usedPages int
	stored    index.ID
	charged   int64
}

func (x *Execution) keyIndex(columns int) *keyIndex {
	return &keyIndex{keys: make([][]index.ID, columns), stored: x.terms.stored}
}

func (k *keyIndex) bytes() int64 {
	n := 8*int64(len(k.slots)+len(k.pages)) + int64(k.usedPages)*idBytes<<pageBits
	for _, column := range k.keys {
		n += idBytes * int64(cap(column))
	}
	return n
}

// account brings the charge for the index up to date.
func (k *keyIndex) account(memory *account) error {
	if uint64(k.size) > mostRows/2 {
		return errTooManyRows
	}
	return memory.track(&k.charged, k.bytes())
}

func hashRows(dst []uint32, columns [][]index.ID, n int) []uint32 {
	dst = sized(dst, n)
	for r, id := range columns[0][:n] {
		dst[r] = id * golden
	}
	for _, column := range columns[1:] {
		for r, id := range column[:n] {
			dst[r] = uint32((uint64(dst[r])<<32 | uint64(id)) * 0x9E3779B97F4A7C15 >> 32)
		}
	}
	return dst
}

// add returns the number of each of n rows, in the memory of numbers. New keys get the next numbers.
func (k *keyIndex) add(numbers []uint32, columns [][]index.ID, n int) []uint32 {
	numbers = sized(numbers, n)
	if len(columns) == 0 {
		clear(numbers)
		k.size = max(k.size, min(n, 1))
		return numbers
	}
	if len(columns) == 1 && k.pages == nil && k.size > max(int(k.stored/denseShare), 1<<pageBits) {
		k.densify()
	}
	for i := range k.keys {
		k.keys[i] = extended(k.keys[i], k.size+n)
	}
	if k.pages != nil {
		k.addDense(numbers, columns)
	} else {
		k.reserve(n)
		k.hashes = hashRows(k.hashes, columns, n)
		for r, hash := range k.hashes {
			numbers[r] = k.addHashed(hash, columns, r)
		}
	}
	for i := range k.keys {
		k.keys[i] = k.keys[i][:k.size]
	}
	return numbers
}

func (k *keyIndex) addDense(numbers []uint32, columns [][]index.ID) {
	keys, pages := k.keys[0], k.pages
	for r, id := range columns[0][:len(numbers)] {
		p := int(id >> pageBits)
		if p >= len(pages) {
			k.reserve(1)
			numbers[r] = k.addHashed(id*golden, columns, r)
			continue
		}
		if pages[p] == nil {
			pages[p] = new([1 << pageBits]uint32)
			k.usedPages++
		}
		cell := &pages[p][id&(1<<pageBits-1)]
		if *cell == 0 {
			keys[k.size] = id
			k.size++
			*cell = uint32(k.size)
		}
		numbers[r] = *cell - 1
	}
}

func (k *keyIndex) addHashed(hash uint32, columns [][]index.ID, r int) uint32 {
	slot := k.slot(hash, columns, r)
	if *slot == 0 {
		for i, column := range columns {
			k.keys[i][k.size] = column[r]
		}
		k.size++
		k.filled++
		*slot = uint64(hash)<<32 | uint64(k.size)
	}
	return uint32(*slot) - 1
}

// slot returns the slot that holds a row's key, or the empty one that would.
func (k *keyIndex) slot(hash uint32, columns [][]index.ID, r int) *uint64 {
	mask := uint32(len(k.slots) - 1)
probing:
	for at := hash >> k.shift; ; at++ {
		slot := &k.slots[at&mask]
		if *slot == 0 {
			return slot
		}
		if uint32(*slot>>32) != hash {
			continue
		}
		if len(columns) > 1 {
			for i, column := range columns {
				if k.keys[i][uint32(*slot)-1] != column[r] {
					continue probing
				}
			}
		}
		return slot
	}
}

// reserve keeps the table at most half full after n more keys.
func (k *keyIndex) reserve(n int) {
	if 2*(k.filled+n) <= len(k.slots) {
		return
	}
	old, width := k.slots, bits.Len(uint(2*(k.filled+n)-1))
	k.slots, k.shift = make([]uint64, 1<<width), uint(32-width)
	for _, slot := range old {
		if slot != 0 {
			at := int(slot >> 32 >> k.shift)
			for k.slots[at] != 0 {
				at = (at + 1) & (len(k.slots) - 1)
			}
			k.slots[at] = slot
		}
	}
}

func (k *keyIndex) densify() {
	keys := k.keys[0]
	k.pages = make([]*[1 << pageBits]uint32, k.stored>>pageBits+1)
	k.slots, k.filled, k.size = nil, 0, 0
	k.addDense(make([]uint32, len(keys)), [][]index.ID{keys})
}

// find is add without adding: it gives absent for a new key. It is safe for concurrent use.
func (k *keyIndex) find(numbers []uint32, columns [][]index.ID, n int) []uint32 {
	switch {
	case len(columns) == 0 || k.size == 0:
		numbers = sized(numbers, n)
		for r := range numbers {
			numbers[r] = uint32(k.size) - 1
		}
	case k.pages == nil:
		numbers = hashRows(numbers, columns, n)
		for r, hash := range numbers {
			numbers[r] = uint32(*k.slot(hash, columns, r)) - 1
		}
	default:
		numbers = sized(numbers, n)
		for r, id := range columns[0][:n] {
			var number uint32
			if p := int(id >> pageBits); p >= len(k.pages) {
				if k.filled > 0 {
					number = uint32(*k.slot(id*golden, columns, r))
				}
			} else if page := k.pages[p]; page != nil {
				number = page[id&(1<<pageBits-1)]
			}
			numbers[r] = number - 1
		}
	}
	return numbers
}
