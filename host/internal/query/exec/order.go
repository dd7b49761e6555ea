package exec

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/exec/termtable"
	"github.com/sprinkledb/sprinkle/host/internal/query/expr"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/index"
)

// order is ORDER BY.
type order struct {
	*operator
	*plan.Order
}

// sortKey is a column of the table being sorted.
type sortKey struct {
	column     int
	descending bool
	// tieBreak compares terms by their keys, so that only equal rows tie.
	tieBreak bool
	// number says that the column holds numbers, not IDs.
	number bool
}

// heapShare is how many times more rows than are wanted make a heap pay.
const heapShare = 16

func (o *order) run(pool *workerPool, out sinkFactory) error {
	vars := o.input.Out
	keys := sortKeys(vars, o.Keys, o.Out)
	defer o.memory.Release()
	inner, most := pool.subpool(pool.maxSize), o.mostSorted(len(vars))
	runs := &sortedRuns{operator: o.operator, keys: keys, width: len(vars)}
	defer runs.close()
	var all *table
	var err error
	if o.Top != sparql.NoLimit && (o.Top <= batchRows || heapShare*float64(o.Top) < o.input.Rows && o.Top <= int64(most/inner.size())) {
		all, err = o.collectTop(inner, vars, keys)
	} else {
		all, err = o.collectOrSpill(inner, o.input, most, func(w *worker, t *table) error {
			return runs.write(func(next sortedSink) error { return o.sendSorted(w.alone(), t.columns, keys, next) })
		})
	}
	if err != nil {
		return err
	}
	return o.work(func() error {
		next := o.sendingRows(vars, o.Out, out(&pool.workers[0]))
		if all == nil {
			return runs.merge(inner, next)
		}
		return o.sendSorted(inner, all.columns, keys, next)
	})
}

// sendingRows returns a sink for columns of vars, which passes on those of wanted as batches.
func (op *operator) sendingRows(vars, wanted plan.Vars, next sink) sortedSink {
	view, whole := op.builder(), &batch{columns: make([][]index.ID, op.program.width)}
	return func(columns [][]index.ID, rows []uint32) error {
		if len(rows) == 0 {
			return nil
		}
		for i, v := range vars {
			whole.columns[v] = columns[i]
		}
		view.take(whole, wanted, rows)
		return next(&view.batch)
	}
}

// comparer orders IDs on one worker.
type comparer struct {
	*expr.Order
	terms *termtable.Reader
	key   []byte
}

func (x *Execution) comparer() *comparer {
	terms := x.terms.Reader()
	return &comparer{Order: expr.NewOrder(x.env(), terms), terms: terms}
}

func (c *comparer) compare(key sortKey, a, b index.ID) int {
	if key.descending {
		a, b = b, a
	}
	stored := max(a, b) <= c.terms.Sorted
	switch least := min(a, b); {
	case a == b:
		return 0
	case key.number || least == 0 || least >= termtable.FirstInteger || stored && key.tieBreak:
		return cmp.Compare(a, b)
	case !key.tieBreak:
		return c.Compare(a, b)
	}
	c.key = c.terms.AppendKey(c.key[:0], a)
	return bytes.Compare(c.key, c.terms.Key(b))
}

// compareRows orders row i of some columns and row j of others.
func (c *comparer) compareRows(keys []sortKey, a [][]index.ID, i int, b [][]index.ID, j int) int {
	for _, key := range keys {
		if sign := c.compare(key, a[key.column][i], b[key.column][j]); sign != 0 {
			return sign
		}
	}
	return 0
}

// sortsByID reports whether the IDs in a column are in the order of their terms.
func (c *comparer) sortsByID(column []index.ID, key sortKey) bool {
	least, most := ^index.ID(0), index.ID(0)
	for _, id := range column {
		least, most = min(least, id-1), max(most, id) // unbound wraps, and so is left out
	}
	switch t := c.terms; {
	case key.number || least >= termtable.FirstInteger-1:
		return true
	case most > t.Sorted:
		return false
	case key.tieBreak || most < t.IRIs.Hi || least+1 >= t.Strings.Lo && most < t.Strings.Hi:
		return true
	}
	return !slices.ContainsFunc(column, func(id index.ID) bool { return !c.Settled(id) })
}
