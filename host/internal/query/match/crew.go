package match

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/sprinkledb/sprinkle/index"
)

// grain is the work worth handing to another core: about 100 µs.
const grain = 50_000

// crew spreads a program over workers. They first take morsels of the first
// variable's candidates. Once those are gone, whoever still has rows shares
// them, so a hub or a poor estimate doesn't leave cores idle. A goroutine starts
// only when there is work for it.
type crew struct {
	*execution
	ctx    context.Context
	cancel context.CancelCauseFunc
	emit   func(int, Batch) error
	group  sync.WaitGroup

	lead            []index.ID
	morsel, morsels int
	taken, queued   atomic.Int64

	lock          sync.Mutex
	workers, idle []*worker
	queue         []sharedTask
	err           error
}

type sharedTask struct {
	task
	partitions []*index.Partition
}

// spread runs the program from its start, and returns the count if emit is nil.
func (x *execution) spread(emit func(int, Batch) error) (uint64, error) {
	sets, err := x.candidates()
	if err != nil || sets.none {
		return 0, err
	}
	if x.options.Workers <= 1 || !sets.backend.Parallel() || len(x.steps) == 0 {
		w := x.newWorker(x.ctx, 0, emit)
		defer w.close()
		err := w.run(task{rows: 1})
		w.clock(len(x.steps))
		return w.count, err
	}
	c := &crew{execution: x, emit: emit, morsels: 1}
	if first := &x.steps[0]; first.bind != nil && first.perRow > 2*grain {
		among := sets.among(first.bind)
		if c.lead, err = sets.session.ReadSet(among[smallest(among)]); err != nil {
			return 0, err
		}
		c.morsel = int(min(max(1, float64(len(c.lead))*2*grain/first.perRow), 16*emitRows))
		c.morsels = (len(c.lead) + c.morsel - 1) / c.morsel
	}
	c.ctx, c.cancel = context.WithCancelCause(x.ctx)
	defer c.cancel(nil)
	c.work(c.hire())
	c.group.Wait()
	var count uint64
	for _, w := range c.workers {
		w.close()
		if c.err == nil {
			c.err = addCount(&count, w.count)
		}
	}
	return count, c.err
}

// hire returns a worker that has nothing to do, or nil.
func (c *crew) hire() *worker {
	c.lock.Lock()
	defer c.lock.Unlock()
	if n := len(c.idle) - 1; n >= 0 {
		w := c.idle[n]
		c.idle = c.idle[:n]
		return w
	}
	if len(c.workers) == c.options.Workers {
		return nil
	}
	w := c.newWorker(c.ctx, len(c.workers), c.emit)
	w.crew, c.workers = c, append(c.workers, w)
	return w
}

func (c *crew) recruit() {
	if w := c.hire(); w != nil {
		c.group.Go(func() { c.work(w) })
	}
}

// work runs tasks until there are none, and leaves w idle.
func (c *crew) work(w *worker) {
	for {
		t, ok := c.next(w)
		if !ok {
			return
		}
		err := index.Guard(func() error { return w.run(t) })
		w.clock(len(c.steps))
		if err != nil {
			c.lock.Lock()
			if c.err == nil {
				c.err = err
			}
			c.lock.Unlock()
			c.cancel(err)
		}
	}
}

func (c *crew) next(w *worker) (task, bool) {
	if i := int(c.taken.Add(1) - 1); i < c.morsels && c.ctx.Err() == nil {
		t := task{rows: 1}
		if c.lead != nil {
			t.morsel = c.lead[i*c.morsel : min(len(c.lead), (i+1)*c.morsel)]
		}
		if i+1 < c.morsels && i < c.options.Workers {
			c.recruit()
		}
		return t, true
	}
	c.lock.Lock()
	defer c.lock.Unlock()
	if c.err == nil && c.ctx.Err() != nil {
		c.err = context.Cause(c.ctx)
	}
	if c.err != nil || len(c.queue) == 0 {
		c.idle = append(c.idle, w)
		return task{}, false
	}
	t := c.queue[0]
	c.queue = c.queue[1:]
	c.queued.Add(-1)
	copy(w.partitions, t.partitions)
	return t.task, true
}

// weight estimates the work that a task causes. A large batch counts as heavy whatever was estimated.
func (p *program) weight(t task) float64 {
	perRow := float64(consumerCost)
	if t.step < len(p.steps) {
		perRow = max(perRow, p.steps[t.step].perRow)
	}
	return float64(t.rows) * perRow
}

// wants reports whether t is worth sharing now. A nil crew shares nothing.
func (c *crew) wants(t task) bool {
	return c != nil && int(c.taken.Load()) >= c.morsels && c.weight(t) > grain/4
}

// share runs t, giving pieces of it away while the queue has room.
func (w *worker) share(t task) error {
	c := w.crew
	if !c.wants(t) {
		return w.run(t)
	}
	size := int(max(1, min(float64(t.rows), float64(t.rows)*2*grain/c.weight(t))))
	for lo := 0; lo < t.rows; lo += size {
		piece := t.slice(lo, min(t.rows, lo+size))
		if int(c.queued.Load()) >= c.options.Workers {
			if err := w.run(piece); err != nil {
				return err
			}
			continue
		}
		for i, column := range piece.columns {
			piece.columns[i] = slices.Clone(column)
		}
		c.lock.Lock()
		c.queue = append(c.queue, sharedTask{piece, slices.Clone(w.partitions)})
		c.queued.Add(1)
		c.lock.Unlock()
		c.recruit()
	}
	return nil
}
