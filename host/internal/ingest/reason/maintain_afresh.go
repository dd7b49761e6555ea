package reason

import (
	"fmt"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

// afresh is the error that ends an upkeep early.
type afresh string

func (a afresh) Error() string { return string(a) }

func (u *upkeep) giveUp(format string, ids ...index.ID) {
	names := make([]any, len(ids))
	for i, id := range ids {
		names[i] = name(u.Graph, id)
	}
	panic(stop{afresh(fmt.Sprintf(format, names...))})
}

// listPredicates lead from an axiom to its list, and listClasses say what owl:members means.
var (
	listPredicates = [...]string{"owl:intersectionOf", "owl:unionOf", "owl:oneOf", "owl:hasKey", "owl:propertyChainAxiom", "owl:members", "owl:distinctMembers"}
	listClasses    = [...]string{"owl:AllDifferent", "owl:AllDisjointClasses", "owl:AllDisjointProperties"}
)

// vetMentions gives up where an rdf:_n comes or goes, and its axioms do not hang on the triples that have it as a term.
func (u *upkeep) vetMentions(changed index.Triple) {
	for _, id := range [...]index.ID{changed.S, changed.P, changed.O} {
		if len(quotedContainerProperties(u.key(id))) > 0 {
			u.giveUp("%s mentions an rdf:_n", id)
		}
		if !isContainerProperty(u.key(id)) {
			continue
		}
		isTrusting, axiom := u.ontology != u.Tracer, u.containerAxioms(id)[0]
		if isTrusting && (u.added[axiom] || !u.isStored(axiom)) {
			u.giveUp("%s is new, and its axioms are part of the ontology", id)
		}
		if (isTrusting || u.graph.Lookup(iriKey(term.PartPredicates[0])) != 0) &&
			!slices.ContainsFunc([]index.Triple{{P: id}, {S: id}, {O: id}}, func(goal index.Triple) bool { return u.occurs(goal, u.isAsserted) }) {
			u.giveUp("%s has gone, unless a triple term or the ontology has it", id)
		}
	}
}

// vet gives up on a changed fact that single steps do not follow.
func (u *upkeep) vet(fact index.Triple) {
	if u.Regime != OWLRL {
		return
	}
	switch isTrusting := u.ontology != u.Tracer; {
	case fact.P == u.sameAs && (isTrusting || u.isLiteral(fact.S) || u.isLiteral(fact.O)):
		u.giveUp("%s owl:sameAs %s has changed", fact.S, fact.O)
	case isTrusting:
	case u.readersOf(fact).isList:
		u.giveUp("an axiom about %s has changed, and has a list", fact.S)
	case u.readersOf(fact).isCell && u.isInAxiom(fact.S):
		u.giveUp("the list of an axiom has changed at %s", fact.S)
	}
}

// isInAxiom reports whether a cell is in the list of an axiom.
func (u *upkeep) isInAxiom(cell index.ID) bool {
	rest, seen := u.lookup("rdf:rest"), u.plainCells
	if seen[cell] {
		return false
	}
	seen[cell] = true
	for open := []index.ID{cell}; len(open) > 0; open = open[1:] {
		for _, name := range listPredicates {
			if p := u.lookup(name); p != 0 && u.occurs(index.Triple{P: p, O: open[0]}, u.isStored) {
				return true
			}
		}
		if u.spend(); rest == 0 {
			break
		}
		for before := range u.graph.Neighbours(rest, open[0], index.In) {
			if !seen[before] {
				seen[before], open = true, append(open, before)
			}
		}
	}
	return false
}

// vetSchema gives up if a literal may be the subject of schema, since clauses are fitted to stored triples only.
func (u *upkeep) vetSchema() {
	if o := u.ontology; !o.schemaIsStored {
		for _, c := range u.clauses {
			for _, p := range c.body[c.given:c.schema] {
				if !c.isEquality && o.mayBeLiteral(place{topic: o.topic(p.triple()), apartFromEquality: true}) {
					u.giveUp("a literal may be used as a class or a property, through %s", index.ID(p.p))
				}
			}
		}
		o.schemaIsStored = true
	}
}
