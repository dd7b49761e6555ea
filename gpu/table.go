package gpu

import (
	"fmt"
	"math"
	"math/bits"
	"slices"

	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// table implements kernels.Table. Its columns may be longer than it, and nil if it has no rows.
type table struct {
	backend *backend
	rows    int
	columns []*block
}

func (t *table) Len() int { return t.rows }
func (t *table) Free()    { t.backend.free(t.columns...) }

func (s *session) tableResult(t kernels.Table) (kernels.Table, error) {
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
		s.readLater(c, 0, bytesOf(columns[i]))
	}
	s.wait()
	if err := s.stopped(); err != nil {
		return nil, err
	}
	return columns, nil
}

// input is the rows that an operation reads, whose number may still be on the device.
type input struct {
	rows    extent
	columns []*block
}

// deferredTable is a kernels.Table that a deferring session made.
type deferredTable struct {
	input
	s *session
}

func (t *deferredTable) Len() int { return t.s.length(t.rows) }
func (t *deferredTable) Free()    { t.s.free(t.columns...) }

func (s *session) input(source kernels.Table) input {
	if t, ok := source.(*deferredTable); ok {
		return input{s.tightened(t.rows), t.columns}
	}
	t := source.(*table)
	return input{exactly(t.rows), t.columns}
}

// deferring is a session's table operations, without the wait for each result's size.
type deferring struct{ *session }

func (s *session) Deferred() kernels.RowOperations { return deferring{s} }

func (s deferring) result(t input) kernels.Table { return &deferredTable{t, s.session} }
func (s *session) result(t input) kernels.Table {
	return &table{s.backend, s.length(t.rows), t.columns}
}

// copyRows copies the n rows listed, or the first n if rows is nil, from some columns to others.
func (s *session) copyRows(n extent, rows *block, from, to []*block) {
	const columnsPerLaunch = 4
	for first := 0; first < len(from); first += columnsPerLaunch {
		args := []arg{in(rows)}
		for i := first; i < first+columnsPerLaunch; i++ {
			if i < len(from) {
				args = append(args, in(from[i]), out(to[i]))
			} else {
				args = append(args, in(nil), out(nil))
			}
		}
		s.spans("gather", n, args...)
	}
}

// gather returns the columns in keep of the n rows listed, or of all if rows is nil.
func (s *session) gather(t input, rows *block, n extent, keep []int) input {
	from, to := make([]*block, len(keep)), make([]*block, len(keep), len(keep)+1)
	for i := 0; i < len(keep) && n.most > 0; i++ {
		from[i], to[i] = t.columns[keep[i]], s.own.scratch(n.most)
	}
	s.copyRows(n, rows, from, to)
	return input{n, to}
}

func (s *session) Join(source kernels.Table, e *kernels.Extension, keep []int, emit func(kernels.Table) error) error {
	return s.join(source, e, keep, func(t input) error {
		if result := s.result(t); result.Len() > 0 {
			return emit(result)
		}
		return nil
	})
}

func (s deferring) Join(source kernels.Table, e *kernels.Extension, keep []int, emit func(kernels.Table) error) error {
	return s.join(source, e, keep, func(t input) error { return emit(s.result(t)) })
}

func (s *session) join(source kernels.Table, e *kernels.Extension, keep []int, emit func(input) error) error {
	t := s.input(source)
	if t.rows.most == 0 {
		return s.stopped()
	}
	m := s.match(t, e, nil)
	defer m.free()
	var err error
	m.each(func(n extent, rows, ids *block) bool {
		result := s.gather(t, rows, n, keep)
		result.columns = append(result.columns, ids)
		defer s.free(result.columns...)
		// Whatever emit does has more use for the room.
		if s.free(rows); n.most > 0 && s.stopped() == nil {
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
	return s.tableResult(s.result(s.filter(source, conditions, keep)))
}

func (s deferring) Filter(source kernels.Table, conditions []kernels.Condition, keep []int) (kernels.Table, error) {
	return s.tableResult(s.result(s.filter(source, conditions, keep)))
}

func (s *session) filter(source kernels.Table, conditions []kernels.Condition, keep []int) input {
	t := s.input(source)
	if t.rows.most == 0 || len(conditions) == 0 {
		return s.gather(t, nil, t.rows, keep)
	}
	v := &selection{s: s, n: t.rows}
	defer v.free()
	for i := range conditions {
		s.apply(v, t, &conditions[i])
	}
	n, rows, _ := v.survivors(len(keep) > 0, nil)
	defer s.free(rows)
	return s.gather(t, rows, n, keep)
}

// apply tests the rows of a table that has room for some.
func (s *session) apply(v *selection, t input, c *kernels.Condition) {
	switch {
	case c.Exists != nil:
		m := s.match(t, c.Exists, v.rows)
		m.countMatches(true, v.nonzero)
		m.free()
	case c.Among != nil:
		v.among(t.columns[c.Column], c.Among.(*set))
	case c.Edges != nil:
		r := s.locate(c.Edges, t.columns[c.Column], t.rows, v.rows)
		v.inRun(t.columns[c.Target], r, nil, 0)
		s.free(r.starts, r.lengths)
	default:
		v.within(t.columns[c.Column], c.Ranges)
	}
}

func (s *session) Count(source kernels.Table, extensions []kernels.Extension) (uint64, error) {
	t := s.input(source)
	var total uint64
	switch {
	case t.rows.most == 0 || len(extensions) == 0:
		total = uint64(s.length(t.rows))
	case len(extensions) == 1:
		m := s.match(t, &extensions[0], nil)
		total = m.total()
		m.free()
	default:
		products, sums := s.own.scratch(2*t.rows.most), s.newCounts(t.rows)
		defer s.free(products, sums)
		var before *block
		for i := range extensions {
			m := s.match(t, &extensions[i], nil)
			m.countMatches(false, func(counts *block) {
				s.spans("multiply", t.rows, in(nil), in(counts), flag(false), in(before), out(products), out(sums))
			})
			m.free()
			before = products
		}
		total = s.await(s.sum(sums))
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
func (s *session) countOnHost(t input, extensions []kernels.Extension) (uint64, error) {
	rows := s.length(t.rows)
	products, over, factors := slices.Repeat([]uint64{1}, rows), make([]bool, rows), make([]uint32, rows)
	for i := range extensions {
		m := s.match(t, &extensions[i], nil)
		m.countMatches(false, func(counts *block) { s.read(counts, 0, bytesOf(factors)) })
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
