package exec

import (
	"math"
	"math/bits"

	"github.com/sprinkledb/sprinkle/index"
)

const (
	// absent is the number of a key that is not in a keyIndex.
	absent = math.MaxUint32
	// golden is odd, so multiplying by it loses nothing: equal hashes of one or two IDs are equal IDs.
	golden   = 0x9E3779B97F4A7C15
	pageBits = 10
	pageIDs  = 1 << pageBits
	// denseShare is how many of the dictionary's IDs one key may pay array space for.
	denseShare = 128
)

// page has a number for each of a run of IDs.
type page [pageIDs]uint32

// keyIndex numbers distinct tuples of IDs from 0, in the order that they come.
// It is a hash table. For one column it becomes an array indexed by ID once
// there are enough keys to pay for that, with pages made as they are touched.
type keyIndex struct {
	// keys has a column for each part of the key, and a row for each number.
	keys   [][]index.ID
	size   int
	slots  []slot
	filled int
	shift  uint
	hashes []uint64
	warmth uint32

	// pages hold a number plus one for each ID below len(pages)<<pageBits.
	pages     []*page
	usedPages int
	stored    index.ID
	charged   int64
}

// slot holds a hash, in halves to save padding, and a number plus one.
type slot struct{ high, low, number uint32 }

const slotBytes = 12

func (s *slot) hash() uint64 { return uint64(s.high)<<32 | uint64(s.low) }

func (x *Execution) keyIndex(columns int) *keyIndex {
	return &keyIndex{keys: make([][]index.ID, columns), stored: x.terms.stored}
}

