package gpu

import (
	"fmt"
	"math"
	"math/bits"
	"slices"

	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// table implements kernels.Table. Its columns are nil if it has no rows.
type table struct {
	backend *backend
	rows    int
	columns []*block
}

func (t *table) Len() int { return t.rows }
func (t *table) Free()    { t.backend.free(t.columns...) }

func (s *session) tableResult(t *table) (kernels.Table, error) {
	if err := s.stopped(); err != nil {
		return nil, err
	}
	return t, nil
}

func (s *session) NewTable(rows int, columns [][]index.ID) (kernels.Table, error) {
	if rows > s.batch {
		return nil, fmt.Errorf("a table of %d rows is over the batch size of %d", rows, s.batch)
	}
	t := &table{backend: s.backend, rows: rows}
	for _, c := range columns {
		t.columns = append(t.columns, s.own.hold(bytesOf(c[:rows])))
	}
	return s.tableResult(t)
}

func (s *session) ReadTable(source kernels.Table) ([][]index.ID, error) {
	t := source.(*table)
	columns := make([][]index.ID, len(t.columns))
	for i, c := range t.columns {
		columns[i] = make([]index.ID, t.rows)
		s.read(c, 0, bytesOf(columns[i]))
	}
	if err := s.stopped(); err != nil {
		return nil, err
	}
	return columns, nil
}

// gather returns the columns in keep of the n rows listed, or of all if rows is nil.
func (s *session) gather(t *table, rows *block, n int, keep []int) *table {
	result := &table{s.backend, n, make([]*block, len(keep), len(keep)+1)}
	for i := 0; i < len(keep) && n > 0; i++ {
		result.columns[i] = s.own.scratch(n)
		s.each("gather", n, in(rows), in(t.columns[keep[i]]), out(result.columns[i]))
	}
	return result
}

func (s *session) Join(source kernels.Table, e *kernels.Extension, keep []int, emit func(kernels.Table) error) error {
	t := source.(*table)
	if t.rows == 0 {
		return s.stopped()
	}
	m := s.match(t, e, nil)
	defer m.free()
	var err error
	m.batches(func(v *selection, ids *block) bool {
		n, rows := v.count(), v.rows
		if n == 0 {
			return true
		}
		if n < v.n {
			candidates := ids
			rows, ids = s.own.scratch(n), s.own.scratch(n)
			v.compact(candidates, 0, rows, ids)
			s.free(candidates)
		}
		result := s.gather(t, rows, n, keep)
		result.columns = append(result.columns, ids)
		defer result.Free()
		// Whatever emit does has more use for the room.
		v.free()
		s.free(rows)
		if s.stopped() == nil {
			err = emit(result)
		}
		return err == nil
	})
	if err != nil {
		return err
	}
	return s.stopped()
}

func (s *session) Filter(source kernels.Table, conditions []kernels.Condition, keep []int) (kernels.Table, error) {
	t := source.(*table)
	v := &selection{s: s, n: t.rows}
	defer v.free()
	for i := 0; i < len(conditions) && t.rows > 0; i++ {
		s.apply(v, t, &conditions[i])
	}
	n := v.count()
	var rows *block
	if 0 < n && n < t.rows && len(keep) > 0 {
		rows = s.own.scratch(n)
		defer s.free(rows)
		v.compact(nil, 0, rows, nil)
	}
	return s.tableResult(s.gather(t, rows, n, keep))
}

// apply tests the rows of a table that is not empty.
func (s *session) apply(v *selection, t *table, c *kernels.Condition) {
	switch {
	case c.Exists != nil:
		m := s.match(t, c.Exists, v.rows)
		m.countMatches(v.nonzero)
		m.free()
	case c.Among != nil:
		v.among(t.columns[c.Column], c.Among.(*set))
	case c.Edges != nil:
		sums := s.newSums(t.rows)
		r := s.locate(c.Edges, t.columns[c.Column], t.rows, v.rows, sums)
		v.inRun(t.columns[c.Target], r, nil, 0)
		s.free(sums, r.starts, r.lengths)
	default:
		v.within(t.columns[c.Column], c.Ranges)
	}
}

func (s *session) Count(source kernels.Table, extensions []kernels.Extension) (uint64, error) {
	t := source.(*table)
	total := uint64(t.rows)
	switch {
	case t.rows == 0 || len(extensions) == 0:
	case len(extensions) == 1:
		m := s.match(t, &extensions[0], nil)
		total = m.total()
		m.free()
	default:
		products, sums := s.own.scratch(2*t.rows), s.newSums(t.rows)
		defer s.free(products, sums)
		for i := range extensions {
			m := s.match(t, &extensions[i], nil)
			m.countMatches(func(counts *block) { s.each("multiply", t.rows, in(counts), flag(i == 0), out(products), out(sums)) })
			m.free()
		}
		total = s.scan(sums)
	}
	if err := s.stopped(); err != nil {
		return 0, err
	}
	if total == math.MaxUint64 {
		return s.countOnHost(t, extensions)
	}
	return total, nil
}

// countOnHost tells the largest count from an overflow, as the device's sums stick at that value.
func (s *session) countOnHost(t *table, extensions []kernels.Extension) (uint64, error) {
	products, over := slices.Repeat([]uint64{1}, t.rows), make([]bool, t.rows)
	factors := make([]uint32, t.rows)
	for i := range extensions {
		m := s.match(t, &extensions[i], nil)
		m.countMatches(func(counts *block) { s.read(counts, 0, bytesOf(factors)) })
		m.free()
		for row, factor := range factors {
			high, low := bits.Mul64(products[row], uint64(factor))
			products[row], over[row] = low, factor != 0 && (over[row] || high != 0)
		}
	}
	if err := s.stopped(); err != nil {
		return 0, err
	}
	var total, carry uint64
	for row, product := range products {
		if total, carry = bits.Add64(total, product, 0); over[row] || carry != 0 {
			return 0, kernels.ErrCountOverflow
		}
	}
	return total, nil
}
