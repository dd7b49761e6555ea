// Package hashtable is an engine part: the tables and sets of IDs that joins, groups and DISTINCT build.
package hashtable

import (
	"errors"
	"math"
	"math/bits"

	"github.com/sprinkledb/sprinkle/host/internal/query/budget"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec/vector"
	"github.com/sprinkledb/sprinkle/index"
)

const (
	// Absent is the number of a key that is not in a Index.
	Absent = math.MaxUint32
	// Golden is odd, so multiplying by it loses nothing: equal hashes of one or two IDs are equal IDs.
	Golden   = 0x9E3779B97F4A7C15
	PageBits = 10
	PageIDs  = 1 << PageBits
	// DenseShare is how many of the dictionary's IDs one key may pay array space for.
	DenseShare = 128
)

// MostRows lets rows be numbered in 32 bits.
const MostRows = math.MaxUint32 - 1

// ErrTooManyRows reports more than MostRows.
var ErrTooManyRows = errors.New("the query would hold more than 4 billion rows in memory")

const (
	idBytes    = 4
	sliceBytes = 24
)

// Page has a number for each of a run of IDs.
type Page [PageIDs]uint32

// Index numbers distinct tuples of IDs from 0, in the order that they come.
// It is a hash table. For one column it becomes an array indexed by ID once
// there are enough keys to pay for that, with pages made as they are touched.
type Index struct {
	// Keys has a column for each part of the key, and a row for each number.
	Keys [][]index.ID
	// Len is the number of keys.
	Len        int
	slots      []slot
	filled     int
	shift      uint
	hashes     []uint64
	prefetched uint32

	// pages hold a number plus one for each ID below len(pages)<<PageBits.
	pages     []*Page
	usedPages int
	stored    index.ID
	charged   int64
}

// slot holds a hash, in halves to save padding, and a number plus one.
type slot struct{ high, low, number uint32 }

const slotBytes = 12

func (s *slot) hash() uint64 { return uint64(s.high)<<32 | uint64(s.low) }

// NewIndex returns an empty index for tuples of some columns. stored is the dictionary's last ID.
func NewIndex(columns int, stored index.ID) *Index {
	return &Index{Keys: make([][]index.ID, columns), stored: stored}
}

// Bytes returns the memory that the index holds.
func (k *Index) Bytes() int64 {
	n := slotBytes*int64(len(k.slots)) + 8*int64(len(k.pages)) + int64(k.usedPages)*idBytes*PageIDs
	for _, column := range k.Keys {
		n += idBytes * int64(cap(column))
	}
	return n
}

// Charge brings the charge for the index up to date.
func (k *Index) Charge(memory *budget.Account) error {
	if uint64(k.Len) > MostRows/2 {
		return ErrTooManyRows
	}
	return memory.Track(&k.charged, k.Bytes())
}

// Release gives back what the index was charged, and leaves it unusable.
func (k *Index) Release(memory *budget.Account) {
	_ = memory.Track(&k.charged, 0)
	k.Keys, k.slots, k.pages = nil, nil, nil
}

// exactColumns is the most columns whose hash tells tuples apart.
const exactColumns = 2

// HashPair returns a hash that no other pair has.
func HashPair(a, b index.ID) uint64 {
	hash := index.Pair(a, b) * Golden
	return (hash ^ hash>>32) * Golden
}

// HashRows returns the hash of each of n rows of at least one column, in dst's memory.
func HashRows(dst []uint64, columns [][]index.ID, n int) []uint64 {
	dst = vector.Sized(dst, n)
	if len(columns) == 1 {
		for r, id := range columns[0][:n] {
			dst[r] = uint64(id) * Golden
		}
		return dst
	}
	second := columns[1][:n]
	for r, id := range columns[0][:n] {
		dst[r] = HashPair(id, second[r])
	}
	for _, column := range columns[exactColumns:] {
		for r, id := range column[:n] {
			dst[r] = (dst[r] ^ dst[r]>>32 ^ uint64(id)) * Golden
		}
	}
	return dst
}

// Add returns the number of each of n rows, in the memory of numbers. New keys get the next numbers.
func (k *Index) Add(numbers []uint32, columns [][]index.ID, n int) []uint32 {
	numbers = vector.Sized(numbers, n)
	if len(columns) == 0 {
		clear(numbers)
		k.Len = max(k.Len, min(n, 1))
		return numbers
	}
	if len(columns) == 1 && k.pages == nil && k.Len > max(int(k.stored/DenseShare), PageIDs) {
		k.densify()
	}
	for i := range k.Keys {
		k.Keys[i] = vector.Extended(k.Keys[i], k.Len+n)
	}
	if k.pages != nil {
		k.addDense(numbers, columns)
	} else {
		k.addRuns(numbers, columns)
	}
	for i := range k.Keys {
		k.Keys[i] = k.Keys[i][:k.Len]
	}
	return numbers
}

