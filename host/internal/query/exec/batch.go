package exec

import (
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/budget"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec/vector"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/index"
)

// batchRows is the most rows in a batch.
const batchRows = vector.Rows

// batch is some rows. Its columns are indexed by variable. A nil column, like a 0 in one, is unbound.
type batch struct {
	rows    int
	columns [][]index.ID
	// pages have the columns past those. Each operator of a query with thousands of variables uses only a few.
	pages []*page
}

type page [pageColumns][]index.ID

// pageColumns is how many columns a page has, and mostUnpaged how many a builder may have without pages.
const pageColumns, mostUnpaged = 32, 128

// get returns the column of v, which may be nil or longer than the batch.
func (b *batch) get(v plan.Var) []index.ID {
	if int(v) < len(b.columns) {
		return b.columns[v]
	}
	if at := int(v) / pageColumns; at < len(b.pages) && b.pages[at] != nil {
		return b.pages[at][v%pageColumns]
	}
	return nil
}

// unbound is a column for every batch to share. Nothing writes to it.
var unbound [batchRows]index.ID

// allRows returns the row numbers of a batch.
func (b *batch) allRows() []uint32 { return vector.All(b.rows) }

func (b *batch) column(v plan.Var) []index.ID {
	if column := b.get(v); column != nil {
		return column[:b.rows]
	}
	return unbound[:b.rows:b.rows]
}

// pick returns the columns of vars, in dst's memory.
func (b *batch) pick(dst [][]index.ID, vars []plan.Var) [][]index.ID {
	dst = dst[:0]
	for _, v := range vars {
		dst = append(dst, b.column(v))
	}
	return dst
}

// builder is a batch that a worker fills again and again.
type builder struct {
	batch
	owned  batch
	memory *budget.Account
}

const (
	idBytes    = 4
	sliceBytes = 24
)

func (op *operator) builder() *builder {
	width := op.program.width
	if width > mostUnpaged || op.program.x.Plan.Trace.IsEager() {
		width = 0
	}
	_ = op.memory.Charge(2 * sliceBytes * int64(width))
	both := make([][]index.ID, 2*width)
	return &builder{batch: batch{columns: both[:width]}, owned: batch{columns: both[width:]}, memory: &op.memory}
}

// place returns where b, which is the builder's batch or what it owns, keeps the column of v.
func (o *builder) place(b *batch, v plan.Var) *[]index.ID {
	if int(v) < len(b.columns) {
		return &b.columns[v]
	}
	at := int(v) / pageColumns
	if more := at + 1 - len(b.pages); more > 0 {
		_ = o.memory.Charge(8 * int64(more))
		b.pages = append(b.pages, make([]*page, more)...)
	}
	if b.pages[at] == nil {
		_ = o.memory.Charge(sliceBytes * pageColumns)
		b.pages[at] = new(page)
	}
	return &b.pages[at][v%pageColumns]
}

// set makes some IDs the column of v, without copying.
func (o *builder) set(v plan.Var, column []index.ID) { *o.place(&o.batch, v) = column }

// own returns the column of v, with room for the builder's rows, to be filled in.
func (o *builder) own(v plan.Var) []index.ID {
	owned := o.place(&o.owned, v)
	before := cap(*owned)
	*owned = vector.Sized(*owned, o.rows)
	_ = o.memory.Charge(idBytes * int64(cap(*owned)-before))
	o.set(v, *owned)
	return *owned
}

// take makes the builder some rows of b, in the columns of vars.
func (o *builder) take(b *batch, vars []plan.Var, rows []uint32) {
	if len(vars) > pageColumns && len(rows) > 0 && isRun(rows) {
		o.share(b, vars, int(rows[0]), int(rows[0])+len(rows))
		return
	}
	o.rows = len(rows)
	for _, v := range vars {
		if column := b.get(v); column == nil {
			o.set(v, nil)
		} else {
			vector.Gather(o.own(v), column, rows)
		}
	}
}

// isRun reports whether each of some numbers is one more than the last.
func isRun(rows []uint32) bool {
	for i, r := range rows {
		if r != rows[0]+uint32(i) {
			return false
		}
	}
	return true
}

// share makes the builder the rows of b from one number up to another, without copying.
func (o *builder) share(b *batch, vars []plan.Var, from, to int) {
	o.rows = to - from
	for _, v := range vars {
		column := b.get(v)
		if column != nil {
			column = column[from:to]
		}
		o.set(v, column)
	}
}

// keep returns the rows of b that are listed, in order and once each.
func (o *builder) keep(b *batch, vars []plan.Var, rows []uint32) *batch {
	if len(rows) == b.rows {
		return b
	}
	o.take(b, vars, rows)
	return &o.batch
}

// subset is the rows that bind the same ones of some variables.
type subset struct {
	bound plan.Vars
	// signature has a byte for each of the variables, which is 1 if it is bound.
	signature string
	// rows is nil for all of them.
	rows []uint32
}

// splitByBound parts rows by which of vars they bind. Nearly always there is one part.
func splitByBound(dst []subset, vars plan.Vars, columns [][]index.ID) []subset {
	if !slices.ContainsFunc(columns, func(column []index.ID) bool { return slices.Contains(column, 0) }) {
		return append(dst[:0], subset{bound: vars})
	}
	dst = dst[:0]
	known := map[string]int{}
	signature := make([]byte, len(vars))
	at := -1
	for r := range columns[0] {
		for i, column := range columns {
			signature[i] = byte(min(column[r], 1))
		}
		if at < 0 || dst[at].signature != string(signature) {
			var ok bool
			if at, ok = known[string(signature)]; !ok {
				at, dst = len(dst), append(dst, newSubset(vars, string(signature)))
				known[dst[at].signature] = at
			}
		}
		dst[at].rows = append(dst[at].rows, uint32(r))
	}
	return dst
}

func newSubset(vars plan.Vars, signature string) subset {
	s := subset{signature: signature}
	for i, v := range vars {
		if signature[i] == 1 {
			s.bound = append(s.bound, v)
		}
	}
	return s
}
