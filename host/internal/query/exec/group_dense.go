package exec

import (
	"maps"
	"math"
	"slices"

	"github.com/sprinkledb/sprinkle/index"
)

// tally counts rows by one column of IDs, in an array indexed by ID.
type tally struct {
	pages []*page
	// rest has the IDs beyond the pages, and what has overflowed from them.
	rest    map[index.ID]uint64
	charged int64
}

// suitsTally reports whether a group that only counts rows may have enough keys to pay for an array.
func (g *group) suitsTally() bool {
	return len(g.Keys) == 1 && g.input.Certain.Has(g.Keys[0]) &&
		g.Most > max(float64(g.program.x.terms.stored/denseShare), pageIDs)
}

// restBytes is what a map spends on an entry.
const restBytes = 32

func (t *tally) add(ids []index.ID, memory *account) error {
	pages, made := t.pages, 0
	for _, id := range ids {
		p := int(id >> pageBits)
		if p >= len(pages) {
			t.rest[id]++
			continue
		}
		if pages[p] == nil {
			pages[p] = new(page)
			made++
		}
		cell := &pages[p][id%pageIDs]
		if *cell++; *cell == math.MaxUint32 {
			t.rest[id] += math.MaxUint32
			*cell = 0
		}
	}
	if err := memory.charge(int64(made) * idBytes * pageIDs); err != nil {
		return err
	}
	return memory.track(&t.charged, restBytes*int64(len(t.rest))+8*int64(len(pages)))
}

// tally is GROUP BY one column with COUNT(*). Workers add up each other's pages, so the merge is parallel too.
func (g *group) tally(c *crew, out outlet) error {
	x, key := g.program.x, g.Keys[0]
	pages, tallies := int(x.terms.stored>>pageBits)+1, make([]*tally, c.widest)
	if err := c.hire(c.widest).run(g.input, func(w *worker) sink {
		t := &tally{pages: make([]*page, pages), rest: map[index.ID]uint64{}}
		tallies[w.index] = t
		return func(b *batch) error { return t.add(b.column(key), &g.memory) }
	}); err != nil {
		return err
	}
	tallies = slices.DeleteFunc(tallies, func(t *tally) bool { return t == nil })
	rest := takeRest(tallies)
	ids := slices.Sorted(maps.Keys(rest))

	const span = batchRows / pageIDs
	spans, writers := (pages+span-1)/span, make([]*tallyWriter, c.size())
	return c.each(spans+(len(ids)+batchRows-1)/batchRows, func(w *worker, i int) error {
		if writers[w.index] == nil {
			writers[w.index] = &tallyWriter{group: g, out: g.builder(), terms: x.terms.reader(), next: out(w)}
		}
		t := writers[w.index]
		t.keys, t.counts = t.keys[:0], t.counts[:0]
		return g.work(func() error {
			for p := i * span; p < min((i+1)*span, pages); p++ {
				t.addPage(tallies, p)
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
func takeRest(tallies []*tally) map[index.ID]uint64 {
	rest := map[index.ID]uint64{}
	for _, t := range tallies {
		for id, n := range t.rest {
			rest[id] += n
		}
	}
	for id := range rest {
		for _, t := range tallies {
			if p := int(id >> pageBits); p < len(t.pages) && t.pages[p] != nil {
				rest[id] += uint64(t.pages[p][id%pageIDs])
				t.pages[p][id%pageIDs] = 0
			}
		}
	}
	return rest
}

// tallyWriter makes rows of counts on one worker.
type tallyWriter struct {
	*group
	out    *builder
	terms  *termReader
	next   sink
	keys   []index.ID
	counts []uint64
	sums   [pageIDs]uint64
}

func (t *tallyWriter) addPage(tallies []*tally, p int) {
	used := false
	for _, other := range tallies {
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
	keys, counts := extended(t.keys, n+pageIDs), extended(t.counts, n+pageIDs)
	for i, sum := range &t.sums {
		keys[n], counts[n] = index.ID(p<<pageBits+i), sum
		if sum != 0 {
			n++
		}
	}
	t.keys, t.counts = keys[:n], counts[:n]
	clear(t.sums[:])
}

func (t *tallyWriter) flush() error {
	t.out.rows, t.out.columns[t.Keys[0]] = len(t.keys), t.keys
	for _, a := range t.Aggregates {
		t.terms.integers(t.out.own(a.Var), t.counts, a.Exact)
	}
	return t.next(&t.out.batch)
}
