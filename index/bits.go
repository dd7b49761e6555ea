package index

import "math/bits"

// Bits is a plain bit vector over IDs: what folding a BitMat gives, and unfolding takes.
// A nil *Bits has every bit set, where a method says so.
type Bits struct {
	words []uint64
	// first is the number of the word that words starts with.
	first uint64
}

func newBits(lo, hi ID) *Bits {
	return &Bits{words: make([]uint64, hi>>6-lo>>6+1), first: uint64(lo >> 6)}
}

// BitsOf marks some sorted IDs.
func BitsOf(ids []ID) *Bits {
	if len(ids) == 0 {
		return &Bits{}
	}
	b := newBits(ids[0], ids[len(ids)-1])
	for _, id := range ids {
		b.words[uint64(id>>6)-b.first] |= 1 << (id & 63)
	}
	return b
}

// word returns the bits of the IDs from 64*n on.
func (b *Bits) word(n uint64) uint64 {
	if n -= b.first; n < uint64(len(b.words)) {
		return b.words[n]
	}
	return 0
}

// Has reports whether id is set. b may be nil.
func (b *Bits) Has(id ID) bool { return b == nil || b.word(uint64(id>>6))>>(id&63)&1 != 0 }

// And clears the bits that other lacks, and returns b. other may be nil.
func (b *Bits) And(other *Bits) *Bits {
	if other != nil {
		for i := range b.words {
			b.words[i] &= other.word(b.first + uint64(i))
		}
	}
	return b
}

// Len returns the number of bits set.
func (b *Bits) Len() int {
	n := 0
	for _, w := range b.words {
		n += bits.OnesCount64(w)
	}
	return n
}

// IDs lists the bits set.
func (b *Bits) IDs() []ID {
	ids := make([]ID, 0, b.Len())
	for i, w := range b.words {
		for ; w != 0; w &= w - 1 {
			ids = append(ids, ID(b.first+uint64(i))<<6+ID(bits.TrailingZeros64(w)))
		}
	}
	return ids
}

// setRun sets the bits from lo up to hi.
func (b *Bits) setRun(lo, hi uint64) {
	for lo < hi {
		n := min(hi-lo, 64-lo&63)
		b.words[lo>>6-b.first] |= ^uint64(0) >> (64 - n) << (lo & 63)
		lo += n
	}
}

// seek returns the first place from lo up to hi whose bit differs from those of skip, or hi.
func (b *Bits) seek(lo, hi, skip uint64) uint64 {
	for ; lo < hi; lo = lo&^63 + 64 {
		if w := (b.word(lo>>6) ^ skip) >> (lo & 63); w != 0 {
			return min(hi, lo+uint64(bits.TrailingZeros64(w)))
		}
	}
	return hi
}
