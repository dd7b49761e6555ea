package exec

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
)

// sink receives batches on one worker. A batch is never empty, is read-only, and lasts until the sink returns.
type sink func(*batch) error

// outlet makes the sink for a worker.
type outlet func(*worker) sink

// crew is the workers of one pipeline. They are state, not goroutines: a
// source starts goroutines only when it has enough work for them.
type crew struct {
	ctx context.Context
	// cancel stops the other workers when one fails. It is nil for a crew of one.
	cancel  context.CancelCauseFunc
	workers []worker
	// widest is the size of a crew for work whose order does not show. A crew of
	// one makes the same rows in the same order on every run.
	widest int
}

type worker struct {
	crew  *crew
	index int
	// busy is held by a source whose goroutines do not map to workers one to one.
	busy sync.Mutex
}

func newCrew(ctx context.Context, size, widest int) *crew {
	c := &crew{ctx: ctx, workers: make([]worker, size), widest: widest}
	if size > 1 {
		c.ctx, c.cancel = context.WithCancelCause(ctx)
	}
	for i := range c.workers {
		c.workers[i].crew, c.workers[i].index = c, i
	}
	return c
}

func (c *crew) size() int { return len(c.workers) }

// hire returns a crew for an operator's input.
func (c *crew) hire(size int) *crew { return newCrew(c.ctx, size, c.widest) }

// stopped returns why the work should stop, or nil.
func (c *crew) stopped() error {
	if c.ctx.Err() != nil {
		return context.Cause(c.ctx)
	}
	return nil
}

// fail stops the other workers if err is not nil, and returns it.
func (c *crew) fail(err error) error {
	if err != nil && c.cancel != nil {
		c.cancel(err)
	}
	return err
}

// run pushes all the rows of op to out. It calls out at most once for each worker.
func (c *crew) run(op *operator, out outlet) error {
	reporting := func(w *worker) sink { return op.report(w, out(w)) }
	var err error
	if op.stage != nil {
		err = c.run(op.input, func(w *worker) sink { return op.stage.open(w, reporting(w)) })
	} else {
		err = op.source.run(c, c.once(reporting))
	}
	if err != nil {
		return err
	}
	return c.stopped()
}

// once remembers each worker's sink.
func (c *crew) once(out outlet) outlet {
	sinks := make([]sink, c.size())
	return func(w *worker) sink {
		if sinks[w.index] == nil {
			sinks[w.index] = out(w)
		}
		return sinks[w.index]
	}
}

// feed returns the sink at the seed of the pipeline that ends in op.
func (w *worker) feed(op *operator, next sink) sink {
	for ; op.stage != nil; op = op.input {
		next = op.stage.open(w, op.report(w, next))
	}
	if _, ok := op.Op.(*plan.Seed); !ok { // the planner found that nothing can match
		return func(*batch) error { return nil }
	}
	return op.report(w, next)
}

// each runs tasks 0 to n-1, which start in order. A task that has started always runs.
func (c *crew) each(n int, task func(w *worker, i int) error) error {
	var next atomic.Int64
	work := func(w *worker) error {
		for c.ctx.Err() == nil {
			i := int(next.Add(1)) - 1
			if i >= n {
				break
			}
			if err := task(w, i); err != nil {
				return err
			}
		}
		return nil
	}
	var others sync.WaitGroup
	for i := 1; i < min(n, c.size()); i++ {
		others.Go(func() { _ = c.fail(guard(func() error { return work(&c.workers[i]) })) })
	}
	err := c.fail(guard(func() error { return work(&c.workers[0]) }))
	others.Wait()
	if cause := c.stopped(); cause != nil {
		return cause
	}
	return err
}

// morsels cuts n items into spans of at most size, and runs a task for each.
func (c *crew) morsels(n, size int, task func(w *worker, from, to int) error) error {
	return c.each((n+size-1)/size, func(w *worker, i int) error { return task(w, i*size, min(n, (i+1)*size)) })
}
