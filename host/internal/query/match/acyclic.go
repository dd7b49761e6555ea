package match

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// acyclicCost is the price of one key or edge.
const acyclicCost = locateCost + scatterCost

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

// countAcyclic counts from the leaves up if that is clearly cheaper than planned.
func (p *part) countAcyclic(ctx context.Context, planned *program) (n uint64, ok bool, err error) {
	if p.options.Strategy != Auto || planned.cost < grain || len(p.edges) < 2 {
		return 0, false, nil
	}
	work := p.acyclicWork()
	if 2*work > planned.cost {
		return 0, false, nil
	}
	n, err = p.countFromLeaves(ctx, planned, work)
	return n, true, err
}

func (p *part) countFromLeaves(ctx context.Context, planned *program, work float64) (n uint64, err error) {
	backend, spare, err := p.options.Chooser.Choose(kernels.Work{Edges: work, Adjacencies: p.adjacencies()})
	if err != nil {
		return 0, err
	}
	began := time.Now()
	// The count takes the place of the Sprinkle phase, and so moves to the spare backend as that would.
	x := &execution{program: planned, ctx: ctx, options: &p.options, record: &p.record, backend: backend, spare: spare}
	x.prepare = func(c *candidates) (err error) {
		n, err = c.countAcyclic()
		return err
	}
	defer x.close()
	if _, err := x.candidates(); err != nil {
		return 0, err
	}
	// It is reported as one join of all the triples.
	whole, stats := *planned, make([]stepStats, len(planned.steps)+1)
	whole.counted, stats[len(planned.steps)-1] = 0, stepStats{n, time.Since(began)}
	p.record.joined(&whole, stats)
	return n, nil
}

func (c *candidates) countAcyclic() (uint64, error) {
	roots, err := c.setOf(c.vars[0].sources[0])
	if err != nil {
		return 0, err
	}
	b, err := c.branch(0, nil)
	if err != nil {
		return 0, err
	}
	return c.session.CountAcyclic(roots, &b)
}

// branch returns v and all that hangs from it, away from the edge above.
func (c *candidates) branch(v int, above *edge) (b kernels.Branch, err error) {
	b.Ranges = c.vars[v].ranges
	for _, s := range c.explicit(v) {
		set, err := c.setOf(s)
		if err != nil {
			return b, err
		}
		b.Among = append(b.Among, set)
	}
	for _, e := range c.vars[v].edges {
		if e == above {
			continue
		}
		up := e.towards(v)
		below, err := c.branch(up.from(), e)
		if err != nil {
			return b, err
		}
		b.Children = append(b.Children, kernels.Child{Down: up.reverse().adjacency(), Up: up.adjacency(), Branch: below})
	}
	return b, nil
}
