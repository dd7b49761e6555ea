package exec

import (
	"github.com/sprinkledb/sprinkle/host/internal/query/budget"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec/termtable"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec/vector"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/index"
)

// topHeap keeps the best rows that one worker has seen. Once it is full, the worst of them is at the root.
type topHeap struct {
	*table
	*comparer
	keys   []sortKey
	size   int
	memory *budget.Account
	// heap has row numbers of the table.
	heap    []uint32
	offered [][]index.ID
	cutoff  *cutoff
}

// collectTop returns rows among which are the first o.Top.
func (o *order) collectTop(pool *workerPool, vars []plan.Var, keys []sortKey) (*table, error) {
	tables, cutoffs := make([]*table, pool.size()), o.cutoffs(pool)
	err := pool.run(o.input, func(w *worker) sink {
		h := &topHeap{table: newTable(vars), comparer: o.program.x.comparer(), keys: keys, size: int(o.Top), memory: &o.memory}
		if tables[w.index] = h.table; cutoffs != nil {
			h.cutoff = &cutoffs[w.index]
		}
		return h.offer
	})
	if err != nil {
		return nil, err
	}
	return pool.concatenate(vars, tables, &o.memory)
}

// before reports whether row a of some columns sorts before row b of the table.
func (h *topHeap) before(columns [][]index.ID, a int, b uint32) bool {
	return h.compareRows(h.keys, columns, a, h.columns, int(b)) < 0
}

func (h *topHeap) offer(b *batch) error {
	h.offered = b.pick(h.offered, h.vars)
	taken := min(b.rows, h.size-h.rows)
	if taken > 0 {
		at, err := h.grow(taken, h.memory)
		if err != nil {
			return err
		}
		for i, column := range h.offered {
			copy(h.columns[i][at:], column)
		}
	}
	if taken == b.rows {
		return nil
	}
	if h.heap == nil {
		h.heap = vector.Sequence(h.size)
		for i := h.size/2 - 1; i >= 0; i-- {
			h.sink(i)
		}
	}
	// IDs tend to ascend in a batch, so this way the best rows come first and keep the rest out.
	r, end, step := taken, b.rows, 1
	if h.keys[0].descending {
		r, end, step = b.rows-1, taken-1, -1
	}
	first := h.offered[h.keys[0].column]
	lo, hi := h.losers()
	var loser index.ID
	if h.cutoff != nil {
		loser = h.cutoff.loser
	}
	for ; r != end; r += step {
		if id := first[r]; id-lo < hi-lo || id == loser && id != 0 || !h.before(h.offered, r, h.heap[0]) {
			continue
		}
		for i, column := range h.offered {
			h.columns[i][h.heap[0]] = column[r]
		}
		h.sink(0)
		lo, hi = h.losers()
	}
	if h.cutoff != nil {
		h.cutoff.worst = h.terms.AppendKey(h.cutoff.worst[:0], h.columns[h.keys[0].column][h.heap[0]])
	}
	return nil
}

// losers returns a range of IDs that, as a row's first key, put it after the worst row kept.
func (h *topHeap) losers() (lo, hi index.ID) {
	key := h.keys[0]
	worst := h.columns[key.column][h.heap[0]]
	switch {
	case worst >= termtable.FirstInteger:
		lo, hi = termtable.FirstInteger, termtable.FirstInteger+termtable.SmallIntegers
	case worst == 0 || worst <= h.terms.Sorted && (key.tieBreak || h.Settled(worst)):
		lo, hi = 0, h.terms.Sorted+1
	default:
		return 0, 0
	}
	if key.descending {
		return lo, worst
	}
	return worst + 1, hi
}

func (h *topHeap) sink(i int) {
	for heap := h.heap; ; {
		child := 2*i + 1
		if child+1 < len(heap) && h.before(h.columns, int(heap[child]), heap[child+1]) {
			child++
		}
		if child >= len(heap) || !h.before(h.columns, int(heap[i]), heap[child]) {
			return
		}
		heap[i], heap[child], i = heap[child], heap[i], child
	}
}
