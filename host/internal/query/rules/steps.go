package rules

import (
	"bytes"
	"context"
	"errors"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/load"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/index"
)

// Forward yields the head of each instance of a rule that holds in a store and uses one of some triples, which the store has.
// It may yield other heads that hold, and repeats. intern gives IDs to the terms that the store lacks, or 0 to drop their triples.
func (s *Set) Forward(ctx context.Context, store *load.Store, changed []index.Triple, intern func(key []byte) index.ID, yield func(head index.Triple)) error {
	w, lists := newWorld(ctx, store.Dict, store.Graph), map[index.ID][]uint64{}
	for _, t := range changed {
		lists[t.P] = append(lists[t.P], index.Pair(t.S, t.O))
	}
	triples, err := w.sorted(lists)
	if err != nil {
		return err
	}
	for _, r := range s.rules {
		h := w.harvest(r, nil)
		room := newLimits(int(store.Triples), w.memory)
		h.check = room.check
		done, err := w.step(h, triples)
		if !done {
			err = h.gather(r.query.Pattern)
		}
		var found changes
		if err == nil {
			found, err = h.settle(intern)
		}
		if err != nil {
			return r.failed(err)
		}
		found.each(yield)
	}
	return nil
}

var errEnough = errors.New("no more steps are wanted")

// Backward yields each instance of a rule that gives a triple in a store, until yield returns false. The premises are the triples
// that it matched, with a walk for a path, a match for an EXISTS and the first few of a group. What is negated gives none.
func (s *Set) Backward(ctx context.Context, store *load.Store, t index.Triple, yield func(rule string, premises []index.Triple) bool) error {
	if int(max(t.S, t.P, t.O)) > store.Dict.Len() {
		return nil
	}
	p := &prover{world: newWorld(ctx, store.Dict, store.Graph), goal: t}
	p.threads = 1 // so that the steps come in one order
	goal := [3]rdf.Term{p.term(t.S), p.term(t.P), p.term(t.O)}
	for _, r := range s.rules {
		for _, head := range r.query.Template {
			given := unify(head, goal, [3]index.ID{t.S, t.P, t.O})
			if given == nil {
				continue
			}
			err := p.solve(r.proof, given, nil, func(found solution) error {
				if !r.makesBlanks(head, found, goal) {
					return nil
				}
				return p.premises(r.proof.leaves, found, nil, func(premises []index.Triple) error {
					if yield(r.name, slices.Clone(premises)) {
						return nil
					}
					return errEnough
				})
			})
			if errors.Is(err, errEnough) {
				return nil
			} else if err != nil {
				return r.failed(err)
			}
		}
	}
	return nil
}

// unify returns the values that a template's triple needs to be some terms, or nil if it cannot be.
func unify(head sparql.Triple, goal [3]rdf.Term, goalIDs [3]index.ID) *sparql.Values {
	var vars []sparql.Var
	var ids []index.ID
	for i, n := range nodes(head) {
		switch at := slices.Index(vars, n.Var); {
		case n.IsVar() && at < 0:
			vars, ids = append(vars, n.Var), append(ids, goalIDs[i])
		case n.IsVar() && ids[at] == goalIDs[i], n.Term.Equal(goal[i]):
		case n.Term.Kind() != rdf.KindBlank || goal[i].Kind() != rdf.KindBlank:
			return nil
		}
	}
	return &sparql.Values{Vars: vars, Table: &sparql.Table{Rows: 1, Columns: slices.Collect(slices.Chunk(ids, 1))}}
}

// makesBlanks reports whether a solution gives a template's triple the blank nodes that the goal has.
func (r *rule) makesBlanks(head sparql.Triple, found solution, goal [3]rdf.Term) bool {
	key := func(v sparql.Var) []byte {
		if found[v].IsZero() {
			return nil
		}
		return term.Append(nil, found[v])
	}
	for i, n := range nodes(head) {
		if n.Term.Kind() == rdf.KindBlank && !bytes.Equal(r.blank(nil, n.Term, key), term.Append(nil, goal[i])) {
			return false
		}
	}
	return true
}
