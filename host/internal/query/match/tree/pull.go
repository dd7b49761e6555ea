package tree

import (
	"context"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/base/parallel"
	"github.com/sprinkledb/sprinkle/kernels"
)

const (
	// lanes is how many subsets cross the edges together.
	lanes = 64
	// spanCost is the edges that can be followed in the time that finding a stretch of members takes.
	spanCost = 4
)

// Pull returns, for each subset of To, the vertices of From that have an edge into it.
func (t *Step) Pull(ctx context.Context, subsets []Bits) ([]Bits, error) {
	options, pulled := t.From.options, make([]Bits, len(subsets))
	// shared is one subset's part of the cost of a crossing, in edges followed alone.
	shared := (t.Len() + 4*len(t.From.IDs) + 4*len(t.To.IDs)) / lanes
	crossed := (len(subsets) + lanes - 1) / lanes
	backend, spare, err := options.Chooser.Choose(kernels.Work{
		Edges: float64(crossed * t.Len()), Rows: float64(crossed * len(t.From.IDs)), RowsUp: float64(crossed * len(t.To.IDs)), Operations: crossed,
	})
	if err != nil {
		return nil, err
	}
	// A CPU follows the edges of small subsets alone, and those of all if too few are large to pay for a crossing.
	var together, alone []int
	cost := 0
	for i, subset := range subsets {
		if edges := t.edgesInto(subset, max(shared, shared*lanes-cost)); backend.Parallel() && edges <= shared || edges == 0 {
			alone = append(alone, i)
		} else {
			together, cost = append(together, i), cost+edges
		}
	}
	if backend.Parallel() && cost <= shared*lanes {
		together, alone = nil, append(alone, together...)
	}
	groups := slices.Collect(slices.Chunk(together, lanes))
	crossings := make([]crossing, options.Workers)
	return pulled, parallel.For(ctx, options.Workers, len(groups)+len(alone), func(worker, i int) error {
		if i >= len(groups) {
			i = alone[i-len(groups)]
			pulled[i] = t.pullOne(subsets[i])
			return nil
		}
		c := &crossings[worker]
		c.pack(t, subsets, groups[i])
		err := options.attempt(ctx, backend, spare, func(_ kernels.Backend, s kernels.Session) error {
			return s.Carry(&t.links, c.words[:len(t.To.IDs)], c.carried)
		})
		c.unpack(pulled, groups[i])
		return err
	})
}

// edgesInto returns the cost of pullOne, in edges, and stops once that is past limit.
func (t *Step) edgesInto(subset Bits, limit int) (edges int) {
	subset.eachSpan(func(lo, hi int) bool {
		edges += int(t.links.Starts[hi]-t.links.Starts[lo]) + spanCost
		return edges <= limit
	})
	return edges
}

// pullOne costs the edges that reach the subset.
func (t *Step) pullOne(subset Bits) Bits {
	m := NewBits(len(t.From.IDs))
	subset.eachSpan(func(lo, hi int) bool {
		for _, i := range t.links.Targets[t.links.Starts[lo]:t.links.Starts[hi]] {
			m.Add(int(i))
		}
		return true
	})
	return m
}

// crossing has a word for each vertex at either end of a step, with a bit for each subset of a group.
type crossing struct{ words, carried []uint64 }

func (c *crossing) pack(t *Step, subsets []Bits, group []int) {
	if c.words == nil {
		c.words, c.carried = make([]uint64, (len(t.To.IDs)+63)&^63), make([]uint64, (len(t.From.IDs)+63)&^63)
	}
	for w := range len(c.words) / 64 {
		square := (*[64]uint64)(c.words[64*w:])
		for lane, i := range group {
			square[lane] = subsets[i][w]
		}
		clear(square[len(group):])
		transpose(square)
	}
}

func (c *crossing) unpack(subsets []Bits, group []int) {
	for _, i := range group {
		subsets[i] = make(Bits, len(c.carried)/64)
	}
	for w := range len(c.carried) / 64 {
		square := (*[64]uint64)(c.carried[64*w:])
		transpose(square)
		for lane, i := range group {
			subsets[i][w] = square[lane]
		}
	}
}
