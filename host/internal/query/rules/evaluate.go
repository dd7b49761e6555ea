package rules

import (
	"context"
	"slices"

	"github.com/sprinkledb/sprinkle/cpuref"
	"github.com/sprinkledb/sprinkle/host/internal/base/spill"
	"github.com/sprinkledb/sprinkle/host/internal/dict"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// world is the triples that rules are matched against, and what they may use.
type world struct {
	ctx     context.Context
	dict    *dict.Dict
	graph   *index.Graph
	threads int
	memory  int64
	workers []gatherer
	// columns is the memory of the table in hand.
	columns [3][]index.ID
}

// changes is some triples, by predicate.
type changes map[index.ID]runs

type onCPU struct{ kernels.Backend }

func (c onCPU) Choose(kernels.Work) (backend, spare kernels.Backend, err error) {
	return c.Backend, nil, nil
}

func (w *world) id(t rdf.Term) index.ID { return w.dict.Lookup(term.Append(nil, t)) }

func (w *world) term(id index.ID) rdf.Term { return term.Decode(w.dict.AppendKey(nil, id)) }

// query plans a pattern in the variables of q, and lets read run it. A row may come any number of times.
func (w *world) query(q *sparql.Query, pattern sparql.Pattern, columns []sparql.Var, fixed map[sparql.Var]rdf.Term, read func(*exec.Execution) error) error {
	return exec.Run(w.ctx, &sparql.Query{Pattern: pattern, Vars: q.Vars, Columns: columns, Base: q.Base, AnyCount: true}, exec.Options{
		Dataset:  plan.Dataset{Dict: w.dict, Union: w.graph, Default: w.graph},
		Bindings: fixed, Chooser: onCPU{cpuref.New()}, Threads: w.threads, Memory: w.memory,
	}, read)
}

// fewEdges is the most new edges from which it pays to search back along a path, and not to match it afresh.
const fewEdges = 1024

// step gathers what a rule gives from solutions that use some of the changed triples. It reports
// false, having perhaps done nothing, where that takes a run of the whole rule.
func (w *world) step(h *harvest, changed changes) (bool, error) {
	for _, a := range h.rule.atoms {
		if a.under != "" || a.with != nil && !a.searches {
			continue
		}
		size := 0
		for _, p := range w.predicates(a, changed) {
			size += changed[p].size()
		}
		if size > 0 && a.with == nil || size > fewEdges {
			return false, nil
		}
	}
	for _, a := range h.rule.atoms {
		if a.with != nil {
			if err := w.feed(h, a, changed); err != nil {
				return true, err
			}
		}
	}
	return true, nil
}

// predicates returns, in order, those of some triples that an atom may read.
func (w *world) predicates(a *atom, triples changes) (ids []index.ID) {
	if !a.Predicate.IsVar() {
		if p := w.id(a.Predicate.Term); triples[p] != nil {
			return []index.ID{p}
		}
		return nil
	}
	for p := range triples {
		ids = append(ids, p)
	}
	slices.Sort(ids)
	return ids
}

// feed gathers what a rule gives with some triples at one atom. They are read as a table, and so need no index.
func (w *world) feed(h *harvest, a *atom, triples changes) error {
	predicates := w.predicates(a, triples)
	if a.predicates != nil && len(predicates) > 0 {
		possible := map[index.ID]bool{}
		if err := w.query(h.rule.query, a.predicates, []sparql.Var{a.Predicate.Var}, nil, func(x *exec.Execution) error {
			return x.EachBatch(func(columns [][]index.ID, _ int) error {
				for _, id := range columns[0] {
					possible[id] = true
				}
				return nil
			})
		}); err != nil {
			return err
		}
		predicates = slices.DeleteFunc(predicates, func(p index.ID) bool { return !possible[p] })
	}
	for _, p := range predicates {
		table := w.table(a, p, triples[p])
		if table.Table.Rows == 0 {
			continue
		}
		if a.keeps[1] {
			ids := w.room(2, table.Table.Rows)
			for i := range ids {
				ids[i] = p
			}
			table.Vars, table.Table.Columns = append(table.Vars, a.Predicate.Var), append(table.Table.Columns, ids)
		}
		if err := h.gather(a.with(table)); err != nil {
			return err
		}
	}
	return nil
}

// room returns the memory of one of the table's columns.
func (w *world) room(column, rows int) []index.ID {
	if rows > cap(w.columns[column]) {
		w.columns[column] = spill.OnHeap[index.ID](rows + rows/2)
	}
	return w.columns[column][:rows]
}

// table returns the values that a predicate's pairs give to the subject and object of an atom, where the rule reads those.
// It lasts until the next call.
func (w *world) table(a *atom, p index.ID, pairs runs) *sparql.Values {
	// A pair matches if its bits under the mask are those wanted.
	var mask, wanted uint64
	out := &sparql.Values{Table: &sparql.Table{Leads: true}}
	var shifts []int
	loop := a.Subject == a.Object && a.Subject.Var != noVar
	for i, n := range [...]sparql.Node{a.Subject, a.Object} {
		id, shift := p, 32-32*i
		switch {
		case !n.IsVar():
			if id = w.id(n.Term); id == 0 {
				return out
			}
		case n != a.Predicate || n.Var == noVar:
			if a.keeps[2*i] && (i == 0 || !loop) {
				out.Vars, shifts = append(out.Vars, n.Var), append(shifts, shift)
			}
			continue
		}
		mask, wanted = mask|(1<<32-1)<<shift, wanted|uint64(id)<<shift
	}
	if mask != 0 || loop {
		var kept []uint64
		for _, run := range pairs {
			for _, pair := range run {
				if pair&mask == wanted && (!loop || pair>>32 == pair&(1<<32-1)) {
					kept = append(kept, pair)
				}
			}
		}
		pairs = runs{kept}
	}
	out.Table.Rows = min(pairs.size(), 1)
	for i, shift := range shifts {
		ids := w.room(i, pairs.size())
		if len(shifts) == 1 {
			ids = w.distinct(ids, pairs, shift)
		} else {
			column(ids, pairs, shift)
		}
		out.Table.Columns, out.Table.Rows = append(out.Table.Columns, ids), len(ids)
	}
	return out
}

func column(ids []index.ID, pairs runs, shift int) {
	for _, run := range pairs {
		for i, pair := range run {
			ids[i] = index.ID(pair >> (shift & 63))
		}
		ids = ids[len(run):]
	}
}

// distinct is column, in order and without repeats.
func (w *world) distinct(ids []index.ID, pairs runs, shift int) []index.ID {
	words := w.dict.Len()/64 + 1
	if 16*pairs.size() < words {
		column(ids, pairs, shift)
		slices.Sort(ids)
		return slices.Compact(ids)
	}
	marks := make([]uint64, words)
	for _, run := range pairs {
		for _, pair := range run {
			id := index.ID(pair >> (shift & 63))
			marks[id>>6] |= 1 << (id & 63)
		}
	}
	return appendMarked(ids[:0], marks, 0)
}
