package reason

import (
	"iter"
	"maps"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

// Graph is a stored closure, read a few triples at a time. Its IDs need not be in key order.
type Graph interface {
	Dictionary
	Kind(id index.ID) term.Kind
	Has(t index.Triple) (stored, asserted bool)
	Neighbours(predicate, key index.ID, d index.Direction) iter.Seq[index.ID]
	// Degree may be an estimate.
	Degree(predicate, key index.ID, d index.Direction) int
	// Edges may yield a pair twice.
	Edges(predicate index.ID) iter.Seq2[index.ID, index.ID]
	// Predicates and PredicatesOf may include others.
	Predicates() []index.ID
	PredicatesOf(vertex index.ID, d index.Direction) []index.ID
	// HasLiterals reports whether a predicate may have an object that cannot be a subject.
	HasLiterals(predicate index.ID) bool
}

// UserRules takes single steps with users' own rules, which see only the triples of a Graph.
type UserRules interface {
	// Forward yields the heads of the instances that have one of some triples as a premise.
	Forward(changed []index.Triple, yield func(head index.Triple)) error
	// Backward yields the instances that give a triple. Of the ways to match a path or an EXISTS, it may give just one.
	Backward(head index.Triple, yield func(rule string, premises []index.Triple) bool) error
}

// lists is the Graph of a closure that is still in memory.
type lists struct {
	// names is shared with the tracer, which gives it each change's dictionary.
	names *names
	w     *workers
	// parts is the asserted triples and the inferred ones, and flipped the same by object, as far as it was needed.
	parts, flipped [2]Triples
	predicates     []index.ID
	kinds          map[index.ID]term.Kind
}

func newLists(w *workers, v *names, asserted, inferred Triples) *lists {
	predicates := slices.AppendSeq(slices.Collect(maps.Keys(asserted)), maps.Keys(inferred))
	slices.Sort(predicates)
	return &lists{v, w, [2]Triples{asserted, inferred}, [2]Triples{{}, {}}, slices.Compact(predicates), map[index.ID]term.Kind{}}
}

func (l *lists) Len() int                                          { return l.names.dict.Len() }
func (l *lists) Lookup(key []byte) index.ID                        { return l.names.dict.Lookup(key) }
func (l *lists) AppendKey(dst []byte, id index.ID) []byte          { return l.names.dict.AppendKey(dst, id) }
func (l *lists) Predicates() []index.ID                            { return l.predicates }
func (l *lists) PredicatesOf(index.ID, index.Direction) []index.ID { return l.predicates }

// Sorted is for renumber.
func (l *lists) Sorted() int { return l.Len() }

func (l *lists) Kind(id index.ID) term.Kind {
	if d, ok := l.names.dict.(interface{ Kind(index.ID) term.Kind }); ok {
		return d.Kind(id)
	}
	if l.kinds[id] == 0 {
		l.kinds[id] = l.names.kind(id)
	}
	return l.kinds[id]
}

func (l *lists) Has(t index.Triple) (stored, asserted bool) {
	asserted = l.parts[0].Has(t)
	return asserted || l.parts[1].Has(t), asserted
}

// run returns the pairs of one part that have a key.
func (l *lists) run(part int, predicate, key index.ID, d index.Direction) []uint64 {
	run := l.parts[part][predicate]
	if d == index.In && len(run) > 0 {
		if l.flipped[part][predicate] == nil {
			l.flipped[part][predicate] = l.w.flipped(run)
		}
		run = l.flipped[part][predicate]
	}
	return withKey(run, key)
}

func (l *lists) Degree(predicate, key index.ID, d index.Direction) int {
	return len(l.run(0, predicate, key, d)) + len(l.run(1, predicate, key, d))
}

func (l *lists) Neighbours(predicate, key index.ID, d index.Direction) iter.Seq[index.ID] {
	return func(yield func(index.ID) bool) {
		for part := range l.parts {
			for _, pair := range l.run(part, predicate, key, d) {
				if !yield(index.ID(pair)) {
					return
				}
			}
		}
	}
}

func (l *lists) Edges(predicate index.ID) iter.Seq2[index.ID, index.ID] {
	return func(yield func(index.ID, index.ID) bool) {
		for _, part := range l.parts {
			for _, pair := range part[predicate] {
				if !yield(split(pair)) {
					return
				}
			}
		}
	}
}

func (l *lists) HasLiterals(predicate index.ID) bool {
	for _, object := range l.Edges(predicate) {
		if !l.Kind(object).CanBeSubject() {
			return true
		}
	}
	return false
}

// without is a graph less some triples.
type without struct {
	Graph
	missing map[index.Triple]bool
}

func (g without) Has(t index.Triple) (stored, asserted bool) {
	if g.missing[t] {
		return false, false
	}
	return g.Graph.Has(t)
}

func (g without) Neighbours(predicate, key index.ID, d index.Direction) iter.Seq[index.ID] {
	return func(yield func(index.ID) bool) {
		for id := range g.Graph.Neighbours(predicate, key, d) {
			t := index.Triple{S: key, P: predicate, O: id}
			if d == index.In {
				t.S, t.O = id, key
			}
			if !g.missing[t] && !yield(id) {
				return
			}
		}
	}
}

func (g without) Edges(predicate index.ID) iter.Seq2[index.ID, index.ID] {
	return func(yield func(index.ID, index.ID) bool) {
		for s, o := range g.Graph.Edges(predicate) {
			if !g.missing[index.Triple{S: s, P: predicate, O: o}] && !yield(s, o) {
				return
			}
		}
	}
}
