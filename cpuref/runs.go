package cpuref

import (
	"math/bits"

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
	if len(a.Ranks) > 0 {
		rankKeys(a, keys, lo, hi)
	} else {
		searchKeys(a, keys, lo, hi)
	}
	size := uint32(len(a.Neighbours))
	if len(a.Offsets) == 0 {
		for _, end := range hi {
			_ = a.Neighbours[:end:size]
		}
		return r
	}
	for i, at := range lo {
		start, end := a.Offsets[at], a.Offsets[hi[i]]
		_ = a.Neighbours[start:end:size]
		lo[i], hi[i] = start, end
	}
	return r
}

// rankKeys sets lo and hi to the span that each key takes in a.Keys: one place or none.
func rankKeys(a *index.Adjacency, keys, lo, hi []index.ID) {
	ranks, first := a.Ranks, a.Keys[0]>>5
	lo, hi = lo[:len(keys)], hi[:len(keys)]
	for i, key := range keys {
		var word uint64
		if w := uint(key>>5 - first); w < uint(len(ranks)) {
			word = ranks[w]
		}
		upTo := uint32(word) << (^key & 31)
		end := uint32(word>>32) + uint32(bits.OnesCount32(upTo))
		lo[i], hi[i] = end-min(end, upTo>>31), end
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
