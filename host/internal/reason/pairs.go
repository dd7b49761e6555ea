package reason

import (
	"math/bits"
	"slices"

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

// gallop is lowerBound for an answer that is likely to be near the start.
func gallop(run []uint64, pair uint64) int {
	lo, step := 0, 1
	for lo+step <= len(run) && run[lo+step-1] < pair {
		lo, step = lo+step, 2*step
	}
	return lo + lowerBound(run[lo:min(len(run), lo+step-1)], pair)
}

// withKey returns the pairs of a run that have a key.
func withKey(run []uint64, key index.ID) []uint64 {
	run = run[lowerBound(run, index.Pair(key, 0)):]
	return run[:gallop(run, index.Pair(key, ^index.ID(0)))]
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
	const mostMerged = 8
	runs = slices.DeleteFunc(slices.Clone(runs), func(run []uint64) bool { return len(run) == 0 })
	switch {
	case len(runs) == 0:
		return nil
	case len(runs) > mostMerged:
		return w.sort(w.concat(runs))
	}
	for len(runs) > 1 {
		slices.SortFunc(runs, func(a, b []uint64) int { return len(a) - len(b) })
		runs = append(runs[2:], merge(w.pairs(len(runs[0])+len(runs[1])), runs[0], runs[1]))
	}
	return runs[0]
}

// merge writes the union of two sorted lists of distinct values to dst, which has room for both.
func merge[T uint32 | uint64](dst, a, b []T) []T {
	i, j, n := 0, 0, 0
	for ; i < len(a) && j < len(b); n++ {
		x, y := a[i], b[j]
		dst[n] = min(x, y)
		if x <= y {
			i++
		}
		if y <= x {
			j++
		}
	}
	n += copy(dst[n:], a[i:])
	return dst[:n+copy(dst[n:], b[j:])]
}

// subtract returns the pairs of run that are in none of known. It may return run itself.
func (w *workers) subtract(run []uint64, known [][]uint64) []uint64 {
	var room []uint64
	for _, old := range known {
		// Pairs before the first shared one need no copy, and often there is none.
		kept, from := room[:0], 0
		for i, pair := range run {
			if len(old) > 0 && old[0] < pair {
				old = old[gallop(old, pair):]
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
	return w.sortFromBit(list, 32)
}

// sort makes a run of a list, which it overwrites.
func (w *workers) sort(list []uint64) []uint64 { return slices.Compact(w.sortFromBit(list, 0)) }

// sortFromBit sorts a list that is already in order by its bits below low. It
// is a radix sort that passes over the bits in which the pairs do not differ.
func (w *workers) sortFromBit(list []uint64, low int) []uint64 {
	const digitBits, fewest = 11, 512
	if len(list) < fewest {
		slices.Sort(list)
		return list
	}
	var differing uint64
	sorted := true
	for i, pair := range list[1:] {
		differing |= pair ^ list[i]
		sorted = sorted && list[i] <= pair
	}
	if sorted {
		return list
	}
	differing = differing >> low << low
	parts := min(w.threads, len(list)/morsel+1)
	counts := make([][1 << digitBits]int, parts)
	spare := w.pairs(len(list))
	for differing != 0 {
		shift := bits.TrailingZeros64(differing) & 63
		differing &^= (1<<digitBits - 1) << shift
		part := func(p int) []uint64 { return list[p*len(list)/parts : (p+1)*len(list)/parts] }
		w.each(parts, func(p int) {
			count := &counts[p]
			clear(count[:])
			for _, pair := range part(p) {
				count[pair>>shift%(1<<digitBits)]++
			}
		})
		at := 0
		for digit := range 1 << digitBits {
			for p := range counts {
				counts[p][digit], at = at, at+counts[p][digit]
			}
		}
		w.each(parts, func(p int) {
			next, to := &counts[p], spare
			for _, pair := range part(p) {
				digit := pair >> shift % (1 << digitBits)
				to[next[digit]] = pair
				next[digit]++
			}
		})
		list, spare = spare, list
	}
	return list
}
