package reason

import (
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

// Kind is the members of a class, or the triples of a predicate.
type Kind struct {
	Term    rdf.Term
	IsClass bool
}

// Flow says that some rule, under the schema as it is, derives one kind of triple from another.
// Of terms that are the same, it names only one.
type Flow struct{ From, To Kind }

func (e *engine) flows() (flows []Flow) {
	kind := func(t *table) Kind { return Kind{term.Decode(e.dict.AppendKey(nil, t.id)), t.isClass} }
	seen := map[Flow]bool{}
	for _, t := range append(inOrder(e.classes), inOrder(e.relations)...) {
		for _, r := range t.readers {
			if f := (Flow{kind(t), kind(r.head.table)}); !seen[f] {
				seen[f], flows = true, append(flows, f)
			}
		}
	}
	return flows
}
