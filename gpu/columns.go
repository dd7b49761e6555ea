package gpu

import (
	"fmt"

	"github.com/sprinkledb/sprinkle/kernels"
)

// column implements kernels.Column. Its block may be longer than it, and nil if it has no rows.
type column struct {
	// backend is nil for a column that a table has lent.
	backend     *backend
	block       *block
	rows, width int
}

func (c *column) Len() int   { return c.rows }
func (c *column) Wide() bool { return c.width == kernels.ValueWords }

func (c *column) Free() {
	if c.backend != nil {
		c.backend.free(c.block)
	}
}

func (s *session) newColumn(rows, width int) *column {
	c := &column{backend: s.backend, rows: rows, width: width}
	if rows > s.batch && s.err == nil {
		s.err = fmt.Errorf("a column of %d rows is over the batch size of %d", rows, s.batch)
	}
	if rows > 0 {
		c.block = s.own.scratch(rows * width)
	}
	return c
}

func (s *session) columnResult(c *column) (kernels.Column, error) {
	if err := s.stopped(); err != nil {
		return nil, err
	}
	return c, nil
}

func (s *session) NewColumn(words []uint32, wide bool) (kernels.Column, error) {
	width := 1
	if wide {
		width = kernels.ValueWords
	}
	c := s.newColumn(len(words)/width, width)
	c.block = s.own.hold(bytesOf(words))
	return s.columnResult(c)
}

func (s *session) ReadColumns(columns ...kernels.Column) ([][]uint32, error) {
	words := make([][]uint32, len(columns))
	for i, each := range columns {
		c := each.(*column)
		words[i] = make([]uint32, c.rows*c.width)
		s.readLater(c.block, 0, bytesOf(words[i]))
	}
	s.wait()
	return words, s.stopped()
}

func (s *session) ColumnsOf(source kernels.Table) []kernels.Column {
	t := source.(*table)
	columns := make([]kernels.Column, len(t.columns))
	for i, b := range t.columns {
		columns[i] = &column{block: b, rows: t.Len(), width: 1}
	}
	return columns
}

func (s *session) TableOf(rows int, columns []kernels.Column) kernels.Table {
	t := &table{backend: s.backend, rows: rows}
	for _, c := range columns {
		t.columns = append(t.columns, c.(*column).block)
	}
	return t
}

func (s *session) Sequence(rows int, first, step uint32) (kernels.Column, error) {
	c := s.newColumn(rows, 1)
	s.each("sequence", rows, u32(first), u32(step), out(c.block))
	return s.columnResult(c)
}

func (s *session) Gather(source, rows kernels.Column) (kernels.Column, error) {
	c := source.(*column)
	result := s.newColumn(rows.Len(), c.width)
	s.each("copy_rows", result.rows, in(rows.(*column).block), in(c.block), u32(c.width), u32(0), out(result.block))
	return s.columnResult(result)
}

func (s *session) Concat(parts []kernels.Column) (kernels.Column, error) {
	rows, at := 0, 0
	for _, part := range parts {
		rows += part.Len()
	}
	result := s.newColumn(rows, parts[0].(*column).width)
	for _, part := range parts {
		s.each("copy_rows", part.Len(), in(nil), in(part.(*column).block), u32(result.width), u32(at), out(result.block))
		at += part.Len()
	}
	return s.columnResult(result)
}

// flagged lists the rows of a column that are not 0, or if it is wide, that are true.
func (s *session) flagged(flags *column) *column {
	list := &column{backend: s.backend, width: 1}
	if flags.rows > 0 {
		v := &selection{s: s, n: exactly(flags.rows)}
		defer v.free()
		v.test("holds", flags.block, u32(flags.width))
		n, rows, _ := v.survivors(true, nil)
		list.rows, list.block = s.length(n), rows
	}
	return list
}

// exactResult returns what finish makes, unless an earlier kernel has set the word in inexact,
// which may be nil. It frees that, and reads it within any wait that finish has.
func (s *session) exactResult(inexact *block, finish func() *column) (kernels.Column, error) {
	word := make([]uint32, 1)
	if inexact != nil {
		s.readLater(inexact, 0, bytesOf(word))
		defer s.free(inexact)
	}
	c := finish()
	if s.wait(); s.stopped() == nil && word[0] != 0 {
		c.Free()
		return nil, kernels.ErrInexact
	}
	return s.columnResult(c)
}
