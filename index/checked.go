package index

import (
	"math/bits"
	"sync/atomic"
)

// Adjacency is one predicate's edges in one direction, which may lie in a store. Its methods
// verify the blocks that they read, and no more, and panic with ErrDamaged, for Guard.
// It never changes once built, and its address identifies it to a device.
type Adjacency struct {
	csr CSR
	// pending is nil if there was never anything to verify.
	pending *pending
}

// pending is how far the verifying of a whole adjacency has come.
type pending struct {
	*blocks
	extent
	// next is the first block that no reader has taken on. done is set once all are verified.
	next atomic.Uint64
	done atomic.Bool
	// lookups counts those that came one at a time.
	lookups atomic.Uint32
}

const (
	// smallAdjacency is the most blocks of an adjacency that is verified whole on first use.
	smallAdjacency = 4
	// lookupsPerBlock look-ups pay for verifying one block that they don't need. So
	// an adjacency that is read much comes to be read without tests, and no query pays for all of it.
	lookupsPerBlock = 128
	// smallBatch is the most keys that are always verified one by one.
	smallBatch = 8
)

// verifyBy makes the adjacency verify its arrays, which lie together in b's section.
func (a *Adjacency) verifyBy(b *blocks) {
	if b == nil || len(a.csr.Keys) == 0 {
		return
	}
	e := extent{extentOf(b, a.csr.Keys).lo, max(extentOf(b, a.csr.Neighbours).hi, extentOf(b, a.csr.Ranks).hi)}
	if e.hi-e.lo <= smallAdjacency {
		b.verifyAll(e)
		return
	}
	load(b, &a.csr.Keys[0]) // Ranks are read with it
	a.pending = &pending{blocks: b, extent: e}
	a.pending.next.Store(e.lo)
}

// advance verifies the next n blocks that no other reader has taken on, and reports whether all are now verified.
func (p *pending) advance(n uint64) bool {
	end := p.next.Add(n)
	if end < p.hi {
		p.verifyAll(extent{end - n, end})
		return false
	}
	p.verifyAll(p.extent) // others may not have finished theirs
	p.done.Store(true)
	return true
}

// unverified returns the blocks to verify reads by, or nil if all have been.
func (a *Adjacency) unverified() *blocks {
	if a.pending == nil || a.pending.done.Load() {
		return nil
	}
	return a.pending.blocks
}

// Arrays verifies the whole adjacency, once, and returns its arrays. It is for scans and for devices.
func (a *Adjacency) Arrays() *CSR {
	if a.unverified() != nil {
		for !a.pending.advance(64) { //nolint:revive // the condition does the work
		}
	}
	return &a.csr
}

// ArraysFor returns arrays on which Find, Run and Edge, and so Bounds and RunAt, may be called
// for the given keys. Nothing else of them may be read. Its work is in step with those keys' runs.
func (a *Adjacency) ArraysFor(keys []ID) *CSR {
	if a.unverified() != nil && !a.verifyBatch(keys, true) {
		for _, key := range keys {
			a.Run(key)
		}
	}
	return &a.csr
}

// verifyBatch verifies all that lies between the least and the greatest of some keys,
// unless verifying for each of them would cost less, and reports whether it has.
func (a *Adjacency) verifyBatch(keys []ID, withRuns bool) bool {
	p, c := a.pending, &a.csr
	if len(keys) <= smallBatch {
		return false
	}
	if n := uint64(len(keys) / lookupsPerBlock); p.audit.passed.Load() && p.advance(p.hi) || n > 0 && p.advance(n) {
		return true
	}
	least, most := keys[0], keys[0]
	for _, key := range keys {
		least, most = min(least, key), max(most, key)
	}
	limit := len(keys) / 2
	var from, to int
	if len(c.Ranks) == 0 {
		if !p.verifyWithin(extentOf(p.blocks, c.Keys), limit) {
			return false
		}
		from, to = Search(c.Keys, least), min(Search(c.Keys, most)+1, len(c.Keys))
	} else {
		word := func(key ID) int { return min(int(max(key, c.Keys[0])>>5-c.Keys[0]>>5), len(c.Ranks)-1) }
		ranks := c.Ranks[word(least) : word(most)+1]
		if !p.verifyWithin(extentOf(p.blocks, ranks), limit) {
			return false
		}
		last := ranks[len(ranks)-1]
		from, to = int(ranks[0]>>32), int(last>>32)+bits.OnesCount32(uint32(last))
	}
	if len(c.Offsets) > 0 {
		// A key that is out of range is given the empty run at offset 0.
		load(p.blocks, &c.Offsets[0])
		if !p.verifyWithin(extentOf(p.blocks, c.Offsets[from:to+1]), limit) {
			return false
		}
		from, to = int(c.Offsets[from]), int(c.Offsets[to])
	}
	return !withRuns || p.verifyWithin(extentOf(p.blocks, c.Neighbours[from:to]), limit)
}

// Locate sets lo and hi to the bounds of each key's run in the neighbours that it returns, of which
// nothing else may be read. Every lo <= hi <= len(neighbours), which vector routines rely on.
func (a *Adjacency) Locate(keys []ID, lo, hi []uint32) (neighbours []ID) {
	a.locate(keys, lo, hi, true)
	return a.csr.Neighbours
}

// Spans is Locate for a caller that reads no neighbours, and so need not wait for long runs to be verified.
func (a *Adjacency) Spans(keys []ID, lo, hi []uint32) { a.locate(keys, lo, hi, false) }

