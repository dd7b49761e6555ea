package exec

import (
	"math"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/exec/hashtable"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec/termtable"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec/vector"
	"github.com/sprinkledb/sprinkle/host/internal/query/expr"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/index"
)

const (
	// typedRows is the fewest rows that pay for making a formula.
	typedRows = 64
	// recentResults is how many of the latest numbers a BIND keeps the IDs of.
	recentResults = 1 << 10
)

// typedEvaluator is an evaluator's expr.Formula, with what feeds it and what takes the rows that it leaves open.
type typedEvaluator struct {
	*expr.Formula
	leaves  []typedLeaf
	columns [][]index.ID
	numbers []expr.Number

	open     []uint32
	doubtful [][]index.ID
	answers  []index.ID
	// seen and left count the rows given and left open. A formula that decides few is dropped.
	seen, left int
	recent     *[recentResults]typedResult
}

type typedResult struct {
	number expr.Number
	id     index.ID
}

// typedLeaf is the evaluator's column at slot, or if it has an evaluator of its own, a call on that.
// The call is made once for each term.
type typedLeaf struct {
	slot      int
	evaluator *evaluator
	ids       []index.ID
}

// makeTyped gives the evaluator a formula if its expression has one. It tries once.
func (e *evaluator) makeTyped(valuesOnly bool) error {
	e.triedTyped = true
	formula := e.program.NewFormula(e.terms, valuesOnly)
	if formula == nil {
		return nil
	}
	t := &typedEvaluator{Formula: formula, columns: make([][]index.ID, len(formula.Leaves))}
	for _, leaf := range formula.Leaves {
		v, plain := leaf.(plan.Var)
		var call *evaluator
		if !plain {
			p, err := e.op.program.x.compileExpression(leaf)
			if err != nil || len(p.Vars()) == 0 {
				return err
			}
			v, call = p.Vars()[0], e.op.evaluator(e.worker, p)
		}
		t.leaves = append(t.leaves, typedLeaf{slot: slices.Index(e.program.Vars(), v), evaluator: call})
	}
	e.typed = t
	return nil
}

// numbers returns the formula's value for each of n rows, or nil if there is no formula.
func (e *evaluator) numbers(columns [][]index.ID, n int, valuesOnly bool) (_ []expr.Number, err error) {
	if !e.triedTyped && n >= typedRows {
		err = e.makeTyped(valuesOnly)
	}
	t := e.typed
	if t == nil {
		return nil, err
	}
	loose := &plan.Bind{Loose: true}
	for i := range t.leaves {
		leaf := &t.leaves[i]
		if t.columns[i] = columns[leaf.slot]; leaf.evaluator != nil {
			call := func(row []index.ID) index.ID { return leaf.evaluator.bound(loose, row) }
			if leaf.ids, err = leaf.evaluator.column(leaf.ids, columns[leaf.slot:][:1], n, 0, call); err != nil {
				return nil, err
			}
			t.columns[i] = leaf.ids
		}
	}
	t.numbers, t.open = t.Run(t.numbers, t.columns, n), t.open[:0]
	return t.numbers, nil
}

// decideOpen sets the rows of dst that the formula has left open to f of them.
func (e *evaluator) decideOpen(dst []index.ID, columns [][]index.ID, f func(row []index.ID) index.ID) (err error) {
	t := e.typed
	if t.seen, t.left = t.seen+len(dst), t.left+len(t.open); t.seen >= 4*batchRows && 4*t.left > 3*t.seen {
		e.typed = nil
	}
	if len(t.open) == 0 {
		return nil
	}
	t.doubtful = vector.GatherAll(t.doubtful, columns, t.open)
	t.answers, err = e.column(t.answers, t.doubtful, len(t.open), 0, f)
	for i, answer := range t.answers {
		dst[t.open[i]] = answer
	}
	return err
}

// verdicts returns a condition's verdict on each of n rows, in dst's memory.
func (e *evaluator) verdicts(dst []index.ID, columns [][]index.ID, n int, first uint64) ([]index.ID, error) {
	test := func(row []index.ID) index.ID { return verdictOf(e.Test(row)) }
	numbers, err := e.numbers(columns, n, true)
	if err != nil {
		return nil, err
	} else if numbers == nil {
		return e.column(dst, columns, n, first, test)
	}
	dst = vector.Sized(dst, n)
	for r, number := range numbers {
		var ok bool
		if dst[r], ok = number.Truth(); !ok {
			e.typed.open = append(e.typed.open, uint32(r))
		}
	}
	return dst, e.decideOpen(dst, columns, test)
}

