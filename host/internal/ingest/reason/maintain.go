package reason

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

// Change is a closure whose asserted triples have changed.
type Change struct {
	// Graph has the Asserted triples already, and still has the Retracted ones, as inferred.
	Graph               Graph
	Asserted, Retracted []index.Triple
	// SetInferred adds an inferred triple to the graph, or takes one out.
	SetInferred func(t index.Triple, present bool)
	// User is nil if there are no users' rules. They must be monotone.
	User UserRules
	// MostSteps is about how many triples may be read before closing afresh is the better way.
	MostSteps int
}

// Upkeep is what Maintain did.
type Upkeep struct {
	// Result has the contradictions that involve a new fact, and no triples.
	Result
	// Afresh, unless "", says why the closure must be made afresh. The graph's inferred triples are then in any state.
	Afresh string
	// Steps counts the work.
	Steps int
	// Provisional says that the schema has changed, so the tracer must be dropped if the change is undone.
	Provisional bool
}

// afresh is the error that ends an upkeep early.
type afresh string

func (a afresh) Error() string { return string(a) }

// Maintain makes a graph's inferred triples right again. It takes out those that have lost their last proof,
// and then goes on from the fixpoint. The tracer serves for the next change too, unless there is an error or Afresh.
func (t *Tracer) Maintain(ctx context.Context, c Change) (*Upkeep, error) {
	*t.effort = effort{ctx: ctx, most: c.MostSteps}
	u := &upkeep{Tracer: t, Change: c, Upkeep: &Upkeep{}, added: map[index.Triple]bool{}, reported: map[string]bool{}, plainCells: map[index.ID]bool{}}
	u.findings = findings{Result: &u.Result, dict: c.Graph}
	err := catch(func() {
		u.begin()
		u.assert(u.retract())
		u.findings.trace(t)
	})
	u.Steps = t.steps
	var why afresh
	switch {
	case errors.Is(err, errTooManySteps):
		return &Upkeep{Afresh: "so much follows from the change that this is quicker"}, nil
	case errors.As(err, &why):
		return &Upkeep{Afresh: string(why)}, nil
	}
	return u.Upkeep, err
}

// upkeep is one call of Maintain.
type upkeep struct {
	*Tracer
	Change
	*Upkeep
	findings findings
	reported map[string]bool
	// added is the triples that are new to the graph, or newly asserted.
	added map[index.Triple]bool
	// plainCells are those of lists that are only data.
	plainCells   map[index.ID]bool
	makingRounds int
}

func (u *upkeep) giveUp(format string, ids ...index.ID) {
	names := make([]any, len(ids))
	for i, id := range ids {
		names[i] = name(u.Graph, id)
	}
	panic(stop{afresh(fmt.Sprintf(format, names...))})
}

func (u *upkeep) begin() {
	if u.user = u.User; u.names == nil || u.namesMoved() {
		u.read(u.Graph)
	}
	u.graph, u.dict = u.Graph, u.Graph
	for _, fact := range u.Asserted {
		u.added[fact] = true
	}
	u.take(u.Asserted, true)
}

// namesMoved reports whether a term that the rules name has come into the dictionary, or gone from it.
func (u *upkeep) namesMoved() bool {
	sorted := index.ID(sortedTerms(u.Graph))
	for name, id := range u.ids {
		if (id == 0 || id > sorted) && u.Graph.Lookup(iriKey(expand(name))) != id {
			return true
		}
	}
	return false
}

// take tells the tracer that the graph has gained or lost some triples.
func (u *upkeep) take(triples []index.Triple, gained bool) {
	stale := false
	for _, fact := range triples {
		u.vet(fact)
		if u.readersOf(fact).isSchema {
			stale, u.Provisional = true, true
		}
		if has, ok := u.assumed[fact.P]; gained && ok && !has && u.isLiteral(fact.O) {
			stale = true
		}
	}
	if u.forgetFacts(); stale {
		u.forgetSchema()
	}
	u.vetSchema()
}

// listPredicates lead from an axiom to its list, and listClasses say what owl:members means.
var (
	listPredicates = [...]string{"owl:intersectionOf", "owl:unionOf", "owl:oneOf", "owl:hasKey", "owl:propertyChainAxiom", "owl:members", "owl:distinctMembers"}
	listClasses    = [...]string{"owl:AllDifferent", "owl:AllDisjointClasses", "owl:AllDisjointProperties"}
)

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

