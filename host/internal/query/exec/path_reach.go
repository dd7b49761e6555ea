package exec

import (
	"errors"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/exec/vector"
	"github.com/sprinkledb/sprinkle/host/internal/query/path"
	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// onlyFarEnd reports whether all that matters is the set of vertices that the input's starts lead to.
func (c *closure) onlyFarEnd(d index.Direction) bool {
	near, far := c.vars[d], c.vars[d.Reverse()]
	return c.input != nil && c.AnyCount && c.Names == nil && len(c.Out.Intersect(c.input.Maybe)) == 0 &&
		c.input.Certain.Has(near) && far != noVariable && !c.input.Maybe.Has(far)
}

// spread searches from all the sorted starts of a batch at once. The first batch may go
// to a device. For the others a worker's search goes on, and so passes no vertex twice.
func (k *walker) spread(d index.Direction, starts []index.ID) error {
	add := func(ends []index.ID) error { return k.add(0, int(d.Reverse()), ends, 0) }
	if k.Walks[d].Repeats() && len(k.sides) == 0 && !k.reached.Swap(true) {
		return k.reach(newWorkerPool(k.pool.ctx, 1, 1), d, starts, add)
	}
	return k.any.Spread(d, starts, add)
}

// reach passes use, in parts, each vertex that a repeated step leads to from
// the sorted starts. It is a frontier search on the backend that is chosen for it.
func (c *closure) reach(pool *workerPool, d index.Direction, starts []index.ID, use func([]index.ID) error) error {
	x, along := c.program.x, c.Walks[d].States[0].Along
	stored := starts[:index.Search(starts, x.terms.Stored+1)]
	backend, spare, err := x.options.Chooser.Choose(path.ReachWork(along, stored, c.Rows))
	if err != nil {
		return err
	}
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
