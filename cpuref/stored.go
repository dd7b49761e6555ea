package cpuref

import (
	"math"
	"slices"
	"sync/atomic"

	"github.com/sprinkledb/sprinkle/index"
)

// storedList is the members of a set that lie in a store and may not have been verified. They are
// searched where they lie until that has cost as much as verifying them all.
type storedList struct {
	index.Array[index.ID]
	// keysOf is set if they are the keys of an adjacency.
	keysOf *index.Adjacency
	all    atomic.Pointer[[]index.ID]
}

// blocksPaidBy returns how many blocks can be verified in about the time of some probes of unverified ones.
func blocksPaidBy(probes int) int { return 4 + probes/8 }

// setOf returns the set of a list in the index. keysOf may be nil.
func setOf(list index.Array[index.ID], keysOf *index.Adjacency) *set {
	if keysOf == nil {
		if ids, ok := list.AllWithin(blocksPaidBy(0)); ok {
			return &set{ids: ids}
		}
	}
	s := &set{stored: &storedList{Array: list, keysOf: keysOf}}
	if keysOf != nil {
		s.bitmap.Store(ranksBitmap(keysOf, 0))
	}
	return s
}

func (s *set) list() index.Array[index.ID] {
	if s.stored != nil {
		return s.stored.Array
	}
	return index.InMemory(s.ids)
}

// members returns all members, whatever it costs to verify them.
func (s *set) members() []index.ID {
	if s.stored == nil {
		return s.ids
	}
	if s.stored.all.Load() == nil {
		ids := s.stored.All()
		s.stored.all.Store(&ids)
	}
	return *s.stored.all.Load()
}

// verified returns all members if they are verified, or if the probes so far have paid for that.
func (s *set) verified() (ids []index.ID, ok bool) {
	if l := s.stored; l != nil && l.all.Load() == nil {
		if _, ok := l.AllWithin(blocksPaidBy(int(s.spent.Load()))); !ok {
			return nil, false
		}
	}
	return s.members(), true
}

// around returns the members from the least of some values to the greatest, if those pay for verifying them.
func (l *storedList) around(values []index.ID) (ids []index.ID, ok bool) {
	if len(values) < 4 || l.keysOf != nil && l.keysOf.HasRanks() {
		return nil, false
	}
	// No term has the greatest ID of all, so the end of the range may stop short of it.
	near := index.Range{Lo: slices.Min(values), Hi: min(slices.Max(values), math.MaxUint32-1) + 1}
	return index.Within(l.Array, near).AllWithin(blocksPaidBy(len(values)))
}

func (l *storedList) has(id index.ID) bool {
	if l.keysOf != nil {
		return l.keysOf.Find(id) >= 0
	}
	return index.Contains(l.Array, id)
}

// keep is set.keep.
func (l *storedList) keep(values, tags []index.ID) (n int) {
	for i, v := range values {
		if l.has(v) {
			values[n], tags[n] = v, tags[i]
			n++
		}
	}
	return n
}
