package gpu

import (
	"context"
	"errors"
	"runtime"
	"slices"
	"sync"
	"testing"

	"github.com/sprinkledb/sprinkle/gpu/driver"
	"github.com/sprinkledb/sprinkle/gpu/internal/standin"
	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// touch sprinkles the whole of a ring graph in a session of its own, and returns what that cost.
func touch(t *testing.T, b kernels.Backend, a *index.Adjacency) kernels.Usage {
	t.Helper()
	s, err := b.Begin(WithTiming(t.Context()))
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	if reached, err := s.Sprinkle(a, nil, nil); err != nil || reached.Len() != a.KeyCount() {
		t.Fatalf("got %v, %v", reached, err)
	}
	return s.Usage()
}

func TestTheLeastRecentlyUsedPartitionIsEvicted(t *testing.T) {
	UseStandIn(t)
	b := mustOpen(t, Need(t, "cuda"), settings{memory: 256 << 10})
	// Two of these fit, and three don't.
	const bytes = 96 << 10
	graphs := []*index.Adjacency{testGraph(256, 96), testGraph(256, 96), testGraph(256, 96)}
	for i, step := range []struct {
		graph   int
		uploads bool
	}{{0, true}, {1, true}, {0, false}, {2, true}, {0, false}, {1, true}} {
		if up := touch(t, b, graphs[step.graph]).IndexBytesUp; (up > 0) != step.uploads || up > bytes {
			t.Errorf("step %d uploaded %d bytes of graph %d", i, up, step.graph)
		}
	}
}

// counted is a context that counts its allocations, and the largest.
type counted struct {
	driver.Context
	allocations, largest int
}

func (c *counted) Alloc(bytes int) (driver.Buffer, error) {
	c.allocations, c.largest = c.allocations+1, max(c.largest, bytes)
	return c.Context.Alloc(bytes)
}

func TestBuffersArePooledAndWithinTheLargestAllocation(t *testing.T) {
	UseStandIn(t)
	f := Need(t, "cuda")
	f.LargestBuffer = 20000
	b, a := mustOpen(t, f, settings{}), testGraph(3000, 5)
	c := &counted{Context: b.memory.context}
	b.memory.context = c
	touch(t, b, a)
	first := c.allocations
	if u := touch(t, b, a); c.allocations != first || u.BytesUp != 0 || u.BytesDown != 8 || u.Launches == 0 || u.KernelTime == 0 {
		t.Errorf("the second query made %d allocations, with %+v", c.allocations-first, u)
	}
	if int64(c.largest) > f.LargestBuffer {
		t.Errorf("a buffer has %d bytes", c.largest)
	}
}

func TestACardThatOthersHaveNearlyFilledStillAnswers(t *testing.T) {
	d := UseStandIn(t)
	b := mustOpen(t, Need(t, "cuda"), settings{})
	d.Set(standin.FreeBytes, 150<<10)
	for range 3 {
		touch(t, b, testGraph(256, 96))
	}
	s := b.begin(t.Context())
	if _, err := s.Sprinkle(testGraph(256, 200), nil, nil); !errors.Is(err, driver.ErrOutOfMemory) || !errors.Is(err, kernels.ErrDevice) {
		t.Errorf("a block larger than what is free gave %v", err)
	}
}

func TestPartsOfTheIndexAreForgottenWhenGoneOrTooMany(t *testing.T) {
	UseStandIn(t)
	b := mustOpen(t, Need(t, "cuda"), settings{})
	touch(t, b, testGraph(100, 2))
	runtime.GC()
	a := testGraph(100, 2)
	s := b.begin(t.Context())
	first, _ := s.Run(a, 1)
	if n := len(b.residents.entries); n != 1 || b.memory.recent.Len() != 0 {
		t.Errorf("%d entries and %d blocks are left", n, b.memory.recent.Len())
	}
	if _, err := s.Intersect(first, first); err != nil {
		t.Fatal(err)
	}
	for key := range index.ID(maxResidents) {
		_, _ = s.Run(a, key+2)
	}
	// A set that a query still holds outlives its entry.
	if both, err := s.Intersect(first, first); err != nil || both.Len() != 2 || len(b.residents.entries) != maxResidents {
		t.Errorf("got %v, %v, with %d entries", both, err, len(b.residents.entries))
	}
	runtime.KeepAlive(a)
}

func TestADamagedPartitionIsRefusedAndTheDeviceGoesOn(t *testing.T) {
	UseStandIn(t)
	b, a := mustOpen(t, Need(t, "cuda"), settings{}), testGraph(100, 2)
	slices.Reverse(a.Arrays().Offsets)
	for range 2 {
		if _, err := b.begin(t.Context()).Support(a, nil, nil); !errors.Is(err, index.ErrDamaged) || errors.Is(err, kernels.ErrDevice) {
			t.Errorf("got %v", err)
		}
	}
	touch(t, b, testGraph(100, 2))
}

func TestConcurrentQueriesShareLittleMemory(t *testing.T) {
	UseStandIn(t)
	b, want := mustOpen(t, Need(t, "cuda"), settings{groupSize: 8}), smallAnswer(t)
	b.memory.limit = 4 << 10
	var queries sync.WaitGroup
	for range 8 {
		queries.Go(func() {
			for range 5 {
				if got, err := smallQuery(t.Context(), b); err != nil || got != want {
					t.Errorf("got %s, %v", got, err)
				}
			}
		})
	}
	queries.Wait()
}

func TestCancellingStopsBeforeTheNextLaunch(t *testing.T) {
	UseStandIn(t)
	b, stop := mustOpen(t, Need(t, "cuda"), settings{groupSize: 8}), errors.New("stop")
	var launching func()
	watch(b, func(string) { launching() })
	for last := 1; ; last++ {
		ctx, cancel := context.WithCancelCause(t.Context())
		launches := 0
		launching = func() {
			if launches++; launches == last {
				cancel(stop)
			}
		}
		got, err := smallQuery(ctx, b)
		if cancel(nil); launches < last {
			if err != nil || got != smallAnswer(t) || last < 10 {
				t.Errorf("after %d cancelled queries: got %s, %v", last-1, got, err)
			}
			return
		}
		if !errors.Is(err, stop) || launches != last {
			t.Fatalf("cancelled at launch %d: %d launches, and %v", last, launches, err)
		}
	}
}
