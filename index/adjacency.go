// Package index is an engine part: the graph's indexes and the store file that
// holds them. It knows IDs, not terms.
package index

import "math/bits"

// ID stands for a term. IDs start at 1 and follow term order; 0 is no term,
// and as a graph name it is the default graph.
type ID = uint32

// Range is the IDs from Lo up to, but not including, Hi.
type Range struct{ Lo, Hi ID }

// Pair packs an edge so that pairs sort by key and then by neighbour.
func Pair(key, neighbour ID) uint64 { return uint64(key)<<32 | uint64(neighbour) }

// CSR is the arrays of an Adjacency, which has verified them. Keys is sorted, and so is
// each key's run of Neighbours, which lets joins intersect runs without hashing.
type CSR struct {
	Keys []ID
	// Offsets has one more entry than Keys and bounds each key's run. It is
	// empty when every run has one neighbour.
	Offsets    []uint32
	Neighbours []ID
	// Ranks finds a key without a search, and is empty where keys are too
	// sparse to pay for it. Word i covers the 32 IDs from (Keys[0]/32+i)*32: its
	// low half marks those that are keys, its high half counts earlier keys.
	Ranks []uint64
}

// Find returns the position of key in Keys, or -1.
func (a *CSR) Find(key ID) int {
	if len(a.Ranks) == 0 {
		if i := Search(a.Keys, key); i < len(a.Keys) && a.Keys[i] == key {
			return i
		}
		return -1
	}
	w := uint(key>>5 - a.Keys[0]>>5)
	if w >= uint(len(a.Ranks)) {
		return -1
	}
	word, bit := a.Ranks[w], uint32(1)<<(key&31)
	if uint32(word)&bit == 0 {
		return -1
	}
	return int(word>>32) + bits.OnesCount32(uint32(word)&(bit-1))
}

// Bounds returns where the run of Keys[i] starts and ends in Neighbours.
func (a *CSR) Bounds(i int) (lo, hi int) {
	if len(a.Offsets) == 0 {
		return i, i + 1
	}
	return int(a.Offsets[i]), int(a.Offsets[i+1])
}

// RunAt returns the neighbours of Keys[i].
func (a *CSR) RunAt(i int) []ID {
	lo, hi := a.Bounds(i)
	return a.Neighbours[lo:hi:hi]
}

// Run returns the neighbours of key: none if it is not a key.
func (a *CSR) Run(key ID) []ID {
	if i := a.Find(key); i >= 0 {
		return a.RunAt(i)
	}
	return nil
}

// Edge returns the position of an edge in Neighbours, or -1.
func (a *CSR) Edge(key, neighbour ID) int {
	i := a.Find(key)
	if i < 0 {
		return -1
	}
	lo, hi := a.Bounds(i)
	if at := lo + Search(a.Neighbours[lo:hi], neighbour); at < hi && a.Neighbours[at] == neighbour {
		return at
	}
	return -1
}

// KeyOf returns the key of the edge at a position in Neighbours.
func (a *CSR) KeyOf(edge int) ID {
	if len(a.Offsets) == 0 {
		return a.Keys[edge]
	}
	return a.Keys[Search(a.Offsets, ID(edge)+1)-1]
}

// Gallop is Search for an answer expected near the start.
func Gallop(sorted []ID, id ID) int {
	if len(sorted) == 0 || sorted[0] >= id {
		return 0
	}
	lo, step := 0, 1
	for lo+step < len(sorted) && sorted[lo+step] < id {
		lo += step
		step *= 2
	}
	return lo + 1 + Search(sorted[lo+1:min(lo+step, len(sorted))], id)
}

// Search returns the position of the first ID in sorted that is at least id.
func Search(sorted []ID, id ID) int {
	lo, n := 0, len(sorted)
	for n > 0 {
		half := n >> 1
		// The sign of the difference takes the place of a branch that can't be predicted.
		lo += (n - half) & int((int64(sorted[lo+half])-int64(id))>>63)
		n = half
	}
	return lo
}

// rankSparsity is how many words of Ranks a key may pay for.
const rankSparsity = 2

// NewAdjacency builds an adjacency from pairs that are sorted and distinct.
func NewAdjacency(pairs []uint64) Adjacency {
	a := CSR{Neighbours: make([]ID, len(pairs))}
	keys, ranks := measure(pairs)
	if keys > 0 {
		a.Keys = make([]ID, keys)
	}
	if keys < len(pairs) {
		a.Offsets = make([]uint32, keys+1)
	}
	if ranks > 0 {
		a.Ranks = make([]uint64, ranks)
	}
	a.fill(pairs)
	return Adjacency{csr: a}
}

// measure returns the lengths of Keys and Ranks in the adjacency of pairs.
func measure(pairs []uint64) (keys, ranks int) {
	if len(pairs) == 0 {
		return 0, 0
	}
	keys = 1
	previous := pairs[0]
	for _, p := range pairs {
		keys += int(min((p^previous)>>32, 1))
		previous = p
	}
	if ranks = int(previous>>37-pairs[0]>>37) + 1; ranks > rankSparsity*keys {
		ranks = 0
	}
	return keys, ranks
}

// fill writes pairs into zeroed arrays of the right lengths.
func (a *CSR) fill(pairs []uint64) {
	keys, offsets, neighbours := a.Keys, a.Offsets, a.Neighbours[:len(pairs)]
	if len(offsets) == 0 {
		for i, p := range pairs {
			keys[i], neighbours[i] = ID(p>>32), ID(p)
		}
	} else {
		// Every pair writes its key and its run's end, so that short runs cost no mispredicted branch.
		k, previous := 0, pairs[0]
		for i, p := range pairs {
			k += int(min((p^previous)>>32, 1))
			keys[k], offsets[k+1], neighbours[i], previous = ID(p>>32), uint32(i+1), ID(p), p
		}
	}
	a.rank()
}

// rank fills zeroed Ranks from Keys.
func (a *CSR) rank() {
	if len(a.Ranks) == 0 {
		return
	}
	ranks, first := a.Ranks, a.Keys[0]>>5
	for _, k := range a.Keys {
		ranks[k>>5-first] |= 1 << (k & 31)
	}
	before := 0
	for i, w := range ranks {
		ranks[i] |= uint64(before) << 32
		before += bits.OnesCount64(w)
	}
}
