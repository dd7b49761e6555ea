package path

import (
	"slices"
	"testing"

	"github.com/sprinkledb/sprinkle/index"
)

func TestTheDepthOfASearchIsEstimatedWithinAFactorOfTwo(t *testing.T) {
	const n = 1 << 16
	for _, c := range []struct {
		name  string
		next  func(v index.ID) []index.ID
		depth float64
	}{
		{"chain", func(v index.ID) []index.ID { return []index.ID{v + 1} }, n},
		{"ladder", func(v index.ID) []index.ID { return []index.ID{v + 1, v + 2, v + 3, v + 4} }, n / 4},
		{"tree", func(v index.ID) []index.ID { return []index.ID{2 * v, 2*v + 1} }, 16},
	} {
		var pairs []uint64
		for v := index.ID(1); v < n; v++ {
			for _, to := range c.next(v) {
				pairs = append(pairs, index.Pair(v, to))
			}
		}
		slices.Sort(pairs)
		w := ReachWork([]*index.Adjacency{new(index.NewAdjacency(pairs))}, []index.ID{1}, n)
		if w.Depth < c.depth/2 || w.Depth > 2*c.depth || w.Edges != float64(len(pairs)) {
			t.Errorf("%s: a depth of %.0f and %.0f edges, want about %.0f and %d", c.name, w.Depth, w.Edges, c.depth, len(pairs))
		}
	}
}
