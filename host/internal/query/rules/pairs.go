package rules

import (
	"context"
	"math"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/base/parallel"
	"github.com/sprinkledb/sprinkle/host/internal/base/radix"
	"github.com/sprinkledb/sprinkle/host/internal/base/sorted"
	"github.com/sprinkledb/sprinkle/host/internal/base/spill"
)

// runs is a set of pairs, as sorted lists that share none. The lists are never written to.
type runs [][]uint64

const (
	// fewRuns is how many are searched sooner than merged, since fresh memory is what a merge costs.
	fewRuns = 8
	// piecePairs is about how many pairs are merged at a time, so that they stay in the cache.
	piecePairs = 1 << 15
)

func (r runs) size() (n int) {
	for _, run := range r {
		n += len(run)
	}
	return n
}

// with returns the pairs of r and some others. It merges the short runs if there would be many.
func (r runs) with(threads int, more ...[]uint64) runs {
	if r = slices.Concat(r, more); len(r) <= fewRuns {
		return r
	}
	slices.SortFunc(r, func(a, b []uint64) int { return len(b) - len(a) })
	from := len(r) - 1
	for size := len(r[from]); from > 0 && len(r[from-1]) <= 2*size; size += len(r[from]) {
		from--
	}
	merged := r[from:].merged(threads)
	clear(r[from:])
	return append(r[:from], merged)
}

// merged returns all the pairs as one run.
func (r runs) merged(threads int) []uint64 {
	if len(r) == 1 {
		return r[0]
	}
	all, cuts := spill.OnHeap[uint64](r.size()), []uint64{0}
	for _, run := range r {
		for i := piecePairs; i < len(run); i += piecePairs {
			cuts = append(cuts, run[i])
		}
	}
	slices.Sort(cuts)
	cuts = append(cuts, math.MaxUint64)
	spares := make([][]uint64, threads)
	_ = parallel.For(context.Background(), threads, len(cuts)-1, func(worker, i int) error { // which cannot fail
		var piece runs
		start := 0
		for _, run := range r {
			lo, _ := slices.BinarySearch(run, cuts[i])
			if n := sorted.Gallop(run[lo:], cuts[i+1]); n > 0 {
				piece = append(piece, run[lo:lo+n])
			}
			start += lo
		}
		n := piece.size()
		spares[worker] = slices.Grow(spares[worker][:0], n)
		piece.mergeInto(all[start:start+n], spares[worker][:n])
		return nil
	})
	return all
}

// mergeInto fills dst, and overwrites spare, which is as long.
func (r runs) mergeInto(dst, spare []uint64) {
	if len(r) <= 1 {
		for _, run := range r {
			copy(dst, run)
		}
		return
	}
	half := func(part runs, dst, spare []uint64) []uint64 {
		if len(part) == 1 {
			return part[0]
		}
		part.mergeInto(dst, spare)
		return dst
	}
	at := 1
	for at < len(r)-1 && 2*r[:at+1].size() <= len(dst) {
		at++
	}
	n := r[:at].size()
	sorted.Union(dst, half(r[:at], spare[:n], dst[:n]), half(r[at:], spare[n:], dst[n:]))
}

// lacking returns the pairs of a run that r does not have, in the run's own memory.
func (r runs) lacking(run []uint64) []uint64 {
	for _, old := range r {
		kept, rest := run[:0], run
		for len(rest) > 0 && len(old) > 0 {
			switch {
			case old[0] < rest[0]:
				old = old[sorted.Gallop(old, rest[0]):]
			case old[0] == rest[0]:
				old, rest = old[1:], rest[1:]
			default:
				kept, rest = append(kept, rest[0]), rest[1:]
			}
		}
		if len(kept)+len(rest) < len(run) {
			run = append(kept, rest...)
		}
	}
	return run
}

// sortPairs makes a run of a list, in place.
func sortPairs(ctx context.Context, threads int, list []uint64) ([]uint64, error) {
	err := radix.Sort(ctx, threads, radix.Rows{Keys: list}, radix.Rows{Keys: spill.OnHeap[uint64](len(list))})
	return slices.Compact(list), err
}
