//go:build mpi

package main

import (
	"context"
	"fmt"
	"os"
	"runtime"
	"time"

	"github.com/sprinkledb/sprinkle/cmd/internal/cli"
)

const (
	defaultLinkTimeout = time.Minute
	beatPeriod         = time.Second
	beatPoll           = 2 * time.Millisecond
	// grace is how long a rank that has lost the others may take to clean up.
	grace = 3 * time.Second
	// An exchange is polled without a pause for spinTime, and then every exchangePoll.
	spinTime, exchangePoll = 5 * time.Millisecond, 100 * time.Microsecond
)

// A heartbeat tells a lost rank or link from a rank that is only busy, which a wait in an exchange
// cannot. Every rank sends a beat to every other, so each finds the loss for itself.
type heartbeat struct {
	// send starts a beat, and returns a way to poll it.
	send func(working bool) func() (done, anyWorking bool)
	// lost ends once a beat is overdue.
	lost    context.Context
	lose    context.CancelCauseFunc
	timeout time.Duration
	// finished is closed when this rank has no work left, and ended when the beats are over. They are nil until watch.
	finished, ended chan struct{}
}

func newHeartbeat(send func(working bool) func() (done, anyWorking bool)) *heartbeat {
	h := &heartbeat{send: send}
	h.lost, h.lose = context.WithCancelCause(context.Background())
	return h
}

// watch starts the beats, and returns a context that ends if one is not back within a timeout. Zero means no limit.
func (h *heartbeat) watch(timeout time.Duration) context.Context {
	if timeout > 0 {
		h.timeout, h.finished, h.ended = timeout, make(chan struct{}), make(chan struct{})
		go h.run()
	}
	return h.lost
}

func (h *heartbeat) run() {
	defer close(h.ended)
	for working := true; ; {
		poll := h.send(working)
		done, anyWorking := poll()
		for waited := time.Duration(0); !done; done, anyWorking = poll() {
			// A long pause counts for little, so that a job which was suspended can go on.
			began := time.Now()
			time.Sleep(beatPoll)
			if waited += min(time.Since(began), beatPeriod/2); waited > h.timeout+beatPeriod {
				h.fail()
				return
			}
		}
		if !anyWorking {
			return
		}
		select {
		case <-h.finished:
			working = false
		case <-time.After(beatPeriod):
		}
	}
}

// fail lets the rank fail in order, and ends it if it does not.
func (h *heartbeat) fail() {
	h.lose(fmt.Errorf("a rank or a link is lost: no heartbeat for %v (--link-timeout)", h.timeout))
	time.AfterFunc(grace, func() {
		fmt.Fprintln(os.Stderr, "sprinkle-mpi:", context.Cause(h.lost))
		os.Exit(cli.ExitFailure)
	})
}

// await polls an exchange until it is done, or a rank is lost.
func (h *heartbeat) await(isDone func() bool) error {
	for began := time.Now(); !isDone(); {
		if h.lost.Err() != nil {
			return context.Cause(h.lost)
		}
		if time.Since(began) < spinTime {
			runtime.Gosched()
		} else {
			time.Sleep(exchangePoll)
		}
	}
	return nil
}

// stop waits for the last beat and then runs last, under the timeout. It reports false, and does not, if a rank is lost.
func (h *heartbeat) stop(last func()) bool {
	if h.ended != nil {
		close(h.finished)
		if <-h.ended; h.lost.Err() != nil {
			return false
		}
		defer time.AfterFunc(h.timeout, h.fail).Stop()
	}
	last()
	return true
}
