package exec

import (
	"sync"

	"github.com/sprinkledb/sprinkle/host/internal/query/budget"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec/termtable"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/index"
)

// These serve a caller that runs one query as several fragments, as a rank of a cluster does.
// It prepares each in turn, and gives the rows of one to the next as a sparql.Table.

// TermTable returns what gives the execution's IDs their meaning.
func (x *Execution) TermTable() *termtable.Table { return &x.terms }

// Budget returns the memory and the disk that the fragments share.
func (x *Execution) Budget() *budget.Query { return x.budget }

// Estimate returns how many rows the planner expects of a query.
func (x *Execution) Estimate(q *sparql.Query) (float64, error) {
	p, err := x.newPlan(q, true)
	if err != nil {
		return 0, err
	}
	p.Meter.Release()
	return p.Root.Rows, nil
}

// EachBatch runs the plan and gives use its rows, in the plan's Columns, and in order if they have one.
// Calls do not overlap, and must neither change nor keep the columns.
func (x *Execution) EachBatch(use func(columns [][]index.ID, rows int) error) error {
	pool := x.workerPool()
	if inOrder(x.main.root) {
		pool = pool.subpool(1)
	}
	var mu sync.Mutex
	var columns [][]index.ID
	return pool.run(x.main.root, func(*worker) sink {
		return func(b *batch) error {
			mu.Lock()
			defer mu.Unlock()
			if err := pool.stopped(); err != nil {
				return err
			}
			columns = b.pick(columns, x.Plan.Columns)
			return pool.fail(use(columns, b.rows))
		}
	})
}

// EachWorker is EachBatch on all workers at once, in no order. It calls open at most once for each, by its number.
func (x *Execution) EachWorker(open func(worker int) func(columns [][]index.ID, rows int) error) error {
	pool := x.workerPool()
	return pool.run(x.main.root, func(w *worker) sink {
		use := open(w.index)
		var columns [][]index.ID
		return func(b *batch) error {
			columns = b.pick(columns, x.Plan.Columns)
			return pool.fail(use(columns, b.rows))
		}
	})
}
