package server

import (
	"context"
	"errors"
	"net/http"
	"sync/atomic"
	"time"
)

// trialTime is how long a request may run in the quick lane.
const trialTime = 100 * time.Millisecond

var errNotSmall = errors.New("too much work for the quick lane")

// lane lets a few requests run, and a bounded number wait in order of arrival.
type lane struct {
	slots    chan struct{}
	waiting  atomic.Int64
	queue    int64
	patience time.Duration
}

func newLane(c *Config) *lane {
	return &lane{slots: make(chan struct{}, c.Concurrency), queue: int64(c.Queue), patience: c.Patience}
}

func (l *lane) tryEnter() bool {
	select {
	case l.slots <- struct{}{}:
		return true
	default:
		return false
	}
}

func (l *lane) enter(ctx context.Context) error {
	if l.tryEnter() {
		return nil
	}
	defer l.waiting.Add(-1)
	if l.waiting.Add(1) > l.queue {
		return refuse(http.StatusServiceUnavailable, "the server is busy, and its queue of %d is full; try again, or raise the limits (--concurrency, --queue)", l.queue)
	}
	select {
	case l.slots <- struct{}{}:
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	case <-time.After(l.patience):
		return refuse(http.StatusServiceUnavailable, "the server is busy, and no turn came in %v; try again, or raise the limit (--concurrency)", l.patience)
	}
}

func (l *lane) leave() { <-l.slots }

// job answers a request by writing to its exchange. It may be stopped and run again.
type job func(ctx context.Context, store Store) error

// admit runs a job when its turn comes.
//
// Nobody knows what a query costs until it has run. So while the main lane is full, a
// job gets a short trial in the quick lane, with its output held back. A small one ends
// there. Any other is stopped and queues for the main lane, which is safe because a job only reads.
func (s *Server) admit(x *exchange, run job) error {
	ctx := x.r.Context()
	x.admitted = true
	if !s.main.tryEnter() {
		if err := s.trial(x, run); !errors.Is(err, errNotSmall) {
			return err
		}
		x.body = x.body[:0]
		if err := s.main.enter(ctx); err != nil {
			return err
		}
	}
	defer s.main.leave()
	return s.withStore(ctx, run)
}

func (s *Server) trial(x *exchange, run job) error {
	if err := s.quick.enter(x.r.Context()); err != nil {
		return err
	}
	defer s.quick.leave()
	ctx, cancel := context.WithTimeoutCause(x.r.Context(), trialTime, errNotSmall)
	defer cancel()
	x.onTrial = true
	err := s.withStore(ctx, run)
	x.onTrial = false
	if err != nil && errors.Is(context.Cause(ctx), errNotSmall) {
		return errNotSmall
	}
	return err
}

func (s *Server) withStore(ctx context.Context, run job) error {
	store, release, err := s.Acquire()
	if err != nil {
		return err
	}
	defer release()
	return run(ctx, store)
}
