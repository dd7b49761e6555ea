package closure

import (
	"github.com/sprinkledb/sprinkle/host/internal/update/txn"
	"github.com/sprinkledb/sprinkle/index"
)

// graph is a transaction as a reason.Graph.
type graph struct {
	*txn.Txn
	literals map[index.ID]bool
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
