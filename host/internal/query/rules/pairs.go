package rules

import (
	"context"
	"math"
	"math/bits"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/base/parallel"
	"github.com/sprinkledb/sprinkle/host/internal/base/radix"
	"github.com/sprinkledb/sprinkle/host/internal/base/sorted"
	"github.com/sprinkledb/sprinkle/host/internal/base/spill"
	"github.com/sprinkledb/sprinkle/index"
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
		// The pairs from start to at stay, and move down to kept once one after them goes.
		kept, start := 0, 0
		for at := 0; at < len(run) && len(old) > 0; {
			switch {
			case old[0] < run[at]:
				if old = old[1:]; len(old) > 0 && old[0] < run[at] {
					old = old[sorted.Gallop(old, run[at]):]
				}
			case old[0] > run[at]:
				if at++; at < len(run) && run[at] < old[0] {
					at += sorted.Gallop(run[at:], old[0])
				}
			default:
				if start < at {
					kept += copy(run[kept:], run[start:at])
				}
				old, at, start = old[1:], at+1, at+1
			}
		}
		if start > 0 {
			run = append(run[:kept], run[start:]...)
		}
	}
	return run
}

func (r runs) has(pair uint64) bool {
	for _, run := range r {
		if len(run) > 0 && run[0] <= pair && pair <= run[len(run)-1] {
			if _, ok := slices.BinarySearch(run, pair); ok {
				return true
			}
		}
	}
	return false
}

// ofKey appends the parts of the runs that have some first ID.
func (r runs) ofKey(parts runs, key index.ID) runs {
	for _, run := range r {
		lo, _ := slices.BinarySearch(run, index.Pair(key, 0))
		if n := sorted.Gallop(run[lo:], index.Pair(key, math.MaxUint32)); n > 0 {
			parts = append(parts, run[lo:lo+n])
		}
	}
	return parts
}

// flipped returns a new run, with the ends of each pair exchanged.
func (w *world) flipped(run []uint64) ([]uint64, error) {
	list := spill.OnHeap[uint64](len(run))
	for i, pair := range run {
		list[i] = bits.RotateLeft64(pair, 32)
	}
	return sortPairs(w.ctx, w.threads, list)
}

// sortPairs makes a run of a list, in place.
func sortPairs(ctx context.Context, threads int, list []uint64) ([]uint64, error) {
	err := radix.Sort(ctx, threads, radix.Rows{Keys: list}, radix.Rows{Keys: spill.OnHeap[uint64](len(list))})
	return slices.Compact(list), err
}
