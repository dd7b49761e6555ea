package index

// Array is numbers in a store, each verified before it is handed out. It is the only way to
// a section's bytes. Its methods panic with ErrDamaged, so they must run under Guard.
// The zero Array is empty. It is safe for concurrent use.
type Array[T Number] struct {
	items []T
	// blocks is nil where there is nothing to verify: in memory, and in format version 1.
	blocks *blocks
}

// ArrayOf returns a section as numbers, without reading it. It is empty if there is no such section.
func ArrayOf[T Number](f *File, section string) Array[T] {
	s := f.find(section)
	if s == nil {
		return Array[T]{}
	}
	return Array[T]{View[T](f.data[s.Offset : s.Offset+s.Size]), s.blocks}
}

// InMemory returns an array of numbers that need no verifying.
func InMemory[T Number](items []T) Array[T] { return Array[T]{items: items} }

// Cast returns bytes, which must be aligned for T, as numbers, without reading them.
func Cast[T Number](a Array[byte]) Array[T] { return Array[T]{View[T](a.items), a.blocks} }

// Len returns how many numbers there are.
func (a Array[T]) Len() int { return len(a.items) }

// At returns number i.
func (a Array[T]) At(i int) T {
	if a.blocks == nil {
		return a.items[i]
	}
	return load(a.blocks, &a.items[i])
}

// Slice returns the numbers from lo up to hi, which must not be changed.
func (a Array[T]) Slice(lo, hi int) []T {
	items := a.items[:len(a.items):len(a.items)][lo:hi:hi]
	if a.blocks == nil {
		return items
	}
	return loadAll(a.blocks, items)
}

// All returns every number. Its first call takes time in step with their count, so selective work does without it.
func (a Array[T]) All() []T { return a.Slice(0, len(a.items)) }

// Sub returns the numbers from lo up to hi, without reading them.
func (a Array[T]) Sub(lo, hi int) Array[T] {
	return Array[T]{a.items[:len(a.items):len(a.items)][lo:hi:hi], a.blocks}
}

// AllWithin returns every number, unless that would take more than limit checksums.
func (a Array[T]) AllWithin(limit int) (items []T, ok bool) {
	if a.blocks != nil && !a.blocks.verifyWithin(extentOf(a.blocks, a.items), limit) {
		return nil, false
	}
	return a.items, true
}

// Touched brings bytes into the cache, and keeps the compiler from dropping those reads. It verifies
// nothing, since nothing can be learned from it.
type Touched struct{ sum byte }

// Through touches the stretch of data from offsets[i] to the next offset: its first two cache lines, and
// the one that lies a fraction of the way through it, in 256ths. It passes over what is out of range.
func (t *Touched) Through(data Array[byte], offsets Array[uint64], i int, fraction uint8) {
	const line = 64
	if uint(i) < uint(len(offsets.items)) && len(data.items) > 0 {
		at, end, last := offsets.items[i], offsets.items[min(i+1, len(offsets.items)-1)], uint64(len(data.items)-1)
		t.sum += data.items[min(at, last)] + data.items[min(at+line, last)] + data.items[min(at+(end-at)*uint64(fraction)>>8, last)]
	}
}

// SearchArray is Search, and verifies only the blocks that it probes.
func SearchArray(sorted Array[ID], id ID) int {
	lo, n := 0, len(sorted.items)
	for b := sorted.blocks; b != nil && n > 0; n >>= 1 {
		if n <= BlockSize/4 {
			loadAll(b, sorted.items[lo:lo+n])
			break
		}
		if load(b, &sorted.items[lo+n>>1]) < id {
			lo += n - n>>1
		}
	}
	return lo + Search(sorted.items[lo:lo+n], id)
}

// Contains reports whether sorted holds id.
func Contains(sorted Array[ID], id ID) bool {
	at := SearchArray(sorted, id)
	return at < sorted.Len() && sorted.At(at) == id
}

// Within returns the part of sorted that lies in a range, without reading it.
func Within(sorted Array[ID], r Range) Array[ID] {
	sorted = sorted.Sub(SearchArray(sorted, r.Lo), sorted.Len())
	return sorted.Sub(0, SearchArray(sorted, r.Hi))
}