// bindAll sets dst to the ID that a BIND gives to each row. If the values are only summed, it may
// return them instead, and then sets only the rows that those leave open.
func (e *evaluator) bindAll(bind *plan.Bind, dst []index.ID, columns [][]index.ID, first uint64, summed bool) ([]expr.Number, error) {
	one := func(row []index.ID) index.ID { return e.bound(bind, row) }
	numbers, err := e.numbers(columns, len(dst), summed)
	if err != nil {
		return nil, err
	} else if numbers == nil {
		_, err := e.column(dst, columns, len(dst), first, one)
		return nil, err
	}
	t, naturals := e.typed, uint32(termtable.SmallIntegers)
	if bind.Exact {
		naturals = 0
	}
	if summed {
		for r := range numbers {
			if numbers[r].IsOpen() {
				t.open = append(t.open, uint32(r))
			}
		}
		return numbers, e.decideOpen(dst, columns, one)
	}
	for r, number := range numbers {
		switch value, small := number.Natural(naturals); {
		case small:
			dst[r] = termtable.FirstInteger + value
		case e.cutoff != nil && e.cutoff.standsFor(number.Nearest()):
			dst[r] = e.cutoff.loser
		case number.IsOpen() || len(columns) == 1: // whose memo makes each key once
			t.open = append(t.open, uint32(r))
		default:
			dst[r] = e.idOfNumber(bind, number)
		}
	}
	return nil, e.decideOpen(dst, columns, one)
}

func (e *evaluator) idOfNumber(bind *plan.Bind, number expr.Number) index.ID {
	t := e.typed
	if t.recent == nil {
		t.recent = new([recentResults]typedResult)
	}
	known := &t.recent[math.Float64bits(number.Nearest())*hashtable.Golden>>32%recentResults]
	if known.id == 0 || known.number != number {
		*known = typedResult{number, e.idOfKey(bind, 0, t.Key(number))}
	}
	return known.id
}

// summedColumn is how one worker's BIND hands a batch's numbers straight to the sums above it, so that they need no IDs.
type summedColumn struct {
	variable plan.Var
	// numbers is nil if the batch's column has all the IDs.
	numbers []expr.Number
}

// takeNumbers arranges, for each worker, to be handed those of the input's BINDs that only SUM and AVG read.
func (g *group) takeNumbers(workers int) [][]summedColumn {
	e, ok := g.input.stage.(*extend)
	if !ok || g.First > 0 {
		return nil
	}
	var columns []summedColumn
	for i, bind := range e.binds {
		v := bind.Var
		if bind.Loose && !g.Keys.Has(v) && !slices.ContainsFunc(e.programs[i:], func(p *expr.Program) bool { return slices.Contains(p.Vars(), v) }) &&
			!slices.ContainsFunc(g.Aggregates, func(a plan.Aggregate) bool { return a.Args.Has(v) && !isPlainSum(&a) }) {
			columns = append(columns, summedColumn{variable: v})
		}
	}
	for range workers {
		e.summed = append(e.summed, slices.Clone(columns))
	}
	return e.summed
}

func isPlainSum(a *plan.Aggregate) bool {
	return (a.Function == sparql.Sum || a.Function == sparql.Avg) && !a.Distinct && !a.Merges && len(a.Weights) == 0
}

// summedBy returns a worker's column for v, or nil.
func summedBy(summed [][]summedColumn, w *worker, v plan.Var) *summedColumn {
	if summed != nil {
		if at := slices.IndexFunc(summed[w.index], func(c summedColumn) bool { return c.variable == v }); at >= 0 {
			return &summed[w.index][at]
		}
	}
	return nil
}

// typedColumn returns the numbers that the batch in hand has for v, or nil.
func (p *groups) typedColumn(v plan.Var) []expr.Number {
	if c := summedBy(p.summed, p.worker, v); c != nil {
		return c.numbers
	}
	return nil
}
