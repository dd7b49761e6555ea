package conformance

import (
	"math"
	"math/bits"

	"github.com/sprinkledb/sprinkle/kernels"
)

// bitSets returns sets that are empty, full, sparse and dense.
func (c *checker) bitSets(n, words int) *kernels.BitSets {
	b := &kernels.BitSets{}
	for i := range n {
		set := make([]uint64, words)
		for w := range set {
			x, y := c.random.Uint64(), c.random.Uint64()
			set[w] = [...]uint64{x, x & y, x | y, math.MaxUint64, 0}[i%5]
		}
		b.Sets = append(b.Sets, set)
	}
	return b
}

func countInAll(a, b, c []uint64) (n uint32) {
	for w := range a {
		n += uint32(bits.OnesCount64(a[w] & b[w] & c[w]))
	}
	return n
}

func checkOverlaps(c *checker) {
	for _, shape := range [][2]int{{0, 1}, {1, 1}, {7 + c.size/200, 3}, {6, c.size / 8}} {
		n, words := shape[0], shape[1]
		left, right, labels := c.bitSets(n, words), c.bitSets(n+2, words), c.bitSets(2, words)
		sizes := func(b *kernels.BitSets) (sizes []uint32) {
			for _, set := range b.Sets {
				sizes = append(sizes, countInAll(set, set, labels.Sets[0])+countInAll(set, set, labels.Sets[1]))
			}
			return sizes
		}
		for i, p := range []kernels.Pairing{
			{Right: right, End: n},
			{Right: right, End: n, Floor: 1},
			{Right: left, End: n, Later: true, Gain: 1, Loss: 2},
			{Right: right, First: n / 3, End: n - n/4, MinPlus: uint32(8 * words), Gain: 1 << 29, Loss: 1 << 30, Floor: -1 << 31},
			{Right: right, First: n / 2, End: n, LeftSizes: sizes(left), RightSizes: sizes(right)},
		} {
			c.at("pairing %d of %d sets of %d words", i, n, words)
			p.Left, p.Labels = left, labels
			var want []kernels.Overlap
			for a := p.First; a < p.End; a++ {
				for b, set := range p.Right.Sets {
					o := kernels.Overlap{
						Left: uint32(a), Right: uint32(b), Plus: countInAll(left.Sets[a], set, labels.Sets[0]), Minus: countInAll(left.Sets[a], set, labels.Sets[1]),
					}
					if p.Passes(o) {
						want = append(want, o)
					}
				}
			}
			same("pairs", must(c.Overlaps(&p)), want)
		}
	}
}
