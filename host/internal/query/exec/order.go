package exec

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/exec/termtable"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec/vector"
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
}

// heapShare is how many times more rows than are wanted make a heap pay.
const heapShare = 16

func (o *order) run(pool *workerPool, out sinkFactory) error {
	vars := o.input.Out
	var keys []sortKey
	for _, key := range o.Keys {
		if i := slices.Index(vars, key.Var); i >= 0 {
			keys = append(keys, sortKey{column: i, descending: key.Descending})
		}
	}
	for _, v := range o.Out {
		if i := slices.Index(vars, v); !slices.ContainsFunc(keys, func(k sortKey) bool { return k.column == i }) {
			keys = append(keys, sortKey{column: i, tieBreak: true})
		}
	}
	inner := pool.subpool(pool.maxSize)
	var all *table
	var err error
	if o.Top != sparql.NoLimit && (o.Top <= batchRows || heapShare*float64(o.Top) < o.input.Rows) {
		all, err = o.collectTop(inner, vars, keys)
	} else {
		all, err = inner.collect(o.input, vars, &o.memory)
	}
	if err != nil {
		return err
	}
	return o.work(func() error {
		rows, err := o.sortRows(inner, all, keys)
		if err != nil {
			return err
		}
		view, whole, next := o.builder(), all.asBatch(o.program.width), out(&pool.workers[0])
		var numbers []uint32
		for chunk := range slices.Chunk(rows, batchRows) {
			numbers = vector.Sized(numbers, len(chunk))
			for i, item := range chunk {
				numbers[i] = uint32(item)
			}
			view.take(whole, o.Out, numbers)
			if err := next(&view.batch); err != nil {
				return err
			}
		}
		return nil
	})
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
	stored := max(a, b) <= c.terms.Stored
	switch least := min(a, b); {
	case a == b:
		return 0
	case least == 0 || least >= termtable.FirstInteger || stored && key.tieBreak:
		return cmp.Compare(a, b)
	case !key.tieBreak:
		return c.Compare(a, b)
	}
	c.key = c.terms.AppendKey(c.key[:0], a)
	return bytes.Compare(c.key, c.terms.Key(b))
}

// sortsByID reports whether the IDs in a column are in the order of their terms.
func (c *comparer) sortsByID(column []index.ID, key sortKey) bool {
	least, most := ^index.ID(0), index.ID(0)
	for _, id := range column {
		least, most = min(least, id-1), max(most, id) // unbound wraps, and so is left out
	}
	switch t := c.terms; {
	case least >= termtable.FirstInteger-1:
		return true
	case most > t.Stored:
		return false
	case key.tieBreak || most < t.IRIs.Hi || least+1 >= t.Strings.Lo && most < t.Strings.Hi:
		return true
	}
	return !slices.ContainsFunc(column, func(id index.ID) bool { return !c.Settled(id) })
}
