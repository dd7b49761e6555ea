package exec

import (
	"github.com/sprinkledb/sprinkle/host/internal/expr"
	"github.com/sprinkledb/sprinkle/host/internal/plan"
	"github.com/sprinkledb/sprinkle/host/internal/sparql"
	"github.com/sprinkledb/sprinkle/index"
)

// The verdicts on a row.
const (
	rejected index.ID = iota
	accepted
	undecided
)

func verdictOf(ok bool) index.ID {
	if ok {
		return accepted
	}
	return rejected
}

// condition is a compiled conjunct.
type condition struct {
	vars    []plan.Var
	program *expr.Program
	// byID, if set, gives the verdicts that IDs alone decide.
	byID func(verdicts []index.ID, columns [][]index.ID)
}

func (x *Execution) condition(spec *plan.Condition) (*condition, error) {
	if spec.Expr == nil {
		return &condition{vars: []plan.Var{spec.Var}, byID: func(verdicts []index.ID, columns [][]index.ID) {
			for r, id := range columns[0] {
				verdicts[r] = verdictOf(spec.Admits(id))
			}
		}}, nil
	}
	p, err := x.compileExpression(spec.Expr)
	if err != nil {
		return nil, err
	}
	c := &condition{vars: p.Vars(), program: p}
	call, _ := spec.Expr.(*sparql.Call)
	switch {
	case spec.Ranges != nil:
		c.byID = x.byRange(spec)
	case call == nil:
	case isBound(call):
		c.byID = byBinding(true)
	case call.Op == sparql.OpNot && isBound(call.Args[0]):
		c.byID = byBinding(false)
	case len(c.vars) == 2 && len(call.Args) == 2 && isVar(call.Args[0]) && isVar(call.Args[1]):
		c.byID = x.byComparison(call.Op, call.Args[0] != sparql.Expr(c.vars[0]))
	}
	return c, nil
}

func isVar(e sparql.Expr) bool {
	_, ok := e.(plan.Var)
	return ok
}

func isBound(e sparql.Expr) bool {
	call, ok := e.(*sparql.Call)
	return ok && call.Op == sparql.OpBound
}

func byBinding(want bool) func([]index.ID, [][]index.ID) {
	return func(verdicts []index.ID, columns [][]index.ID) {
		for r, id := range columns[0] {
			verdicts[r] = verdictOf((id != 0) == want)
		}
	}
}

func (x *Execution) byRange(spec *plan.Condition) func([]index.ID, [][]index.ID) {
	return func(verdicts []index.ID, columns [][]index.ID) {
		for r, id := range columns[0] {
			switch {
			case plan.InRanges(spec.Certain, id):
				verdicts[r] = accepted
			case id > x.terms.stored || plan.InRanges(spec.Ranges, id):
				verdicts[r] = undecided
			default:
				verdicts[r] = rejected
			}
		}
	}
}

// outcomes gives a comparison's verdict for less, equal and greater.
var outcomes = [...][3]index.ID{
	sparql.OpEqual: {0, 1, 0}, sparql.OpNotEqual: {1, 0, 1},
	sparql.OpLess: {1, 0, 0}, sparql.OpLessOrEqual: {1, 1, 0},
	sparql.OpGreater: {0, 0, 1}, sparql.OpGreaterOrEqual: {0, 1, 1},
}

// byComparison compares strings by ID, and tests IRIs and blank nodes for equality by ID.
func (x *Execution) byComparison(op sparql.Op, swapped bool) func([]index.ID, [][]index.ID) {
	if op < sparql.OpEqual || op > sparql.OpGreaterOrEqual {
		return nil
	}
	outcome, strings, stored := outcomes[op], x.terms.strings, x.terms.stored
	if swapped {
		outcome[0], outcome[2] = outcome[2], outcome[0]
	}
	var literals index.ID
	if op == sparql.OpEqual || op == sparql.OpNotEqual {
		literals = x.terms.iris.Hi
	}
	return func(verdicts []index.ID, columns [][]index.ID) {
		for r, a := range columns[0] {
			b := columns[1][r]
			switch least, most := min(a, b), max(a, b); {
			case least == 0:
				verdicts[r] = rejected
			case least < literals && most <= stored, least >= strings.Lo && most < strings.Hi:
				verdicts[r] = outcome[verdictOf(a >= b)+verdictOf(a > b)]
			default:
				verdicts[r] = undecided
			}
		}
	}
}

