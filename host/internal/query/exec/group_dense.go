package exec

import (
	"maps"
	"math"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/budget"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec/hashtable"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec/termtable"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec/vector"
	"github.com/sprinkledb/sprinkle/index"
)

// denseCounter counts rows by one column of IDs, in an array indexed by ID.
type denseCounter struct {
	pages []*hashtable.Page
	// rest has the IDs beyond the pages, and what has overflowed from them.
	rest    map[index.ID]uint64
	charged int64
}

// suitsDenseCount reports whether a group that only counts rows may have enough keys to pay for an array.
func (g *group) suitsDenseCount() bool {
	return len(g.Keys) == 1 && g.input.Certain.Has(g.Keys[0]) &&
		g.Most > max(float64(g.program.x.terms.Stored/hashtable.DenseShare), hashtable.PageIDs)
}

// restBytes is what a map spends on an entry.
const restBytes = 32

func (t *denseCounter) add(ids []index.ID, memory *budget.Account) error {
	pages, made := t.pages, 0
	for _, id := range ids {
		p := int(id >> hashtable.PageBits)
		if p >= len(pages) {
			t.rest[id]++
			continue
		}
		if pages[p] == nil {
			pages[p] = new(hashtable.Page)
			made++
		}
		cell := &pages[p][id%hashtable.PageIDs]
		if *cell++; *cell == math.MaxUint32 {
			t.rest[id] += math.MaxUint32
			*cell = 0
		}
	}
	if err := memory.Charge(int64(made) * idBytes * hashtable.PageIDs); err != nil {
		return err
	}
	return memory.Track(&t.charged, restBytes*int64(len(t.rest))+8*int64(len(pages)))
}

// countDense is GROUP BY one column with COUNT(*). Workers add up each other's pages, so the merge is parallel too.
func (g *group) countDense(pool *workerPool, out sinkFactory) error {
	x, key := g.program.x, g.Keys[0]
	pages, counters := int(x.terms.Stored>>hashtable.PageBits)+1, make([]*denseCounter, pool.maxSize)
	if err := pool.subpool(pool.maxSize).run(g.input, func(w *worker) sink {
		t := &denseCounter{pages: make([]*hashtable.Page, pages), rest: map[index.ID]uint64{}}
		counters[w.index] = t
		return func(b *batch) error { return t.add(b.column(key), &g.memory) }
	}); err != nil {
		return err
	}
	counters = slices.DeleteFunc(counters, func(t *denseCounter) bool { return t == nil })
	rest := takeRest(counters)
	ids := slices.Sorted(maps.Keys(rest))

	const span = batchRows / hashtable.PageIDs
	spans, writers := (pages+span-1)/span, make([]*countWriter, pool.size())
	return pool.each(spans+(len(ids)+batchRows-1)/batchRows, func(w *worker, i int) error {
		if writers[w.index] == nil {
			writers[w.index] = &countWriter{group: g, out: g.builder(), terms: x.terms.Reader(), next: out(w)}
		}
		t := writers[w.index]
		t.keys, t.counts = t.keys[:0], t.counts[:0]
		return g.work(func() error {
			for p := i * span; p < min((i+1)*span, pages); p++ {
				t.addPage(counters, p)
			}
			if from := (i - spans) * batchRows; from >= 0 {
				for _, id := range ids[from:min(from+batchRows, len(ids))] {
					t.keys, t.counts = append(t.keys, id), append(t.counts, rest[id])
				}
			}
			return t.flush()
		})
	})
}

// takeRest returns the whole counts of the IDs that are in some rest, and clears them from the pages.
func takeRest(counters []*denseCounter) map[index.ID]uint64 {
	rest := map[index.ID]uint64{}
	for _, t := range counters {
		for id, n := range t.rest {
			rest[id] += n
		}
	}
	for id := range rest {
		for _, t := range counters {
			if p := int(id >> hashtable.PageBits); p < len(t.pages) && t.pages[p] != nil {
				rest[id] += uint64(t.pages[p][id%hashtable.PageIDs])
				t.pages[p][id%hashtable.PageIDs] = 0
			}
		}
	}
	return rest
}

// countWriter makes rows of counts on one worker.
type countWriter struct {
	*group
	out    *builder
	terms  *termtable.Reader
	next   sink
	keys   []index.ID
	counts []uint64
	sums   [hashtable.PageIDs]uint64
}

func (t *countWriter) addPage(counters []*denseCounter, p int) {
	used := false
	for _, other := range counters {
		if page := other.pages[p]; page != nil {
			used = true
			for i, n := range page {
				t.sums[i] += uint64(n)
			}
		}
	}
	if !used {
		return
	}
	n := len(t.keys)
	keys, counts := vector.Extended(t.keys, n+hashtable.PageIDs), vector.Extended(t.counts, n+hashtable.PageIDs)
	for i, sum := range &t.sums {
		keys[n], counts[n] = index.ID(p<<hashtable.PageBits+i), sum
		if sum != 0 {
			n++
		}
	}
	t.keys, t.counts = keys[:n], counts[:n]
	clear(t.sums[:])
}

func (t *countWriter) flush() error {
	t.out.rows = len(t.keys)
	t.out.set(t.Keys[0], t.keys)
	for _, a := range t.Aggregates {
		t.terms.Integers(t.out.own(a.Var), t.counts, a.Exact)
	}
	return t.next(&t.out.batch)
}
