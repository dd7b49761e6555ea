// Package parallel is an engine part: it spreads numbered tasks over goroutines.
// Every task runs under index.Guard, since it may read a mapped file.
package parallel

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/sprinkledb/sprinkle/index"
)

// For runs the tasks 0 to n-1, starting them in order, on at most threads
// goroutines, which worker numbers. It stops at the first error, or when ctx ends.
func For(ctx context.Context, threads, n int, task func(worker, i int) error) error {
	var next atomic.Int64
	var failure atomic.Pointer[error]
	work := func(worker int) {
		err := index.Guard(func() error {
			for i := int(next.Add(1)) - 1; i < n && failure.Load() == nil; i = int(next.Add(1)) - 1 {
				if ctx.Err() != nil {
					return context.Cause(ctx)
				}
				if err := task(worker, i); err != nil {
					return err
				}
			}
			return nil
		})
		if err != nil {
			failure.CompareAndSwap(nil, &err)
		}
	}
	var group sync.WaitGroup
	for worker := 1; worker < min(threads, n); worker++ {
		group.Go(func() { work(worker) })
	}
	work(0)
	group.Wait()
	if err := failure.Load(); err != nil {
		return *err
	}
	return nil
}

// Stripe returns the bounds of part i when n things are cut into even parts.
func Stripe(n, parts, i int) (lo, hi int) { return n * i / parts, n * (i + 1) / parts }

// Ordered is For with a second step: each task returns a commit, and the commits
// run one at a time, in task order. A worker does not wait for its commit, but at
// most Window(threads) tasks are started and not yet committed. So task i may own
// buffer i % Window(threads) until its commit returns.
func Ordered(ctx context.Context, threads, n int, task func(worker, i int) (commit func() error, err error)) error {
	q := queue{ready: make([]func() error, Window(threads))}
	q.room.L = &q.mu
	return For(ctx, threads, n, func(worker, i int) error {
		if !q.admit(i) {
			return nil
		}
		finished := false
		defer func() {
			if !finished {
				q.abandon()
			}
		}()
		commit, err := task(worker, i)
		if err == nil {
			err = q.deliver(i, commit)
		}
		finished = err == nil
		return err
	})
}

// Window is the most tasks that Ordered has under way.
func Window(threads int) int { return 2*threads - 1 }

type queue struct {
	mu        sync.Mutex
	room      sync.Cond
	ready     []func() error
	head      int
	abandoned bool
}

func (q *queue) admit(i int) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	for i >= q.head+len(q.ready) && !q.abandoned {
		q.room.Wait()
	}
	return !q.abandoned
}

func (q *queue) abandon() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.abandoned = true
	q.room.Broadcast()
}

// deliver parks a commit, and runs those that are due. The head's slot is empty
// while its commit runs, which keeps other workers out.
func (q *queue) deliver(i int, commit func() error) error {
	q.mu.Lock()
	q.ready[i%len(q.ready)] = commit
	for {
		slot := &q.ready[q.head%len(q.ready)]
		commit, *slot = *slot, nil
		q.mu.Unlock()
		if commit == nil {
			return nil
		}
		if err := commit(); err != nil {
			return err
		}
		q.mu.Lock()
		q.head++
		q.room.Broadcast()
	}
}
