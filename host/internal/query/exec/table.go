package exec

import (
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/budget"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec/hashtable"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/index"
)

// table is any number of rows, held in memory. It has a column for each of vars.
type table struct {
	vars    []plan.Var
	columns [][]index.ID
	rows    int
	room    int
	charged int64
}

func newTable(vars []plan.Var) *table {
	return &table{vars: vars, columns: make([][]index.ID, len(vars))}
}

// grow makes room for n more rows and returns where they start.
func (t *table) grow(n int, memory *budget.Account) (int, error) {
	at := t.rows
	if uint64(at+n) > hashtable.MostRows {
		return 0, hashtable.ErrTooManyRows
	}
	if at+n > t.room {
		room := max(at+n, 2*t.room)
		if err := memory.Track(&t.charged, idBytes*int64(room)*int64(len(t.vars))); err != nil {
			return 0, err
		}
		for i, column := range t.columns {
			t.columns[i] = append(make([]index.ID, 0, room), column...)
		}
		t.room = room
	}
	t.rows += n
	for i := range t.columns {
		t.columns[i] = t.columns[i][:t.rows]
	}
	return at, nil
}

func (t *table) add(b *batch, memory *budget.Account) error {
	at, err := t.grow(b.rows, memory)
	if err != nil {
		return err
	}
	for i, v := range t.vars {
		copy(t.columns[i][at:], b.column(v))
	}
	return nil
}

func (t *table) release(memory *budget.Account) {
	t.columns = nil
	_ = memory.Track(&t.charged, 0)
}

func (t *table) column(v plan.Var) []index.ID { return t.columns[slices.Index(t.vars, v)] }

// asBatch returns the table with its columns indexed by variable. It may be longer than batchRows.
func (t *table) asBatch(width int) *batch {
	b := &batch{rows: t.rows, columns: make([][]index.ID, width)}
	for i, v := range t.vars {
		b.columns[v] = t.columns[i]
	}
	return b
}

// concatenate moves the rows of the tables that are not nil into one.
func (pool *workerPool) concatenate(vars []plan.Var, tables []*table, memory *budget.Account) (*table, error) {
	tables = slices.DeleteFunc(tables, func(t *table) bool { return t == nil })
	if len(tables) == 1 {
		return tables[0], nil
	}
	all, starts := newTable(vars), make([]int, len(tables)+1)
	for i, t := range tables {
		starts[i+1] = starts[i] + t.rows
	}
	if _, err := all.grow(starts[len(tables)], memory); err != nil {
		return nil, err
	}
	if all.rows < blockRows {
		pool = pool.subpool(1)
	}
	return all, pool.each(len(tables), func(_ *worker, i int) error {
		t := tables[i]
		for at, column := range t.columns {
			copy(all.columns[at][starts[i]:], column)
		}
		t.release(memory)
		return nil
	})
}

// blockRows is how many rows are collected in one table. Starting another saves copying them as it grows.
const blockRows = 8 * batchRows

// collector gathers the rows of one worker.
type collector struct {
	vars            []plan.Var
	blocks          []*table
	rows, blockRows int
}

func (c *collector) add(b *batch, memory *budget.Account) error {
	if len(c.blocks) == 0 {
		c.blocks = append(c.blocks, newTable(c.vars))
	}
	t := c.blocks[len(c.blocks)-1]
	if t.rows+b.rows > c.blockRows && len(c.vars) > 0 {
		t = newTable(c.vars)
		c.blocks = append(c.blocks, t)
		if _, err := t.grow(c.blockRows, memory); err != nil {
			return err
		}
		t.rows = 0
	}
	c.rows += b.rows
	return t.add(b, memory)
}

func blocksOf(collectors []collector) (blocks []*table) {
	for _, c := range collectors {
		blocks = append(blocks, c.blocks...)
	}
	return blocks
}

// collect runs op and returns its rows, in the columns of vars.
func (pool *workerPool) collect(op *operator, vars []plan.Var, memory *budget.Account) (*table, error) {
	collectors := slices.Repeat([]collector{{vars: vars, blockRows: blockRows}}, pool.size())
	if err := pool.run(op, func(w *worker) sink {
		return func(b *batch) error { return collectors[w.index].add(b, memory) }
	}); err != nil {
		return nil, err
	}
	return pool.concatenate(vars, blocksOf(collectors), memory)
}

// emit pushes rows that are in memory to out, on as many workers as they can keep busy.
func (op *operator) emit(pool *workerPool, all *batch, vars []plan.Var, out sinkFactory) error {
	views := make([]*builder, pool.size())
	return pool.morsels(all.rows, batchRows, func(w *worker, from, to int) error {
		w.busy.Lock()
		defer w.busy.Unlock()
		if views[w.index] == nil {
			views[w.index] = op.builder()
		}
		view := views[w.index]
		view.share(all, vars, from, to)
		if _, timed := op.source.(*patternMatch); timed {
			return out(w)(&view.batch)
		}
		return op.work(func() error { return out(w)(&view.batch) })
	})
}
