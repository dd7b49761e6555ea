package exec

import (
	"context"
	"errors"
	"math"
	"time"

	"github.com/sprinkledb/sprinkle/host/internal/base/spill"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/kernels"
)

// sizingTime bounds the counting of rows that are about to be spilled. Only how soon a query fails depends on it.
const sizingTime = 200 * time.Millisecond

// refuseHopeless fails the query if the rows of from are known not to fit on its disk, so that they aren't written in vain.
func (op *operator) refuseHopeless(pool *workerPool, from *operator) error {
	ctx, cancel := context.WithTimeout(pool.ctx, sizingTime)
	defer cancel()
	limit := op.program.x.budget.Disk().Limit
	if op.program.leastRows(newWorkerPool(ctx, 1, 1), from.Node, 0)*float64(idBytes*len(from.Out)) > float64(limit) {
		return op.memory.DiskFailed(&spill.LimitError{Limit: limit})
	}
	return nil
}

// leastRows returns a number of rows that n is sure to make, as far as patterns can be counted. seeds is that of its seed.
func (p *program) leastRows(pool *workerPool, n *plan.Node, seeds float64) float64 {
	if n.AnyCount {
		return 0
	}
	in, given := 1.0, plan.Vars(nil)
	if n.Input != nil {
		in, given = p.leastRows(pool, n.Input, seeds), n.Input.Maybe
	}
	rows := 0.0
	switch spec := n.Op.(type) {
	case *plan.Seed:
		rows = seeds
	case *plan.Values:
		rows = float64(spec.Rows)
	case *plan.Extend, *plan.Optional:
		rows = in
	case *plan.Union, *plan.Adaptive:
		for _, side := range n.Sides {
			rows += p.leastRows(pool, side, in)
		}
	case *plan.Join:
		if spec.Overlap == nil && spec.Range == nil && spec.First == nil && len(given.Intersect(n.Sides[0].Maybe)) == 0 {
			rows = in * p.leastRows(pool, n.Sides[0], 0)
		}
	case *plan.Match:
		if in > 0 && len(given.Intersect(spec.Vars)) == 0 {
			rows = in * p.matches(pool, spec)
		}
	}
	return rows
}

// matches counts a pattern's matches, or returns 0 if it can't.
func (p *program) matches(pool *workerPool, spec *plan.Match) float64 {
	fresh, err := p.x.compile(&plan.Plan{Root: &plan.Node{Op: spec}, Width: p.width}, false)
	defer fresh.close()
	if err != nil {
		return 0
	}
	n, err := fresh.root.count(pool)
	if errors.Is(err, kernels.ErrCountOverflow) {
		return math.MaxUint64
	} else if err != nil {
		return 0
	}
	return float64(n)
}
