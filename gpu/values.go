package gpu

import "github.com/sprinkledb/sprinkle/kernels"

// evaluation is one expression on some rows.
type evaluation struct {
	*session
	rows int
	// inexact is nil until an operation that can fail has been launched.
	inexact *block
}

func (s *session) Evaluate(rows int, e *kernels.Expression) (kernels.Column, error) {
	v := &evaluation{session: s, rows: rows}
	result := v.column(e)
	return s.exactResult(v.inexact, func() *column { return result })
}

func (s *session) Where(rows int, e *kernels.Expression) (kernels.Column, error) {
	v := &evaluation{session: s, rows: rows}
	truths := v.column(e)
	defer truths.Free()
	return s.exactResult(v.inexact, func() *column { return s.flagged(truths) })
}

// column returns a new column of e's values.
func (v *evaluation) column(e *kernels.Expression) *column {
	if e.Op == kernels.Load && !e.Column.Wide() {
		return v.load(e.Column.(*column), e.Lexicon)
	}
	op, operands := e.Op, e.Args
	if op <= kernels.Load {
		op, operands = kernels.Coalesce, []*kernels.Expression{e, e}
	}
	args := []arg{u32(int(op))}
	for i := range 3 {
		var values *block
		var constant kernels.Value
		switch {
		case i >= len(operands):
		case operands[i].Op == kernels.Constant:
			constant = operands[i].Value
		case operands[i].Op == kernels.Load && operands[i].Column.Wide():
			values = operands[i].Column.(*column).block
		default:
			values = v.column(operands[i]).block
			defer v.free(values)
		}
		args = append(args, in(values), u64(uint64(constant.Units)), u32(constant.Tag()))
	}
	if op < kernels.Bound && v.inexact == nil {
		v.inexact = v.filled(v.own, 1, 0)
	}
	result := v.newColumn(v.rows, kernels.ValueWords)
	v.each("calculate", v.rows, append(args, out(result.block), out(v.inexact))...)
	return result
}

type wholeLexicon struct{}

func (s *session) load(ids *column, l *kernels.Lexicon) *column {
	parts := []slice{{}}
	if len(l.Values) > 0 {
		values := l.Values
		parts = resident(s, l, wholeLexicon{}, func(o *owner) []slice { return cut(o, values, s.sliceWords/4*kernels.ValueWords) })
	}
	result := s.newColumn(ids.rows, kernels.ValueWords)
	for i, part := range parts {
		s.each("load_values", ids.rows, in(ids.block), in(part.block), u32(int(l.First)+part.start/kernels.ValueWords), u32(part.len/kernels.ValueWords),
			flag(i == 0), u32(l.Names.Lo), u32(l.Names.Hi-l.Names.Lo), u32(l.Strings.Lo), u32(l.Strings.Hi-l.Strings.Lo), out(result.block))
	}
	return result
}