func (a *Adjacency) locate(keys []ID, lo, hi []uint32, withRuns bool) {
	b := a.unverified()
	if b == nil || a.verifyBatch(keys, withRuns) {
		a.csr.locate(keys, lo[:len(keys)], hi[:len(keys)])
		return
	}
	for i, key := range keys {
		from, to := a.span(key)
		if lo[i], hi[i] = uint32(from), uint32(to); withRuns {
			loadAll(b, a.csr.Neighbours[from:to])
		}
	}
}

// KeyCount returns the number of keys.
func (a *Adjacency) KeyCount() int { return len(a.csr.Keys) }

// EdgeCount returns the number of edges.
func (a *Adjacency) EdgeCount() int { return len(a.csr.Neighbours) }

// HasRanks reports whether a key is found without a search.
func (a *Adjacency) HasRanks() bool { return len(a.csr.Ranks) > 0 }

// IsFunctional reports whether every key has one neighbour.
func (a *Adjacency) IsFunctional() bool { return len(a.csr.Offsets) == 0 }

// Bytes returns the size of the adjacency's arrays.
func (a *Adjacency) Bytes() int64 {
	return 4 * int64(len(a.csr.Keys)+len(a.csr.Offsets)+len(a.csr.Neighbours)+2*len(a.csr.Ranks))
}

// KeyList returns CSR.Keys without reading it.
func (a *Adjacency) KeyList() Array[ID] { return Array[ID]{a.csr.Keys, a.unverified()} }

// NeighbourList returns CSR.Neighbours without reading it.
func (a *Adjacency) NeighbourList() Array[ID] { return Array[ID]{a.csr.Neighbours, a.unverified()} }

// RankList returns CSR.Ranks without reading it.
func (a *Adjacency) RankList() Array[uint64] { return Array[uint64]{a.csr.Ranks, a.unverified()} }

// RunList returns the neighbours of key without reading them.
func (a *Adjacency) RunList(key ID) Array[ID] { return a.NeighbourList().Sub(a.span(key)) }

// Degree returns the number of neighbours of key.
func (a *Adjacency) Degree(key ID) int {
	lo, hi := a.span(key)
	return hi - lo
}

// Degrees sets dst to the numbers of neighbours of the keys from number i on.
func (a *Adjacency) Degrees(dst []uint64, i int) {
	if a.IsFunctional() {
		for k := range dst {
			dst[k] = 1
		}
		return
	}
	offsets := Array[uint32]{a.csr.Offsets, a.unverified()}.Slice(i, i+len(dst)+1)
	for k := range dst {
		dst[k] = uint64(offsets[k+1] - offsets[k])
	}
}

// span returns the bounds of the run of key, which are equal if it is not a key.
func (a *Adjacency) span(key ID) (lo, hi int) {
	if i := a.Find(key); i >= 0 {
		return a.Bounds(i)
	}
	return 0, 0
}

// Find returns the position of key among the keys, or -1.
func (a *Adjacency) Find(key ID) int {
	c := &a.csr
	if b := a.unverified(); b != nil {
		if len(c.Ranks) == 0 {
			if i := SearchArray(Array[ID]{c.Keys, b}, key); i < len(c.Keys) && load(b, &c.Keys[i]) == key {
				return i
			}
			return -1
		}
		if w := uint(key>>5 - c.Keys[0]>>5); w < uint(len(c.Ranks)) {
			load(b, &c.Ranks[w])
		}
	}
	return c.Find(key)
}

// Bounds returns where the run of key number i starts and ends among the neighbours.
func (a *Adjacency) Bounds(i int) (lo, hi int) {
	if b := a.unverified(); b != nil {
		if len(a.csr.Offsets) > 0 {
			loadAll(b, a.csr.Offsets[i:i+2])
		}
		if a.pending.lookups.Add(1)%lookupsPerBlock == 0 {
			a.pending.advance(1)
		}
	}
	return a.csr.Bounds(i)
}

// RunAt returns the neighbours of key number i.
func (a *Adjacency) RunAt(i int) []ID {
	b := a.unverified()
	if b == nil {
		return a.csr.RunAt(i)
	}
	lo, hi := a.Bounds(i)
	return loadAll(b, a.csr.Neighbours[lo:hi:hi])
}

// Run returns the neighbours of key: none if it is not a key.
func (a *Adjacency) Run(key ID) []ID {
	if a.unverified() == nil {
		if i := a.csr.Find(key); i >= 0 {
			return a.csr.RunAt(i)
		}
	} else if i := a.Find(key); i >= 0 {
		return a.RunAt(i)
	}
	return nil
}

// Edge returns the position of an edge among the neighbours, or -1.
func (a *Adjacency) Edge(key, neighbour ID) int {
	if a.unverified() == nil {
		return a.csr.Edge(key, neighbour)
	}
	lo, hi := a.span(key)
	run := a.NeighbourList().Sub(lo, hi)
	if at := SearchArray(run, neighbour); at < run.Len() && run.At(at) == neighbour {
		return lo + at
	}
	return -1
}

// KeyOf returns the key of the edge at a position among the neighbours.
func (a *Adjacency) KeyOf(edge int) ID {
	if len(a.csr.Offsets) > 0 {
		edge = SearchArray(Array[ID]{a.csr.Offsets, a.unverified()}, ID(edge)+1) - 1
	}
	return a.KeyList().At(edge)
}

// Check is CSR.Check, once the adjacency is verified.
func (a *Adjacency) Check() error { return Guard(func() error { return a.Arrays().Check() }) }
