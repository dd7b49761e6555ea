package reason

import (
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

// trust closes the trusted triples on their own, and makes that the only schema.
func (e *engine) trust(trusted Triples) {
	ontology := newEngine(e.workers, e.vocabulary, e.regime, trusted)
	ontology.warnings = e.warnings
	ontology.close()
	ontology.compileConstraints()
	e.schema, e.equal, e.protected = ontology.facts, ontology.equal, map[index.ID]bool{}

	protect := func(id index.ID) { e.protected[e.equal.find(id)] = true }
	for id, t := range ontology.classes {
		protect(id)
		e.offerMembers(e.class(id), t.members.sorted())
	}
	for id, t := range ontology.relations {
		protect(id)
		for _, run := range t.runs[1:] {
			e.offerRun(e.relation(id), run, nil)
		}
	}
	for _, run := range ontology.relation(e.term("rdf:first")).runs {
		for _, pair := range run {
			protect(index.ID(pair >> 32))
		}
	}
	for _, namespace := range [...]string{term.RDF, term.RDFS, term.OWL, term.XSD} {
		ids := e.withPrefix(iriKey(namespace))
		for id := ids.Lo; id < ids.Hi; id++ {
			protect(id)
		}
	}
	if e.equal.leader != nil {
		// The ontology's cliques are new to the rest of the triples.
		var moved []index.ID
		for id, leader := range e.equal.leader {
			if leader != index.ID(id) {
				moved = append(moved, index.ID(id))
			}
		}
		e.makeTwins(moved)
	}
}

// isFrozen reports whether the schema is that of the trusted triples.
func (e *engine) isFrozen() bool { return e.schema != e.facts }

func (e *engine) refuseEquality(x, y index.ID) {
	e.warnings.add("%s owl:sameAs %s is not applied: it would change a class or property, and does not follow from the trusted ontology",
		name(e.dict, x), name(e.dict, y))
}
