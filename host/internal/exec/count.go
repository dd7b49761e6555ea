package exec

import (
	"math/bits"
	"sync/atomic"

	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// countRows is a group whose only aggregate is COUNT(*).
func (g *group) countRows(c *crew, out outlet) error {
	result := &batch{rows: 1, columns: make([][]index.ID, g.program.width)}
	if len(g.Aggregates) > 0 {
		n, err := g.input.count(c.hire(c.widest))
		if err != nil {
			return err
		}
		terms := g.program.x.terms.reader()
		for _, a := range g.Aggregates {
			result.columns[a.Var] = make([]index.ID, 1)
			terms.integers(result.columns[a.Var], []uint64{n}, a.Exact)
		}
	}
	return g.emit(c, result, g.Out, out)
}

// count returns the number of rows of op, without making them where it can.
func (op *operator) count(c *crew) (n uint64, err error) {
	m, isMatch := op.source.(*match)
	_, isUnion := op.source.(*union)
	j, isJoin := op.stage.(*join)
	switch {
	case isMatch:
		n, err = m.count(c)
	case isUnion:
		n, err = combineCounts(c, op.sides, 0, func(a, b uint64) (carry, sum uint64) {
			sum, carry = bits.Add64(a, b, 0)
			return carry, sum
		})
	case isJoin && len(j.shared) == 0:
		n, err = combineCounts(c, []*operator{op.sides[0], op.input}, 1, bits.Mul64)
	default:
		var total atomic.Uint64
		err = c.run(op, func(*worker) sink {
			return func(b *batch) error {
				total.Add(uint64(b.rows))
				return nil
			}
		})
		n = total.Load()
	}
	op.rows.Store(n)
	return n, err
}

func combineCounts(c *crew, parts []*operator, total uint64, combine func(a, b uint64) (high, low uint64)) (uint64, error) {
	for _, part := range parts {
		n, err := part.count(c)
		if err != nil {
			return 0, err
		}
		var high uint64
		if high, total = combine(total, n); high != 0 {
			return 0, kernels.ErrCountOverflow
		}
	}
	return total, nil
}
