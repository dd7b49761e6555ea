package index

import (
	"math/bits"
	"slices"
)

// locate is Adjacency.Locate.
func (c *CSR) locate(keys []ID, lo, hi []uint32) {
	switch {
	case len(c.Ranks) == 0:
		c.searchKeys(keys, lo, hi)
	case len(c.Offsets) > 0:
		c.rankRuns(keys, lo, hi)
		return
	default:
		c.rankKeys(keys, lo, hi)
	}
	if len(c.Offsets) == 0 {
		most := uint32(0)
		for _, end := range hi {
			most = max(most, end)
		}
		_ = c.Neighbours[:most:len(c.Neighbours)]
		return
	}
	for i, at := range lo {
		start, end := c.Offsets[at], c.Offsets[hi[i]]
		_ = c.Neighbours[start:end:len(c.Neighbours)]
		lo[i], hi[i] = start, end
	}
}

// rank returns the span that a key takes in the keys that ranks describes: one place or none.
func rank(ranks []uint64, first, key ID) (lo, hi uint32) {
	var word uint64
	if w := uint(key>>5 - first); w < uint(len(ranks)) {
		word = ranks[w]
	}
	upTo := uint32(word) << (^key & 31)
	hi = uint32(word>>32) + uint32(bits.OnesCount32(upTo))
	return hi - min(hi, upTo>>31), hi
}

// rankKeys sets lo and hi to the span that each key takes in c.Keys.
func (c *CSR) rankKeys(keys, lo, hi []ID) {
	ranks, first := c.Ranks, c.Keys[0]>>5
	lo, hi = lo[:len(keys)], hi[:len(keys)]
	for i, key := range keys {
		lo[i], hi[i] = rank(ranks, first, key)
	}
}

// rankRuns sets lo and hi to the span that each key takes in c.Neighbours.
func (c *CSR) rankRuns(keys, lo, hi []ID) {
	ranks, first, offsets, neighbours := c.Ranks, c.Keys[0]>>5, c.Offsets, slices.Clip(c.Neighbours)
	lo, hi = lo[:len(keys)], hi[:len(keys)]
	for i, key := range keys {
		from, to := rank(ranks, first, key)
		start, end := offsets[from], offsets[to]
		_ = neighbours[start:end]
		lo[i], hi[i] = start, end
	}
}

// searchKeys is rankKeys without ranks.
func (c *CSR) searchKeys(keys, lo, hi []ID) {
	at := 0
	for i, key := range keys {
		if i == 0 || key < keys[i-1] {
			at = Search(c.Keys, key)
		} else if at < len(c.Keys) && c.Keys[at] < key {
			at += Gallop(c.Keys[at:], key)
		}
		found := 0
		if at < len(c.Keys) && c.Keys[at] == key {
			found = 1
		}
		lo[i], hi[i] = uint32(at), uint32(at+found)
	}
}
