package cpuref

import (
	"math/bits"
	"runtime"
	"slices"
	"sync/atomic"

	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// set is a sorted list that grows a bitmap once searching it has cost as much
// as building one, so a selective query never pays for a large set.
type set struct {
	// ids is nil if stored is set.
	ids    []index.ID
	stored *storedList
	spent  atomic.Int64
	build  atomic.Pointer[bitmapBuild]
	bitmap atomic.Pointer[bitmap]
}

func (s *set) Len() int { return s.list().Len() }
func (s *set) Free()    {}

func asSet(s kernels.Set) *set {
	if s == nil {
		return nil
	}
	return s.(*set)
}

// searchCost is the price of one search, in the time to add one ID to a bitmap.
const searchCost = 16

// bitmapFor accounts for some coming probes, and returns a bitmap if one is due.
func (s *set) bitmapFor(probes int) *bitmap {
	if b := s.bitmap.Load(); b != nil || s.Len() == 0 {
		return b
	}
	spent := s.spent.Add(int64(probes))
	if l := s.stored; l != nil && l.keysOf != nil && l.keysOf.HasRanks() {
		b := ranksBitmap(l.keysOf, int(spent))
		if b != nil {
			s.bitmap.Store(b)
		}
		return b
	}
	ids, ok := s.verified()
	if !ok {
		return nil
	}
	lo, hi := ids[0], ids[len(ids)-1]
	if spent*searchCost < int64(len(ids))+int64(hi-lo)/128+512 {
		return nil
	}
	if s.build.Load() == nil {
		s.build.CompareAndSwap(nil, &bitmapBuild{bitmap: newBitmap(lo, hi)})
	}
	b := s.build.Load().finish(ids)
	if b != nil {
		s.bitmap.Store(b)
	}
	return b
}

// keep moves the values that are members to the front, each with its tag, and returns how many.
func (s *set) keep(values, tags []index.ID) int {
	if b := s.bitmapFor(len(values)); b != nil {
		return filterBitmap(b, values, tags)
	}
	ids, ok := s.verified()
	if !ok {
		if ids, ok = s.stored.around(values); !ok {
			return s.stored.keep(values, tags)
		}
	}
	n, at, last := 0, 0, index.ID(0)
	for i, v := range values {
		if v < last || i == 0 {
			at = interpolate(ids, v)
		} else {
			at += index.Gallop(ids[at:], v)
		}
		last = v
		if at < len(ids) && ids[at] == v {
			values[n], tags[n] = v, tags[i]
			n++
		}
	}
	return n
}

// common writes the members of sorted to dst, which needs room for len(sorted)+lanes.
func (s *set) common(dst, sorted []index.ID) int {
	ids, ok := s.verified()
	if !ok && len(sorted)*gallopRatio < s.Len() {
		if near, ok := s.stored.around(sorted); ok && len(near) <= len(sorted)*gallopRatio {
			return intersect(dst, sorted, near)
		}
		n := copy(dst, sorted)
		return s.keep(dst[:n], dst[:n])
	}
	if !ok {
		ids = s.members()
	}
	b := s.bitmap.Load()
	if b == nil && len(sorted) > 0 && len(ids) > len(sorted)*gallopRatio {
		// Where the members are much denser than sorted, each of its IDs is a search.
		if ids = window(ids, sorted); len(ids) > len(sorted)*gallopRatio {
			b = s.bitmapFor(len(sorted))
		}
	}
	if b != nil && len(sorted) <= s.Len()*gallopRatio {
		n := copy(dst, sorted)
		return filterBitmap(b, dst[:n], dst[:n])
	}
	return intersect(dst, sorted, ids)
}

// meets reports whether any of sorted is a member.
func (s *set) meets(sorted []index.ID) bool {
	if b := s.bitmap.Load(); b != nil && len(sorted) <= s.Len()*gallopRatio {
		for _, id := range sorted {
			if b.has(id) {
				return true
			}
		}
		return false
	}
	if _, ok := s.verified(); !ok && len(sorted)*gallopRatio < s.Len() {
		s.spent.Add(int64(len(sorted)))
		return slices.ContainsFunc(sorted, s.stored.has)
	}
	a, b := sorted, s.members()
	for len(a) > 0 && len(b) > 0 && a[0] != b[0] {
		if a[0] > b[0] {
			a, b = b, a
		}
		a = a[1+index.Gallop(a[1:], b[0]):]
	}
	return len(a) > 0 && len(b) > 0
}

// bitmap marks IDs from first*32 on. Word i is words[i<<shift], so that an
// adjacency's Ranks, whose every other word is a count, can serve as one.
type bitmap struct {
	words        []uint32
	first, shift uint32
}

func newBitmap(lo, hi index.ID) *bitmap {
	return &bitmap{words: make([]uint32, hi>>5-lo>>5+1), first: lo >> 5}
}

func (b *bitmap) bit(id index.ID) uint32 {
	if w := uint64(id>>5-b.first) << (b.shift & 1); w < uint64(len(b.words)) {
		return b.words[w] >> (id & 31) & 1
	}
	return 0
}

func (b *bitmap) has(id index.ID) bool { return b.bit(id) != 0 }

func (b *bitmap) add(id index.ID) { b.words[id>>5-b.first] |= 1 << (id & 31) }

// set lists the members of a bitmap whose shift is 0.
func (b *bitmap) set() *set {
	n := 0
	for _, w := range b.words {
		n += bits.OnesCount32(w)
	}
	s := &set{ids: make([]index.ID, 0, n)}
	for i, w := range b.words {
		s.ids = appendBits(s.ids, (b.first+uint32(i))<<5, uint64(w))
	}
	s.bitmap.Store(b)
	return s
}

func appendBits(ids []index.ID, base index.ID, word uint64) []index.ID {
	for ; word != 0; word &= word - 1 {
		ids = append(ids, base+index.ID(bits.TrailingZeros64(word)))
	}
	return ids
}

// bitmapBuild lets every worker that wants a bitmap fill a share of it.
type bitmapBuild struct {
	bitmap     *bitmap
	next, done atomic.Int64
}

const buildWords = 2048

// finish fills what is left to fill. It returns nil if another worker is slow
// with its share, and the caller searches once more.
func (bb *bitmapBuild) finish(ids []index.ID) *bitmap {
	b := bb.bitmap
	shares := int64(len(b.words)+buildWords-1) / buildWords
	for share := bb.next.Add(1) - 1; share < shares; share = bb.next.Add(1) - 1 {
		first := b.first + uint32(share)*buildWords
		part := ids[index.Search(ids, first<<5):]
		if share < shares-1 {
			part = part[:index.Search(part, (first+buildWords)<<5)]
		}
		b.fill(part)
		bb.done.Add(1)
	}
	for range 100 {
		if bb.done.Load() == shares {
			return b
		}
		runtime.Gosched()
	}
	return nil
}

// fill adds sorted IDs to words that are still empty.
func (b *bitmap) fill(ids []index.ID) {
	for len(ids) > 0 {
		at := ids[0] >> 5
		if len(ids) >= 32 && ids[31]>>5 == at {
			b.words[at-b.first] = ^uint32(0)
			ids = ids[32:]
			continue
		}
		word, n := uint32(0), 0
		for ; n < len(ids) && ids[n]>>5 == at; n++ {
			word |= 1 << (ids[n] & 31)
		}
		b.words[at-b.first] = word
		ids = ids[n:]
	}
}
