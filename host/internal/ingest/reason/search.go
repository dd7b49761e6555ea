package reason

import (
	"math"
	"slices"

	"github.com/sprinkledb/sprinkle/index"
)

// search finds the matches of a clause's body. At each step it takes the pattern with the fewest facts.
type search struct {
	t *Tracer
	*clause
	values []index.ID
	// todo is the patterns to match, by their places in the body.
	todo []int
	// found is called for each match, and returns false to end the search.
	found func(*search) bool
	// skipped, unless nil, keeps the search from listing whole predicates and facts that are not stored, and is set if it would have.
	skipped *bool
}

// mostNested bounds the searches that wait for each other, and so the stack.
const mostNested = 40_000

// newSearch returns a search that end takes back.
func (t *Tracer) newSearch(found func(*search) bool) *search {
	if t.nested == mostNested {
		panic(stop{errTooManySteps})
	}
	if t.nested == len(t.searches) {
		t.searches = append(t.searches, &search{t: t})
	}
	s := t.searches[t.nested]
	s.found, s.skipped, t.nested = found, nil, t.nested+1
	return s
}

func (s *search) end() { s.t.nested-- }

// start readies the search for the first n patterns of a clause, except the one at skip.
func (s *search) start(c *clause, n, skip int) {
	s.clause, s.todo = c, s.todo[:0]
	s.values = slices.Grow(s.values[:0], c.variables)[:c.variables]
	clear(s.values)
	for at := c.given; at < n; at++ {
		if at != skip {
			s.todo = append(s.todo, at)
		}
	}
}

// bind gives a pattern's variables the terms of a goal, and reports whether they agree.
func bind(p pattern, goal index.Triple, values []index.ID) bool {
	return bindArg(p.p, goal.P, values) && bindArg(p.s, goal.S, values) && bindArg(p.o, goal.O, values)
}

func bindArg(a arg, id index.ID, values []index.ID) bool {
	switch {
	case id == 0:
		return true
	case a >= 0:
		return a == arg(id)
	case values[-1-a] == 0:
		values[-1-a] = id
	}
	return values[-1-a] == id
}

func (s *search) term(a arg) index.ID {
	if a < 0 {
		return s.values[-1-a]
	}
	return index.ID(a)
}

func (s *search) goal(p pattern) index.Triple {
	return index.Triple{S: s.term(p.s), P: s.term(p.p), O: s.term(p.o)}
}

func (s *search) premises() []index.Triple {
	premises := make([]index.Triple, len(s.body))
	for i, p := range s.body {
		premises[i] = s.goal(p)
	}
	return premises
}

func (s *search) conclusion() index.Triple {
	head := s.goal(s.head)
	if s.makesEqual && s.t.isLiteral(head.S) && s.t.isLiteral(head.O) {
		head.P = mustEqual
	}
	return head
}

// solve matches the patterns from todo[done] on. It returns false if the search was ended.
func (s *search) solve(done int) bool {
	if s.t.spend(); done == len(s.todo) {
		return !s.meetsConditions() || s.found(s)
	}
	s.putCheapestAt(done)
	at := s.todo[done]
	goal, t := s.goal(s.body[at]), s.t
	switch isGround := goal.S != 0 && goal.P != 0 && goal.O != 0; {
	case !isGround:
		return s.list(done, goal)
	case at >= s.schema:
		return !t.holds(goal) || s.solve(done+1)
	case s.isEquality && t.isLiteral(goal.S):
		goal.S, goal.O = goal.O, goal.S
	}
	return !t.schemaOf(s.clause).isStored(goal) || s.solve(done+1)
}

// list tries each fact that matches todo[done], which is goal so far.
func (s *search) list(done int, goal index.Triple) bool {
	at, t := s.todo[done], s.t
	p := s.body[at]
	try := func(fact index.Triple) bool {
		more := !bind(p, fact, s.values) || s.solve(done+1)
		for i, id := range [...]index.ID{goal.S, goal.P, goal.O} {
			if id == 0 {
				s.values[-1-[...]arg{p.s, p.p, p.o}[i]] = 0
			}
		}
		return more
	}
	switch {
	case s.skipped != nil && goal.S == 0 && goal.O == 0:
		*s.skipped = true
		return true
	case at < s.schema && !s.isEquality:
		return t.ontology.eachStored(goal, try)
	case !t.eachStored(goal, try):
		return false
	case at < s.schema:
		// Equality is symmetric, so each owl:sameAs of a literal is stored the other way round.
		return t.eachLiteralEquality(goal, try)
	case !t.mayBeUnstored(goal):
		return true
	case s.skipped != nil:
		*s.skipped = true
		return true
	}
	return !slices.ContainsFunc(t.unstored(goal), func(fact index.Triple) bool { return !try(fact) })
}

func (s *search) meetsConditions() bool {
	if s.given < s.schema {
		if s.cardinality != "" && !s.t.ontology.hasCardinality(s.goal(s.body[0]), s.cardinality) {
			return false
		}
		if s.isEquality && slices.ContainsFunc(s.body[:s.schema], func(p pattern) bool { return !s.t.isApplied(s.goal(p)) }) {
			return false
		}
	}
	return !s.makesEqual || s.term(s.head.s) == 0 || s.term(s.head.s) != s.term(s.head.o)
}

func (t *Tracer) hasCardinality(axiom index.Triple, digit string) bool {
	return hasValue(t.key(axiom.O), float64(digit[0]-'0'))
}

// The costs of a pattern whose facts cannot be counted.
const (
	costOfDeriving = 2 << (10 * iota)
	costOfDerivingMany
	costOfScanning
	costOfAnyPredicate = math.MaxInt32
)

func (s *search) putCheapestAt(done int) {
	best, least := done, math.MaxInt
	for i := done; i < len(s.todo) && done+1 < len(s.todo) && least > 0; i++ {
		t, goal := s.t, s.goal(s.body[s.todo[i]])
		if s.todo[i] < s.schema {
			t = t.schemaOf(s.clause)
		}
		if cost := t.cost(goal); cost < least {
			best, least = i, cost
		}
	}
	s.todo[done], s.todo[best] = s.todo[best], s.todo[done]
}

// cost estimates the facts that match a goal.
func (t *Tracer) cost(goal index.Triple) int {
	switch {
	case goal.P == 0:
		return costOfAnyPredicate
	case goal.S != 0 && goal.O != 0 && t.isStorable(goal):
		return 0
	case goal.S != 0 && goal.O != 0:
		return costOfDeriving
	case goal.S == 0 && (goal.O == 0 || goal.P == t.typeID && (t.isLeftOut(goal.O) || t.datatypes[goal.O] != "")):
		return costOfScanning
	case !t.isIRI(goal.P) || goal.O == 0 && goal.P == t.typeID && t.NamedClassesOnly:
		return costOfDerivingMany
	case goal.S != 0:
		return min(t.graph.Degree(goal.P, goal.S, index.Out), costOfScanning-1)
	case goal.P == t.typeID: // a class may have literals too
		return min(t.graph.Degree(goal.P, goal.O, index.In)+costOfDerivingMany, costOfScanning-1)
	}
	return min(t.graph.Degree(goal.P, goal.O, index.In), costOfScanning-1)
}

// matchSchema finds the matches of a clause's schema that agree with some values. It returns false if found did.
func (t *Tracer) matchSchema(c *clause, values []index.ID, found func(*search) bool) bool {
	s := t.newSearch(found)
	defer s.end()
	s.start(c, c.schema, -1)
	copy(s.values, values)
	return s.solve(0)
}
