package reason

import (
	"slices"

	"github.com/sprinkledb/sprinkle/index"
)

// consequences calls found for each match of a clause that uses a fact, whether or not that holds.
func (t *Tracer) consequences(fact index.Triple, found func(*search) bool) {
	s := t.newSearch(found)
	defer s.end()
	for _, u := range t.readersOf(fact).uses {
		if u.body[u.at].admits(fact) {
			if s.start(u.clause, len(u.body), u.at); bind(u.body[u.at], fact, s.values) {
				s.solve(0)
			}
		}
	}
}

// A derivation is an instance of a rule.
type derivation struct {
	rule     string
	premises []index.Triple
	// trusted is how many of the first premises are facts of another tracer, the ontology.
	trusted int
}

func (s *search) derivation() derivation {
	d := derivation{rule: s.name, premises: slices.Insert(s.premises(), s.schema, s.cells...)}
	if s.t.schemaOf(s.clause) != s.t {
		d.trusted = s.schema + len(s.cells)
	}
	return d
}

// matchWriters calls found for each match of a clause that gives a goal, and returns false if that did.
// It passes over the clauses that admit, unless nil, refuses.
func (t *Tracer) matchWriters(goal index.Triple, admit func(*clause) bool, skipped *bool, found func(*search) bool) bool {
	s := t.newSearch(found)
	defer s.end()
	s.skipped = skipped
	for _, c := range t.writersFor(goal) {
		if c.head.admits(goal) && (admit == nil || admit(c)) {
			if s.start(c, len(c.body), -1); bind(c.head, goal, s.values) && !s.solve(0) {
				return false
			}
		}
	}
	return true
}

// byEdge sorts the writers of a topic by the predicate that they need an edge of, at the subject of their head.
type byEdge struct {
	needing [2]map[index.ID][]*clause
	others  []*clause
}

// writersFor returns the clauses that can give a goal. A class may be the domain of thousands of properties, and a subject has few.
func (t *Tracer) writersFor(goal index.Triple) []*clause {
	const few = 16
	writers := t.writersOf(goal)
	if len(writers) <= few || goal.S == 0 {
		return writers
	}
	sorted := t.byEdge[t.topic(goal)]
	if sorted == nil {
		sorted = t.sortByEdge(writers)
		t.byEdge[t.topic(goal)] = sorted
	}
	writers = nil
	for d, needing := range sorted.needing {
		if len(needing) > 0 {
			for _, p := range t.graph.PredicatesOf(goal.S, index.Direction(d)) {
				writers = append(writers, needing[p]...)
			}
		}
	}
	return append(writers, sorted.others...)
}

func (t *Tracer) sortByEdge(writers []*clause) *byEdge {
	sorted := &byEdge{needing: [2]map[index.ID][]*clause{{}, {}}}
	for _, c := range writers {
		body := c.body[c.schema:]
		at := slices.IndexFunc(body, func(p pattern) bool {
			return c.head.s < 0 && (p.s == c.head.s || p.o == c.head.s) && p.p > 0 && p.p != arg(t.typeID) && !t.mayBeUnstored(index.Triple{P: index.ID(p.p)})
		})
		if at < 0 {
			sorted.others = append(sorted.others, c)
			continue
		}
		needing, p := sorted.needing[index.Out], index.ID(body[at].p)
		if body[at].s != c.head.s {
			needing = sorted.needing[index.In]
		}
		needing[p] = append(needing[p], c)
	}
	return sorted
}

// derivations yields the instances of the rules that give a fact and whose premises hold, some perhaps twice.
// Those that are cheap to find come first. It calls pause, unless nil, before it turns to the others.
func (t *Tracer) derivations(fact index.Triple, admit func(*clause) bool, yield func(derivation) bool, pause func() bool) {
	goal, skipped := fact, false
	if fact.P == mustEqual {
		goal.P = t.sameAs
	} else if rule := t.byMention(fact); rule != "" && !t.eachMention(rule, fact.S, yield) {
		return
	}
	found := func(s *search) bool { return s.conclusion() != fact || yield(s.derivation()) }
	more := t.matchWriters(goal, admit, &skipped, found) && (pause == nil || pause())
	if more && t.user != nil && fact.P != mustEqual && t.isStorable(fact) {
		more = t.byUserRules(fact, yield)
	}
	if more && skipped {
		t.matchWriters(goal, admit, nil, found)
	}
}

// eachMention yields the instances of a rule that needs only a mention of a term. In a proof that goes
// without saying. Otherwise a triple with the term is a premise, since it may be about to go.
func (t *Tracer) eachMention(rule string, id index.ID, yield func(derivation) bool) bool {
	if t.isProving {
		return yield(derivation{rule: rule})
	}
	goals := []index.Triple{{O: id}, {P: id}, {S: id}}
	if t.isLiteral(id) {
		goals = goals[:1]
	}
	return !slices.ContainsFunc(goals, func(goal index.Triple) bool {
		return t.occurs(goal, func(mention index.Triple) bool {
			return !yield(derivation{rule: rule, premises: []index.Triple{mention}})
		})
	})
}

// byUserRules yields the instances of users' rules that give a triple, and returns false if yield did.
func (t *Tracer) byUserRules(triple index.Triple, yield func(derivation) bool) bool {
	all, known := t.byUser[triple]
	if known {
		return !slices.ContainsFunc(all, func(d derivation) bool { return !yield(d) })
	}
	more := true
	t.steps += stepsOfAQuery
	t.spend()
	// The rules run as queries, which a panic of this package should not cross, so instances are taken a batch at a time.
	for told, most := 0, mostPutOff; more; most *= 8 {
		all = nil
		must(t.user.Backward(triple, func(rule string, premises []index.Triple) bool {
			all = append(all, derivation{rule: rule, premises: premises})
			return len(all) < most
		}))
		t.steps += len(all)
		more, told = !slices.ContainsFunc(all[min(told, len(all)):], func(d derivation) bool { return !yield(d) }), len(all)
		if len(all) < most {
			if t.byUser == nil {
				t.byUser = map[index.Triple][]derivation{}
			}
			t.byUser[triple] = all
			break
		}
	}
	return more
}
