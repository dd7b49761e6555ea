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
}

// unbound is a column for every batch to share. Nothing writes to it.
var unbound [batchRows]index.ID

// allRows returns the row numbers of a batch.
func (b *batch) allRows() []uint32 { return vector.All(b.rows) }

func (b *batch) column(v plan.Var) []index.ID {
	if b.columns[v] == nil {
		return unbound[:b.rows:b.rows]
	}
	return b.columns[v][:b.rows]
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
	owned  [][]index.ID
	memory *budget.Account
}

const (
	idBytes    = 4
	sliceBytes = 24
)

func (op *operator) builder() *builder {
	width := op.program.width
	_ = op.memory.Charge(2 * sliceBytes * int64(width))
	both := make([][]index.ID, 2*width)
	return &builder{batch: batch{columns: both[:width]}, owned: both[width:], memory: &op.memory}
}

// own returns the column of v, with room for the builder's rows, to be filled in.
func (o *builder) own(v plan.Var) []index.ID {
	before := cap(o.owned[v])
	o.owned[v] = vector.Sized(o.owned[v], o.rows)
	_ = o.memory.Charge(idBytes * int64(cap(o.owned[v])-before))
	o.columns[v] = o.owned[v]
	return o.owned[v]
}

// take makes the builder some rows of b, in the columns of vars.
func (o *builder) take(b *batch, vars []plan.Var, rows []uint32) {
	o.rows = len(rows)
	for _, v := range vars {
		if b.columns[v] == nil {
			o.columns[v] = nil
		} else {
			vector.Gather(o.own(v), b.columns[v], rows)
		}
	}
}

// share makes the builder the rows of b from one number up to another, without copying.
func (o *builder) share(b *batch, vars []plan.Var, from, to int) {
	o.rows = to - from
	for _, v := range vars {
		if o.columns[v] = b.columns[v]; b.columns[v] != nil {
			o.columns[v] = b.columns[v][from:to]
		}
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
