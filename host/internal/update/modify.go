package update

import (
	"slices"
	"strconv"
	"sync"

	"github.com/sprinkledb/sprinkle/host/internal/query/exec"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/index"
)

// slot is a place in a template: a key, a column of the solutions, or a blank node that is new in each.
type slot struct {
	key []byte
	// column counts from 1.
	column int
	blank  bool
}

func (a *applier) slots(template []sparql.Quad, where *sparql.Query) [][4]slot {
	slots := make([][4]slot, len(template))
	for i, q := range template {
		for at, n := range [...]*sparql.Node{&q.Subject, &q.Predicate, &q.Object, q.Graph} {
			switch s := &slots[i][at]; {
			case n == nil:
			case !n.IsVar():
				s.key, s.blank = term.Append(nil, n.Term), n.Term.Kind() == rdf.KindBlank
			case !where.Vars[n.Var].Hidden && !a.Bindings[where.Vars[n.Var].Name].IsZero():
				s.key = term.Append(nil, a.Bindings[where.Vars[n.Var].Name])
			default:
				s.column = 1 + slices.Index(where.Columns, n.Var)
			}
		}
	}
	return slots
}

// modifier makes the changes of one Modify. Its query reads a store that they don't reach, so
// triples are deleted as solutions come, and only those to insert have to wait for the last.
type modifier struct {
	*applier
	deletes, inserts [][4]slot
	finder, maker    encoder
	solutions        int64
	waiting          []index.Quad
	// illegal says that a triple was left out for its terms.
	illegal bool
}

func (a *applier) modify(o *sparql.Modify) error {
	if err := a.settle(); err != nil {
		return err
	}
	store := a.txn.Store()
	m := &modifier{applier: a, deletes: a.slots(o.Delete, o.Where), inserts: a.slots(o.Insert, o.Where), finder: encoder{applier: a}}
	m.maker = encoder{applier: a, isNew: func(key []byte) bool { return key[1] == newLabel || store.Dict.Lookup(key) == 0 }}
	err := a.Where(a.ctx, store, o, func(x *exec.Execution) error {
		var mu sync.Mutex
		_, err := exec.Stream(x, exec.Output[struct{}]{Chunk: 1024, Deliver: func([]struct{}, int) error { return nil },
			Encode: func(_ []struct{}, row [][]byte) ([]struct{}, error) {
				mu.Lock()
				defer mu.Unlock()
				return nil, m.solution(row)
			}})
		return err
	})
	if m.illegal && err == nil {
		a.Warn("INSERT left out what is not RDF, such as a literal as a subject, or a relative IRI")
	}
	for i := 0; i < len(m.waiting) && err == nil; i++ {
		err = a.insert(m.waiting[i])
	}
	return err
}

// newLabel starts the labels of a template's blank nodes, which then go on with the solution's number. No label
// in a store starts with it, and the prefix that they get there makes them ones that N-Triples can spell.
const newLabel = '-'

func (m *modifier) solution(row [][]byte) error {
	m.solutions++
	for i := range m.deletes {
		if keys, bound := m.fill(&m.deletes[i], row); !bound {
			continue
		} else if q, found := m.finder.quad(keys); found {
			if err := m.delete(q); err != nil {
				return err
			}
		}
	}
	for i := range m.inserts {
		keys, bound := m.fill(&m.inserts[i], row)
		if !bound {
			continue
		}
		if !isStatement(keys) {
			m.illegal = true
			continue
		}
		if q, _ := m.maker.quad(keys); len(m.deletes) > 0 {
			m.waiting, m.unmetered = append(m.waiting, q), m.unmetered+32
		} else if err := m.insert(q); err != nil {
			return err
		}
	}
	return m.step()
}

func (m *modifier) fill(slots *[4]slot, row [][]byte) (keys [4][]byte, bound bool) {
	for i, s := range slots {
		switch keys[i] = s.key; {
		case s.blank:
			keys[i] = append(strconv.AppendInt([]byte{byte(term.Blank), newLabel}, m.solutions, 10), s.key[1:]...)
		case s.column > 0:
			if keys[i] = row[s.column-1]; len(keys[i]) == 0 {
				return keys, false
			}
		}
	}
	return keys, true
}
