package offload

import (
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

const idBytes = 4

// batch is some rows on the device. A variable that has no column is unbound.
type batch struct {
	rows    int
	columns map[plan.Var]kernels.Column
	// numbers, if not nil, holds each row's own number.
	numbers kernels.Column
	// owned are the columns that end with the batch.
	owned []kernels.Column
}

func newBatch(rows int) *batch { return &batch{rows: rows, columns: map[plan.Var]kernels.Column{}} }

// view returns the same rows, with the columns of vars.
func (b *batch) view(vars plan.Vars) *batch {
	out := newBatch(b.rows)
	out.numbers = b.numbers
	for _, v := range vars {
		out.columns[v] = b.columns[v]
	}
	return out
}

// own takes charge of the result of an operation.
func (b *batch) own(c kernels.Column, err error) (kernels.Column, error) {
	if err != nil {
		return nil, err
	}
	b.owned = append(b.owned, c)
	return c, nil
}

func (b *batch) free() {
	for _, c := range b.owned {
		c.Free()
	}
	b.owned = nil
}

// bound returns the columns that b has for some variables.
func (b *batch) bound(vars plan.Vars) (columns []kernels.Column) {
	for _, v := range vars {
		if c := b.columns[v]; c != nil {
			columns = append(columns, c)
		}
	}
	return columns
}

// numbered returns a view of b that has its numbers, and is to be freed.
func (p *Pipeline) numbered(b *batch, vars plan.Vars) (_ *batch, err error) {
	out := b.view(vars)
	if out.numbers == nil {
		out.numbers, err = out.own(p.session.Sequence(b.rows, 0, 1))
	}
	return out, err
}

// take gives out the columns of vars from some rows of b.
func (p *Pipeline) take(out, b *batch, vars plan.Vars, rows kernels.Column) (err error) {
	for _, v := range vars {
		switch c := b.columns[v]; {
		case c == nil || err != nil:
		case c == b.numbers:
			out.columns[v] = rows
		default:
			out.columns[v], err = out.own(p.session.Gather(c, rows))
		}
	}
	return err
}

// keep passes on the rows of b that are listed, in order and once each. It frees the list.
func (p *Pipeline) keep(b *batch, vars plan.Vars, rows kernels.Column, emit sink) error {
	defer rows.Free()
	switch rows.Len() {
	case 0:
		return nil
	case b.rows:
		return emit(b)
	}
	out := newBatch(rows.Len())
	defer out.free()
	if err := p.take(out, b, vars, rows); err != nil {
		return err
	}
	return emit(out)
}

// keepWhere passes on the rows of b in which e is true.
func (p *Pipeline) keepWhere(b *batch, vars plan.Vars, e *kernels.Expression, emit sink) error {
	rows, err := p.session.Where(b.rows, e)
	if err != nil {
		return err
	}
	return p.keep(b, vars, rows, emit)
}

// concat returns the rows of some batches as one, which is to be freed.
func (p *Pipeline) concat(parts []*batch, vars plan.Vars) (_ *batch, err error) {
	out, gaps := newBatch(0), newBatch(0)
	defer gaps.free()
	for _, part := range parts {
		out.rows += part.rows
	}
	for _, v := range vars {
		at := slices.IndexFunc(parts, func(b *batch) bool { return b.columns[v] != nil })
		if at < 0 {
			continue
		}
		columns := make([]kernels.Column, len(parts))
		for i, part := range parts {
			if columns[i] = part.columns[v]; columns[i] != nil {
				continue
			} else if parts[at].columns[v].Wide() {
				columns[i], err = gaps.own(p.session.Evaluate(part.rows, constant(none)))
			} else {
				columns[i], err = gaps.own(p.session.Sequence(part.rows, 0, 0))
			}
			if err != nil {
				return nil, err
			}
		}
		if out.columns[v], err = out.own(p.session.Concat(columns)); err != nil {
			return nil, err
		}
	}
	return out, nil
}

// inRanges returns the rows whose ID in c is in some ranges, with one wanted column or none.
func (p *Pipeline) inRanges(c kernels.Column, ranges []index.Range, wanted ...kernels.Column) (kernels.Table, error) {
	t := p.session.TableOf(c.Len(), append([]kernels.Column{c}, wanted...))
	return p.session.Filter(t, []kernels.Condition{{Ranges: ranges}}, []int{1}[:len(wanted)])
}

// allWithin reports whether every ID of a column is in some ranges.
func (p *Pipeline) allWithin(c kernels.Column, ranges []index.Range) (bool, error) {
	t, err := p.inRanges(c, ranges)
	if err != nil {
		return false, err
	}
	defer t.Free()
	return t.Len() == c.Len(), nil
}
