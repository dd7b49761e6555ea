package reason

import (
	"bytes"
	"context"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

// reservedNamespaces hold the terms that only trusted triples may make equal to others.
var reservedNamespaces = [...]string{term.RDF, term.RDFS, term.OWL, term.XSD}

// closeOntology closes trusted triples on their own. It also returns the leaders of the
// classes, properties, list cells and reserved terms, which other triples may not make equal to anything.
func closeOntology(w *workers, v *vocabulary, regime Regime, trusted Triples, warned *warnings) (_ *engine, protected map[index.ID]bool) {
	e := newEngine(w, v, regime, trusted)
	e.warnings, e.isOntology = warned, true
	e.close()
	e.compileConstraints()
	protected = map[index.ID]bool{}
	protect := func(id index.ID) { protected[e.equal.find(id)] = true }
	for id := range e.classes {
		protect(id)
	}
	for id := range e.relations {
		protect(id)
	}
	for _, run := range e.relation(e.term("rdf:first")).runs {
		for _, pair := range run {
			protect(index.ID(pair >> 32))
		}
	}
	for _, namespace := range reservedNamespaces {
		for ids := e.withPrefix(iriKey(namespace)); ids.Lo < ids.Hi; ids.Lo++ {
			protect(ids.Lo)
		}
	}
	return e, protected
}

// trust makes the closure of the trusted triples the only schema.
func (e *engine) trust(trusted Triples) {
	ontology, protected := closeOntology(e.workers, e.vocabulary, e.regime, trusted, e.warnings)
	e.schema, e.equal, e.protected = ontology.facts, ontology.equal, protected
	for id, t := range ontology.classes {
		e.offerMembers(e.class(id), t.members.sorted())
	}
	for id, t := range ontology.relations {
		for _, run := range t.runs[1:] {
			e.offerRun(e.relation(id), run, nil)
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

// trust closes the trusted triples, for a tracer to read its schema from.
func (t *Tracer) trust() {
	var mentioned []index.ID
	if t.Regime == RDFSFull {
		mentioned = slices.Collect(t.graph.Neighbours(t.typeID, t.lookup("rdfs:ContainerMembershipProperty"), index.In))
	}
	w := newWorkers(t.ctx, Options{})
	n := renumber(w, t.graph, t.Regime, t.Trusted, mentioned)
	e, protected := closeOntology(w, newVocabulary(n, t.Regime), t.Regime, n.convert(t.Trusted, n.now), &warnings{})
	t.protected = map[index.ID]bool{}
	for leader := range protected {
		for _, id := range e.equal.clique(nil, leader) {
			t.protected[n.was[id]] = true
		}
	}
	inferred := n.convert(e.result(Options{Unchecked: true}).Inferred, n.was)
	w.ctx = context.WithoutCancel(w.ctx) // the lists outlast this call
	t.ontology = &Tracer{Settings: Settings{Regime: t.Regime}, effort: t.effort, isProving: t.isProving}
	t.ontology.read(newLists(w, t.names, t.Trusted, inferred))
}

// isApplied reports whether the rules act on an owl:sameAs fact.
func (t *Tracer) isApplied(same index.Triple) bool {
	if t.isLiteral(same.S) && t.isLiteral(same.O) {
		return false
	}
	return t.ontology == t || !t.isProtected(same.S) && !t.isProtected(same.O) || t.ontology.isStored(same) ||
		t.ontology.isStored(index.Triple{S: same.O, P: same.P, O: same.S})
}

func (t *Tracer) isProtected(id index.ID) bool {
	key := t.key(id)
	return t.protected[id] || slices.ContainsFunc(reservedNamespaces[:], func(namespace string) bool { return bytes.HasPrefix(key, iriKey(namespace)) })
}
