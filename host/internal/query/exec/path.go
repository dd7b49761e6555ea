package exec

import (
	"slices"
	"sync"
	"sync/atomic"

	"github.com/sprinkledb/sprinkle/host/internal/query/match"
	"github.com/sprinkledb/sprinkle/host/internal/query/path"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/index"
)

// closure matches a path with *, + or ?. Each pair of ends comes once.
type closure struct {
	*operator
	*plan.Closure
	// ends and vars are indexed by the direction that starts there.
	ends     [2]match.Node
	vars     [2]plan.Var
	relation *path.Relation
	// toConstant, if one end is a constant, is the relation with that as its only target.
	toConstant *path.Relation

	// mu guards what is made on first use.
	mu        sync.Mutex
	allStarts []index.ID
	targets   *pathTargets
	graphs    *path.Graphs
	searchers []*path.Searcher
	// reached is set once a batch has been searched from on a backend.
	reached atomic.Bool
}

func newClosure(op *operator, spec *plan.Closure) *closure {
	c := &closure{operator: op, Closure: spec, ends: [2]match.Node{spec.Subject, spec.Object}, vars: [2]plan.Var{noVariable, noVariable}}
	relation := func(targets ...index.ID) *path.Relation {
		return &path.Relation{Walks: spec.Walks, Stored: op.program.x.terms.Stored, Memory: &op.memory, Targets: targets}
	}
	c.relation, op.frees = relation(), append(op.frees, c.close)
	for d, end := range c.ends {
		if end.ID == 0 {
			c.vars[d] = plan.Var(end.Var)
		} else if c.ends[1-d].ID == 0 && spec.Names == nil {
			c.toConstant = relation(end.ID)
		}
	}
	return c
}

// searcher returns a searcher whose work is counted when the closure closes.
func (c *closure) searcher(r *path.Relation, pool *workerPool) *path.Searcher {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.searchers = append(c.searchers, r.Searcher(pool.stopped))
	return c.searchers[len(c.searchers)-1]
}

func (c *closure) close() {
	for _, s := range c.searchers {
		c.program.x.spend(int(s.Work()))
	}
}

// stays reports whether a path of no steps matches start.
func (c *closure) stays(start index.ID) (bool, error) {
	walk := c.Walks[index.Out]
	switch {
	case !walk.Nullable:
		return false, nil
	case walk.NullableAnywhere && c.AnyTerm:
		return true, nil
	case start > c.program.x.terms.Stored:
		return false, nil
	}
	return isVertex(c.Graph, start)
}

// isVertex reports whether a term is the subject or the object of a triple.
func isVertex(g *index.Graph, id index.ID) (bool, error) {
	for _, d := range [...]index.Direction{index.Out, index.In} {
		for _, predicate := range g.PredicatesOf(id, d) {
			part, err := g.Partition(predicate)
			if err != nil || part != nil && part.Edges[d].Find(id) >= 0 {
				return err == nil, err
			}
		}
	}
	return false, nil
}

// wanted reports whether it matters where a path in a direction ends, or how many do.
func (c *closure) wanted(d index.Direction) bool {
	return !c.AnyCount || c.Out.Has(c.vars[d.Reverse()]) || len(c.sides) > 0 && len(c.Out.Intersect(c.sides[0].Maybe)) > 0
}

// openDirection is the direction to search in when neither end is known.
func (c *closure) openDirection() index.Direction {
	if c.wanted(index.Out) && !c.wanted(index.In) {
		return index.In
	}
	return index.Out
}

func (c *closure) partitions() (parts []*index.Partition, _ error) {
	for _, predicate := range c.Graph.Predicates() {
		part, err := c.Graph.Partition(predicate)
		if err != nil {
			return nil, err
		}
		if part != nil {
			parts = append(parts, part)
		}
	}
	return parts, nil
}

// starts returns the vertices where a path may begin. The direction is the same in every call.
func (c *closure) starts(d index.Direction) ([]index.ID, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.allStarts != nil {
		return c.allStarts, nil
	}
	walk := c.Walks[d]
	adjacencies := walk.FirstSteps()
	if walk.Nullable {
		parts, err := c.partitions()
		if err != nil {
			return nil, err
		}
		for _, part := range parts {
			adjacencies = append(adjacencies, &part.Edges[index.Out], &part.Edges[index.In])
		}
	}
	if c.allStarts = path.Keys(adjacencies); len(adjacencies) == 1 {
		return c.allStarts, nil
	}
	return c.allStarts, c.memory.Charge(idBytes * int64(cap(c.allStarts)))
}

// eachStart shares the starts out among the workers. Tasks are small, as one search may be long.
func (c *closure) eachStart(pool *workerPool, n int, task func(w *worker, from, to int) error) error {
	return pool.morsels(n, min(1024, n/(8*pool.size())+64), func(w *worker, from, to int) error {
		return c.work(func() error { return task(w, from, to) })
	})
}

func (c *closure) unit() *batch { return &batch{rows: 1, columns: make([][]index.ID, c.program.width)} }

func (c *closure) onCPU() {
	if c.program.timed {
		c.matches = []MatchStats{{Backend: "cpu"}}
	}
}

func (c *closure) run(pool *workerPool, out sinkFactory) error {
	c.onCPU()
	unit := c.unit()
	if c.Names != nil && c.Subject.ID == 0 && c.Object.ID == 0 {
		return c.runInGraphs(pool, out)
	}
	for d, end := range c.ends {
		if end.ID != 0 && c.ends[1-d].ID == 0 && c.Walks[d].Repeats() && c.Names == nil && c.wanted(index.Direction(d)) {
			return c.reach(pool, index.Direction(d), []index.ID{end.ID}, func(ids []index.ID) error {
				unit.rows, unit.columns[c.vars[1-d]] = len(ids), ids
				return c.emit(pool, unit, c.Out, out)
			})
		}
	}
	if c.Subject.ID != 0 || c.Object.ID != 0 {
		w := &pool.workers[0]
		return c.work(func() error { return c.open(w, out(w))(unit) })
	}
	starts, err := c.starts(c.openDirection())
	if err != nil {
		return err
	}
	walkers, outs := make([]*walker, pool.size()), make([]*expander, pool.size())
	return c.eachStart(pool, len(starts), func(w *worker, from, to int) error {
		if walkers[w.index] == nil {
			outs[w.index] = c.expander(out(w), c.vars)
			outs[w.index].input, walkers[w.index] = unit, c.walker(w, outs[w.index].add)
		}
		if err := walkers[w.index].fromEach(0, starts[from:to]); err != nil {
			return err
		}
		return outs[w.index].flush()
	})
}

func (c *closure) open(w *worker, next sink) sink {
	switch {
	case c.Names != nil:
		return c.openInGraphs(w, next)
	case len(c.sides) > 0:
		return c.openWithTargets(w, next)
	}
	return c.follow(w, c.expander(next, c.vars), nil)
}

// follow returns the sink that extends rows along the path. Add, if not nil, stands before out's.
func (c *closure) follow(w *worker, out *expander, add addEnds) sink {
	if add == nil {
		add = out.add
	}
	k := c.walker(w, add)
	var ends [2][]index.ID
	return func(b *batch) error {
		out.input = b
		for d, end := range c.ends {
			if end.ID == 0 {
				ends[d] = b.column(c.vars[d])
			} else if len(ends[d]) != b.rows {
				ends[d] = slices.Repeat([]index.ID{end.ID}, b.rows)
			}
		}
		if err := k.push(ends); err != nil {
			return err
		}
		return out.flush()
	}
}
