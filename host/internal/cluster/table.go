package cluster

import (
	"unsafe"

	"github.com/sprinkledb/sprinkle/host/internal/base/spill"
	"github.com/sprinkledb/sprinkle/host/internal/query/budget"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec/hashtable"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec/vector"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/index"
)

const (
	// tableShare is the part of a rank's memory that rows between fragments take before the rest go to mapped files.
	tableShare = 6
	// leastMapped is the fewest bytes that are worth a file.
	leastMapped = 16 << 10
)

// An array grows in memory, or past the share of its account in mapped files.
type array[T index.Number] struct {
	all     []T
	charged int64
	mapping []byte
}

// extend adds n numbers, and returns them.
func (a *array[T]) extend(memory *budget.Account, n int) ([]T, error) {
	at := len(a.all)
	if at+n > cap(a.all) {
		size := (max(at+n, 2*cap(a.all))*int(unsafe.Sizeof(T(0))) + 7) &^ 7
		var room, mapping []byte
		var err error
		if q := memory.Query; size < leastMapped || memory.Held()+int64(size) <= q.Most()/tableShare || q.Disk() == nil {
			if err = memory.Track(&a.charged, int64(size)); err != nil {
				return nil, err
			}
			room = index.Bytes(make([]uint64, size/8))
		} else if mapping, err = q.Disk().Map(int64(size)); err != nil {
			return nil, memory.DiskFailed(err)
		} else {
			room, _ = mapping, memory.Track(&a.charged, 0) // giving back cannot fail
		}
		a.all = append(index.View[T](room)[:0], a.all...)
		spill.Evict(a.mapping)
		a.mapping = mapping
	}
	a.all = a.all[:at+n]
	return a.all[at:], nil
}

// A table is one rank's rows between two fragments, as IDs of the query's execution.
type table struct {
	q       *query
	vars    []variable
	columns []array[index.ID]
	rows    int
	// seen, if set, keeps out the rows that came before.
	seen *hashtable.RowAdder
}

func (q *query) newTable(vars []variable) *table {
	t := &table{q: q, vars: vars, columns: make([]array[index.ID], len(vars))}
	q.tables = append(q.tables, t)
	return t
}

// add takes a batch.
func (t *table) add(columns [][]index.ID, n int) (err error) {
	rows := vector.All(n)
	if t.seen != nil {
		if rows, err = t.seen.Add(columns, n); err != nil {
			return err
		}
	}
	for i, column := range columns {
		room, err := t.columns[i].extend(&t.q.memory, len(rows))
		if err != nil {
			return err
		}
		vector.Gather(room, column, rows)
	}
	t.rows += len(rows)
	return nil
}

// addColumns takes any number of rows.
func (t *table) addColumns(columns [][]index.ID, rows int) (err error) {
	batch := make([][]index.ID, len(columns))
	for from := 0; from < rows && err == nil; from += vector.Rows {
		to := min(from+vector.Rows, rows)
		for i, column := range columns {
			batch[i] = column[from:to]
		}
		err = t.add(batch, to-from)
	}
	return err
}

// addBlock takes rows from another rank, and gives their terms IDs.
func (t *table) addBlock(data []byte) error {
	b, terms := &t.q.g.decoder, t.q.x.TermTable()
	if err := b.decode(data, len(t.vars)); err != nil {
		return err
	}
	columns := make([][]index.ID, len(t.vars))
	for i := range columns {
		places := b.columns[i].places
		columns[i] = vector.Gather(places, b.columns[i].intern(terms), places)
	}
	return t.addColumns(columns, b.rows)
}

// values returns the rows from some row on, as a pattern.
func (t *table) values(from int) *sparql.Values {
	if t.q.err != nil {
		return &sparql.Values{Vars: t.vars}
	}
	columns := mapped(t.columns, func(column array[index.ID]) []index.ID { return column.all[from:t.rows:t.rows] })
	return &sparql.Values{Vars: t.vars, Table: &sparql.Table{Columns: columns, Rows: t.rows - from}}
}

// dropTables gives back the memory of all but the first n tables.
func (q *query) dropTables(n int) {
	for _, t := range q.tables[n:] {
		for i := range t.columns {
			_ = q.memory.Track(&t.columns[i].charged, 0) // giving back cannot fail
		}
	}
	clear(q.tables[n:])
	q.tables = q.tables[:n]
}
