package gpu

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/sprinkledb/sprinkle/gpu/driver"
	"github.com/sprinkledb/sprinkle/kernels"
)

const (
	// maxQueued is how many launches may queue up before the host waits for them,
	// which bounds the work still to run after a query is cancelled.
	maxQueued = 64
	// A queue pins areas as it needs them, each four times the last: 21 MiB at most.
	firstArea, maxAreas = 64 << 10, 5
	// maxCopy cuts a transfer up, so that the bus moves one piece while the host stages the next.
	maxCopy = 1 << 20
)

type timingKey struct{}

// WithTiming makes the sessions that are begun with the result time their kernels, which costs a little.
func WithTiming(ctx context.Context) context.Context {
	return context.WithValue(ctx, timingKey{}, true)
}

// A queue is one session's line of commands, so that a small query does not wait behind a
// large one. Copies go through its pinned memory, and only wait blocks the host.
type queue struct {
	driver.Queue
	timed bool
	// queued counts commands, and finished those that are known to have run.
	queued, finished atomic.Uint64
	kernelTime       atomic.Int64

	// mu is held for a wait, which any session may need. No other lock is taken under it.
	mu  sync.Mutex
	err error

	// The rest belongs to the session that has the queue.
	usage    *kernels.Usage
	launches int
	areas    [][]byte
	// The pinned memory in use is the areas before area, and used bytes of that one.
	area, used int
	reads      []stagedRead
	// evictions is memory.evictions as it was when the command in hand was first tried.
	evictions uint64
}

type stagedRead struct{ into, pinned []byte }

// full reports whether the queue needs a wait before its next command.
func (q *queue) full() bool { return q.launches >= maxQueued || q.area == maxAreas }

// stage returns pinned memory for the first part of a copy, on a queue that is not full.
func (q *queue) stage(bytes int) ([]byte, error) {
	if q.area == len(q.areas) {
		area, err := q.Pin(firstArea << (2 * q.area))
		if err != nil {
			return nil, err
		}
		q.areas = append(q.areas, area)
	}
	free := q.areas[q.area][q.used:]
	pinned := free[:min(bytes, maxCopy, len(free))]
	const alignment = 256
	if q.used += divideUp(len(pinned), alignment) * alignment; q.used == len(q.areas[q.area]) {
		q.area, q.used = q.area+1, 0
	}
	return pinned, nil
}

// waitFor blocks until a queue has run all its commands. If that is q, it delivers the reads.
func (q *queue) waitFor(other *queue) error {
	other.mu.Lock()
	defer other.mu.Unlock()
	if n := other.queued.Load(); other.err == nil && other.finished.Load() < n {
		q.usage.Waits++
		took, err := other.Finish()
		if other.err = err; err == nil {
			other.kernelTime.Add(int64(took))
			other.finished.Store(n)
		}
	}
	if other == q && q.err == nil {
		for _, r := range q.reads {
			copy(r.into, r.pinned)
		}
		q.reads, q.launches, q.area, q.used = nil, 0, 0, 0
	}
	return other.err
}

// close releases the queue. Nothing can be done about a release that fails.
func (q *queue) close(cause error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	_, _ = q.Finish()
	_ = q.Close()
	q.err = cause
}

// A buffer is device memory, with the commands on it that may not have run.
type buffer struct {
	driver.Buffer
	uses []use
}

// use is a queue's last command on a buffer, and its last that wrote there, by their numbers.
type use struct {
	queue       *queue
	last, write uint64
}

// usedBy notes that the command just put on q reads or writes the buffer.
func (b *buffer) usedBy(q *queue, writes bool) {
	own, kept := use{queue: q, last: q.queued.Load()}, b.uses[:0]
	for _, u := range b.uses {
		if u.queue == q {
			own.write = u.write
		} else if u.last > u.queue.finished.Load() {
			kept = append(kept, u)
		}
	}
	if writes {
		own.write = own.last
	}
	b.uses = append(kept, own)
}

// blocker returns another queue that must finish before q may read or write the buffer, if there is one.
func (b *buffer) blocker(q *queue, writes bool) *queue {
	for _, u := range b.uses {
		if done := u.queue.finished.Load(); u.queue != q && (u.write > done || writes && u.last > done) {
			return u.queue
		}
	}
	return nil
}
