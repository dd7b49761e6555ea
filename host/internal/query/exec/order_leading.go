package exec

import (
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/exec/vector"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/index"
)

// leading holds each row that is not behind Top of those so far, and in the end drops those that later rows put behind.
type leading struct {
	*operator
	*plan.Leading
}

func (l *leading) run(pool *workerPool, out sinkFactory) error {
	vars := l.input.Out
	keys := sortKeys(vars, l.Keys, l.Ties.Intersect(vars))
	if len(keys) == 0 {
		return pool.run(l.input, out)
	}
	h := &topHeap{table: newTable(vars), comparer: l.program.x.comparer(), keys: keys, size: int(l.Top), memory: &l.memory}
	kept, view := newTable(vars), l.builder()
	var rows []uint32
	// ahead returns those of some rows that the worst in the heap does not come before.
	ahead := func(columns [][]index.ID, n int) []uint32 {
		rows = append(rows[:0], vector.Sequence(n)...)
		return slices.DeleteFunc(rows, func(r uint32) bool {
			return h.heap != nil && h.compareRows(h.keys, columns, int(r), h.columns, int(h.heap[0])) > 0
		})
	}
	if err := pool.subpool(1).run(l.input, func(*worker) sink {
		return func(b *batch) error {
			if err := h.offer(b); err != nil {
				return err
			}
			return kept.add(view.keep(b, vars, ahead(b.pick(nil, vars), b.rows)), &l.memory)
		}
	}); err != nil {
		return err
	}
	rows = ahead(kept.columns, kept.rows)
	kept.columns, kept.rows = vector.GatherAll(nil, kept.columns, rows), len(rows)
	return l.emit(pool, kept.asBatch(l.program.width), l.Out, out)
}
