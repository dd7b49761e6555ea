package cpuref

import (
	"fmt"
	"math/bits"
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
		dst, src := t.owned[i][:len(rows)], from.columns[c]
		for j, row := range rows {
			dst[j] = src[row]
		}
		t.columns = append(t.columns, dst)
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

// tally sets counts to each row's number of matches. With oneEnough, it is exact only in being zero or not.
func (s *session) tally(in *table, e *kernels.Extension, oneEnough bool, counts []uint32) error {
	e, err := s.shared(e, in.rows)
	switch {
	case err != nil:
		return err
	case len(e.Lists) == 0 && len(e.Among) == 1:
		for i := range counts {
			counts[i] = uint32(e.Among[0].Len())
		}
	case len(e.Lists) == 1 && len(e.Among) == 0:
		r := s.locate(e.Lists[0].Edges, in.columns[e.Lists[0].Column])
		for i := range counts {
			counts[i] = r.hi[i] - r.lo[i]
		}
		s.release(r.lo, r.hi)
	default:
		clear(counts)
		return s.extend(in, e, oneEnough, func(_, rows []index.ID) error {
			if rows[0] == rows[len(rows)-1] {
				counts[rows[0]] += uint32(len(rows))
				return nil
			}
			for _, row := range rows {
				counts[row]++
			}
			return nil
		})
	}
	return nil
}

func (s *session) Count(in kernels.Table, extensions []kernels.Extension) (uint64, error) {
	from := in.(*table)
	counts := make([]*column, len(extensions))
	for i := range extensions {
		counts[i] = s.take()
		defer s.release(counts[i])
		if err := s.tally(from, &extensions[i], false, counts[i][:from.rows]); err != nil {
			return 0, err
		}
	}
	var total, carry uint64
	if len(counts) == 1 {
		for _, n := range counts[0][:from.rows] {
			total += uint64(n)
		}
		return total, s.stopped()
	}
	for row := range from.rows {
		product, over := uint64(1), uint64(0)
		for _, c := range counts {
			var high uint64
			high, product = bits.Mul64(product, uint64(c[row]))
			over = (over | high) * uint64(min(c[row], 1))
			if c[row] == 0 {
				break
			}
		}
		if total, carry = bits.Add64(total, product, 0); over|carry != 0 {
			return 0, kernels.ErrCountOverflow
		}
	}
	return total, s.stopped()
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
	if c.Exists != nil {
		if err := s.tally(from, c.Exists, true, scratch[:from.rows]); err != nil {
			return 0, err
		}
		for _, row := range rows {
			rows[n] = row
			n += one(scratch[row] > 0)
		}
		return n, nil
	}
	values := scratch[:len(rows)]
	for i, row := range rows {
		values[i] = from.columns[c.Column][row]
	}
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
		for i, v := range values {
			at := sort.Search(len(c.Ranges), func(j int) bool { return c.Ranges[j].Hi > v })
			rows[n] = rows[i]
			n += one(at < len(c.Ranges) && c.Ranges[at].Lo <= v)
		}
	}
	return n, nil
}
