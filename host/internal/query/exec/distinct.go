package exec

import (
	"github.com/sprinkledb/sprinkle/host/internal/query/exec/hashtable"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/index"
)

// distinct passes each row on as soon as it is known to be new, so it keeps order and works under LIMIT.
type distinct struct {
	*operator
	keys plan.Vars
	seen *hashtable.RowSet
}

func (d *distinct) open(w *worker, next sink) sink {
	adder, out := d.seen.Adder(w.index), d.builder()
	var keys [][]index.ID
	return func(b *batch) error {
		keys = b.pick(keys, d.keys)
		fresh, err := adder.Add(keys, b.rows)
		if err != nil {
			return err
		}
		return next(out.keep(b, d.Out, fresh))
	}
}

func (op *operator) newRowSet(columns int) *hashtable.RowSet {
	x := op.program.x
	return hashtable.NewRowSet(columns, x.options.Threads, x.terms.Stored, &op.memory)
}

// distinctPairs reads its whole input before it makes a row, and keeps no order.
type distinctPairs struct {
	*operator
	keys plan.Vars
}

func (d *distinctPairs) run(pool *workerPool, out sinkFactory) error {
	return d.countPairs(pool, d.keys, nil, out)
}
