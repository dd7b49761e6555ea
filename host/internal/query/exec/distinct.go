package exec

import (
	"math"
	"sync"

	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/index"
)

// distinct passes each row on as soon as it is known to be new, so it keeps order and works under LIMIT.
type distinct struct {
	*operator
	*plan.Distinct
	start sync.Once
	seen  *distinctSet
}

func (d *distinct) open(w *worker, next sink) sink {
	d.start.Do(func() {
		share := d.share
		if d.isSeeded() { // nothing may be held back
			share = math.MaxInt64
		}
		ordered := !d.Whole && (w.pool.size() == 1 || inOrder(d.operator))
		d.seen = d.newDistinctSet(len(d.Keys), share, w.pool.size(), ordered)
	})
	adder, out := d.seen.adder(w), d.builder()
	var keys [][]index.ID
	return func(b *batch) error {
		keys = b.pick(keys, d.Keys)
		fresh, err := adder.Add(keys, b.rows)
		if err != nil {
			return err
		}
		return next(out.keep(b, d.Out, fresh))
	}
}

func (d *distinct) finish(pool *workerPool, out sinkFactory) error {
	if d.seen == nil {
		return nil
	}
	return d.work(func() error {
		sinks := make([]sortedSink, pool.size())
		return d.seen.finish(pool, func(w *worker) sortedSink {
			if sinks[w.index] == nil {
				sinks[w.index] = d.sendingRows(d.Keys, d.Out, out(w))
			}
			return sinks[w.index]
		})
	})
}

// distinctPairs reads its whole input before it makes a row, and keeps no order.
type distinctPairs struct {
	*operator
	*plan.Distinct
}

func (d *distinctPairs) run(pool *workerPool, out sinkFactory) error {
	overflowed, err := d.withinShare(out, func(out sinkFactory) error { return d.countPairs(pool, d.Keys, nil, out) })
	if !overflowed || err != nil {
		return err
	}
	streaming := &distinct{operator: d.operator, Distinct: d.Distinct}
	if err := pool.run(d.input, func(w *worker) sink { return streaming.open(w, out(w)) }); err != nil {
		return err
	}
	return streaming.finish(pool, out)
}
