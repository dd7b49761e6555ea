package closure

import (
	"iter"

	"github.com/sprinkledb/sprinkle/host/internal/update/txn"
	"github.com/sprinkledb/sprinkle/index"
)

// graph is a transaction as a reason.Graph.
type graph struct {
	*txn.Txn
	*hints
}

// hints outlast a transaction, and spare reading a changed predicate as a whole, which costs more than a look-up.
type hints struct {
	// literals says which predicates have had a literal as an object, as far as that was asked.
	literals map[index.ID]bool
	// enough has the triple at which the last scan of a predicate stopped.
	enough map[index.ID]index.Triple
}

func newHints() *hints { return &hints{map[index.ID]bool{}, map[index.ID]index.Triple{}} }

// Edges may yield a triple twice. Most scans only look for one asserted triple, as that for rdfD2 does.
func (g *graph) Edges(predicate index.ID) iter.Seq2[index.ID, index.ID] {
	return func(yield func(s, o index.ID) bool) {
		if t, ok := g.enough[predicate]; ok && g.State(t) == txn.Asserted && !yield(t.S, t.O) {
			return
		}
		for s, o := range g.Txn.Edges(predicate) {
			if !yield(s, o) {
				g.enough[predicate] = index.Triple{S: s, P: predicate, O: o}
				return
			}
		}
	}
}

// Sorted returns how many of the first IDs are in key order.
func (g *graph) Sorted() int { return g.Base().Dict.Sorted() }

func (g *graph) Has(t index.Triple) (stored, asserted bool) {
	state := g.State(t)
	return state != txn.Absent, state == txn.Asserted
}

func (g *graph) HasLiterals(predicate index.ID) bool {
	has, known := g.literals[predicate]
	if known {
		return has
	}
	part, err := g.Base().Graph.Partition(predicate)
	if err != nil {
		index.Abort(err)
	}
	if part != nil {
		// Literals sort last, but the terms that updates added come after them.
		objects := part.Edges[index.In].KeyList()
		for i := objects.Len() - 1; i >= 0; i-- {
			id := objects.At(i)
			if has = !g.Kind(id).CanBeSubject(); has || int(id) <= g.Sorted() {
				break
			}
		}
	}
	g.literals[predicate] = has
	return has
}

// note must hear of each triple that the transaction adds.
func (g *graph) note(t index.Triple) {
	if !g.Kind(t.O).CanBeSubject() {
		g.literals[t.P] = true
	}
}

func (g *graph) setInferred(t index.Triple, present bool) {
	if g.SetInferred(t, present); present {
		g.note(t)
	}
}