// datatypesInUse returns the datatypes for which dt-type2 can lead to other facts.
func (t *Tracer) datatypesInUse() []index.ID {
	if t.readDatatypes == nil && t.Regime == OWLRL {
		t.readDatatypes = slices.DeleteFunc(t.datatypeIDs(), func(datatype index.ID) bool {
			return !slices.ContainsFunc(t.readersOf(index.Triple{P: t.typeID, O: datatype}).uses, func(u use) bool {
				return u.name != "eq-rep-s" || t.hasLiterals(t.sameAs)
			})
		})
	}
	return t.readDatatypes
}

// eachByMention yields the facts that follow from a triple's mention of its terms.
func (u *upkeep) eachByMention(triple index.Triple, yield func(index.Triple)) {
	if u.Regime == OWLRL && u.isLiteral(triple.O) {
		for _, datatype := range u.datatypesInUse() {
			if fact := (index.Triple{S: triple.O, P: u.typeID, O: datatype}); u.byMention(fact) != "" {
				yield(fact)
			}
		}
	}
	if u.Regime != RDFSFull {
		return
	}
	for _, id := range [...]index.ID{triple.S, triple.P, triple.O} {
		if len(quotedContainerProperties(u.key(id))) > 0 {
			u.giveUp("%s mentions an rdf:_n", id)
		}
		if !isContainerProperty(u.key(id)) {
			continue
		}
		axioms := u.containerAxioms(id)
		if u.ontology != u.Tracer && (u.added[axioms[0]] || !u.isStored(axioms[0])) {
			u.giveUp("%s is new, and its axioms are part of the ontology", id)
		}
		for _, fact := range axioms {
			yield(fact)
		}
	}
}

// vetLoss gives up on a fact that no longer follows from the triples, if it may hold for another reason.
func (u *upkeep) vetLoss(fact index.Triple) {
	if u.vet(fact); u.byMention(fact) == "axiom" && (u.ontology != u.Tracer || u.graph.Lookup(iriKey(term.PartPredicates[0])) != 0) {
		u.giveUp("%s may have gone, unless a triple term or the ontology has it", fact.S)
	}
}

// retract takes out the triples that no longer follow. Only the consequences of a fact that has
// no proof are looked at, so a hub with other members costs nothing. The graph does not change until the end.
// It returns the triples that it took out and that follow after all, by a match that UserRules.Backward passed over.
func (u *upkeep) retract() (rederived []index.Triple) {
	if len(u.Retracted) == 0 {
		return nil
	}
	c := u.newChecker()
	var doubted, gone []index.Triple
	seen := map[index.Triple]bool{}
	doubt := func(fact index.Triple) {
		if !seen[fact] {
			seen[fact], doubted = true, append(doubted, fact)
		}
	}
	doubtHead := func(s *search) bool {
		if head := s.conclusion(); s.cause == "" && head.P != mustEqual {
			doubt(head)
		}
		return true
	}
	for _, fact := range u.Retracted {
		doubt(fact)
	}
	for told := 0; len(doubted) > 0; {
		fact := doubted[len(doubted)-1]
		doubted = doubted[:len(doubted)-1]
		stored, asserted := u.graph.Has(fact)
		switch storable := u.isStorable(fact); {
		case asserted, !stored && (storable || len(u.readersOf(fact).uses) == 0):
		case u.ontology != u.Tracer && fact.P == u.sameAs:
			// Which of the equalities that are not applied are stored depends on all of their group.
			u.vet(fact)
		case !c.follows(fact):
			if u.vetLoss(fact); stored {
				gone = append(gone, fact)
				u.eachByMention(fact, doubt)
			}
			u.consequences(fact, doubtHead)
		case stored && !storable:
			gone = append(gone, fact)
		}
		if len(doubted) == 0 && u.User != nil && told < len(gone) {
			u.forward(gone[told:], doubt)
			told = len(gone)
		}
	}
	for _, fact := range gone {
		u.SetInferred(fact, false)
	}
	u.take(gone, false)
	return slices.DeleteFunc(gone, func(fact index.Triple) bool {
		return u.User == nil || !u.isStorable(fact) || u.byUserRules(fact, func(derivation) bool { return false })
	})
}

// mostMakingRounds is how often users' rules may make terms. Closing afresh has the limits that stop a runaway.
const mostMakingRounds = 100

