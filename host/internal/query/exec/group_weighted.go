package exec

import (
	"math/bits"

	"github.com/sprinkledb/sprinkle/host/internal/query/exec/termtable"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec/vector"
	"github.com/sprinkledb/sprinkle/host/internal/query/expr"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// accumulator returns the state of any set function but COUNT.
func (x *Execution) accumulator(a plan.Aggregate, terms *termtable.Reader) expr.Accumulator {
	if a.IsStaged() {
		return expr.NewStagedSum(a.Aggregate, a.Merges, a.Partial, x.env(), terms.Column())
	}
	return expr.NewAccumulator(a.Aggregate, x.env(), terms.Column())
}

// weightOf returns the number in a column of counts. Unbound, as after an OPTIONAL, leaves a row as one.
func weightOf(id index.ID, terms *termtable.Reader) uint64 {
	switch {
	case id >= termtable.FirstInteger:
		return uint64(id - termtable.FirstInteger)
	case id == 0:
		return 1
	}
	if value := terms.Value(id); value < 1<<53 {
		return uint64(value)
	}
	return expr.CountOf(terms.Key(id))
}

// addWeighted is add for rows that each stand for as many as the product of their weights.
func (a *aggregate) addWeighted(spec *plan.Aggregate, b *batch, numbers []uint32, terms *termtable.Reader) error {
	a.times = vector.Sized(a.times, b.rows)
	times := a.times
	for r := range times {
		times[r] = 1
	}
	var values []index.ID
	if spec.Expr != nil {
		values = b.column(spec.Args[0])
	}
	if a.accumulator == nil {
		for r, id := range values {
			times[r] = uint64(min(id, 1))
		}
	}
	var overflow uint64
	for _, v := range spec.Weights {
		for r, id := range b.column(v) {
			high, low := bits.Mul64(times[r], weightOf(id, terms))
			times[r], overflow = low, overflow|high
		}
	}
	if a.accumulator == nil {
		for r, n := range numbers {
			sum, carry := bits.Add64(a.counts[n], times[r], 0)
			a.counts[n], overflow = sum, overflow|carry
		}
	}
	if overflow != 0 {
		return kernels.ErrCountOverflow
	}
	if sum, ok := a.accumulator.(*expr.StagedSum); ok {
		sum.AddTimes(numbers, values, times)
		return sum.Err()
	}
	return nil
}
