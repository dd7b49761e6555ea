package reason

import (
	"context"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/sprinkledb/sprinkle/index"
)

// workers is the threads and the memory that a closure may use.
type workers struct {
	ctx     context.Context
	threads int
	// busy holds a token for each goroutine at work besides the first.
	busy     chan struct{}
	allocate func(int) ([]uint64, error)

	// released is lists to use again, since memory from allocate is never given back.
	released [][]uint64
	mutex    sync.Mutex
}

func newWorkers(ctx context.Context, opts Options) *workers {
	threads := opts.Threads
	if threads <= 0 {
		threads = runtime.GOMAXPROCS(0)
	}
	return &workers{ctx: ctx, threads: threads, busy: make(chan struct{}, threads-1), allocate: opts.Allocate}
}

// stop is the panic that carries an error out of the inner loops. It never leaves the package.
type stop struct{ err error }

// catch runs f and returns the error that stopped it.
func catch(f func()) error {
	return index.Guard(func() (err error) {
		defer func() {
			switch cause := recover().(type) {
			case nil:
			case stop:
				err = cause.err
			default:
				panic(cause)
			}
		}()
		f()
		return nil
	})
}

func (w *workers) checkContext() {
	if w.ctx.Err() != nil {
		panic(stop{context.Cause(w.ctx)})
	}
}

// takeThread puts a token in busy, if a thread is idle.
func (w *workers) takeThread() bool {
	select {
	case w.busy <- struct{}{}:
		return true
	default:
		return false
	}
}

// each calls f for 0 to n-1, on the calling goroutine and on any threads that
// are or become idle. Calls may nest.
func (w *workers) each(n int, f func(i int)) {
	var (
		next    atomic.Int64
		failure atomic.Pointer[error]
		helpers sync.WaitGroup
		work    func()
	)
	work = func() {
		err := catch(func() {
			for i := int(next.Add(1)) - 1; i < n && failure.Load() == nil; i = int(next.Add(1)) - 1 {
				w.checkContext()
				if i+1 < n && w.takeThread() {
					helpers.Go(func() {
						work()
						<-w.busy
					})
				}
				f(i)
			}
		})
		if err != nil {
			failure.CompareAndSwap(nil, &err)
		}
	}
	work()
	helpers.Wait()
	if err := failure.Load(); err != nil {
		panic(stop{*err})
	}
}

// morsel is how many facts one task reads.
const morsel = 1 << 15

// eachMorsel splits 0 to n into morsels, and calls f for them as each does.
func (w *workers) eachMorsel(n int, f func(lo, hi int)) {
	w.each((n+morsel-1)/morsel, func(i int) { f(i*morsel, min(n, (i+1)*morsel)) })
}

// longList is the fewest pairs that are worth a call of Options.Allocate.
const longList = 1 << 16

// pairs returns room for n pairs, which may hold anything.
func (w *workers) pairs(n int) []uint64 {
	if n >= morsel {
		if list := w.reuse(n); list != nil {
			return list
		}
	}
	if n < longList || w.allocate == nil {
		return make([]uint64, n)
	}
	list, err := w.allocate(n)
	if err != nil {
		panic(stop{err})
	}
	return list[:n:n]
}

// reuse takes n pairs from the shortest released list that has them, and is not of another order of size.
func (w *workers) reuse(n int) []uint64 {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	i := slices.IndexFunc(w.released, func(list []uint64) bool { return len(list) >= n })
	if i < 0 || len(w.released[i]) > 4*n {
		return nil
	}
	list := w.released[i]
	w.released = slices.Delete(w.released, i, i+1)
	return list[:n]
}

// release gives back a list from pairs, to which nothing refers any more.
func (w *workers) release(list []uint64) {
	if cap(list) < morsel {
		return
	}
	w.mutex.Lock()
	defer w.mutex.Unlock()
	i, _ := slices.BinarySearchFunc(w.released, cap(list), func(other []uint64, n int) int { return len(other) - n })
	w.released = slices.Insert(w.released, i, list[:cap(list)])
}
