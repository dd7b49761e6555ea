package exec

import (
	"github.com/sprinkledb/sprinkle/host/internal/query/budget"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec/hashtable"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec/termtable"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec/vector"
	"github.com/sprinkledb/sprinkle/index"
)

const (
	// memoTrial is how many rows a memo of tuples gets to show that they repeat.
	memoTrial = 8 * batchRows
	// memoShare is the part of the query's memory that the memos of one operator may take.
	memoShare = 16
)

// memo remembers, for one worker, the value of a function of some columns.
type memo struct {
	op      *operator
	memory  *budget.Account
	known   *hashtable.Index
	results []index.ID
	seen    int
	// off says to call the function for every row.
	off bool
	// terms, if set, is about to decode the function's arguments.
	terms *termtable.Reader
	row   []index.ID
}

func (op *operator) memo(columns int) *memo {
	return &memo{op: op, memory: &op.memory, known: op.hashIndex(columns), row: make([]index.ID, columns)}
}

// lookUp returns f of each of n rows, in dst's memory.
func (m *memo) lookUp(dst []index.ID, columns [][]index.ID, n int, f func(row []index.ID) (index.ID, error)) ([]index.ID, error) {
	if m.off {
		dst = vector.Sized(dst, n)
		return dst, m.compute(dst, columns, 0, f)
	}
	before := m.known.Len
	dst = m.known.Add(dst, columns, n)
	m.results = vector.Extended(m.results, m.known.Len)
	if err := m.compute(m.results, m.known.Keys, before, f); err != nil {
		return nil, err
	}
	for r, number := range dst {
		dst[r] = m.results[number]
	}
	m.seen += n
	x := m.op.program.x
	m.off = len(columns) > 1 && m.seen >= memoTrial && m.known.Len > m.seen/2
	if m.off || m.known.Bytes() > x.budget.Limit/memoShare/int64(x.options.Threads) {
		m.known.Release(m.memory)
		m.known, m.results, m.seen = m.op.hashIndex(len(columns)), nil, 0
	}
	return dst, m.known.Charge(m.memory)
}

// compute fills results from a row on.
func (m *memo) compute(results []index.ID, columns [][]index.ID, from int, f func([]index.ID) (index.ID, error)) (err error) {
	for r := from; r < len(results) && err == nil; r++ {
		for i, column := range columns {
			if m.row[i] = column[r]; m.terms != nil && (r-from)%termtable.PrefetchRows == 0 {
				m.terms.Prefetch(column[r:min(r+termtable.PrefetchRows, len(results))])
			}
		}
		results[r], err = f(m.row)
	}
	return err
}
