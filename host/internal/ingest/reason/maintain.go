package reason

import (
	"context"
	"errors"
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

func (u *upkeep) begin() {
	if u.user = u.User; u.names == nil || u.namesMoved() {
		u.read(u.Graph)
	}
	u.graph, u.dict = u.Graph, u.Graph
	for _, fact := range u.Asserted {
		u.added[fact] = true
	}
	if u.Regime == RDFSFull {
		for _, fact := range slices.Concat(u.Asserted, u.Retracted) {
			u.vetMentions(fact)
		}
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
		if isContainerProperty(u.key(id)) {
			for _, fact := range u.containerAxioms(id) {
				yield(fact)
			}
		}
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
			if u.vet(fact); stored {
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
