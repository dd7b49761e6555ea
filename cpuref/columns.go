package cpuref

import (
	"fmt"
	"slices"

	"github.com/sprinkledb/sprinkle/kernels"
)

// vector implements kernels.Column.
type vector struct {
	words []uint32
	width int
}

func (v *vector) Len() int   { return len(v.words) / v.width }
func (v *vector) Wide() bool { return v.width == kernels.ValueWords }
func (v *vector) Free()      {}

func (v *vector) entry(row int) []uint32 { return v.words[v.width*row:][:v.width] }

// value reads an ID as an Integer, or as None if it is 0.
func (v *vector) value(row int) kernels.Value {
	switch {
	case v.Wide():
		return kernels.ValueAt(v.words, row)
	case v.words[row] == 0:
		return none
	}
	return kernels.Value{Units: int64(v.words[row])}
}

func (s *session) vectorResult(words []uint32, width int) (kernels.Column, error) {
	if len(words) > batchRows*width {
		return nil, fmt.Errorf("a column of %d rows is over the batch size of %d", len(words)/width, batchRows)
	}
	return &vector{words, width}, s.stopped()
}

func (s *session) NewColumn(words []uint32, wide bool) (kernels.Column, error) {
	if wide {
		return s.vectorResult(words, kernels.ValueWords)
	}
	return s.vectorResult(words, 1)
}

func (s *session) ReadColumns(columns ...kernels.Column) (words [][]uint32, err error) {
	for _, c := range columns {
		words = append(words, slices.Clone(c.(*vector).words))
	}
	return words, s.stopped()
}

func (s *session) ColumnsOf(t kernels.Table) []kernels.Column {
	var all []kernels.Column
	for _, ids := range t.(*table).columns {
		all = append(all, &vector{ids[:t.Len()], 1})
	}
	return all
}

func (s *session) TableOf(rows int, columns []kernels.Column) kernels.Table {
	t := &table{rows: rows, session: s}
	for _, c := range columns {
		t.columns = append(t.columns, c.(*vector).words)
	}
	return t
}

func (s *session) Sequence(rows int, first, step uint32) (kernels.Column, error) {
	words := make([]uint32, rows)
	for i := range words {
		words[i] = first + uint32(i)*step
	}
	return s.vectorResult(words, 1)
}

func (s *session) Gather(c, rows kernels.Column) (kernels.Column, error) {
	from := c.(*vector)
	words := make([]uint32, 0, rows.Len()*from.width)
	for _, row := range rows.(*vector).words {
		words = append(words, from.entry(int(row))...)
	}
	return s.vectorResult(words, from.width)
}

func (s *session) Concat(parts []kernels.Column) (kernels.Column, error) {
	var words []uint32
	for _, part := range parts {
		words = append(words, part.(*vector).words...)
	}
	return s.vectorResult(words, parts[0].(*vector).width)
}
