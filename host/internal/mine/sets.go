package mine

import (
	"math/bits"
	"unsafe"

	"github.com/zeebo/xxh3"

	"github.com/sprinkledb/sprinkle/host/internal/query/match/tree"
)

// A fingerprint stands for a set. At 128 bits, two sets of one search do not share one.
type fingerprint = xxh3.Uint128

func fingerprintOf(set tree.Bits) fingerprint {
	return xxh3.Hash128(unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(set))), 8*len(set)))
}

// intersect fills dst, and returns it.
func intersect(dst, a, b tree.Bits) tree.Bits {
	a, b = a[:len(dst)], b[:len(dst)]
	for i := range dst {
		dst[i] = a[i] & b[i]
	}
	return dst
}

func countBoth(a, b tree.Bits) int {
	n := 0
	for i, w := range b[:len(a)] {
		n += bits.OnesCount64(a[i] & w)
	}
	return n
}

func subset(a, b tree.Bits) bool {
	for i, w := range b[:len(a)] {
		if a[i]&^w != 0 {
			return false
		}
	}
	return true
}

func unite(dst, b tree.Bits) {
	for i, w := range b {
		dst[i] |= w
	}
}

func without(a, b tree.Bits) tree.Bits {
	rest := make(tree.Bits, len(a))
	for i, w := range b[:len(a)] {
		rest[i] = a[i] &^ w
	}
	return rest
}
