package cpuref

import (
	"math"
	"slices"
	"sync/atomic"

	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

func (s *session) NewSet(ids []index.ID) (kernels.Set, error) {
	return &set{ids: ids}, s.stopped()
}

func (s *session) Keys(a *index.Adjacency) (kernels.Set, error) {
	return setOf(a.KeyList(), a), s.stopped()
}

func (s *session) Run(a *index.Adjacency, key index.ID) (kernels.Set, error) {
	return setOf(a.RunList(key), nil), s.stopped()
}

func (s *session) ReadSet(of kernels.Set) ([]index.ID, error) {
	return asSet(of).members(), s.stopped()
}

// subset returns what choose picks from each piece of ids. Its dst has room for the piece and lanes more.
func (s *session) subset(ids []index.ID, choose func(dst, piece []index.ID) int) (kernels.Set, error) {
	const room = pieceSize + lanes
	counts := make([]int, pieces(ids))
	out := make([]index.ID, len(ids)+len(counts)*lanes)
	err := s.spread(ids, func(_, i int, piece []index.ID) {
		counts[i] = choose(out[i*room:][:len(piece)+lanes], piece)
	})
	n := 0
	for i, count := range counts {
		n += copy(out[n:], out[i*room:][:count])
	}
	return &set{ids: out[:n]}, err
}

func (s *session) Intersect(a, b kernels.Set) (kernels.Set, error) {
	if a.Len() > b.Len() {
		a, b = b, a
	}
	return s.subset(asSet(a).members(), asSet(b).common)
}

func (s *session) Clip(of kernels.Set, ranges []index.Range) (kernels.Set, error) {
	var out []index.ID
	var rest []index.ID
	if len(ranges) > 0 {
		rest = index.Within(asSet(of).list(), index.Range{Lo: ranges[0].Lo, Hi: ranges[len(ranges)-1].Hi}).All()
	}
	for _, r := range ranges {
		rest = rest[index.Gallop(rest, r.Lo):]
		n := index.Gallop(rest, r.Hi)
		if len(out) == 0 {
			out = rest[:n:n]
		} else {
			out = append(out, rest[:n]...)
		}
	}
	return s.NewSet(out)
}

// membersOr returns the members of from, or all keys if from is nil.
func membersOr(from kernels.Set, a *index.Adjacency) []index.ID {
	if from == nil {
		return a.KeyList().All()
	}
	return asSet(from).members()
}

// extent is the number of edges that leave some keys, and the least and greatest ID they reach.
type extent struct {
	edges  uint64
	lo, hi index.ID
}

func (e extent) with(f extent) extent {
	return extent{e.edges + f.edges, min(e.lo, f.lo), max(e.hi, f.hi)}
}

func (s *session) extentOf(a *index.Adjacency, keys []index.ID) (extent, error) {
	total := extent{lo: math.MaxUint32}
	parts := make([]extent, pieces(keys))
	err := s.spread(keys, func(_, i int, piece []index.ID) {
		e, a := extent{lo: math.MaxUint32}, a.ArraysFor(piece)
		for _, key := range piece {
			if run := a.Run(key); len(run) > 0 {
				e = e.with(extent{uint64(len(run)), run[0], run[len(run)-1]})
			}
		}
		parts[i] = e
	})
	for _, e := range parts {
		total = total.with(e)
	}
	return total, err
}

func (s *session) Degrees(a *index.Adjacency, from kernels.Set) (uint64, error) {
	if from == nil {
		return uint64(a.EdgeCount()), s.stopped()
	}
	var edges atomic.Uint64
	err := s.spread(asSet(from).members(), func(_, _ int, piece []index.ID) {
		var lo, hi [256]uint32
		sum := uint64(0)
		for keys := range slices.Chunk(piece, len(lo)) {
			a.Spans(keys, lo[:], hi[:])
			for i := range keys {
				sum += uint64(hi[i] - lo[i])
			}
		}
		edges.Add(sum)
	})
	return edges.Load(), err
}

// sparseSpan is the number of IDs for each edge above which sorting a list beats clearing and scanning a bitmap.
const sparseSpan = 1024

func (s *session) Sprinkle(a *index.Adjacency, from, into kernels.Set) (kernels.Set, error) {
	keys := membersOr(from, a)
	e, err := s.extentOf(a, keys)
	if err != nil || e.edges == 0 {
		return &set{}, err
	}
	var reached *set
	if e.edges < uint64(e.hi-e.lo)/sparseSpan {
		ids := make([]index.ID, 0, e.edges)
		for _, key := range keys {
			ids = append(ids, a.Run(key)...)
		}
		slices.Sort(ids)
		reached = &set{ids: slices.Compact(ids)}
	} else if reached, err = s.markNeighbours(a, keys, e); err != nil {
		return nil, err
	}
	if into == nil {
		return reached, nil
	}
	return s.Intersect(reached, into)
}

// markNeighbours gives each worker a bitmap of its own, which costs less than atomic marks in a shared one.
func (s *session) markNeighbours(a *index.Adjacency, keys []index.ID, e extent) (*set, error) {
	marks := make([]*bitmap, s.workersFor(pieces(keys)))
	for i := range marks {
		marks[i] = newBitmap(e.lo, e.hi)
	}
	err := s.spread(keys, func(worker, _ int, piece []index.ID) {
		mine, a := marks[worker], a.ArraysFor(piece)
		for _, key := range piece {
			for _, id := range a.Run(key) {
				mine.add(id)
			}
		}
	})
	return union(marks), err
}

// union merges bitmaps of one span into the first, and lists its members.
func union(marks []*bitmap) *set {
	for _, other := range marks[1:] {
		for i, w := range other.words {
			marks[0].words[i] |= w
		}
	}
	return marks[0].set()
}

func (s *session) Support(a *index.Adjacency, from, into kernels.Set) (kernels.Set, error) {
	if into == nil {
		keys, err := s.Keys(a)
		if err != nil || from == nil {
			return keys, err
		}
		return s.Intersect(from, keys)
	}
	target := asSet(into)
	return s.subset(membersOr(from, a), func(dst, piece []index.ID) int {
		target.bitmapFor(len(piece))
		n, a := 0, a.ArraysFor(piece)
		for _, key := range piece {
			if target.meets(a.Run(key)) {
				dst[n] = key
				n++
			}
		}
		return n
	})
}
