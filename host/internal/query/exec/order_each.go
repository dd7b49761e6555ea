package exec

import (
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/exec/vector"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/index"
)

// topEach keeps the best rows for each value of some columns.
type topEach struct {
	*operator
	*plan.TopEach
}

// heapBytes is what a key's heap takes beside its rows.
const heapBytes = 2 * sliceBytes

func (t *topEach) run(pool *workerPool, out sinkFactory) error {
	vars := t.input.Out
	// The heaps of all keys share one table, and take turns in h.
	h := &topHeap{table: newTable(vars), comparer: t.program.x.comparer(), keys: sortKeys(vars, t.Keys, t.Out)}
	known := t.hashIndex(len(t.Per))
	var heaps [][]uint32
	var columns [][]index.ID
	var numbers []uint32
	var charged int64
	offer := func(r int, key uint32) error {
		h.heap = heaps[key]
		full := int64(len(h.heap)) == t.Top
		if full && !h.before(h.offered, r, h.heap[0]) {
			return nil
		}
		if !full {
			at, err := h.grow(1, &t.memory)
			if err != nil {
				return err
			}
			h.heap = append(h.heap, uint32(at))
			heaps[key] = h.heap
		}
		place := 0
		if !full {
			place = len(h.heap) - 1
		}
		for i, column := range h.offered {
			h.columns[i][h.heap[place]] = column[r]
		}
		for i := place / 2; i >= 0 && int64(len(h.heap)) == t.Top; i-- {
			h.sink(i)
		}
		return nil
	}
	if err := pool.subpool(1).run(t.input, func(*worker) sink {
		return func(b *batch) error {
			columns, h.offered = b.pick(columns, t.Per), b.pick(h.offered, vars)
			numbers = known.Add(numbers, columns, b.rows)
			heaps = vector.Extended(heaps, known.Len)
			for r, key := range numbers {
				if err := offer(r, key); err != nil {
					return err
				}
			}
			if err := known.Charge(&t.memory); err != nil {
				return err
			}
			return t.memory.Track(&charged, heapBytes*int64(known.Len)+2*idBytes*int64(h.rows))
		}
	}); err != nil {
		return err
	}
	return t.emit(pool, h.asBatch(t.program.width), t.Out, out)
}

// sortKeys returns the columns among vars to sort by: the keys, and then the others that are read, to break ties.
func sortKeys(vars plan.Vars, by []plan.OrderKey, read plan.Vars) (keys []sortKey) {
	for _, key := range by {
		if i := slices.Index(vars, key.Var); i >= 0 {
			keys = append(keys, sortKey{column: i, descending: key.Descending})
		}
	}
	for _, v := range read {
		if i := slices.Index(vars, v); !slices.ContainsFunc(keys, func(k sortKey) bool { return k.column == i }) {
			keys = append(keys, sortKey{column: i, tieBreak: true})
		}
	}
	return keys
}
