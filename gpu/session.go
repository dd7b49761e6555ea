package gpu

import (
	"context"
	"errors"
	"time"

	"github.com/sprinkledb/sprinkle/gpu/driver"
	"github.com/sprinkledb/sprinkle/kernels"
)

// session implements kernels.Session. Its first error stays: from then on
// launches do nothing and totals read as zero, so that an operation runs quickly
// to its end and returns the error there.
type session struct {
	*backend
	ctx   context.Context
	own   *owner
	err   error
	usage kernels.Usage
	// queue is nil until the first command.
	queue *queue
	sizes sizes
}

func (s *session) Usage() kernels.Usage {
	u := s.usage
	if s.queue != nil {
		u.KernelTime = time.Duration(s.queue.kernelTime.Load())
	}
	return u
}

func (s *session) Close() {
	q := s.queue
	if q != nil {
		// The next session to have the queue must find it empty.
		q.reads = nil
		s.waitFor(q)
		s.usage, s.queue = s.Usage(), nil
	}
	// A failure here is met by the next session.
	_ = s.memory.do(func() error {
		if q != nil {
			s.memory.returnQueue(q)
		}
		for b := range s.own.resident {
			s.memory.vacate(b)
		}
		return s.memory.trim(maxIdle, nil)
	})
}

// stopped returns the session's error, if it has one or its context is done.
func (s *session) stopped() error {
	if s.err == nil && s.ctx.Err() != nil {
		s.err = context.Cause(s.ctx)
	}
	return s.err
}

// onDevice runs f with the device to itself, unless the session has stopped, and again if it is blocked.
func (s *session) onDevice(f func(*queue) error) {
	for first := true; s.stopped() == nil; first = false {
		var b blocked
		s.err = s.memory.do(func() (err error) {
			if s.queue == nil {
				if s.queue, err = s.memory.takeQueue(s.ctx.Value(timingKey{}) != nil); err != nil {
					return err
				}
				s.queue.usage = &s.usage
			}
			if first {
				s.queue.evictions = s.memory.evictions
			}
			if err = f(s.queue); err != nil && errors.As(err, &b) {
				return nil
			}
			return err
		})
		if b.on == nil {
			return
		}
		s.waitFor(b.on)
	}
}

// waitFor waits for a queue while other sessions go on.
func (s *session) waitFor(q *queue) {
	if err := s.queue.waitFor(q); err != nil {
		s.err = s.memory.do(func() error { return err })
	}
}

// free ends blocks. They may be nil, or freed already.
func (b *backend) free(blocks ...*block) {
	// A device that has failed holds nothing.
	_ = b.memory.do(func() error {
		for _, each := range blocks {
			b.memory.vacate(each)
		}
		return nil
	})
}

// arg is a kernel's argument.
type arg struct {
	driver.Arg
	block   *block
	written bool
}

// in passes a block that the kernel only reads, and out one that it may write.
func in(b *block) arg  { return arg{driver.Arg{Kind: driver.Pointer}, b, false} }
func out(b *block) arg { return arg{driver.Arg{Kind: driver.Pointer}, b, true} }

func u32[T int | uint32](v T) arg { return arg{Arg: driver.Arg{Kind: driver.Uint32, Value: uint64(v)}} }
func u64(v uint64) arg            { return arg{Arg: driver.Arg{Kind: driver.Uint64, Value: v}} }

func flag(set bool) arg {
	if set {
		return u32(1)
	}
	return u32(0)
}

func (s *session) launch(kernel string, groups int, args ...arg) {
	l := driver.Launch{Kernel: kernel, Groups: groups, GroupSize: s.groupSize, Args: make([]driver.Arg, 0, len(args))}
	s.onDevice(func(q *queue) error { return s.memory.launch(q, &l, args) })
}

// read copies part of a block to the host.
func (s *session) read(b *block, offset int, into []byte) {
	s.readLater(b, offset, into)
	s.wait()
}

// readLater copies what a block holds now, by the time that wait returns.
func (s *session) readLater(b *block, offset int, into []byte) {
	for len(into) > 0 && s.stopped() == nil {
		s.onDevice(func(q *queue) error {
			n, err := s.memory.read(q, b, offset, into)
			offset, into = offset+n, into[n:]
			return err
		})
	}
}

// wait completes the reads that have been started.
func (s *session) wait() {
	if s.stopped() == nil && s.queue != nil && len(s.queue.reads) > 0 {
		s.waitFor(s.queue)
	}
}
