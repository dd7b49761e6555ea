package exec

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
)

// sink receives batches on one worker. A batch is never empty, is read-only, and lasts until the sink returns.
type sink func(*batch) error

// sinkFactory makes the sink for a worker.
type sinkFactory func(*worker) sink

// workerPool is the workers of one pipeline. They are state, not goroutines: a
// source starts goroutines only when it has enough work for them.
type workerPool struct {
	ctx context.Context
	// cancel stops the other workers when one fails. It is nil for a pool of one.
	cancel  context.CancelCauseFunc
	workers []worker
	// maxSize is the size of a pool for work whose order does not show. A pool of
	// one makes the same rows in the same order on every run.
	maxSize int
}

type worker struct {
	pool  *workerPool
	index int
	// busy is held by a source whose goroutines do not map to workers one to one.
	busy sync.Mutex
	// entry is the latest stage with sides that the batch in hand has entered, outside any side.
	entry *operator
}

func newWorkerPool(ctx context.Context, size, maxSize int) *workerPool {
	pool := &workerPool{ctx: ctx, workers: make([]worker, size), maxSize: maxSize}
	if size > 1 {
		pool.ctx, pool.cancel = context.WithCancelCause(ctx)
	}
	for i := range pool.workers {
		pool.workers[i].pool, pool.workers[i].index = pool, i
	}
	return pool
}

func (pool *workerPool) size() int { return len(pool.workers) }

// subpool returns a pool for an operator's input.
func (pool *workerPool) subpool(size int) *workerPool {
	return newWorkerPool(pool.ctx, size, pool.maxSize)
}

// stopped returns why the work should stop, or nil.
func (pool *workerPool) stopped() error {
	if pool.ctx.Err() != nil {
		return context.Cause(pool.ctx)
	}
	return nil
}

// fail stops the other workers if err is not nil, and returns it.
func (pool *workerPool) fail(err error) error {
	if err != nil && pool.cancel != nil {
		pool.cancel(err)
	}
	return err
}

// run pushes all the rows of op to out. It calls out at most once for each worker.
func (pool *workerPool) run(op *operator, out sinkFactory) error {
	reporting := func(w *worker) sink { return op.report(w, out(w)) }
	if op.site {
		if done, err := op.runOnDevice(pool, reporting); done || err != nil {
			return err
		}
	}
	next := sinkFactory(reporting)
	last, finishes := op.stage.(finisher)
	if finishes || op.stage == nil {
		next = pool.once(reporting)
	}
	var err error
	switch {
	case op.stage == nil:
		err = op.source.run(pool, next)
	case len(op.sides) > 0:
		err = pool.runEntry(op, next)
	default:
		err = pool.run(op.input, func(w *worker) sink { return op.openStage(w, next(w)) })
	}
	if finishes && err == nil {
		err = last.finish(pool, next)
	}
	if err != nil {
		return err
	}
	return pool.stopped()
}

// openStage opens a stage unless the query has stopped, as it may have for want of memory to open the later ones.
func (op *operator) openStage(w *worker, next sink) sink {
	if err := w.pool.stopped(); err != nil {
		return func(*batch) error { return err }
	}
	return op.stage.open(w, next)
}

// once remembers each worker's sink.
func (pool *workerPool) once(out sinkFactory) sinkFactory {
	sinks := make([]sink, pool.size())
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
		next = op.openStage(w, op.report(w, next))
	}
	if _, ok := op.Op.(*plan.Seed); !ok { // the planner found that nothing can match
		return func(*batch) error { return nil }
	}
	return op.report(w, next)
}

// each runs tasks 0 to n-1, which start in order. A task that has started always runs.
func (pool *workerPool) each(n int, task func(w *worker, i int) error) error {
	var next atomic.Int64
	work := func(w *worker) error {
		for pool.ctx.Err() == nil {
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
	for i := 1; i < min(n, pool.size()); i++ {
		others.Go(func() { _ = pool.fail(guard(func() error { return work(&pool.workers[i]) })) })
	}
	err := pool.fail(guard(func() error { return work(&pool.workers[0]) }))
	others.Wait()
	if cause := pool.stopped(); cause != nil {
		return cause
	}
	return err
}

// morsels cuts n items into spans of at most size, and runs a task for each.
func (pool *workerPool) morsels(n, size int, task func(w *worker, from, to int) error) error {
	return pool.each((n+size-1)/size, func(w *worker, i int) error { return task(w, i*size, min(n, (i+1)*size)) })
}
