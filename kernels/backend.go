// Package kernels is an engine part: the operations that a CPU or a device runs
// for the executor, and the kernel source behind them.
//
// Every operation has one right result, row order included, so that work begun
// on one backend can be finished on another.
package kernels

import (
	"context"
	"errors"
	"time"

	"github.com/sprinkledb/sprinkle/index"
)

// ErrDevice is wrapped by every error that comes from a device or its driver.
var ErrDevice = errors.New("device failure")

// ErrCountOverflow reports a count that does not fit in 64 bits.
var ErrCountOverflow = errors.New("the count is beyond 2^64")

// Backend is a place to run operations. It is safe for concurrent use.
type Backend interface {
	// Name says where operations run, such as "cpu" or "opencl:0".
	Name() string
	// Parallel reports whether the caller should spread a query over several
	// sessions, one to a core. A device spreads each operation itself.
	Parallel() bool
	// BatchRows is the most rows that a table may hold.
	BatchRows() int
	// Begin opens a session. Its operations fail with ctx's cause once ctx is done.
	Begin(ctx context.Context) (Session, error)
}

// Set is a backend's sorted set of IDs, such as a variable's candidates. It
// never changes. Any session of that backend may read it, until it is freed or
// the session that made it closes. A nil Set stands for every ID, where allowed.
type Set interface {
	Len() int
	Free()
}

// Table is a backend's batch of rows, held as columns of IDs. It belongs to the
// session that made it. A table may have rows but no columns.
type Table interface {
	Len() int
	Free()
}

// Session runs operations for one goroutine at a time. Operations leave their
// arguments as they are, and may be called from inside Join's callback.
type Session interface {
	SetOperations
	TableOperations
	ColumnOperations
	TreeOperations
	WalkOperations
	BitOperations
	// Usage returns what the session has asked of a device so far.
	Usage() Usage
	// Close frees the sets, tables and columns that the session still holds.
	Close()
}

// SetOperations are the operations of the Sprinkle phase and of path searches.
type SetOperations interface {
	// NewSet takes sorted, distinct IDs, which must not change while the set lives.
	NewSet(ids []index.ID) (Set, error)
	// Keys returns the keys of an adjacency.
	Keys(a *index.Adjacency) (Set, error)
	// Run returns the neighbours of one key.
	Run(a *index.Adjacency, key index.ID) (Set, error)
	// Intersect returns the IDs in both sets.
	Intersect(a, b Set) (Set, error)
	// Clip returns the members of s inside ranges, which are sorted and disjoint.
	Clip(s Set, ranges []index.Range) (Set, error)
	// Degrees returns the number of edges that leave the members of from.
	Degrees(a *index.Adjacency, from Set) (uint64, error)
	// Sprinkle returns the members of into that are neighbours of a member of
	// from. Either may be nil. Its work is the degree sum of from.
	Sprinkle(a *index.Adjacency, from, into Set) (Set, error)
	// Support returns the members of from that have a neighbour in into.
	// Either may be nil. Its work is at most the degree sum of from.
	Support(a *index.Adjacency, from, into Set) (Set, error)
	// Reach returns the IDs one or more edges away from a member of from,
	// along any of the adjacencies.
	Reach(along []*index.Adjacency, from Set) (Set, error)
	// CountAcyclic returns the sum of the weights of roots. It works from the leaves up (Yannakakis), so it
	// visits each edge once, where joins would visit each path. 2^64-1 already counts as an overflow.
	CountAcyclic(roots Set, b *Branch) (uint64, error)
	// ReadSet returns the members of s. The caller must not change them, and
	// they last as long as the set.
	ReadSet(s Set) ([]index.ID, error)
}

// TableOperations are the graph joins.
type TableOperations interface {
	// NewTable takes columns of the given length, which must not change while the table lives.
	NewTable(rows int, columns [][]index.ID) (Table, error)
	RowOperations
	// Deferred returns the same operations in a form that may leave the size of a result on
	// the device, and so need not wait for it. Its tables may be empty, and only Join, Filter and
	// Count take them. Their Len may wait, and means nothing if the session has failed.
	Deferred() RowOperations
	// Count returns the number of rows that joining with every extension would
	// give, without building them: the sum over rows of the product of their matches.
	Count(in Table, extensions []Extension) (uint64, error)
	// ReadTable returns the columns of t. The caller must not change them, and
	// they last as long as the table.
	ReadTable(t Table) ([][]index.ID, error)
}

// RowOperations make one table from another.
type RowOperations interface {
	// Join pairs each row with each ID that e finds for it, in row order and
	// then in ID order. A result row holds the columns in keep, then the new ID.
	// Rows go to emit in tables that are not empty and last until it returns. An
	// error from emit ends the join and is returned as it is.
	Join(in Table, e *Extension, keep []int, emit func(Table) error) error
	// Filter returns the columns in keep of the rows that meet every condition, in order.
	Filter(in Table, conditions []Condition, keep []int) (Table, error)
}

// Extension finds the values of one more variable for a row: the IDs that are
// in all of its lists and sets. It has at least one list or set. With no list,
// every row gets the same IDs.
type Extension struct {
	Lists []List
	Among []Set
}

// List is, for each row, the neighbours of the ID in one of its columns.
type List struct {
	Edges  *index.Adjacency
	Column int
}

// Condition is a test of a row. Exactly one of Edges, Among, Ranges and Exists is set.
type Condition struct {
	// Edges must hold an edge from the ID in Column to the ID in Target.
	Edges          *index.Adjacency
	Column, Target int
	// Among must hold the ID in Column.
	Among Set
	// Ranges, sorted and disjoint, must hold the ID in Column.
	Ranges []index.Range
	// Exists must find at least one ID for the row.
	Exists *Extension
}

// Usage counts the traffic to a device. It is zero on the CPU.
type Usage struct {
	Launches int64
	// Waits counts the times that the host stood still until the device had caught up.
	Waits              int64
	BytesUp, BytesDown int64
	// IndexBytesUp is the part of BytesUp that made partitions resident.
	IndexBytesUp int64
	KernelTime   time.Duration
}

// Add adds v to u.
func (u *Usage) Add(v Usage) {
	u.Launches += v.Launches
	u.Waits += v.Waits
	u.BytesUp += v.BytesUp
	u.BytesDown += v.BytesDown
	u.IndexBytesUp += v.IndexBytesUp
	u.KernelTime += v.KernelTime
}

// Work describes a pattern, a path or a pipeline that is about to run, for choosing its backend.
type Work struct {
	// Edges estimates how many index entries the pattern will visit, and Rows
	// how many rows will be read back.
	Edges, Rows float64
	// RowsUp estimates the rows that the host sends.
	RowsUp float64
	// Operations counts those on whole tables, beyond the joins along Adjacencies.
	Operations int
	// Depth estimates the levels of a path's search, each of which must follow the last.
	Depth float64
	// Adjacencies are the parts of the index that it reads.
	Adjacencies []*index.Adjacency
}

// Chooser picks the backend for each pattern. It is safe for concurrent use.
type Chooser interface {
	// Choose returns the backend to run on. If that fails with ErrDevice, the
	// work is finished on spare, unless spare is nil.
	Choose(w Work) (backend, spare Backend, err error)
}
