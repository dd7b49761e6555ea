package exec

import (
	"errors"
	"math"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/sprinkledb/sprinkle/host/internal/query/budget"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec/hashtable"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec/rowfile"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/index"
)

// An operator that holds rows has a fixed share of the query's memory, and past that it spills them
// through package rowfile: a sort as sorted runs, and a group, a DISTINCT or a join as hash partitions,
// each of which the operator then handles as it does in memory (but see groupjoin_spill.go). Shares do not depend on what
// other operators or queries hold at the moment, so a query spills at the same row on every run.

const (
	// sharesPerBudget leaves room for a table that doubles, for computed terms, and for garbage.
	sharesPerBudget = 3
	// mostShares keeps the shares of a long query useful, as most of its operators hold little.
	mostShares = 16
	// laneBytes is the least memory that is worth giving to a worker of its own.
	laneBytes = 256 << 10
)

// divideMemory gives a share to each of a program's operators.
func (p *program) divideMemory() {
	if p.x.main != nil {
		p.holders = p.x.main.holders
	}
	for _, op := range p.operators {
		switch spec := op.Op.(type) {
		case *plan.Join, *plan.GroupJoin, *plan.Distinct:
			p.holders++
		case *plan.Order:
			if spec.Top == sparql.NoLimit || spec.Top > batchRows {
				p.holders++
			}
		case *plan.Group:
			if spec.Grouped || slices.ContainsFunc(spec.Aggregates, func(a plan.Aggregate) bool { return a.Distinct }) {
				p.holders++
			}
		}
	}
	for _, op := range p.operators {
		op.share = max(1, p.x.budget.Most()/min(sharesPerBudget*max(p.holders, 1), mostShares))
	}
}

func (op *operator) canSpill() bool { return op.program.x.budget.Disk() != nil }

// rowsInShare returns how many rows of some size fit in the operator's share, and at least a batch.
func (op *operator) rowsInShare(rowBytes int) int {
	return int(min(max(op.share/int64(rowBytes), batchRows), math.MaxInt32))
}

// part returns an operator like op for a part of its work, with memory of its own that the caller releases.
func (op *operator) part(share int64) *operator {
	return &operator{
		Node: op.Node, program: op.program, input: op.input, sides: op.sides, share: share,
		memory: budget.Account{Query: op.memory.Query, Operator: op.memory.Operator},
	}
}

// lastingPart returns a part that is closed with op.
func (op *operator) lastingPart(share int64) *operator {
	part := op.part(share)
	op.atClose(part.close)
	return part
}

// atClose notes something to free when the operator is closed. It is safe for concurrent use.
func (op *operator) atClose(free func()) {
	op.closing.Lock()
	defer op.closing.Unlock()
	op.frees = append(op.frees, free)
}

// withinShare calls run, whose charges fail past the operator's share until it starts to send rows.
// It reports whether one did. The input has then been started afresh, to be read in another way.
func (op *operator) withinShare(out sinkFactory, run func(sinkFactory) error) (overflowed bool, err error) {
	var sending atomic.Bool
	op.memory.Share(op.share)
	err = run(func(w *worker) sink {
		op.memory.Share(0)
		sending.Store(true)
		return out(w)
	})
	if op.memory.Share(0); err == nil || sending.Load() || !errors.Is(err, budget.Overflow{Account: &op.memory}) {
		return false, err
	}
	op.close()
	return true, op.restartInput()
}

// restartInput compiles the input again, since operators run once.
func (op *operator) restartInput() error {
	if _, spilled := op.input.source.(*spilledRows); spilled {
		return nil
	}
	op.input.discard()
	fresh, err := op.program.x.compile(&plan.Plan{Root: op.input.Node, Width: op.program.width}, op.program.timed)
	if err == nil {
		op.input = fresh.root
		op.atClose(fresh.close)
	}
	return err
}

// discard frees what an operator and those below it hold.
func (op *operator) discard() {
	op.close()
	op.source, op.stage = nil, nil
	for _, child := range append(slices.Clip(op.sides), op.input) {
		if child != nil {
			child.discard()
		}
	}
}

// partitionInput runs the input into partitions by some keys. The caller closes them.
func (op *operator) partitionInput(pool *workerPool, keys plan.Vars, depth int) (*rowfile.Partitions, error) {
	vars := op.input.Out
	parts, err := rowfile.Partition(&op.memory, len(vars), rowfile.Scheme{Depth: depth}, op.share/int64(pool.size()))
	if err != nil {
		return nil, err
	}
	if err := pool.run(op.input, func(*worker) sink { return partitioning(parts, vars, keys) }); err != nil {
		return nil, err
	}
	return parts, parts.Flush()
}