func (k *keyIndex) bytes() int64 {
	n := slotBytes*int64(len(k.slots)) + 8*int64(len(k.pages)) + int64(k.usedPages)*idBytes*pageIDs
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

// exactColumns is the most columns whose hash tells tuples apart.
const exactColumns = 2

func hashPair(a, b index.ID) uint64 {
	hash := index.Pair(a, b) * golden
	return (hash ^ hash>>32) * golden
}

func hashRows(dst []uint64, columns [][]index.ID, n int) []uint64 {
	dst = sized(dst, n)
	if len(columns) == 1 {
		for r, id := range columns[0][:n] {
			dst[r] = uint64(id) * golden
		}
		return dst
	}
	second := columns[1][:n]
	for r, id := range columns[0][:n] {
		dst[r] = hashPair(id, second[r])
	}
	for _, column := range columns[exactColumns:] {
		for r, id := range column[:n] {
			dst[r] = (dst[r] ^ dst[r]>>32 ^ uint64(id)) * golden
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
	if len(columns) == 1 && k.pages == nil && k.size > max(int(k.stored/denseShare), pageIDs) {
		k.densify()
	}
	for i := range k.keys {
		k.keys[i] = extended(k.keys[i], k.size+n)
	}
	if k.pages != nil {
		k.addDense(numbers, columns)
	} else {
		k.addHashed(numbers, columns)
	}
	for i := range k.keys {
		k.keys[i] = k.keys[i][:k.size]
	}
	return numbers
}

func (k *keyIndex) addDense(numbers []uint32, columns [][]index.ID) {
	keys, pages, size := k.keys[0], k.pages, uint32(k.size)
	for r, id := range columns[0][:len(numbers)] {
		p := int(id >> pageBits)
		if p >= len(pages) {
			k.reserve(1)
			k.size = int(size)
			numbers[r] = k.insert(uint64(id)*golden, columns, r)
			size = uint32(k.size)
			continue
		}
		if pages[p] == nil {
			pages[p] = new(page)
			k.usedPages++
		}
		// Whether a key is new is hard to predict, so this has no branch.
		cell := &pages[p][id%pageIDs]
		held := *cell
		isNew := uint32((uint64(held) - 1) >> 63)
		keys[size] = id
		size += isNew
		held |= size & -isNew
		*cell, numbers[r] = held, held-1
	}
	k.size = int(size)
}

func (k *keyIndex) addHashed(numbers []uint32, columns [][]index.ID) {
	k.reserve(len(numbers))
	k.hashes = hashRows(k.hashes, columns, len(numbers))
	k.warmth += k.prefetch(k.hashes)
	slots, shift, exact := k.slots, k.shift&63, len(columns) <= exactColumns
	for r, hash := range k.hashes {
		if s := &slots[hash>>shift]; s.hash() == hash && s.number != 0 && exact {
			numbers[r] = s.number - 1
		} else {
			numbers[r] = k.insert(hash, columns, r)
		}
	}
}

// cachedSlots is the size of table that is likely to be in the cache already.
const cachedSlots = 1 << 14

// prefetch reads the slots of some hashes in a loop with no branch to mispredict,
// so that the misses overlap. The caller keeps the result, or the reads would be dropped.
func (k *keyIndex) prefetch(hashes []uint64) (sum uint32) {
	if len(k.slots) > cachedSlots {
		for _, hash := range hashes {
			sum += k.slots[hash>>(k.shift&63)].number
		}
	}
	return sum
}

func (k *keyIndex) insert(hash uint64, columns [][]index.ID, r int) uint32 {
	s := k.slot(hash, columns, r)
	if s.number == 0 {
		for i, column := range columns {
			k.keys[i][k.size] = column[r]
		}
		k.size++
		k.filled++
		*s = slot{uint32(hash >> 32), uint32(hash), uint32(k.size)}
	}
	return s.number - 1
}

// slot returns the slot that holds a row's key, or the empty one that would.
func (k *keyIndex) slot(hash uint64, columns [][]index.ID, r int) *slot {
	for at := int(hash >> k.shift); ; at = (at + 1) & (len(k.slots) - 1) {
		if s := &k.slots[at]; s.number == 0 || s.hash() == hash && (len(columns) <= exactColumns || k.isKey(s.number-1, columns, r)) {
			return s
		}
	}
}

func (k *keyIndex) isKey(number uint32, columns [][]index.ID, r int) bool {
	for i, column := range columns {
		if k.keys[i][number] != column[r] {
			return false
		}
	}
	return true
}

// reserve keeps the table at most half full after n more keys.
func (k *keyIndex) reserve(n int) {
	if 2*(k.filled+n) <= len(k.slots) {
		return
	}
	old, width := k.slots, bits.Len(uint(2*(k.filled+n)-1))
	k.slots, k.shift = touched[slot](1<<width), uint(64-width)
	for _, s := range old {
		if s.number != 0 {
			at := int(s.hash() >> k.shift)
			for k.slots[at].number != 0 {
				at = (at + 1) & (len(k.slots) - 1)
			}
			k.slots[at] = s
		}
	}
}

func (k *keyIndex) densify() {
	keys := k.keys[0]
	k.pages = make([]*page, k.stored>>pageBits+1)
	k.slots, k.filled, k.size = nil, 0, 0
	k.addDense(make([]uint32, len(keys)), [][]index.ID{keys})
}

// finder looks keys up in indexes that no longer change, on one worker.
type finder struct {
	numbers []uint32
	hashes  []uint64
	warmth  uint32
}

// find returns the number of each of n rows, or absent.
func (f *finder) find(k *keyIndex, columns [][]index.ID, n int) []uint32 {
	f.numbers = sized(f.numbers, n)
	numbers := f.numbers
	switch {
	case len(columns) == 0 || k.size == 0:
		for r := range numbers {
			numbers[r] = uint32(k.size) - 1
		}
	case k.pages == nil:
		f.hashes = hashRows(f.hashes, columns, n)
		f.warmth += k.prefetch(f.hashes)
		for r, hash := range f.hashes {
			numbers[r] = k.slot(hash, columns, r).number - 1
		}
	default:
		for r, id := range columns[0][:n] {
			var number uint32
			if p := int(id >> pageBits); p >= len(k.pages) {
				if k.filled > 0 {
					number = k.slot(uint64(id)*golden, columns, r).number
				}
			} else if page := k.pages[p]; page != nil {
				number = page[id%pageIDs]
			}
			numbers[r] = number - 1
		}
	}
	return numbers
}
