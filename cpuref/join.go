package cpuref

import (
	"fmt"
	"sort"

	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

type table struct {
	rows    int
	columns [][]index.ID
	session *session
	owned   []*column
}

func (t *table) Len() int { return t.rows }

func (t *table) Free() {
	t.session.release(t.owned...)
	t.owned = nil
}

// gather fills t with some rows and columns of from.
func (t *table) gather(from *table, rows []index.ID, keep []int) {
	t.rows, t.columns = len(rows), t.columns[:0]
	for i, c := range keep {
		if i == len(t.owned) {
			t.owned = append(t.owned, t.session.take())
		}
		dst := t.owned[i][:len(rows)]
		pick(dst, from.columns[c], rows)
		t.columns = append(t.columns, dst)
	}
}

func pick(dst, src, rows []index.ID) {
	dst = dst[:len(rows)]
	for i, row := range rows {
		dst[i] = src[row]
	}
}

// fill sets every element of dst, doubling what is done so that the copies are vector moves.
func fill(dst []index.ID, value index.ID) {
	done := min(len(dst), 4*lanes)
	for i := range dst[:done] {
		dst[i] = value
	}
	for ; done < len(dst); done *= 2 {
		copy(dst[done:], dst[:done])
	}
}

func (s *session) NewTable(rows int, columns [][]index.ID) (kernels.Table, error) {
	if rows > batchRows {
		return nil, fmt.Errorf("a table of %d rows is over the batch size of %d", rows, batchRows)
	}
	t := &table{rows: rows, columns: make([][]index.ID, len(columns)), session: s}
	for i, c := range columns {
		t.columns[i] = c[:rows]
	}
	return t, s.stopped()
}

func (s *session) ReadTable(t kernels.Table) ([][]index.ID, error) {
	return t.(*table).columns, s.stopped()
}

// shared returns an extension without lists with its sets intersected, where several rows would each repeat that.
func (s *session) shared(e *kernels.Extension, rows int) (*kernels.Extension, error) {
	if len(e.Lists) > 0 || len(e.Among) == 1 || rows <= 1 {
		return e, nil
	}
	all := e.Among[0]
	for _, next := range e.Among[1:] {
		var err error
		if all, err = s.Intersect(all, next); err != nil {
			return nil, err
		}
	}
	return &kernels.Extension{Among: []kernels.Set{all}}, nil
}

func (s *session) Join(in kernels.Table, e *kernels.Extension, keep []int, emit func(kernels.Table) error) error {
	e, err := s.shared(e, in.Len())
	if err != nil {
		return err
	}
	from, out := in.(*table), &table{session: s, columns: make([][]index.ID, 0, len(keep)+1)}
	defer out.Free()
	return s.extend(from, e, false, func(values, rows []index.ID) error {
		out.gather(from, rows, keep)
		out.columns = append(out.columns, values)
		return emit(out)
	})
}

func (s *session) Filter(in kernels.Table, conditions []kernels.Condition, keep []int) (kernels.Table, error) {
	from := in.(*table)
	selection, scratch := s.take(), s.take()
	defer s.release(selection, scratch)
	rows := selection[:from.rows]
	for i := range rows {
		rows[i] = uint32(i)
	}
	for i := 0; i < len(conditions) && len(rows) > 0; i++ {
		n, err := s.test(from, &conditions[i], rows, scratch)
		if err != nil {
			return nil, err
		}
		rows = rows[:n]
	}
	out := &table{session: s}
	out.gather(from, rows, keep)
	return out, s.stopped()
}

// test moves the rows that meet c to the front and returns how many.
func (s *session) test(from *table, c *kernels.Condition, rows []index.ID, scratch *column) (int, error) {
	n := 0
	if e := c.Exists; e != nil && len(e.Lists) == 1 && len(e.Among) == 0 && e.Lists[0].Edges.HasRanks() {
		keys, err := s.Keys(e.Lists[0].Edges)
		if err != nil {
			return 0, err
		}
		c = &kernels.Condition{Among: keys, Column: e.Lists[0].Column}
	}
	if c.Exists != nil {
		if err := s.countMatches(from, c.Exists, true, scratch[:from.rows]); err != nil {
			return 0, err
		}
		for _, row := range rows {
			rows[n] = row
			n += one(scratch[row] > 0)
		}
		return n, nil
	}
	values := scratch[:len(rows)]
	pick(values, from.columns[c.Column], rows)
	switch {
	case c.Among != nil:
		n = asSet(c.Among).keep(values, rows)
	case c.Edges != nil:
		r := s.locate(c.Edges, values)
		for i, row := range rows {
			run, target := r.at(i), from.columns[c.Target][row]
			at := index.Search(run, target)
			rows[n] = row
			n += one(at < len(run) && run[at] == target)
		}
		s.release(r.lo, r.hi)
	default:
		n = keepInRanges(c.Ranges, values, rows)
	}
	return n, nil
}

// keepInRanges moves the rows whose values are in the ranges to the front, and returns how many.
// It searches only for a value outside the last range that it found.
func keepInRanges(ranges []index.Range, values, rows []index.ID) (n int) {
	var last index.Range
	if len(ranges) == 1 {
		last = ranges[0]
	}
	rows = rows[:len(values)]
	for i, v := range values {
		if len(ranges) > 1 && (v < last.Lo || v >= last.Hi) {
			last = ranges[sort.Search(len(ranges)-1, func(j int) bool { return ranges[j].Hi > v })]
		}
		rows[n] = rows[i]
		n += one(last.Lo <= v) & one(v < last.Hi)
	}
	return n
}
