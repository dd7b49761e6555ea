package path

import (
	"math/bits"
	"sync/atomic"

	"github.com/sprinkledb/sprinkle/index"
)

// sums count the ends that lie beyond each component. Where ways never meet
// again, as in a hierarchy, that is a sum over its successors and needs no sweep.
type sums struct {
	// Component c has beyond it partial[c] ends, and those beyond fork[c] unless that is none.
	partial, fork []uint32
	// swept has, plus one, the number of ends beyond each fork that a sweep has started from.
	swept []atomic.Uint32
}

func newSums(g *condensation) *sums {
	n := uint32(g.next.len())
	s := &sums{partial: make([]uint32, n), fork: make([]uint32, n), swept: make([]atomic.Uint32, n)}
	ways := make([]uint8, n)
	for _, to := range g.next.items {
		ways[to] = min(ways[to]+1, 2)
	}
	// A tree has one way in, and only trees beyond it.
	tree := make([]bool, n)
	for c := range n {
		next, trees := g.next.of(c), true
		s.fork[c] = none
		for _, to := range next {
			s.partial[c], s.fork[c], trees = s.partial[c]+s.partial[to]+uint32(len(g.ends.of(to))), s.fork[to], trees && tree[to]
		}
		if tree[c] = trees && ways[c] == 1; !trees && len(next) > 1 {
			s.partial[c], s.fork[c] = 0, c
		}
	}
	return s
}

func (s *Searcher) sweepCounts(d index.Direction, c *components, starts []index.ID, counts []uint64) error {
	w, err := s.sweep(d, c)
	if err != nil {
		return err
	}
	known, err := c.sums.get(func() (*sums, error) { return newSums(w.condensation), nil })
	if err == nil {
		err = s.onlyStays(d, c, starts, func(i int) error { counts[i]++; return nil })
	}
	if err != nil {
		return err
	}
	// own counts the ends in a component that its nodes lead back to.
	own := func(component uint32) uint64 {
		if !c.cyclic[component] {
			return 0
		}
		return uint64(len(w.ends.of(component)))
	}
	pairs := s.sources(c, starts)
	open := pairs[:0]
	for _, pair := range pairs {
		source, i := uint32(pair>>32), index.ID(pair)
		counts[i] += own(source) + uint64(known.partial[source])
		if fork := known.fork[source]; fork == none {
			continue
		} else if beyond := known.swept[fork].Load(); beyond > 0 {
			counts[i] += uint64(beyond - 1)
		} else {
			open = append(open, index.Pair(fork, i))
		}
	}
	return w.each(open, noFloor, func(byLane [][]uint64) error {
		var reached [lanes]uint64
		var all uint64 // what every lane reaches
		_ = w.eachEnds(func(ends []index.ID, from uint64) error {
			n := uint64(len(ends))
			if 2*bits.OnesCount64(from) > len(byLane) {
				all, from, n = all+n, ^from&(1<<len(byLane)-1), -n
			}
			for ; from != 0; from &= from - 1 {
				reached[bits.TrailingZeros64(from)] += n
			}
			return nil
		})
		for lane, pairs := range byLane {
			beyond := all + reached[lane] - own(w.sources[lane])
			known.swept[w.sources[lane]].Store(uint32(beyond + 1))
			for _, pair := range pairs {
				counts[index.ID(pair)] += beyond
			}
		}
		return nil
	})
}
