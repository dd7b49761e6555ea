package rules

import (
	"context"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/base/radix"
	"github.com/sprinkledb/sprinkle/host/internal/base/sorted"
)

// runs is a set of pairs, as sorted lists that share none. The lists are never written to.
type runs [][]uint64

func (r runs) size() (n int) {
	for _, run := range r {
		n += len(run)
	}
	return n
}

// with returns the runs and one more. It merges those of like size, so that there are never many.
func (r runs) with(run []uint64) runs {
	for len(r) > 0 && len(r[len(r)-1]) <= 2*len(run) {
		r, run = r[:len(r)-1], union(r[len(r)-1], run)
	}
	return append(slices.Clip(r), run)
}

// merged returns all the pairs as one run.
func (r runs) merged() (all []uint64) {
	for _, run := range slices.Backward(r) {
		all = union(run, all)
	}
	return all
}

func union(a, b []uint64) []uint64 {
	switch {
	case len(a) == 0:
		return b
	case len(b) == 0:
		return a
	}
	return sorted.Union(make([]uint64, len(a)+len(b)), a, b)
}

// lacking returns the pairs of a run that r does not have, in the run's own memory.
func (r runs) lacking(run []uint64) []uint64 {
	for _, old := range r {
		kept := run[:0]
		for _, pair := range run {
			if len(old) > 0 && old[0] < pair {
				old = old[sorted.Gallop(old, pair):]
			}
			if len(old) == 0 || old[0] != pair {
				kept = append(kept, pair)
			}
		}
		run = kept
	}
	return run
}

// sortPairs makes a run of a list, in place.
func sortPairs(ctx context.Context, threads int, list, spare []uint64) ([]uint64, error) {
	if len(spare) < len(list) {
		spare = make([]uint64, len(list))
	}
	err := radix.Sort(ctx, threads, radix.Rows{Keys: list}, radix.Rows{Keys: spare[:len(list)]})
	return slices.Compact(list), err
}
