package server

import (
	"context"
	"errors"
	"net/http"
	"sync/atomic"
	"time"
)

var errTrialOver = errors.New("the query needs more than a trial")

// lane lets a few requests run, and a bounded number wait in order of arrival.
type lane struct {
	slots   chan struct{}
	waiting atomic.Int64
	// trial is how long a request may run here. It is zero in the main lane.
	trial time.Duration
}

// newLanes returns the lanes in the order that a request tries them, with the main one last. The first
// trial is short, so that a burst of heavy queries soon clears. The second catches a small query that a busy machine held up.
func newLanes(concurrency int) []*lane {
	half := (concurrency + 1) / 2
	return []*lane{
		{slots: make(chan struct{}, half), trial: 20 * time.Millisecond},
		{slots: make(chan struct{}, half), trial: 250 * time.Millisecond},
		{slots: make(chan struct{}, concurrency)},
	}
}

// enter takes a slot in the main lane or in l, and returns the lane that gave it.
func (s *Server) enter(ctx context.Context, l *lane) (*lane, error) {
	main := s.lanes[len(s.lanes)-1]
	for _, free := range [...]*lane{main, l} {
		select {
		case free.slots <- struct{}{}:
			return free, nil
		default:
		}
	}
	defer l.waiting.Add(-1)
	if l.waiting.Add(1) > int64(s.Queue) {
		return nil, refuse(http.StatusServiceUnavailable, "the server is busy, and its queue of %d is full; try again, or raise the limits (--concurrency, --queue)", s.Queue)
	}
	select {
	case main.slots <- struct{}{}:
		return main, nil
	case l.slots <- struct{}{}:
		return l, nil
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	case <-time.After(s.Patience):
		return nil, refuse(http.StatusServiceUnavailable, "the server is busy, and no turn came in %v; try again, or raise the limits (--concurrency, --patience)", s.Patience)
	}
}

// job answers a request by writing to its exchange. It may be stopped and run again.
type job func(ctx context.Context, store *servedStore) error

// admit runs a job when its turn comes.
//
// Nobody knows what a query costs until it has run. So while the main lane is full, a
// job gets short trials, with its output held back. A small one ends there. Any other is
// stopped, and starts again in the next lane, which is safe because a job only reads.
func (s *Server) admit(x *exchange, run job) (err error) {
	x.admitted = true
	for _, l := range s.lanes {
		if l, err = s.enter(x.r.Context(), l); err != nil {
			return err
		}
		if err = s.runIn(l, x, run); !errors.Is(err, errTrialOver) {
			break
		}
		x.body = x.body[:0]
	}
	return err
}

func (s *Server) runIn(l *lane, x *exchange, run job) error {
	defer func() { <-l.slots }()
	ctx := x.r.Context()
	if x.onTrial = l.trial > 0; x.onTrial {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeoutCause(ctx, l.trial, errTrialOver)
		defer cancel()
	}
	store, release, err := s.stores.acquire()
	if err != nil {
		return err
	}
	defer release()
	if err = run(ctx, store); err != nil && errors.Is(context.Cause(ctx), errTrialOver) {
		return errTrialOver
	}
	return err
}
