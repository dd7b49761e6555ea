package exec

import (
	"context"
	"sync/atomic"

	"github.com/sprinkledb/sprinkle/host/internal/query/exec/termtable"
	"github.com/sprinkledb/sprinkle/host/internal/query/expr"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/index"
)

// ExpressionError reports an expression that can never be evaluated, such as a call of an unknown function.
type ExpressionError struct{ error }

func (x *Execution) compileExpression(e sparql.Expr) (*expr.Program, error) {
	meter := x.env().Meter.Fork()
	if x.main != nil { // plans made while the query runs come and go
		defer meter.Release()
	}
	p, err := expr.CompileWithin(meter, e, x.env())
	if x.ctx.Err() != nil {
		return nil, context.Cause(x.ctx)
	}
	if err != nil {
		return nil, &ExpressionError{err}
	}
	return p, nil
}

// evaluator evaluates one expression on one worker, once for each distinct tuple of its variables.
type evaluator struct {
	*expr.Evaluator
	*memo
	pool *workerPool
	// charged is what the evaluator's strings have been charged.
	charged int64
	// cutoff is set if the values are the first key of ORDER BY with LIMIT.
	cutoff *cutoff
	// byType is set if the values depend on a literal's language and datatype alone.
	byType *typeMemo

	program *expr.Program
	worker  *worker
	// typed is made at the first long batch, if the expression has a formula.
	typed      *typedEvaluator
	triedTyped bool
}

func (op *operator) evaluator(w *worker, p *expr.Program) *evaluator {
	_ = op.memory.Charge(p.EvaluatorBytes())
	m := op.memo(len(p.Vars()))
	m.terms, m.off = op.program.x.terms.Reader(), !p.Deterministic()
	e := &evaluator{Evaluator: p.NewEvaluator(w.pool.ctx, m.terms), memo: m, pool: w.pool, program: p, worker: w}
	if d := m.terms.Dict; p.DependsOnType() && d.HasTypes() {
		e.byType = &typeMemo{dict: d}
	}
	return e
}

// column returns f of each row. Rows are solutions first, first+1 and so on, to BNODE.
func (e *evaluator) column(dst []index.ID, columns [][]index.ID, n int, first uint64, f func(row []index.ID) index.ID) ([]index.ID, error) {
	if e.byType == nil {
		return e.distinctRows(dst, columns, n, first, f)
	}
	return e.byType.lookUp(dst, columns[0][:n], func(dst, ids []index.ID) ([]index.ID, error) {
		return e.distinctRows(dst, [][]index.ID{ids}, len(ids), first, f)
	})
}

// distinctRows is column, by way of the memo.
func (e *evaluator) distinctRows(dst []index.ID, columns [][]index.ID, n int, first uint64, f func(row []index.ID) index.ID) ([]index.ID, error) {
	e.Solution = first
	dst, err := e.lookUp(dst, columns, n, func(row []index.ID) (index.ID, error) {
		id := f(row)
		e.Solution++
		if held := e.Held(); held != e.charged {
			if err := e.memory.Track(&e.charged, held); err != nil {
				return 0, err
			}
		}
		return id, e.pool.stopped()
	})
	if err != nil {
		return nil, err
	}
	return dst, e.Err()
}

// bound returns the ID that a BIND gives to a row.
func (e *evaluator) bound(bind *plan.Bind, row []index.ID) index.ID {
	limit := int64(termtable.SmallIntegers)
	if bind.Exact {
		limit = 0
	}
	if number := e.Compute(row); e.cutoff.standsFor(number) {
		return e.cutoff.loser
	}
	id, key, n := e.Result(limit)
	if n >= 0 {
		return termtable.FirstInteger + index.ID(n)
	}
	return e.idOfKey(bind, id, key)
}

// idOfKey returns the ID that a BIND gives to a value, which came as an ID or as a key.
func (e *evaluator) idOfKey(bind *plan.Bind, id index.ID, key []byte) index.ID {
	switch {
	case id != 0 && bind.Loose:
		return id
	case e.cutoff.loses(key):
		if e.cutoff.loser == 0 {
			e.cutoff.loser = e.terms.IDFor(0, key, bind.Exact)
		}
		return e.cutoff.loser
	}
	return e.terms.IDFor(id, key, bind.Exact)
}

// extend is BIND.
type extend struct {
	*operator
	binds    []plan.Bind
	programs []*expr.Program
	// cutoffs, if there are any, are for the values of ranked.
	ranked  plan.Var
	cutoffs []cutoff
	// summed, if set, has the columns that each worker hands to a group as numbers.
	summed [][]summedColumn
}

func newExtend(op *operator, spec *plan.Extend) (*extend, error) {
	op.memory.Operator = "BIND"
	e := &extend{operator: op, binds: spec.Binds}
	for _, bind := range spec.Binds {
		p, err := op.program.x.compileExpression(bind.Expr)
		if err != nil {
			return nil, err
		}
		e.programs = append(e.programs, p)
	}
	return e, nil
}

// number returns the first of n numbers that no other row of the query has.
func number(counter *atomic.Uint64, n int) uint64 { return counter.Add(uint64(n)) - uint64(n) + 1 }

func (e *extend) open(w *worker, next sink) sink {
	x, out := e.program.x, e.builder()
	evaluators := make([]*evaluator, len(e.binds))
	for i, p := range e.programs {
		if evaluators[i] = e.evaluator(w, p); e.cutoffs != nil && e.binds[i].Var == e.ranked {
			evaluators[i].cutoff = &e.cutoffs[w.index]
		}
	}
	var args [][]index.ID
	return func(b *batch) error {
		out.share(b, e.input.Out, 0, b.rows)
		for _, bind := range e.binds {
			out.set(bind.Var, nil) // an earlier BIND may read it
		}
		first := number(&x.solutions, b.rows)
		for i, bind := range e.binds {
			ev := evaluators[i]
			args = out.pick(args, e.programs[i].Vars())
			if leavesAlone(&x.terms, bind, args) {
				out.set(bind.Var, args[0])
				continue
			}
			summed := summedBy(e.summed, w, bind.Var)
			numbers, err := ev.bindAll(&e.binds[i], out.own(bind.Var), args, first, summed != nil)
			if err != nil {
				return err
			}
			if summed != nil {
				summed.numbers = numbers
			}
		}
		return next(&out.batch)
	}
}

// leavesAlone reports whether a BIND's column can be that of its only variable.
func leavesAlone(t *termtable.Table, bind plan.Bind, args [][]index.ID) bool {
	if call, ok := bind.Expr.(*sparql.Call); ok {
		return call.Op == sparql.OpStr && isVar(call.Args[0]) && (bind.Exact || bind.Loose) && allWithin(args[0], t.Strings)
	}
	return isVar(bind.Expr) && (!bind.Exact || allBelow(args[0], t.Stored+1))
}

// allWithin passes over unbound values.
func allWithin(ids []index.ID, r index.Range) bool {
	least, most := ^index.ID(0), index.ID(0)
	for _, id := range ids {
		least, most = min(least, id-1), max(most, id)
	}
	return least >= r.Lo-1 && most < r.Hi
}

func allBelow(ids []index.ID, limit index.ID) bool {
	var most index.ID
	for _, id := range ids {
		most = max(most, id)
	}
	return most < limit
}
