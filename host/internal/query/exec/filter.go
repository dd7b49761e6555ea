package exec

import (
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/exec/vector"
	"github.com/sprinkledb/sprinkle/host/internal/query/expr"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/index"
)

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
	t.verdicts, t.open = vector.Sized(t.verdicts, n), t.open[:0]
	t.byID(t.verdicts, columns)
	for r, verdict := range t.verdicts {
		if verdict == undecided {
			t.open = append(t.open, uint32(r))
		}
	}
	if len(t.open) > 0 {
		t.doubtful = vector.GatherAll(t.doubtful, columns, t.open)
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
	if t.byKey != nil {
		return ev.lookUp(dst, columns, n, func(row []index.ID) (index.ID, error) {
			if row[0] == 0 {
				return rejected, nil
			}
			return t.byKey(ev.terms.Key(row[0])), nil
		})
	}
	return ev.verdicts(dst, columns, n, number(&t.op.program.x.solutions, n))
}

// passing returns those of some items whose verdict is accepted, in dst's memory, which may be theirs.
func passing(dst, items, verdicts []uint32) []uint32 {
	dst = vector.Sized(dst, len(items))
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
	op.memory.Operator = "FILTER"
	conditions, err := op.program.x.conditions(spec.Conditions)
	return &filter{op, conditions}, err
}

// conditions compiles some conditions, and puts the cheap ones first.
func (x *Execution) conditions(specs []*plan.Condition) ([]*condition, error) {
	var cheap, costly []*condition
	for _, c := range specs {
		compiled, err := x.condition(c)
		if err != nil {
			return nil, err
		}
		if compiled.byID != nil {
			cheap = append(cheap, compiled)
		} else {
			costly = append(costly, compiled)
		}
	}
	return append(cheap, costly...), nil
}

func (op *operator) testers(w *worker, conditions []*condition) []tester {
	testers := make([]tester, len(conditions))
	for i, c := range conditions {
		testers[i] = tester{condition: c, op: op, worker: w}
	}
	return testers
}

func (f *filter) open(w *worker, next sink) sink {
	out, testers := f.builder(), f.testers(w, f.conditions)
	var kept []uint32
	var picked, gathered [][]index.ID
	return func(b *batch) error {
		rows := b.allRows()
		for i := 0; i < len(testers) && len(rows) > 0; i++ {
			picked = b.pick(picked, testers[i].vars)
			columns := picked
			if len(rows) < b.rows {
				gathered = vector.GatherAll(gathered, picked, rows)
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

// rowTest is plan.Options.Test.
func (x *Execution) rowTest(e sparql.Expr, vars plan.Vars) func(row []index.ID) bool {
	p, err := expr.Compile(e, x.env())
	if err != nil {
		return nil
	}
	evaluator, own := p.NewEvaluator(x.ctx, x.terms.Reader()), make([]index.ID, len(p.Vars()))
	return func(row []index.ID) bool {
		for i, v := range p.Vars() {
			own[i] = row[slices.Index(vars, v)]
		}
		return evaluator.Test(own)
	}
}
