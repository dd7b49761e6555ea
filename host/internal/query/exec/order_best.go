package exec

import (
	"sync/atomic"

	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
)

// bestFirst runs a plan for one range of a sort key after another, until there are enough rows.
type bestFirst struct {
	*operator
	*plan.BestFirst
}

func (f *bestFirst) run(pool *workerPool, out sinkFactory) error {
	var rows atomic.Int64
	for step := 0; step < f.Steps && rows.Load() < f.Top; step++ {
		p, err := f.Plan(step, f.Out)
		if err != nil {
			return err
		}
		inner, err := f.program.x.compile(p, f.program.timed)
		if err != nil {
			return err
		}
		f.sides = append(f.sides, inner.root)
		err = pool.run(inner.root, func(w *worker) sink {
			next := out(w)
			return func(b *batch) error {
				rows.Add(int64(b.rows))
				return next(b)
			}
		})
		if inner.close(); err != nil {
			return err
		}
	}
	return nil
}
