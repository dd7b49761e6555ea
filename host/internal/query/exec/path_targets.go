package exec

import (
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/exec/vector"
	"github.com/sprinkledb/sprinkle/index"
)

// pathTargets is the side of a path: the rows that its far end has to join.
type pathTargets struct {
	*table
	// rows leads from a far end to its rows.
	rows index.Adjacency
	err  error
}

// readTargets runs the side when the first batch comes, and lets the path end only where it has a row.
func (c *closure) readTargets(pool *workerPool) (*pathTargets, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.targets != nil {
		return c.targets, c.targets.err
	}
	t, side := &pathTargets{}, c.sides[0]
	if t.table, t.err = pool.subpool(pool.size()).collect(side, side.Out, &c.memory); t.err == nil {
		t.err = c.memory.Charge(5 * idBytes * int64(t.table.rows))
	}
	if t.err == nil {
		pairs := make([]uint64, t.table.rows)
		for r, id := range t.column(c.vars[c.Toward.Reverse()]) {
			pairs[r] = index.Pair(id, index.ID(r))
		}
		slices.Sort(pairs)
		if c.AnyCount && len(side.Out) == 1 {
			pairs = slices.CompactFunc(pairs, func(a, b uint64) bool { return a>>32 == b>>32 })
		}
		t.rows = index.NewAdjacency(pairs)
		c.relation.Targets = t.rows.Arrays().Keys
	}
	c.targets = t
	return t, t.err
}

func (c *closure) openWithTargets(w *worker, next sink) sink {
	var follow sink
	return func(b *batch) error {
		if follow == nil {
			t, err := c.readTargets(w.pool)
			if err != nil || t.table.rows == 0 {
				return err
			}
			follow = c.followTo(w, t, next)
		}
		return follow(b)
	}
}

func (c *closure) followTo(w *worker, t *pathTargets, next sink) sink {
	if !c.wanted(c.Toward) {
		return c.follow(w, c.expander(next, c.vars), nil)
	}
	// The far end's column has the numbers of the side's rows, until those are looked up.
	far, supplied, joined := c.vars[c.Toward.Reverse()], c.Out.Intersect(c.sides[0].Out), c.builder()
	out := c.expander(func(b *batch) error {
		joined.share(b, c.Out, 0, b.rows)
		for _, v := range supplied {
			vector.Gather(joined.own(v), t.column(v), b.column(far))
		}
		return next(&joined.batch)
	}, c.vars)
	return c.follow(w, out, func(row, at int, ends []index.ID, start index.ID) error {
		for _, end := range ends {
			if err := out.add(row, at, t.rows.Run(end), start); err != nil {
				return err
			}
		}
		return nil
	})
}
