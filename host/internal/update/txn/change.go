package txn

import (
	"cmp"
	"slices"

	"github.com/sprinkledb/sprinkle/index"
)

// The commonest places are shared. No list of places is ever changed.
var gone, inferred, inDefault = []index.ID{index.Gone}, []index.ID{index.Inferred}, []index.ID{0}

// find returns where a triple is.
func (t *Txn) find(triple index.Triple) change {
	if c, ok := t.places[triple]; ok {
		return c
	}
	var room [4]index.ID
	switch places := t.store.Graph.AppendPlaces(room[:0], triple); {
	case places[0] == index.Gone:
		return change{gone, false}
	case places[0] == index.Inferred:
		return change{inferred, true}
	case places[0] == 0 && len(places) == 1:
		return change{inDefault, true}
	default:
		return change{slices.Clone(places), true}
	}
}

// Insert asserts a quad, and reports whether it was not asserted before.
func (t *Txn) Insert(q index.Quad) bool {
	triple, places := q.Triple(), inDefault
	old := t.find(triple)
	switch at, found := slices.BinarySearch(old.places, q.G); {
	case found:
		return false
	case old.places[0] < index.Inferred:
		places = slices.Insert(slices.Clip(old.places), at, q.G)
	case q.G != 0:
		places = []index.ID{q.G}
	}
	if t.set(triple, old, places); old.places[0] >= index.Inferred {
		t.asserted = append(t.asserted, triple)
	}
	return true
}

// Delete retracts a quad, and reports whether it was asserted. A triple that loses its last graph
// stays, as inferred, until whoever calls TakePending has seen whether it follows from the rest.
func (t *Txn) Delete(q index.Quad) bool {
	triple := q.Triple()
	old := t.find(triple)
	switch at, found := slices.BinarySearch(old.places, q.G); {
	case !found:
		return false
	case len(old.places) > 1:
		t.set(triple, old, slices.Concat(old.places[:at], old.places[at+1:]))
	default:
		t.set(triple, old, inferred)
		t.retracted = append(t.retracted, triple)
	}
	return true
}

// SetInferred adds or removes an inferred triple. It leaves an asserted one as it is.
func (t *Txn) SetInferred(triple index.Triple, present bool) {
	if old := t.find(triple); present && old.places[0] == index.Gone {
		t.set(triple, old, inferred)
	} else if !present && old.places[0] == index.Inferred {
		t.set(triple, old, gone)
	}
}

// TakePending returns the triples that, since its last call, have come to be asserted,
// and those that have ceased to be. Both are sorted by predicate, subject and object.
func (t *Txn) TakePending() (asserted, retracted []index.Triple) {
	asserted, retracted = t.those(t.asserted, Asserted), t.those(t.retracted, Inferred)
	t.asserted, t.retracted = nil, nil
	return asserted, retracted
}

func (t *Txn) those(triples []index.Triple, state State) []index.Triple {
	slices.SortFunc(triples, func(a, b index.Triple) int {
		return cmp.Or(cmp.Compare(index.Pair(a.P, a.S), index.Pair(b.P, b.S)), cmp.Compare(a.O, b.O))
	})
	return slices.DeleteFunc(slices.Compact(triples), func(triple index.Triple) bool { return t.State(triple) != state })
}

// set moves a triple from where find has just found it.
func (t *Txn) set(triple index.Triple, old change, places []index.ID) {
	if t.places == nil {
		t.places, t.ends, t.gained, t.shrunk = map[index.Triple]change{}, map[end]neighbours{}, map[end][]index.ID{}, map[index.ID]bool{}
	}
	t.count(old.places[0], -1)
	t.count(places[0], 1)
	for _, graph := range old.places {
		if _, stays := slices.BinarySearch(places, graph); !stays && isName(graph) {
			t.shrunk[graph] = true
		}
	}
	before := len(t.places)
	t.places[triple] = change{places, old.stored}
	if isNew := !old.stored && len(t.places) > before; isNew || old.stored && places[0] == index.Gone {
		t.touch(end{triple.P, triple.S, index.Out}, triple.O, isNew)
		t.touch(end{triple.P, triple.O, index.In}, triple.S, isNew)
	}
	if len(t.places) == mostRecent {
		t.Store()
	}
}

func (t *Txn) count(place index.ID, n int64) {
	if place != index.Gone {
		t.meta.Triples += n
	}
	if place == index.Inferred {
		t.meta.Inferred += n
	}
}

// touch records that an end has gained a neighbour, or lost one.
func (t *Txn) touch(e end, neighbour index.ID, gained bool) {
	n := t.ends[e]
	if !gained {
		n.lost = true
	} else if n.added = append(n.added, neighbour); len(n.added) == 1 {
		for _, of := range [...]end{{key: e.key, d: e.d}, {}} {
			if at, found := slices.BinarySearch(t.gained[of], e.predicate); !found {
				t.gained[of] = slices.Insert(t.gained[of], at, e.predicate)
			}
		}
	}
	t.ends[e] = n
}
