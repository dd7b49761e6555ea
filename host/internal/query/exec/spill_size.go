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
	if op.program.leastRows(newWorkerPool(ctx, 1, 1), from.Node)*float64(idBytes*len(from.Out)) > float64(limit) {
		return op.memory.DiskFailed(&spill.LimitError{Limit: limit})
	}
	return nil
}

// leastRows returns a number of rows that n is sure to make, as far as patterns can be counted.
func (p *program) leastRows(pool *workerPool, n *plan.Node) (rows float64) {
	if n.AnyCount {
		return 0
	}
	switch spec := n.Op.(type) {
	case *plan.Values:
		return float64(spec.Rows)
	case *plan.Extend, *plan.Optional:
		return p.leastRows(pool, n.Input)
	case *plan.Join:
		if spec.Overlap == nil && spec.Range == nil && spec.First == nil && len(n.Input.Maybe.Intersect(n.Sides[0].Maybe)) == 0 {
			return p.leastRows(pool, n.Input) * p.leastRows(pool, n.Sides[0])
		}
	case *plan.Union:
		for _, side := range n.Sides {
			rows += p.leastRows(pool, side)
		}
	case *plan.Match:
		if n.Input != nil {
			return 0
		}
		fresh, err := p.x.compile(&plan.Plan{Root: n, Width: p.width}, false)
		defer fresh.close()
		var count uint64
		if err == nil {
			count, err = fresh.root.count(pool)
		}
		if errors.Is(err, kernels.ErrCountOverflow) {
			return math.MaxUint64
		} else if err == nil {
			return float64(count)
		}
	}
	return rows
}