// forward takes a step with users' rules.
func (u *upkeep) forward(changed []index.Triple, yield func(index.Triple)) {
	var heads []index.Triple
	terms := u.graph.Len()
	must(u.User.Forward(changed, func(head index.Triple) { heads = append(heads, head) }))
	u.steps += stepsOfAQuery + len(changed) + len(heads)
	if u.spend(); u.graph.Len() > terms {
		if u.makingRounds++; u.makingRounds > mostMakingRounds || u.namesMoved() {
			u.giveUp("the rules make many terms, or a term of the schema")
		}
	}
	for _, head := range heads {
		yield(head)
	}
}

// assert adds what follows from the new triples, semi-naively. The graph changes only between rounds.
func (u *upkeep) assert(rederived []index.Triple) {
	var next, inferred []index.Triple
	seen := map[index.Triple]bool{}
	infer := func(fact index.Triple) {
		switch {
		case seen[fact] || u.added[fact]:
		case !u.isStorable(fact):
			seen[fact], next = true, append(next, fact)
		case !u.isStored(fact):
			seen[fact], inferred = true, append(inferred, fact)
		}
	}
	inferHead := func(s *search) bool {
		if head := s.conclusion(); s.cause == "" && head.P != mustEqual {
			infer(head)
		} else {
			u.reportMatch(s)
		}
		return true
	}
	for _, fact := range u.Asserted {
		if u.Regime >= RDFSFull && u.graph.Kind(fact.O) == term.Typed && isIllTyped(u.key(fact.O)) {
			u.findings.add("ill-typed", isNotValid, []index.ID{fact.O}, fact)
		}
	}
	for _, fact := range rederived {
		infer(fact)
	}
	// untold is the new triples that users' rules have yet to see.
	untold := slices.Clone(u.Asserted)
	for round := u.Asserted; len(round)+len(inferred) > 0; {
		before := u.asItWas()
		for _, fact := range round {
			if u.added[fact] {
				u.eachByMention(fact, infer)
			} else {
				u.vet(fact)
				u.checkMember(fact)
				// Whether an unstored fact is new takes a search, which pays only if it spares a join.
				if u.readersOf(fact).joins && !u.Provisional && before.holds(fact) {
					continue
				}
			}
			u.consequences(fact, inferHead)
		}
		if len(next)+len(inferred) == 0 && u.User != nil && len(untold) > 0 {
			u.forward(untold, infer)
			untold = nil
		}
		for _, fact := range inferred {
			u.added[fact] = true
			u.SetInferred(fact, true)
		}
		if u.take(inferred, true); u.User != nil {
			untold = append(untold, inferred...)
		}
		round, next, inferred = append(next, inferred...), nil, nil
	}
}

// asItWas returns a tracer that does not see the added triples. It shares the fitted clauses, so no schema may be among those.
func (u *upkeep) asItWas() *Tracer {
	before := *u.Tracer
	before.graph, before.tables, before.searches, before.keyRoom = without{u.graph, u.added}, tables{}, nil, nil
	if u.ontology == u.Tracer {
		before.ontology = &before
	}
	return &before
}

// reportMatch reports a match of a constraint, or of a rule that would make two literals the same.
func (u *upkeep) reportMatch(s *search) {
	premises := s.premises()
	data := slices.Clone(premises[s.schema:])
	slices.SortFunc(data, func(a, b index.Triple) int {
		return slices.Compare([]index.ID{a.S, a.P, a.O}, []index.ID{b.S, b.P, b.O})
	})
	key := fmt.Sprint(s.name, data)
	if u.reported[key] {
		return
	}
	u.reported[key] = true
	premises = slices.Concat(premises[s.schema:], premises[:s.schema])
	if s.cause != "" {
		u.findings.add(s.name, s.cause, []index.ID{premises[0].S}, premises...)
	} else if head := s.conclusion(); valueOf(u.key(head.S)).differs(valueOf(u.key(head.O))) {
		u.findings.add("dt-diff", areDifferentValues, []index.ID{head.S, head.O}, premises...)
	}
}

// checkMember reports a literal in a datatype that does not hold its value.
func (u *upkeep) checkMember(fact index.Triple) {
	if name := u.datatypes[fact.O]; fact.P == u.typeID && isChecked(name) && isMisfit(expand(name), u.key(fact.S)) {
		u.findings.add("dt-not-type", isNotAValue, []index.ID{fact.S, fact.O}, fact)
	}
}
