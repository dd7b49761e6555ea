package match

import (
	"context"
	"math"
	"math/bits"
	"slices"
	"time"

	"github.com/sprinkledb/sprinkle/host/internal/base/parallel"
	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// acyclicCounter counts the solutions of a pattern without a cycle, from its leaves up (Yannakakis). A
// value's weight is the number of ways to match the branch below it, so each edge
// of the graph is visited once, where joins would visit each path.
//
// Weights stop at tooMany. One that does may yet be multiplied by 0.
type acyclicCounter struct {
	*query
	ctx     context.Context
	workers int
}

const (
	tooMany = math.MaxUint64
	// acyclicCost is the price of one key or edge.
	acyclicCost = locateCost + scatterCost
	// acyclicMorsel is how many keys make one task.
	acyclicMorsel = 1 << 12
)

// acyclicWork returns the cost of counting q, which is connected, from its leaves up, or infinity if it has a cycle.
func (q *query) acyclicWork() float64 {
	if len(q.edges) != len(q.vars)-1 || slices.ContainsFunc(q.edges, func(e *edge) bool { return e.partition == nil }) {
		return math.Inf(1)
	}
	work := 0.0
	for _, e := range q.edges {
		out, in := &e.partition.Edges[index.Out], &e.partition.Edges[index.In]
		work += float64(out.EdgeCount()+out.KeyCount()+in.KeyCount()) * acyclicCost
	}
	for v := range q.vars {
		if len(q.vars[v].sources) > 0 {
			work += float64(len(q.explicit(v))*q.vars[v].sources[0].ids.Len()) * searchCost
		}
	}
	return work
}

// countAcyclic counts from the leaves up if that is clearly cheaper than planned, and no device was named.
func (p *part) countAcyclic(ctx context.Context, planned *program) (n uint64, ok bool, err error) {
	if p.options.Strategy != Auto || planned.cost < grain || len(p.edges) < 2 {
		return 0, false, nil
	}
	work := p.acyclicWork()
	if 2*work > planned.cost {
		return 0, false, nil
	}
	backend, spare, err := p.options.Chooser.Choose(kernels.Work{Edges: work, Adjacencies: p.adjacencies()})
	if spare != nil {
		backend = spare
	}
	if err != nil || !backend.Parallel() {
		return 0, err != nil, err
	}
	began := time.Now()
	n, err = acyclicCounter{p.query, ctx, p.options.Workers}.count()
	// It is reported as one join of all the triples.
	whole, stats := *planned, make([]stepStats, len(planned.steps)+1)
	whole.counted, stats[len(planned.steps)-1] = 0, stepStats{n, time.Since(began)}
	p.record.sprinkled(backend.Name(), p.query, nil)
	p.record.joined(&whole, stats)
	return n, true, err
}

func (a acyclicCounter) count() (total uint64, err error) {
	weights, err := a.weights(0, a.vars[0].sources[0].ids.All(), nil)
	for _, weight := range weights {
		total = plus(total, weight)
	}
	if total == tooMany {
		return 0, kernels.ErrCountOverflow
	}
	return total, err
}

// weights returns the weight of each of some values of v, for the branch that hangs from the edge above.
func (a acyclicCounter) weights(v int, values []index.ID, above *edge) (weights []uint64, err error) {
	for _, e := range a.vars[v].edges {
		if e == above {
			continue
		}
		up := e.towards(v)
		child, keys := up.from(), up.adjacency()
		// A bare leaf has no weights, since each would be 1.
		var below []uint64
		if c := &a.vars[child]; len(c.edges) > 1 || len(c.sources) > 1 || c.ranges != nil {
			if below, err = a.weights(child, keys.Arrays().Keys, e); err != nil {
				return nil, err
			}
		}
		// Only now, so that a long chain holds two lists of weights at a time.
		if weights == nil {
			if weights, err = a.admitted(v, values); err != nil {
				return nil, err
			}
		}
		if err := a.each(len(values), func(lo, hi int) {
			multiply(weights[lo:hi], values[lo:hi], up.reverse().adjacency().ArraysFor(values[lo:hi]), keys.Arrays(), below)
		}); err != nil {
			return nil, err
		}
	}
	if weights == nil {
		return a.admitted(v, values)
	}
	return weights, nil
}

// admitted returns 1 for each value that meets what is asked of v alone, and 0 for the others.
func (a acyclicCounter) admitted(v int, values []index.ID) ([]uint64, error) {
	own, weights := variable{ranges: a.vars[v].ranges, sources: a.explicit(v)}, make([]uint64, len(values))
	return weights, a.each(len(values), func(lo, hi int) {
		for i := lo; i < hi; i++ {
			if own.admits(values[i]) {
				weights[i] = 1
			}
		}
	})
}

func (a acyclicCounter) each(n int, do func(lo, hi int)) error {
	return parallel.For(a.ctx, a.workers, (n+acyclicMorsel-1)/acyclicMorsel, func(_, i int) error {
		do(i*acyclicMorsel, min(n, (i+1)*acyclicMorsel))
		return nil
	})
}

// multiply scales each value's weight by the sum of its neighbours' along down. below has those, by the keys of up.
func multiply(weights []uint64, values []index.ID, down, up *index.CSR, below []uint64) {
	for i, value := range values {
		if weights[i] == 0 {
			continue
		}
		run := down.Run(value)
		sum := uint64(len(run))
		if below != nil {
			sum = 0
			for _, neighbour := range run {
				sum = plus(sum, below[up.Find(neighbour)])
			}
		}
		var high uint64
		if high, weights[i] = bits.Mul64(weights[i], sum); high != 0 {
			weights[i] = tooMany
		}
	}
}

func plus(a, b uint64) uint64 {
	sum, carry := bits.Add64(a, b, 0)
	return sum | -carry
}
