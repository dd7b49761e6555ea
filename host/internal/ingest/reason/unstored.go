package reason

import (
	"slices"
	"strings"

	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

// Rules use facts that a closure does not store: those whose subject is a literal, those whose predicate
// is no IRI, and perhaps memberships of anonymous classes. A tracer derives them from the stored
// triples when they are asked for, by tabled resolution.

// tables holds the unstored facts that match each goal so far.
type tables struct {
	answers map[index.Triple]*answers
	// A goal that depends on itself is solved in passes, until one finds nothing new.
	pass                  int
	solving, looped, grew bool
	open                  []*answers
}

type answers struct {
	facts    []index.Triple
	seen     map[index.Triple]bool
	pass     int
	complete bool
}

func (t *Tracer) isIRI(id index.ID) bool { return t.graph.Kind(id) == term.IRI }

// holds reports whether a fact is in the closure, stored or not.
func (t *Tracer) holds(fact index.Triple) bool {
	return t.isStored(fact) || !t.isStorable(fact) && len(t.unstored(fact)) > 0
}

// mayBeUnstored reports whether facts that are not stored may match a goal with a variable. A goal with any
// predicate needs none: what its rules give from an unstored fact, they give from the stored ones behind it.
func (t *Tracer) mayBeUnstored(goal index.Triple) bool {
	switch {
	case goal.P == 0:
		return false
	case !t.isIRI(goal.P), goal.P == t.typeID && t.NamedClassesOnly && (goal.O == 0 || t.isLeftOut(goal.O)):
		return true
	}
	return (goal.S == 0 || t.isLiteral(goal.S)) && t.mayBeLiteral(place{topic: t.topic(goal)})
}

// unstored returns the facts that match a goal and are not stored.
func (t *Tracer) unstored(goal index.Triple) []index.Triple {
	a := t.answers[goal]
	if a == nil {
		if t.answers == nil {
			t.answers = map[index.Triple]*answers{}
		}
		a = &answers{}
		t.answers[goal] = a
	}
	switch {
	case a.complete:
	case t.solving && a.pass == t.pass:
		t.looped = true
	case t.solving:
		t.answer(goal, a)
	default:
		for t.solving = true; !a.complete; {
			t.pass, t.looped, t.grew, t.open = t.pass+1, false, false, t.open[:0]
			if t.answer(goal, a); !t.looped || !t.grew {
				for _, open := range t.open {
					open.complete = true
				}
			}
		}
		t.solving = false
	}
	return a.facts
}

// answer runs the rules that give a goal, once.
func (t *Tracer) answer(goal index.Triple, a *answers) {
	a.pass, t.open = t.pass, append(t.open, a)
	add := func(fact index.Triple) bool {
		switch {
		case fact.P == mustEqual || t.isStorable(fact) || a.seen[fact]:
			return true
		case fact == goal:
			a.complete = true
		case a.seen == nil:
			a.seen = map[index.Triple]bool{fact: true}
		default:
			a.seen[fact] = true
		}
		a.facts, t.grew = append(a.facts, fact), true
		return !a.complete
	}
	if t.eachTypedLiteral(goal, add) {
		t.matchWriters(goal, nil, nil, func(s *search) bool { return add(s.conclusion()) })
	}
}

// eachLiteralEquality yields the owl:sameAs facts that match a goal and have a literal as subject and a resource as object.
func (t *Tracer) eachLiteralEquality(goal index.Triple, yield func(index.Triple) bool) bool {
	if goal.S != 0 && !t.isLiteral(goal.S) || !t.hasLiterals(goal.P) {
		return true
	}
	return t.eachStored(index.Triple{S: goal.O, P: goal.P, O: goal.S}, func(same index.Triple) bool {
		t.spend()
		return !t.isLiteral(same.O) || !t.isApplied(same) || yield(index.Triple{S: same.O, P: same.P, O: same.S})
	})
}

// knownDatatypes returns the datatypes that the regime declares.
func (t *Tracer) knownDatatypes() map[index.ID]string {
	known := map[index.ID]string{}
	for name := range strings.FieldsSeq(map[Regime]string{RDFSFull: checkedDatatypes, OWLRL: owlDatatypes}[t.Regime]) {
		known[t.lookup(name)] = name
	}
	return known
}

// byMention returns the rule that gives a fact just because the triples mention its subject, or "".
func (t *Tracer) byMention(fact index.Triple) string {
	switch {
	case t.Regime == OWLRL && fact.P == t.typeID && t.datatypes[fact.O] != "" && datatypeHolds(t.datatypes[fact.O], t.key(fact.S)):
		return "dt-type2"
	case t.Regime == RDFSFull:
		if axioms := t.containerAxioms(fact.S); slices.Contains(axioms[:], fact) && isContainerProperty(t.key(fact.S)) {
			return "axiom"
		}
	}
	return ""
}

// eachTypedLiteral yields the facts of dt-type2 that match a goal.
func (t *Tracer) eachTypedLiteral(goal index.Triple, yield func(index.Triple) bool) bool {
	if t.Regime != OWLRL || goal.P != t.typeID || goal.O != 0 && t.datatypes[goal.O] == "" {
		return true
	}
	first, last := goal.S, goal.S
	if goal.S == 0 {
		first, last = 1, index.ID(t.graph.Len())
	}
	datatypes := []index.ID{goal.O}
	if goal.O == 0 {
		datatypes = t.datatypeIDs()
	}
	for id := first; id <= last; id++ {
		if t.spend(); !t.isLiteral(id) {
			continue
		}
		for _, datatype := range datatypes {
			fact := index.Triple{S: id, P: goal.P, O: datatype}
			if t.byMention(fact) != "" && t.occurs(index.Triple{O: id}, t.isStored) && !yield(fact) {
				return false
			}
		}
	}
	return true
}

func (t *Tracer) datatypeIDs() (ids []index.ID) {
	for id := range t.datatypes {
		ids = append(ids, id)
	}
	slices.Sort(ids)
	return ids
}

// occurs reports whether a stored triple matches a goal and passes a test.
func (t *Tracer) occurs(goal index.Triple, test func(index.Triple) bool) bool {
	return !t.eachStored(goal, func(found index.Triple) bool {
		t.spend()
		return !test(found)
	})
}

func (t *Tracer) hasLiterals(predicate index.ID) bool {
	has, ok := t.assumed[predicate]
	if !ok {
		has = t.graph.HasLiterals(predicate)
		t.assumed[predicate] = has
	}
	return has
}

// place is the subject or the object of a topic's facts.
type place struct {
	topic    index.Triple
	isObject bool
	// apartFromEquality leaves out the literals that only stand in for a resource.
	apartFromEquality bool
}

// mayBeLiteral reports whether the rules could put a literal in a place. In most data they can put none
// as the subject of anything but rdf:type, and knowing that spares a search for each goal.
func (t *Tracer) mayBeLiteral(p place) bool {
	if may, ok := t.literal[p]; ok {
		return may
	}
	// This is a least fixpoint over the places that p depends on.
	open := []place{p}
	t.literal[p] = false
	sofar := func(p place) bool {
		may, ok := t.literal[p]
		if !ok {
			t.literal[p], open = false, append(open, p)
		}
		return may
	}
	for changed := true; changed; {
		changed = false
		for i := 0; i < len(open); i++ {
			if p := open[i]; !t.literal[p] && t.getsLiteral(p, sofar) {
				t.literal[p], changed = true, true
			}
		}
	}
	return t.literal[p]
}

// getsLiteral reports whether the data or one rule can put a literal in a place, given the places that may hold one.
func (t *Tracer) getsLiteral(p place, may func(place) bool) bool {
	isType := p.topic.P == t.typeID
	switch {
	case p.isObject && p.topic.O != 0:
		return t.isLiteral(p.topic.O)
	case p.isObject && t.hasLiterals(p.topic.P):
		return true
	case !p.isObject && isType && (p.topic.O == 0 || t.Regime == OWLRL && t.datatypes[p.topic.O] != ""):
		return true
	}
	mayHold := func(body pattern, variable arg) bool {
		if body.p == variable {
			return may(place{index.Triple{P: t.lookup("rdfs:subPropertyOf")}, true, p.apartFromEquality})
		}
		topic := t.topic(body.triple())
		return body.p < 0 || (body.s != variable || may(place{topic, false, p.apartFromEquality})) &&
			(body.o != variable || may(place{topic, true, p.apartFromEquality}))
	}
	writers := t.writersOf(p.topic)
	if p.topic.O != 0 {
		writers = t.fitWriters(p.topic, true)
	}
	return slices.ContainsFunc(writers, func(c *clause) bool {
		end := c.head.s
		if p.isObject {
			end = c.head.o
		}
		switch t.spend(); {
		case c.makesEqual || c.isEquality && p.apartFromEquality:
			// An equality between a resource and a literal is stored, and eq-sym turns it round.
			return false
		case end > 0:
			return t.isLiteral(index.ID(end))
		}
		return !slices.ContainsFunc(c.body, func(body pattern) bool { return !mayHold(body, end) })
	})
}
