package exec

import (
	"slices"
	"sync/atomic"

	"github.com/sprinkledb/sprinkle/host/internal/query/exec/vector"
	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// countablePath returns op as a closure whose matches can be counted for each start without being made, and their direction.
func (op *operator) countablePath() (c *closure, d index.Direction, ok bool) {
	if c, ok = op.source.(*closure); !ok {
		c, ok = op.stage.(*closure)
	}
	if !ok || c.Names != nil || len(c.sides) > 0 || slices.Contains(c.vars[:], noVariable) || c.vars[0] == c.vars[1] {
		return nil, 0, false
	}
	if c.input == nil {
		if c.Out.Has(c.vars[index.In]) {
			d = index.In
		}
		return c, d, true
	}
	if c.input.Certain.Has(c.vars[index.In]) {
		d = index.In
	}
	return c, d, c.input.Certain.Has(c.vars[d]) && !c.input.Maybe.Has(c.vars[d.Reverse()])
}

// eachCount passes use the starts of a countable path, in parts, with the number of matches of each.
func (c *closure) eachCount(pool *workerPool, d index.Direction, use func(w *worker, starts []index.ID, counts []uint64) error) error {
	counter := func(w *worker) func(starts []index.ID) error {
		searcher := c.searcher(c.relation, pool)
		if searcher.Stays = always; c.input != nil {
			searcher.Stays = c.stays
		}
		var counts []uint64
		return func(starts []index.ID) error {
			counts = vector.Sized(counts, len(starts))
			if err := searcher.Count(d, starts, counts); err != nil {
				return err
			}
			return use(w, starts, counts)
		}
	}
	if c.input != nil {
		return pool.run(c.input, func(w *worker) sink {
			count := counter(w)
			return func(b *batch) error { return count(b.column(c.vars[d])) }
		})
	}
	c.onCPU()
	starts, err := c.starts(d)
	if err != nil {
		return err
	}
	counters := make([]func([]index.ID) error, pool.size())
	return c.eachStart(pool, len(starts), func(w *worker, from, to int) error {
		if counters[w.index] == nil {
			counters[w.index] = counter(w)
		}
		return counters[w.index](starts[from:to])
	})
}

func (c *closure) countPairs(pool *workerPool, d index.Direction) (uint64, error) {
	var total atomic.Uint64
	err := c.eachCount(pool, d, func(_ *worker, _ []index.ID, counts []uint64) error {
		var sum uint64
		for _, n := range counts {
			sum += n
		}
		if total.Add(sum) < sum {
			return kernels.ErrCountOverflow
		}
		return nil
	})
	return total.Load(), err
}

// countsByEnd returns the input of a group that has one end of it as its key, and the direction from there.
func (g *group) countsByEnd() (*closure, index.Direction, bool) {
	c, d, ok := g.input.countablePath()
	return c, d, ok && c.input == nil && len(g.Aggregates) > 0 && len(g.Keys) == 1 && g.Keys[0] == c.vars[d]
}

func (g *group) countEnds(pool *workerPool, c *closure, d index.Direction, out sinkFactory) error {
	writers := make([]*countWriter, pool.size())
	return c.eachCount(pool, d, func(w *worker, starts []index.ID, counts []uint64) error {
		if writers[w.index] == nil {
			writers[w.index] = &countWriter{group: g, out: g.builder(), terms: g.program.x.terms.Reader(), next: out(w)}
		}
		t := writers[w.index]
		t.keys, t.counts = t.keys[:0], t.counts[:0]
		for i, n := range counts {
			if c.rows.Add(n); n > 0 {
				t.keys, t.counts = append(t.keys, starts[i]), append(t.counts, n)
			}
		}
		return t.flush()
	})
}
