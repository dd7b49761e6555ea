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

// scheduler spreads a program over workers. They first take morsels of the first
// variable's candidates. Once those are gone, whoever still has rows shares
// them, so a hub or a poor estimate doesn't leave cores idle. A goroutine starts
// only when there is work for it.
type scheduler struct {
	*execution
	ctx    context.Context
	cancel context.CancelCauseFunc
	emit   func(int, Batch) error
	group  sync.WaitGroup

	driving         []index.ID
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

// schedule runs the program from its start, and returns the count if emit is nil.
func (x *execution) schedule(emit func(int, Batch) error) (uint64, error) {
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
	s := &scheduler{execution: x, emit: emit, morsels: 1}
	if first := &x.steps[0]; first.bind != nil && first.perRow > 2*grain {
		among := sets.among(first.bind)
		if s.driving, err = sets.session.ReadSet(among[smallest(among)]); err != nil {
			return 0, err
		}
		s.morsel = int(min(max(1, float64(len(s.driving))*2*grain/first.perRow), 16*emitRows))
		s.morsels = (len(s.driving) + s.morsel - 1) / s.morsel
	}
	s.ctx, s.cancel = context.WithCancelCause(x.ctx)
	defer s.cancel(nil)
	s.work(s.idleWorker())
	s.group.Wait()
	var count uint64
	for _, w := range s.workers {
		w.close()
		if s.err == nil {
			s.err = addCount(&count, w.count)
		}
	}
	return count, s.err
}

// idleWorker returns a worker that has nothing to do, or nil.
func (s *scheduler) idleWorker() *worker {
	s.lock.Lock()
	defer s.lock.Unlock()
	if n := len(s.idle) - 1; n >= 0 {
		w := s.idle[n]
		s.idle = s.idle[:n]
		return w
	}
	if len(s.workers) == s.options.Workers {
		return nil
	}
	w := s.newWorker(s.ctx, len(s.workers), s.emit)
	w.scheduler, s.workers = s, append(s.workers, w)
	return w
}

func (s *scheduler) spawn() {
	if w := s.idleWorker(); w != nil {
		s.group.Go(func() { s.work(w) })
	}
}

// work runs tasks until there are none, and leaves w idle.
func (s *scheduler) work(w *worker) {
	for {
		t, ok := s.next(w)
		if !ok {
			return
		}
		err := index.Guard(func() error { return w.run(t) })
		w.clock(len(s.steps))
		if err != nil {
			s.lock.Lock()
			if s.err == nil {
				s.err = err
			}
			s.lock.Unlock()
			s.cancel(err)
		}
	}
}

func (s *scheduler) next(w *worker) (task, bool) {
	if i := int(s.taken.Add(1) - 1); i < s.morsels && s.ctx.Err() == nil {
		t := task{rows: 1}
		if s.driving != nil {
			t.morsel = s.driving[i*s.morsel : min(len(s.driving), (i+1)*s.morsel)]
		}
		if i+1 < s.morsels && i < s.options.Workers {
			s.spawn()
		}
		return t, true
	}
	s.lock.Lock()
	defer s.lock.Unlock()
	if s.err == nil && s.ctx.Err() != nil {
		s.err = context.Cause(s.ctx)
	}
	if s.err != nil || len(s.queue) == 0 {
		s.idle = append(s.idle, w)
		return task{}, false
	}
	t := s.queue[0]
	s.queue = s.queue[1:]
	s.queued.Add(-1)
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

// wants reports whether t is worth sharing now. A nil scheduler shares nothing.
func (s *scheduler) wants(t task) bool {
	return s != nil && int(s.taken.Load()) >= s.morsels && s.weight(t) > grain/4
}

// share runs t, giving pieces of it away while the queue has room.
func (w *worker) share(t task) error {
	s := w.scheduler
	if !s.wants(t) {
		return w.run(t)
	}
	size := int(max(1, min(float64(t.rows), float64(t.rows)*2*grain/s.weight(t))))
	for lo := 0; lo < t.rows; lo += size {
		piece := t.slice(lo, min(t.rows, lo+size))
		if int(s.queued.Load()) >= s.options.Workers {
			if err := w.run(piece); err != nil {
				return err
			}
			continue
		}
		for i, column := range piece.columns {
			piece.columns[i] = slices.Clone(column)
		}
		s.lock.Lock()
		s.queue = append(s.queue, sharedTask{piece, slices.Clone(w.partitions)})
		s.queued.Add(1)
		s.lock.Unlock()
		s.spawn()
	}
	return nil
}
