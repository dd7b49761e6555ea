package reason

import (
	"math/bits"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/base/radix"
	"github.com/sprinkledb/sprinkle/host/internal/base/sorted"
	"github.com/sprinkledb/sprinkle/index"
)

// A run is a sorted list of distinct pairs. Once built it is never written to.

func split(pair uint64) (key, neighbour index.ID) { return index.ID(pair >> 32), index.ID(pair) }

func flip(pair uint64) uint64 { return bits.RotateLeft64(pair, 32) }

// lowerBound returns the position of the first pair in run that is at least pair.
func lowerBound(run []uint64, pair uint64) int {
	i, _ := slices.BinarySearch(run, pair)
	return i
}

// withKey returns the pairs of a run that have a key.
func withKey(run []uint64, key index.ID) []uint64 {
	run = run[lowerBound(run, index.Pair(key, 0)):]
	return run[:sorted.Gallop(run, index.Pair(key, ^index.ID(0)))]
}

func totalLen[T any](lists [][]T) int {
	n := 0
	for _, list := range lists {
		n += len(list)
	}
	return n
}

// concat returns a copy of the pairs in lists.
func (w *workers) concat(lists [][]uint64) []uint64 {
	all := w.pairs(totalLen(lists))[:0]
	for _, list := range lists {
		all = append(all, list...)
	}
	return all
}

// union returns a run of the pairs in runs, which may be one of them.
func (w *workers) union(runs ...[]uint64) []uint64 {
	const mostMerged = 6
	runs = slices.DeleteFunc(slices.Clone(runs), func(run []uint64) bool { return len(run) == 0 })
	switch {
	case len(runs) == 0:
		return nil
	case len(runs) > mostMerged:
		return w.sort(w.concat(runs))
	}
	slices.SortFunc(runs, func(a, b []uint64) int { return len(a) - len(b) })
	all := runs[0]
	for i, run := range runs[1:] {
		merged := sorted.Union(w.pairs(len(all)+len(run)), all, run)
		if i > 0 {
			w.release(all)
		}
		all = merged
	}
	return all
}

// subtract returns the pairs of run that are in none of known. It may return run itself.
func (w *workers) subtract(run []uint64, known [][]uint64) []uint64 {
	var room []uint64
	for _, old := range known {
		// Pairs before the first shared one need no copy, and often there is none.
		kept, from := room[:0], 0
		for i, pair := range run {
			if len(old) > 0 && old[0] < pair {
				old = old[sorted.Gallop(old, pair):]
			}
			if len(old) == 0 {
				break
			}
			if old[0] != pair {
				continue
			}
			if i > from {
				if room == nil {
					room = w.pairs(len(run) - from + len(kept))
					kept = room[:0]
				}
				kept = append(kept, run[from:i]...)
			}
			old, from = old[1:], i+1
		}
		if len(kept) == 0 {
			run = run[from:]
		} else {
			run = append(kept, run[from:]...)
		}
	}
	return run
}

// flipped returns the run that has each pair of run the other way round.
func (w *workers) flipped(run []uint64) []uint64 {
	list := w.pairs(len(run))
	w.eachMorsel(len(run), func(lo, hi int) {
		for i := lo; i < hi; i++ {
			list[i] = flip(run[i])
		}
	})
	return w.sortDistinct(list)
}

// sort makes a run of a list, in place.
func (w *workers) sort(list []uint64) []uint64 { return slices.Compact(w.sortDistinct(list)) }

func (w *workers) sortDistinct(list []uint64) []uint64 {
	spare := w.pairs(len(list))
	threads := 1
	for threads < len(list)/morsel && w.takeThread() {
		threads++
	}
	err := radix.Sort(w.ctx, threads, radix.Rows{Keys: list}, radix.Rows{Keys: spare})
	for range threads - 1 {
		<-w.busy
	}
	if err != nil {
		panic(stop{err})
	}
	w.release(spare)
	return list
}
