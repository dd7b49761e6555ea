package txn

import (
	"iter"
	"slices"

	"github.com/sprinkledb/sprinkle/index"
)

// State says whether a store has a triple, and why.
type State uint8

// A triple that is asserted in any graph is not inferred.
const (
	Absent State = iota
	Inferred
	Asserted
)

// State returns the state of a triple.
func (t *Txn) State(triple index.Triple) State {
	switch t.find(triple).places[0] {
	case index.Gone:
		return Absent
	case index.Inferred:
		return Inferred
	}
	return Asserted
}

// Graphs returns, in order, the graphs in which a triple is asserted. They must not be changed.
func (t *Txn) Graphs(triple index.Triple) []index.ID {
	if places := t.find(triple).places; places[0] < index.Inferred {
		return places
	}
	return nil
}

// isGone reports whether a triple is among the recent changes, and absent.
func (t *Txn) isGone(triple index.Triple) bool {
	c, ok := t.places[triple]
	return ok && c.places[0] == index.Gone
}

// Neighbours returns, in no order, the objects (Out) or subjects (In) of a key's triples with a predicate.
func (t *Txn) Neighbours(predicate, key index.ID, d index.Direction) iter.Seq[index.ID] {
	stored := t.store.Graph.Neighbours(predicate, key, d)
	n, changed := t.ends[end{predicate, key, d}]
	if !changed {
		return stored
	}
	return func(yield func(index.ID) bool) {
		isGone := func(id index.ID) bool {
			if d == index.In {
				return t.isGone(index.Triple{S: id, P: predicate, O: key})
			}
			return t.isGone(index.Triple{S: key, P: predicate, O: id})
		}
		for id := range stored {
			if (!n.lost || !isGone(id)) && !yield(id) {
				return
			}
		}
		for _, id := range n.added {
			if !isGone(id) && !yield(id) {
				return
			}
		}
	}
}

// Degree returns a bound on the number of Neighbours, which is exact for a key that has not changed.
func (t *Txn) Degree(predicate, key index.ID, d index.Direction) int {
	return t.store.Graph.MostNeighbours(predicate, key, d) + len(t.ends[end{predicate, key, d}].added)
}

func (t *Txn) partition(predicate index.ID) *index.Partition {
	part, err := t.store.Graph.Partition(predicate)
	if err != nil {
		index.Abort(err)
	}
	return part
}

// Edges returns, in no order, the subject and object of each triple with a predicate.
func (t *Txn) Edges(predicate index.ID) iter.Seq2[index.ID, index.ID] {
	return func(yield func(s, o index.ID) bool) {
		if part := t.partition(predicate); part != nil {
			out := &part.Edges[index.Out]
			for i := range out.KeyCount() {
				s := out.KeyList().At(i)
				lost := t.ends[end{predicate, s, index.Out}].lost
				for _, o := range out.RunAt(i) {
					if (!lost || !t.isGone(index.Triple{S: s, P: predicate, O: o})) && !yield(s, o) {
						return
					}
				}
			}
		}
		if !slices.Contains(t.gained[end{}], predicate) {
			return
		}
		for triple, c := range t.places {
			if triple.P == predicate && !c.stored && c.places[0] != index.Gone && !yield(triple.S, triple.O) {
				return
			}
		}
	}
}

// Predicates returns the predicates in order. It may include some with no triples.
func (t *Txn) Predicates() []index.ID { return union(t.store.Graph.Predicates(), t.gained[end{}]) }

// PredicatesOf returns, in order, the predicates on the edges that leave (Out) or reach (In) a vertex. It may include others.
func (t *Txn) PredicatesOf(vertex index.ID, d index.Direction) []index.ID {
	return union(t.store.Graph.PredicatesOf(vertex, d), t.gained[end{key: vertex, d: d}])
}

func union(a, b []index.ID) []index.ID {
	if len(b) == 0 {
		return a
	}
	both := slices.Concat(a, b)
	slices.Sort(both)
	return slices.Compact(both)
}
