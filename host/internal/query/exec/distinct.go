package exec

import (
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/index"
)

// distinct passes each row on as soon as it is known to be new, so it keeps order and works under LIMIT.
type distinct struct {
	*operator
	keys plan.Vars
	seen *rowSet
}

func (d *distinct) open(w *worker, next sink) sink {
	adder, out := d.seen.adder(w), d.builder()
	var keys [][]index.ID
	return func(b *batch) error {
		keys = b.pick(keys, d.keys)
		fresh, err := adder.add(keys, b.rows)
		if err != nil {
			return err
		}
		return next(out.keep(b, d.Out, fresh))
	}
}

// distinctPairs reads its whole input before it makes a row, and keeps no order.
type distinctPairs struct {
	*operator
	keys plan.Vars
}

func (d *distinctPairs) run(c *crew, out outlet) error { return d.tallyPairs(c, d.keys, nil, out) }
