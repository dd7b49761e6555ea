package exec

import (
	"slices"
	"sync"

	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/index"
)

// batchRows is the most rows in a batch: enough to hide the cost of a call, few enough to stay in cache.
const batchRows = 4096

// batch is some rows. Its columns are indexed by variable. A nil column, like a 0 in one, is unbound.
type batch struct {
	rows    int
	columns [][]index.ID
}

// unbound and counting are columns for every batch to share. Nothing writes to them.
var (
	unbound  [batchRows]index.ID
	counting = sync.OnceValue(func() []uint32 { return count(batchRows) })
)

func count(n int) []uint32 {
	numbers := make([]uint32, n)
	for i := range numbers {
		numbers[i] = uint32(i)
	}
	return numbers
}

// allRows returns the row numbers of a batch.
func (b *batch) allRows() []uint32 { return counting()[:b.rows:b.rows] }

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

// sized returns s with length n and any contents. It grows by doubling, so small queries stay small.
func sized[T any](s []T, n int) []T {
	if n > cap(s) {
		return make([]T, n, max(n, min(2*n, batchRows)))
	}
	return s[:n]
}

// extended returns s with length n, keeping its contents, and zeros after them.
func extended[T any](s []T, n int) []T {
	if n > cap(s) {
		s = append(make([]T, 0, max(n, 2*cap(s))), s...)
	}
	return s[:n]
}

func gather(dst, src []index.ID, rows []uint32) []index.ID {
	dst = sized(dst, len(rows))
	for i, r := range rows {
		dst[i] = src[r]
	}
	return dst
}

// gatherAll gathers each of some columns.
func gatherAll(dst, src [][]index.ID, rows []uint32) [][]index.ID {
	dst = extended(dst, len(src))
	for i := range src {
		dst[i] = gather(dst[i], src[i], rows)
	}
	return dst
}

// builder is a batch that a worker fills again and again.
type builder struct {
	batch
	owned  [][]index.ID
	memory *account
}

const (
	idBytes    = 4
	sliceBytes = 24
)

func (op *operator) builder() *builder {
	width := op.program.width
	_ = op.memory.charge(2 * sliceBytes * int64(width))
	both := make([][]index.ID, 2*width)
	return &builder{batch: batch{columns: both[:width]}, owned: both[width:], memory: &op.memory}
}

// own returns the column of v, with room for the builder's rows, to be filled in.
func (o *builder) own(v plan.Var) []index.ID {
	before := cap(o.owned[v])
	o.owned[v] = sized(o.owned[v], o.rows)
	_ = o.memory.charge(idBytes * int64(cap(o.owned[v])-before))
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
			gather(o.own(v), b.columns[v], rows)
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
