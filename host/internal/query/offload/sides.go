package offload

import (
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/kernels"
)

const (
	// fairRows is how many rows a side may make for each at its ends, beyond the first freeRows.
	fairRows, freeRows = 64, 1 << 20
	// fairWork is the same limit on an estimate of its work.
	fairWork = fairRows * hashCost
)

// side returns the flow of the only side of n, which is fed by in. If the CPU has a way out of a side that
// makes many rows for nothing, the device leaves such a side to it. kept says that the side's results are all read.
func (p *Pipeline) side(n *plan.Node, in *flow, wayOut, kept bool) (*flow, error) {
	f, err := p.input(n.Sides[0], in)
	if f == nil || !wayOut {
		return f, err
	}
	ends := in.rows
	if kept {
		ends += f.rows
	}
	if !p.Named && f.work.Edges > fairWork*ends {
		return nil, nil
	}
	var seeds uint64
	run := f.run
	for _, s := range f.stats {
		s.checks = append(s.checks, func() bool {
			ends := seeds
			if kept {
				ends += f.stats[0].Rows
			}
			return s.Rows <= fairRows*ends+freeRows
		})
	}
	f.run = func(seed *batch, emit sink) error {
		seeds += uint64(seed.rows)
		return run(seed, emit)
	}
	return f, nil
}

// feed numbers the rows of b, runs a side pipeline on them, and passes its rows to each, which may
// be nil. It returns a column that is true for the rows of b that had a match, or nil if none had.
func (p *Pipeline) feed(side *flow, b *batch, seed *plan.Node, origin plan.Var, each sink) (kernels.Column, error) {
	numbered, err := p.numbered(b, seed.Out)
	if err != nil {
		return nil, err
	}
	defer numbered.free()
	numbered.columns[origin] = numbered.numbers
	var matches kernels.Column
	err = side.run(numbered, func(right *batch) error {
		more, err := p.session.Reduce(kernels.Count, nil, right.columns[origin], b.rows)
		if err == nil && matches != nil {
			before, these := matches, more
			more, err = p.session.Evaluate(b.rows, apply(kernels.Or, load(before, nil), load(these, nil)))
			before.Free()
			these.Free()
		}
		if matches = more; err != nil || each == nil {
			return err
		}
		return each(right)
	})
	return matches, err
}

// optional is a left join.
func (p *Pipeline) optional(n *plan.Node, op *plan.Optional, in *flow) (*flow, error) {
	side, err := p.side(n, in, op.Replan != nil, true)
	f := above(n, in)
	if side == nil || !f.kinds.merge(side.kinds, op.Binds) {
		return nil, err
	}
	f.include(side)
	f.rows = max(in.rows, side.rows)
	f.spend(3, 2*passCost)
	return f.stage(in, func(b *batch, emit sink) error {
		matches, err := p.feed(side, b, op.Seed, op.Origin, func(right *batch) error {
			out := right.view(op.Binds)
			defer out.free()
			if err := p.take(out, b, n.Out.Minus(op.Binds), right.columns[op.Origin]); err != nil {
				return err
			}
			return emit(out)
		})
		if err != nil {
			return err
		} else if matches == nil {
			return emit(b)
		}
		defer matches.Free()
		return p.keepWhere(b, n.Out, apply(kernels.Not, load(matches, nil)), emit)
	}), nil
}

// exists is EXISTS, NOT EXISTS and MINUS.
func (p *Pipeline) exists(n *plan.Node, op *plan.Exists, in *flow) (*flow, error) {
	side, err := p.side(n, in, op.Replan != nil || op.Remember, false)
	if side == nil {
		return nil, err
	}
	f := above(n, in)
	f.include(side)
	f.spend(3, 2*passCost)
	if op.Marks {
		f.kinds[op.Var] = kind{class: boolean}
	} else {
		f.rows *= selectivity
	}
	return f.stage(in, func(b *batch, emit sink) error {
		matches, err := p.feed(side, b, op.Seed, op.Origin, nil)
		if err != nil {
			return err
		}
		passes := constant(truthValue(op.Not))
		if matches != nil {
			defer matches.Free()
			passes = apply(kernels.If, load(matches, nil), constant(truthValue(!op.Not)), passes)
		}
		if !op.Marks {
			return p.keepWhere(b, n.Out, passes, emit)
		}
		out := b.view(n.Out)
		defer out.free()
		if out.columns[op.Var], err = out.own(p.session.Evaluate(b.rows, passes)); err != nil {
			return err
		}
		return emit(out)
	}), nil
}

// adaptive is a join that the CPU would plan again if it went badly.
func (p *Pipeline) adaptive(n *plan.Node, in *flow) (*flow, error) {
	side, err := p.side(n, in, true, true)
	if side == nil {
		return nil, err
	}
	f := above(n, in)
	f.include(side)
	f.kinds, f.rows = side.kinds, side.rows
	return f.stage(in, side.run), nil
}

// union runs its sides in turn, on each batch of its input if it has one.
func (p *Pipeline) union(n *plan.Node, in *flow) (*flow, error) {
	f := above(n, in)
	f.rows, f.gains = 0, false
	var sides []*flow
	for _, node := range n.Sides {
		side, err := p.input(node, in)
		if side == nil || !f.kinds.merge(side.kinds, node.Out) {
			return nil, err
		}
		f.include(side)
		// Without an input, the sides do as well apart.
		sides, f.rows, f.gains = append(sides, side), f.rows+side.rows, in != nil
	}
	each := func(b *batch, emit sink) error {
		for _, side := range sides {
			if err := side.run(b, emit); err != nil {
				return err
			}
		}
		return nil
	}
	if in == nil {
		return f.source(each), nil
	}
	return f.stage(in, each), nil
}