func (k *Index) addDense(numbers []uint32, columns [][]index.ID) {
	keys, pages, size := k.Keys[0], k.pages, uint32(k.Len)
	for r, id := range columns[0][:len(numbers)] {
		p := int(id >> PageBits)
		if p >= len(pages) {
			k.reserve(1)
			k.Len = int(size)
			numbers[r] = k.insert(uint64(id)*Golden, columns, r)
			size = uint32(k.Len)
			continue
		}
		if pages[p] == nil {
			pages[p] = new(Page)
			k.usedPages++
		}
		// Whether a key is new is hard to predict, so this has no branch.
		cell := &pages[p][id%PageIDs]
		held := *cell
		isNew := uint32((uint64(held) - 1) >> 63)
		keys[size] = id
		size += isNew
		held |= size & -isNew
		*cell, numbers[r] = held, held-1
	}
	k.Len = int(size)
}

// addRuns is addHashed, but hashes only the first of each run where a lone column has long ones, as a join's first variable does.
func (k *Index) addRuns(numbers []uint32, columns [][]index.ID) {
	const longRun = 16
	from, ids := 0, columns[0][:len(numbers)]
	for runs := 0; len(columns) == 1 && len(ids)-from > longRun && runs <= 1+from/longRun; runs++ {
		k.reserve(1)
		id := ids[from]
		number := k.insert(uint64(id)*Golden, columns, from)
		for ; from < len(ids) && ids[from] == id; from++ {
			numbers[from] = number
		}
	}
	if from > 0 {
		columns = [][]index.ID{ids[from:]}
	}
	k.addHashed(numbers[from:], columns)
}

func (k *Index) addHashed(numbers []uint32, columns [][]index.ID) {
	k.reserve(len(numbers))
	k.hashes = HashRows(k.hashes, columns, len(numbers))
	k.prefetched += k.prefetch(k.hashes)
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
func (k *Index) prefetch(hashes []uint64) (sum uint32) {
	if len(k.slots) > cachedSlots {
		for _, hash := range hashes {
			sum += k.slots[hash>>(k.shift&63)].number
		}
	}
	return sum
}

func (k *Index) insert(hash uint64, columns [][]index.ID, r int) uint32 {
	s := k.slot(hash, columns, r)
	if s.number == 0 {
		for i, column := range columns {
			k.Keys[i][k.Len] = column[r]
		}
		k.Len++
		k.filled++
		*s = slot{uint32(hash >> 32), uint32(hash), uint32(k.Len)}
	}
	return s.number - 1
}

// slot returns the slot that holds a row's key, or the empty one that would.
func (k *Index) slot(hash uint64, columns [][]index.ID, r int) *slot {
	for at := int(hash >> k.shift); ; at = (at + 1) & (len(k.slots) - 1) {
		if s := &k.slots[at]; s.number == 0 || s.hash() == hash && (len(columns) <= exactColumns || k.isKey(s.number-1, columns, r)) {
			return s
		}
	}
}

func (k *Index) isKey(number uint32, columns [][]index.ID, r int) bool {
	for i, column := range columns {
		if k.Keys[i][number] != column[r] {
			return false
		}
	}
	return true
}

// reserve keeps the table at most half full after n more keys.
func (k *Index) reserve(n int) {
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

func (k *Index) densify() {
	keys := k.Keys[0]
	k.pages = make([]*Page, k.stored>>PageBits+1)
	k.slots, k.filled, k.Len = nil, 0, 0
	k.addDense(make([]uint32, len(keys)), [][]index.ID{keys})
}

// Finder looks keys up in indexes that no longer change, on one worker.
type Finder struct {
	// Numbers is what Find last returned.
	Numbers    []uint32
	hashes     []uint64
	prefetched uint32
}

// Find returns the number of each of n rows, or Absent.
func (f *Finder) Find(k *Index, columns [][]index.ID, n int) []uint32 {
	f.Numbers = vector.Sized(f.Numbers, n)
	numbers := f.Numbers
	switch {
	case len(columns) == 0 || k.Len == 0:
		for r := range numbers {
			numbers[r] = uint32(k.Len) - 1
		}
	case k.pages == nil:
		f.hashes = HashRows(f.hashes, columns, n)
		f.prefetched += k.prefetch(f.hashes)
		for r, hash := range f.hashes {
			numbers[r] = k.slot(hash, columns, r).number - 1
		}
	default:
		for r, id := range columns[0][:n] {
			var number uint32
			if p := int(id >> PageBits); p >= len(k.pages) {
				if k.filled > 0 {
					number = k.slot(uint64(id)*Golden, columns, r).number
				}
			} else if page := k.pages[p]; page != nil {
				number = page[id%PageIDs]
			}
			numbers[r] = number - 1
		}
	}
	return numbers
}
