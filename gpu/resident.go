package gpu

import (
	"container/list"
	"sync"
	"weak"

	"github.com/sprinkledb/sprinkle/index"
)

// residents remembers how parts of the index are cut into blocks, so that every
// query names the same blocks and finds them on the device.
type residents struct {
	mu      sync.Mutex
	entries map[any]*list.Element
	// recent holds the entries, least recently used first.
	recent list.List
}

// maxResidents bounds the entries, of which each constant in a query can make one.
const maxResidents = 4096

type residentEntry struct {
	key   any
	owner *owner
	// alive reports whether the index still has the part. Views and decoded
	// partitions come and go, and their blocks must not keep them in memory.
	alive func() bool

	mu    sync.Mutex
	value any
}

type residentKey[S any, P comparable] struct {
	source weak.Pointer[S]
	part   P
}

// resident returns the device's form of one part of source, which build makes on
// first use from blocks of the owner given. The type of part, and its value, tell
// the parts of a source apart. The result must not point to source itself.
func resident[S any, P comparable, T any](s *session, source *S, part P, build func(*owner) T) T {
	pointer := weak.Make(source)
	e, dropped := s.residents.entry(residentKey[S, P]{pointer, part}, func() bool { return pointer.Value() != nil })
	for _, old := range dropped {
		// A running query may hold these blocks, so they keep their content.
		s.onDevice(func(q *queue) error {
			for b := range old.owner.resident {
				if err := s.memory.evict(q, b); err != nil {
					return err
				}
			}
			return nil
		})
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.value != nil {
		return e.value.(T)
	}
	value := build(e.owner)
	if s.err == nil {
		e.value = value
	}
	return value
}

// entry finds or adds an entry, and returns those that adding it pushed out.
func (r *residents) entry(key any, alive func() bool) (e *residentEntry, dropped []*residentEntry) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if place, ok := r.entries[key]; ok {
		r.recent.MoveToBack(place)
		return place.Value.(*residentEntry), nil
	}
	for place := r.recent.Front(); place != nil; {
		old, next := place.Value.(*residentEntry), place.Next()
		if r.recent.Len() >= maxResidents || !old.alive() {
			r.recent.Remove(place)
			delete(r.entries, old.key)
			dropped = append(dropped, old)
		}
		place = next
	}
	if r.entries == nil {
		r.entries = map[any]*list.Element{}
	}
	e = &residentEntry{key: key, owner: newOwner(true), alive: alive}
	r.entries[key] = r.recent.PushBack(e)
	return e, dropped
}

// A slice is one block of a longer array of IDs.
type slice struct {
	*block
	// start is the position of its first ID in the whole array.
	start, len int
}

// cut makes slices of at most size IDs.
func cut(o *owner, ids []index.ID, size int) []slice {
	var slices []slice
	for start := 0; start < len(ids); start += size {
		part := ids[start:min(len(ids), start+size)]
		slices = append(slices, slice{o.hold(bytesOf(part)), start, len(part)})
	}
	return slices
}

// adjacency is an index.Adjacency in blocks. Keys and neighbours are cut apart
// from each other, so that a hub's run may span any number of slices.
type adjacency struct {
	keys       *set
	directory  []keySlice
	neighbours []slice
	edges      []index.ID
	// longest is the largest degree.
	longest int
	// cover holds the neighbours.
	cover func() cover
}

// keySlice finds the runs of count keys, from the one at position first.
type keySlice struct {
	keys, ranks, offsets *block
	first, count         int
	firstRank            uint32
	rankCount            int
}

type wholeAdjacency struct{}

func (s *session) adjacency(of *index.Adjacency) *adjacency {
	return resident(s, of, wholeAdjacency{}, func(o *owner) *adjacency {
		// Reading it all here also turns a file cut short into a fault that Go
		// can recover from, rather than one inside the driver.
		a := &index.CSR{}
		if err := of.Check(); err != nil {
			s.err = err
		} else {
			a = of.Arrays()
		}
		edges, window := a.Neighbours, s.windowShift()
		d := &adjacency{
			keys: s.hostSet(o, a.Keys), neighbours: cut(o, edges, s.sliceWords), edges: edges, longest: longestRun(a.Offsets, len(edges)),
			cover: sync.OnceValue(func() cover { return coverOf(edges, window) }),
		}
		ranked := len(a.Ranks) > 0 && max(2*len(a.Ranks), len(a.Offsets)) <= s.sliceWords
		if ranked || len(a.Keys) == 0 {
			whole := keySlice{ranks: o.hold(bytesOf(a.Ranks)), rankCount: len(a.Ranks), offsets: o.hold(bytesOf(a.Offsets)), count: len(a.Keys)}
			if ranked {
				whole.firstRank = a.Keys[0] >> 5
			}
			d.directory = []keySlice{whole}
			return d
		}
		for _, keys := range d.keys.slices {
			part := keySlice{keys: keys.block, first: keys.start, count: keys.len}
			if len(a.Offsets) > 0 {
				part.offsets = o.hold(bytesOf(a.Offsets[keys.start : keys.start+keys.len+1]))
			}
			d.directory = append(d.directory, part)
		}
		return d
	})
}
