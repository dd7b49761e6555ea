package parallel

import (
	"context"
	"errors"
	"runtime"
	"sync/atomic"
	"testing"

	"github.com/sprinkledb/sprinkle/index"
)

func TestOrderedCommitsInOrderWithinItsWindow(t *testing.T) {
	const threads, n = 4, 2000
	var committed atomic.Int64
	err := Ordered(t.Context(), threads, n, func(_, i int) (func() error, error) {
		if ahead := i - int(committed.Load()); ahead >= Window(threads) {
			t.Errorf("task %d started %d ahead", i, ahead)
		}
		for range i % 3 {
			runtime.Gosched()
		}
		return func() error {
			if done := committed.Add(1); int(done) != i+1 {
				t.Errorf("task %d was commit number %d", i, done)
			}
			return nil
		}, nil
	})
	if err != nil || committed.Load() != n {
		t.Fatalf("%d commits, error %v", committed.Load(), err)
	}
}

func TestOrderedStopsAtAnyFailure(t *testing.T) {
	broken := errors.New("broken")
	var none []error
	for name, c := range map[string]struct {
		task, commit func(cancel context.CancelCauseFunc) error
		want         error
	}{
		"task":   {task: func(context.CancelCauseFunc) error { return broken }, want: broken},
		"commit": {commit: func(context.CancelCauseFunc) error { return broken }, want: broken},
		"fault":  {commit: func(context.CancelCauseFunc) error { return none[0] }, want: index.ErrDamaged},
		"cancel": {task: func(cancel context.CancelCauseFunc) error { cancel(broken); return nil }, want: broken},
	} {
		ctx, cancel := context.WithCancelCause(t.Context())
		step := func(f func(context.CancelCauseFunc) error, i int) error {
			if f == nil || i != 50 {
				return nil
			}
			return f(cancel)
		}
		err := Ordered(ctx, 4, 1000, func(_, i int) (func() error, error) {
			return func() error { return step(c.commit, i) }, step(c.task, i)
		})
		if cancel(nil); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}
