package reason

import (
	"math"
	"slices"

	"github.com/sprinkledb/sprinkle/index"
)

// matcher finds the ways to bind a rule's variables so that its body holds. At
// each step it takes the atom with the fewest matching facts.
type matcher struct {
	*facts
	// atoms is the body, with the atoms that are matched so far first.
	atoms    []atom
	bindings []index.ID
	// found is called for each match, and returns false to end the search.
	found func() bool
	steps int
}

func newMatcher(f *facts, r *rule) *matcher {
	return &matcher{facts: f, atoms: slices.Clone(r.body), bindings: slices.Clone(r.bindings)}
}

// startWith makes the body's atom number i the first.
func (m *matcher) startWith(i int) { m.atoms[0], m.atoms[i] = m.atoms[i], m.atoms[0] }

// try matches atom number done to a fact, and goes on to the atoms after it.
func (m *matcher) try(done int, subject, object index.ID) bool {
	if m.steps++; m.steps%morsel == 0 {
		m.checkContext()
	}
	a := m.atoms[done]
	s, o := m.bindings[a.s], m.bindings[a.o]
	if s != 0 && s != subject || o != 0 && o != object || a.s == a.o && subject != object {
		return true
	}
	m.bindings[a.s], m.bindings[a.o] = subject, object
	more := m.solve(done + 1)
	m.bindings[a.s], m.bindings[a.o] = s, o
	return more
}

// solve matches the atoms from number done on. It returns false if the search was ended.
func (m *matcher) solve(done int) bool {
	if done == len(m.atoms) {
		return m.found()
	}
	next := m.cheapest(done)
	m.atoms[done], m.atoms[next] = m.atoms[next], m.atoms[done]
	a := m.atoms[done]
	s, o := m.bindings[a.s], m.bindings[a.o]
	switch {
	case s != 0 && o != 0:
		return !a.table.has(s, o) || m.solve(done+1)
	case a.table.isClass:
		for _, id := range a.table.members.sorted() {
			if !m.try(done, id, id) {
				return false
			}
		}
	case o != 0:
		for _, run := range m.flippedRuns(a.table) {
			for _, pair := range withKey(run, o) {
				if !m.try(done, index.ID(pair), o) {
					return false
				}
			}
		}
	default:
		for _, run := range a.table.runs {
			if s != 0 {
				run = withKey(run, s)
			}
			for _, pair := range run {
				if subject, object := split(pair); !m.try(done, subject, object) {
					return false
				}
			}
		}
	}
	return true
}

// cheapest chooses among the atoms from number done on. It counts facts only
// when there is more than one atom with a bound end.
func (m *matcher) cheapest(done int) int {
	best, anchored := done, 0
	for i := done; i < len(m.atoms); i++ {
		a := m.atoms[i]
		s, o := m.bindings[a.s], m.bindings[a.o]
		switch {
		case s != 0 && o != 0 || a.table.size == 0:
			return i
		case s != 0 || o != 0:
			best, anchored = i, anchored+1
		case anchored == 0 && a.table.size < m.atoms[best].table.size:
			best = i
		}
	}
	if anchored < 2 {
		return best
	}
	least := math.MaxInt
	for i := done; i < len(m.atoms) && least > 1; i++ {
		a := m.atoms[i]
		runs, key := a.table.runs, m.bindings[a.s]
		if key == 0 {
			if key = m.bindings[a.o]; key == 0 {
				continue
			}
			runs = m.flippedRuns(a.table)
		}
		n := 0
		for _, run := range runs {
			n += len(withKey(run, key))
		}
		if n < least {
			best, least = i, n
		}
	}
	return best
}
