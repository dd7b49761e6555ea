package kernels

import "github.com/sprinkledb/sprinkle/index"

// Column has an entry for each row of a batch: an ID or a row number, or if it is
// wide, a Value. It never changes, and belongs to the session that made it.
type Column interface {
	Len() int
	Wide() bool
	Free()
}

// ColumnOperations are what the operators above graph joins are made of. No column
// may be longer than a batch, and those that stand for the same rows have one length.
type ColumnOperations interface {
	// NewColumn takes a word for each row, or ValueWords if wide. They must not change while the column lives.
	NewColumn(words []uint32, wide bool) (Column, error)
	// ReadColumns returns a copy of each column's words.
	ReadColumns(columns ...Column) ([][]uint32, error)
	// ColumnsOf lends the columns of t, which last as long as it does. Freeing one does nothing.
	ColumnsOf(t Table) []Column
	// TableOf lends narrow columns to the graph joins. The table is not to be freed.
	TableOf(rows int, columns []Column) Table
	// Sequence returns first, first+step and so on.
	Sequence(rows int, first, step uint32) (Column, error)
	// Gather returns the entries of c at some row numbers.
	Gather(c, rows Column) (Column, error)
	// Concat returns a copy of one or more columns of one width, end to end.
	Concat(parts []Column) (Column, error)

	// Evaluate returns the value of e in each row. It fails with ErrInexact if any part of e does in any row.
	Evaluate(rows int, e *Expression) (Column, error)
	// Where returns, in order, the numbers of the rows in which e is the Boolean true. It fails as Evaluate does.
	Where(rows int, e *Expression) (Column, error)

	// Group numbers the distinct rows of one or more keys in the order that they first come,
	// comparing words. It returns each row's group, and each group's first row.
	Group(keys []Column) (groups, firsts Column, err error)
	// Reduce returns an entry for each of n groups, made from the entries of c. groups holds each
	// row's group, and may be nil if n is 1. c may be nil for Count if groups is not.
	Reduce(r Reduction, c, groups Column, n int) (Column, error)
	// Top returns, in order, the numbers of the first k rows by one or more keys, and of all that tie
	// with the last of them. k is at least 1. It fails with ErrInexact if a wide key holds anything
	// but numbers and None, or a number that is past MaxUnits at the largest scale in its column.
	Top(keys []SortKey, k int) (Column, error)
}

// Reduction is a way to make one entry of many.
type Reduction uint8

// The reductions.
const (
	// Count gives the Integer number of entries that are bound: neither the ID 0 nor None.
	Count Reduction = iota
	// Sum adds a wide column, at the largest scale in each group. The sum of no rows is the Integer 0,
	// and one with anything but numbers is None. It fails with ErrInexact on an Opaque or a sum past
	// MaxUnits, and may do so if the magnitudes in any group add up to more than that.
	Sum
	// Min and Max give the first row's entry among those that are least or greatest, as SortKey
	// orders them. They pass over unbound entries, and give one to a group that has no other.
	// A wide column must hold only numbers and None.
	Min
	Max
)

// SortKey orders rows by a column: IDs as integers, and values with None first, then
// numbers by size, an Integer coming before a Decimal that it equals.
type SortKey struct {
	Column     Column
	Descending bool
}

// Lexicon gives IDs their values. The ID 0 is None, and one that it does not cover is Opaque.
// It never changes, and its address identifies it to a device.
type Lexicon struct {
	// Names and Strings are the IDs of those kinds.
	Names, Strings index.Range
	// Values holds ValueWords for each ID from First on.
	First  index.ID
	Values []uint32
}