// tester is a condition on one worker.
type tester struct {
	*condition
	op                *operator
	worker            *worker
	evaluator         *evaluator
	verdicts, answers []index.ID
	open              []uint32
	doubtful          [][]index.ID
}

// test returns the verdict on each of n rows, given the columns of the condition's variables.
func (t *tester) test(columns [][]index.ID, n int) (_ []index.ID, err error) {
	if t.byID == nil {
		t.verdicts, err = t.evaluate(t.verdicts, columns, n)
		return t.verdicts, err
	}
	t.verdicts, t.open = sized(t.verdicts, n), t.open[:0]
	t.byID(t.verdicts, columns)
	for r, verdict := range t.verdicts {
		if verdict == undecided {
			t.open = append(t.open, uint32(r))
		}
	}
	if len(t.open) > 0 {
		t.doubtful = gatherAll(t.doubtful, columns, t.open)
		t.answers, err = t.evaluate(t.answers, t.doubtful, len(t.open))
		for i, answer := range t.answers {
			t.verdicts[t.open[i]] = answer
		}
	}
	return t.verdicts, err
}

func (t *tester) evaluate(dst []index.ID, columns [][]index.ID, n int) ([]index.ID, error) {
	if t.evaluator == nil {
		t.evaluator = t.op.evaluator(t.worker, t.program)
		_, candidates := t.op.Op.(*plan.Match) // which never repeat
		t.evaluator.off = t.evaluator.off || candidates
	}
	ev := t.evaluator
	return ev.column(dst, columns, n, number(&t.op.program.x.solutions, n), func(row []index.ID) index.ID { return verdictOf(ev.Test(row)) })
}

// passing returns those of some items whose verdict is accepted, in dst's memory, which may be theirs.
func passing(dst, items, verdicts []uint32) []uint32 {
	dst = sized(dst, len(items))
	n := uint32(0)
	for i, item := range items {
		dst[n] = item
		n += verdicts[i]
	}
	return dst[:n]
}

type filter struct {
	*operator
	conditions []*condition
}

func newFilter(op *operator, spec *plan.Filter) (*filter, error) {
	op.memory.operator = "FILTER"
	var cheap, dear []*condition
	for _, c := range spec.Conditions {
		compiled, err := op.program.x.condition(c)
		if err != nil {
			return nil, err
		}
		if compiled.byID != nil {
			cheap = append(cheap, compiled)
		} else {
			dear = append(dear, compiled)
		}
	}
	return &filter{op, append(cheap, dear...)}, nil
}

func (f *filter) open(w *worker, next sink) sink {
	out, testers := f.builder(), make([]tester, len(f.conditions))
	for i, c := range f.conditions {
		testers[i] = tester{condition: c, op: f.operator, worker: w}
	}
	var kept []uint32
	var picked, gathered [][]index.ID
	return func(b *batch) error {
		rows := b.allRows()
		for i := 0; i < len(testers) && len(rows) > 0; i++ {
			picked = b.pick(picked, testers[i].vars)
			columns := picked
			if len(rows) < b.rows {
				gathered = gatherAll(gathered, picked, rows)
				columns = gathered
			}
			verdicts, err := testers[i].test(columns, len(rows))
			if err != nil {
				return err
			}
			kept = passing(kept, rows, verdicts)
			rows = kept
		}
		return next(out.keep(b, f.Out, rows))
	}
}