// partitioning returns one worker's sink into partitions of vars.
func partitioning(parts *rowfile.Partitions, vars, keys plan.Vars) sink {
	partitioner := parts.Partitioner()
	var columns, keyColumns [][]index.ID
	return func(b *batch) error {
		columns, keyColumns = b.pick(columns, vars), b.pick(keyColumns, keys)
		return partitioner.Add(columns, keyColumns, b.allRows())
	}
}

// eachPartition runs a task for each partition that has rows, on as many workers as some
// bytes of memory serve. Each task is told its part of those. One worker takes them in order.
func (pool *workerPool) eachPartition(parts *rowfile.Partitions, bytes int64, task func(w *worker, i int, share int64) error) error {
	lanes := min(max(bytes/laneBytes, 1), int64(pool.size()))
	var next atomic.Int64
	return pool.each(int(lanes), func(w *worker, _ int) error {
		for i := int(next.Add(1)) - 1; i < len(parts.Runs) && pool.stopped() == nil; i = int(next.Add(1)) - 1 {
			if parts.Runs[i].Rows == 0 {
				continue
			}
			if err := task(w, i, bytes/lanes); err != nil {
				return err
			}
		}
		return nil
	})
}

// alone returns a pool of one for work that w does by itself.
func (w *worker) alone() *workerPool { return newWorkerPool(w.pool.ctx, 1, 1) }

// spilledRows is a source that reads back the rows of another operator.
type spilledRows struct {
	*operator
	rows *rowfile.Run
}

// replaying returns an operator that stands in for op, with some of the rows that op made.
func (op *operator) replaying(rows *rowfile.Run) *operator {
	s := &spilledRows{rows: rows}
	node := &plan.Node{Op: s, Maybe: op.Maybe, Certain: op.Certain, Out: op.Out, AnyCount: op.AnyCount, Rows: float64(rows.Rows)}
	s.operator = &operator{Node: node, program: op.program, source: s, memory: budget.Account{Query: op.memory.Query}}
	return s.operator
}

func (s *spilledRows) run(pool *workerPool, out sinkFactory) error {
	return s.rows.Each(s.program.sending(s.Out, out(&pool.workers[0])))
}

// sending returns a function that passes on columns, the first of which are those of vars, as a batch.
func (p *program) sending(vars plan.Vars, next sink) func(columns [][]index.ID, rows int) error {
	view := &batch{columns: make([][]index.ID, p.width)}
	return func(columns [][]index.ID, rows int) error {
		view.rows = rows
		for i, v := range vars {
			view.columns[v] = columns[i]
		}
		return next(view)
	}
}

// collectOrSpill is collect for up to most rows. Past that, it passes all the rows to spill, in
// tables that together keep to that number, on several workers at once, and returns nil.
func (op *operator) collectOrSpill(pool *workerPool, from *operator, most int, spill func(*worker, *table) error) (*table, error) {
	vars, each := from.Out, max(most/pool.size(), batchRows)
	collectors := make([]collector, pool.size())
	var total atomic.Int64
	spilling := func() bool { return total.Load() > int64(most) && len(vars) > 0 && op.canSpill() }
	hopeless := sync.OnceValue(func() error { return op.refuseHopeless(pool, from) })
	flush := func(w *worker, c *collector) error {
		if err := hopeless(); err != nil || c.rows == 0 {
			return err
		}
		t, err := w.alone().concatenate(vars, c.blocks, &op.memory)
		if c.blocks, c.rows = nil, 0; err != nil {
			return err
		}
		defer t.release(&op.memory)
		return spill(w, t)
	}
	err := pool.run(from, func(w *worker) sink {
		c := &collectors[w.index]
		c.vars, c.blockRows = vars, min(blockRows, each)
		return func(b *batch) error {
			if total.Add(int64(b.rows)); c.rows+b.rows > each && spilling() {
				if err := flush(w, c); err != nil {
					return err
				}
			}
			return c.add(b, &op.memory)
		}
	})
	switch {
	case err != nil:
		return nil, err
	case !spilling():
		return pool.concatenate(vars, blocksOf(collectors), &op.memory)
	}
	return nil, pool.each(len(collectors), func(w *worker, i int) error { return op.work(func() error { return flush(w, &collectors[i]) }) })
}

// readTable returns up to most of a reader's next rows.
func readTable(reader *rowfile.Reader, vars plan.Vars, most int, memory *budget.Account) (*table, error) {
	t := newTable(vars)
	if _, err := t.grow(int(min(reader.Left(), int64(most))), memory); err != nil {
		return nil, err
	}
	for c := range t.columns {
		t.columns[c] = t.columns[c][:0]
	}
	_, err := reader.Read(t.columns, t.rows, new([]index.ID))
	return t, err
}

// hashIndex returns an index that turns into an array only if the whole of that would fit in the operator's share.
func (op *operator) hashIndex(columns int) *hashtable.Index {
	stored := op.program.x.terms.Stored
	if idBytes*int64(stored) > op.share {
		stored = math.MaxUint32
	}
	return hashtable.NewIndex(columns, stored)
}
