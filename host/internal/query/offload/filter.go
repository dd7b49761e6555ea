package offload

import (
	"errors"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/expr"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/kernels"
)

// selectivity is the share of rows that a test is taken to keep.
const selectivity = 0.25

// reads returns the variables of e. ok is false if it is not valid, or if its value can change between rows that agree on them.
func (p *Pipeline) reads(e sparql.Expr) (vars plan.Vars, ok bool) {
	program, err := expr.Compile(e, p.Env())
	if err != nil {
		return nil, false
	}
	return slices.Sorted(slices.Values(program.Vars())), program.Deterministic()
}

func isTerm(c class) bool { return c < operand }

// test is one condition of a filter.
type test struct {
	*plan.Condition
	reads plan.Vars
	// formula is nil for a test that is made by ranges of IDs, or by the CPU.
	formula *formula
	ranges  bool
}

func (t *test) needsHost() bool { return t.formula == nil && !t.ranges }

func (p *Pipeline) filter(n *plan.Node, op *plan.Filter, in *flow) *flow {
	f := above(n, in)
	var tests, hosted []*test
	for _, c := range op.Conditions {
		t := &test{Condition: c, reads: plan.Vars{c.Var}}
		t.ranges = c.Ranges != nil && (c.Expr == nil || slices.Equal(c.Ranges, c.Certain)) && in.kinds[c.Var].class == stored
		if c.Expr != nil && !t.ranges {
			var ok bool
			if t.reads, ok = p.reads(c.Expr); !ok {
				return nil
			}
			condition := c.Expr
			if classOf(condition) != boolean {
				condition = &sparql.Call{Op: sparql.OpAnd, Args: []sparql.Expr{condition}}
			}
			t.formula = p.formula(condition, in.kinds)
		}
		switch {
		case !t.needsHost():
			tests, f.numeric = append(tests, t), f.numeric || t.formula != nil && t.formula.numeric
			f.spend(2, expressionCost)
		case !in.kinds.all(t.reads, isTerm):
			return nil
		default:
			hosted = append(hosted, t)
			f.visitHost()
		}
		f.rows *= selectivity
	}
	f.gains, tests = len(tests) > 0, append(tests, hosted...)
	var from func(i int, b *batch, emit sink) error
	from = func(i int, b *batch, emit sink) error {
		if i == len(tests) {
			return emit(b)
		}
		vars := n.Out
		for _, later := range tests[i+1:] {
			vars = vars.Union(later.reads)
		}
		rows, err := p.passing(b, tests[i], in.kinds, f.stats[0])
		if err != nil {
			return err
		}
		return p.keep(b, vars, rows, func(b *batch) error { return from(i+1, b, emit) })
	}
	return f.stage(in, func(b *batch, emit sink) error { return from(0, b, emit) })
}

// visitHost adds the work of askHost, as if no two rows were alike.
func (f *flow) visitHost() { f.add(kernels.Work{Rows: 1, RowsUp: 1, Operations: 4}, f.rows) }

// passing lists the rows of b that pass a test.
func (p *Pipeline) passing(b *batch, t *test, kinds kinds, stats *Stats) (kernels.Column, error) {
	switch {
	case t.ranges && b.columns[t.Var] != nil:
		numbered, err := p.numbered(b, nil)
		if err != nil {
			return nil, err
		}
		defer numbered.free()
		rows, err := p.inRanges(b.columns[t.Var], t.Ranges, numbered.numbers)
		if err != nil {
			return nil, err
		}
		defer rows.Free()
		return p.session.Concat(p.session.ColumnsOf(rows))
	case t.formula != nil:
		if rows, err := t.formula.on(b, p.session.Where); !errors.Is(err, kernels.ErrInexact) || !kinds.all(t.reads, isTerm) {
			return rows, err
		}
	}
	verdicts, err := p.askHost(b, &plan.Filter{Conditions: []*plan.Condition{t.Condition}}, t.reads, 0, kinds, stats)
	if err != nil {
		return nil, err
	}
	defer verdicts.Free()
	return p.session.Where(b.rows, apply(kernels.Bound, load(verdicts, &kernels.Lexicon{})))
}
