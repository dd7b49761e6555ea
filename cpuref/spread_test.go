package cpuref

import (
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

func randomAdjacency(r *rand.Rand, edges int, span index.ID) *index.Adjacency {
	pairs := make([]uint64, edges)
	for i := range pairs {
		pairs[i] = index.Pair(1+r.Uint32N(span), 1+r.Uint32N(span))
	}
	slices.Sort(pairs)
	a := index.NewAdjacency(slices.Compact(pairs))
	return &a
}

// The conformance suite checks what each operation means. These sets are large enough to be shared out.
func TestSetOperationsGiveTheSameOnAnyNumberOfWorkers(t *testing.T) {
	r := rand.New(rand.NewPCG(4, 4))
	const span = 400_000
	a := randomAdjacency(r, 500_000, span)
	fromIDs, intoIDs := randomSorted(r, 150_000, 1, span), randomSorted(r, 200_000, 1, span)
	results := func(workers int) (all [][]index.ID) {
		s, _ := New().Begin(kernels.WithWorkers(t.Context(), workers))
		defer s.Close()
		from, _ := s.NewSet(fromIDs)
		into, _ := s.NewSet(intoIDs)
		note := func(result kernels.Set, err error) {
			if err != nil || result.Len() == 0 {
				t.Fatalf("operation %d gave nothing: %v", len(all), err)
			}
			all = append(all, asSet(result).members())
		}
		note(s.Intersect(from, into))
		note(s.Support(a, from, into))
		note(s.Sprinkle(a, from, into))
		note(s.Sprinkle(a, nil, nil))
		note(s.Reach([]*index.Adjacency{a}, from))
		return all
	}
	if !slices.EqualFunc(results(1), results(3), slices.Equal) {
		t.Error("three workers disagree with one")
	}
}

func TestDamageFoundByAWorkerReachesTheCaller(t *testing.T) {
	a := randomAdjacency(rand.New(rand.NewPCG(5, 5)), 200_000, 200_000)
	a.Arrays().Offsets[a.KeyCount()/2] = 1 << 30
	s, _ := New().Begin(kernels.WithWorkers(t.Context(), 3))
	err := index.Guard(func() error {
		_, err := s.Sprinkle(a, nil, nil)
		return err
	})
	if !errors.Is(err, index.ErrDamaged) {
		t.Errorf("got %v", err)
	}
}
