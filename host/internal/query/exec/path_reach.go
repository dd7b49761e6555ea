package exec

import (
	"errors"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/exec/vector"
	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// onlyFarEnd reports whether all that matters is the set of vertices that the input's starts lead to.
func (c *closure) onlyFarEnd(d index.Direction) bool {
	near, far := c.vars[d], c.vars[d.Reverse()]
	return c.input != nil && c.AnyCount && repeats(c.Walks[d]) && len(c.Out) == 1 && c.Out[0] == far &&
		c.input.Certain.Has(near) && !c.input.Maybe.Has(far)
}

// reachFromSet searches from all the starts in a batch at once.
func (c *closure) reachFromSet(w *worker, d index.Direction, next sink) sink {
	out, alone := c.builder(), newWorkerPool(w.pool.ctx, 1, 1)
	return func(b *batch) error {
		starts := slices.Compact(slices.Sorted(slices.Values(b.column(c.vars[d]))))
		return c.reach(alone, d, starts, func(ids []index.ID) error {
			for chunk := range slices.Chunk(ids, batchRows) {
				out.rows, out.columns[c.vars[d.Reverse()]] = len(chunk), chunk
				if err := next(&out.batch); err != nil {
					return err
				}
			}
			return nil
		})
	}
}

// reach passes use, in parts, each vertex that a repeated step leads to from
// the sorted starts. It is a frontier search on the backend that is chosen for it.
func (c *closure) reach(pool *workerPool, d index.Direction, starts []index.ID, use func([]index.ID) error) error {
	x, along := c.program.x, c.Walks[d].States[0].Along
	backend, spare, err := x.options.Chooser.Choose(kernels.Work{Edges: c.Rows, Rows: c.Rows, Adjacencies: along})
	if err != nil {
		return err
	}
	stored := starts[:index.Search(starts, x.terms.Stored+1)]
	reached, err := c.reachOn(backend, pool, along, stored)
	if errors.Is(err, kernels.ErrDevice) && spare != nil {
		x.options.Warn(err)
		reached, err = c.reachOn(spare, pool, along, stored)
	}
	if err != nil {
		return err
	}
	var stayed []index.ID
	for _, start := range starts {
		stay, err := c.stays(start)
		if err != nil {
			return err
		}
		if stay && !holds(reached, start) {
			stayed = append(stayed, start)
		}
	}
	size := idBytes * int64(len(reached))
	if err := c.memory.Charge(size); err != nil {
		return err
	}
	defer func() { _ = c.memory.Charge(-size) }()
	if err := use(stayed); err != nil {
		return err
	}
	return use(reached)
}

func (c *closure) reachOn(backend kernels.Backend, pool *workerPool, along []*index.Adjacency, starts []index.ID) (ids []index.ID, err error) {
	if len(along) == 0 || len(starts) == 0 {
		return nil, nil
	}
	session, err := backend.Begin(kernels.WithWorkers(pool.ctx, pool.maxSize))
	if err != nil {
		return nil, err
	}
	defer session.Close()
	search := func() error {
		set, err := session.NewSet(starts)
		if err == nil {
			set, err = session.Reach(along, set)
		}
		if err == nil {
			ids, err = session.ReadSet(set)
		}
		return err
	}
	if c.input == nil {
		err = c.work(search)
	} else {
		err = search()
	}
	if c.program.timed {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.matches = vector.Extended(c.matches, 1)
		c.matches[0].Backend = backend.Name()
		c.matches[0].Usage.Add(session.Usage())
	}
	return slices.Clone(ids), err
}
