package tree

import (
	"iter"
	"math/bits"
)

// Bits is a subset of a scope: bit i stands for the vertex at position i.
type Bits []uint64

// NewBits returns the empty subset of n vertices.
func NewBits(n int) Bits { return make(Bits, (n+63)/64) }

// AllBits returns the subset that has all of n vertices.
func AllBits(n int) Bits {
	b := NewBits(n)
	b.addSpan(0, n)
	return b
}

// AtLeast returns the positions of the counts that reach n.
func AtLeast(counts []uint32, n uint32) Bits {
	b := NewBits(len(counts))
	for i, count := range counts {
		if count >= n {
			b.Add(i)
		}
	}
	return b
}

// Has reports whether position i is a member.
func (b Bits) Has(i int) bool { return b[i>>6]>>(i&63)&1 != 0 }

// Add makes position i a member.
func (b Bits) Add(i int) { b[i>>6] |= 1 << (i & 63) }

// Count returns the number of members.
func (b Bits) Count() int {
	n := 0
	for _, w := range b {
		n += bits.OnesCount64(w)
	}
	return n
}

// All yields the members in order.
func (b Bits) All() iter.Seq[int] {
	return func(yield func(int) bool) {
		for i, w := range b {
			for ; w != 0; w &= w - 1 {
				if !yield(i<<6 + bits.TrailingZeros64(w)) {
					return
				}
			}
		}
	}
}

func (b Bits) and(other Bits) {
	for i, w := range other[:len(b)] {
		b[i] &= w
	}
}

// addSpan adds the positions from lo up to hi.
func (b Bits) addSpan(lo, hi int) {
	for lo < hi {
		n := min(hi-lo, 64-lo&63)
		b[lo>>6] |= ^uint64(0) >> (64 - n) << (lo & 63)
		lo += n
	}
}
