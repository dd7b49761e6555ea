package cpuref

import (
	"math/bits"
	"slices"

	"github.com/sprinkledb/sprinkle/index"
)

// runs says where each row's neighbours lie. Every lo <= hi <= len(neighbours),
// which the vector routines rely on.
type runs struct {
	neighbours []index.ID
	lo, hi     *column
}

func (r *runs) at(row int) []index.ID { return r.neighbours[r.lo[row]:r.hi[row]] }

// locate finds the run of each key, in columns that the caller releases.
func (s *session) locate(a *index.Adjacency, keys []index.ID) runs {
	r := runs{a.Neighbours, s.take(), s.take()}
	lo, hi := r.lo[:len(keys)], r.hi[:len(keys)]
	switch {
	case len(a.Ranks) == 0:
		searchKeys(a, keys, lo, hi)
	case len(a.Offsets) > 0:
		rankRuns(a, keys, lo, hi)
		return r
	default:
		rankKeys(a, keys, lo, hi)
	}
	if len(a.Offsets) == 0 {
		_ = a.Neighbours[:greatest(hi):len(a.Neighbours)]
		return r
	}
	for i, at := range lo {
		start, end := a.Offsets[at], a.Offsets[hi[i]]
		_ = a.Neighbours[start:end:len(a.Neighbours)]
		lo[i], hi[i] = start, end
	}
	return r
}

func greatest(ids []index.ID) (most index.ID) {
	for _, id := range ids {
		most = max(most, id)
	}
	return most
}

// rank returns the span that a key takes in the keys that ranks describes: one place or none.
func rank(ranks []uint64, first, key index.ID) (lo, hi uint32) {
	var word uint64
	if w := uint(key>>5 - first); w < uint(len(ranks)) {
		word = ranks[w]
	}
	upTo := uint32(word) << (^key & 31)
	hi = uint32(word>>32) + uint32(bits.OnesCount32(upTo))
	return hi - min(hi, upTo>>31), hi
}

// rankKeys sets lo and hi to the span that each key takes in a.Keys.
func rankKeys(a *index.Adjacency, keys, lo, hi []index.ID) {
	ranks, first := a.Ranks, a.Keys[0]>>5
	lo, hi = lo[:len(keys)], hi[:len(keys)]
	for i, key := range keys {
		lo[i], hi[i] = rank(ranks, first, key)
	}
}

// rankRuns sets lo and hi to the span that each key takes in a.Neighbours.
func rankRuns(a *index.Adjacency, keys, lo, hi []index.ID) {
	ranks, first, offsets, neighbours := a.Ranks, a.Keys[0]>>5, a.Offsets, slices.Clip(a.Neighbours)
	lo, hi = lo[:len(keys)], hi[:len(keys)]
	for i, key := range keys {
		from, to := rank(ranks, first, key)
		start, end := offsets[from], offsets[to]
		_ = neighbours[start:end]
		lo[i], hi[i] = start, end
	}
}

// searchKeys is rankKeys for an adjacency without ranks.
func searchKeys(a *index.Adjacency, keys, lo, hi []index.ID) {
	at := 0
	for i, key := range keys {
		if i > 0 && key >= keys[i-1] {
			if at < len(a.Keys) && a.Keys[at] < key {
				at += gallop(a.Keys[at:], key)
			}
		} else {
			at = index.Search(a.Keys, key)
		}
		lo[i], hi[i] = uint32(at), uint32(at+one(at < len(a.Keys) && a.Keys[at] == key))
	}
}
