package gpu

import (
	"context"
	"sync/atomic"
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
	clock atomic.Int64
	sizes sizes
}

func (s *session) Usage() kernels.Usage {
	u := s.usage
	u.KernelTime = time.Duration(s.clock.Load())
	return u
}

func (s *session) Close() {
	// A failure here is met by the next session.
	_ = s.memory.do(func() error {
		for b := range s.own.resident {
			s.memory.vacate(b)
		}
		return s.memory.trim(maxIdle)
	})
}

// stopped returns the session's error, if it has one or its context is done.
func (s *session) stopped() error {
	if s.err == nil && s.ctx.Err() != nil {
		s.err = context.Cause(s.ctx)
	}
	return s.err
}

// onDevice runs f with the device to itself, unless the session has stopped.
func (s *session) onDevice(f func() error) {
	if s.stopped() == nil {
		s.err = s.memory.do(f)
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
	s.onDevice(func() error {
		l := driver.Launch{Kernel: kernel, Groups: groups, GroupSize: s.groupSize, Args: make([]driver.Arg, 0, len(args)), Clock: &s.clock}
		return s.memory.launch(&l, args, &s.usage)
	})
}

// read copies part of a block to the host.
func (s *session) read(b *block, offset int, into []byte) {
	s.readLater(b, offset, into)
	s.wait()
}

// readLater copies what a block holds now, by the time that wait returns.
func (s *session) readLater(b *block, offset int, into []byte) {
	if len(into) > 0 {
		s.onDevice(func() error { return s.memory.read(b, offset, into, &s.usage) })
	}
}

// wait ends the reads, which as yet are each done at once.
func (s *session) wait() {}
