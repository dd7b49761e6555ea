package exec

import (
	"slices"
	"sync"

	"github.com/sprinkledb/sprinkle/host/internal/query/match"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/index"
)

// closure matches a path with *, + or ?. Each pair of ends comes once.
type closure struct {
	*operator
	*plan.Closure
	// ends and vars are indexed by the direction that starts there.
	ends [2]match.Node
	vars [2]plan.Var

	mu        sync.Mutex
	allStarts []index.ID

	findCycles sync.Once
	cyclic     []index.ID
	cyclesErr  error
}

func newClosure(op *operator, spec *plan.Closure) *closure {
	c := &closure{operator: op, Closure: spec, ends: [2]match.Node{spec.Subject, spec.Object}, vars: [2]plan.Var{noVariable, noVariable}}
	for d, end := range c.ends {
		if end.ID == 0 {
			c.vars[d] = plan.Var(end.Var)
		}
	}
	return c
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

// starts returns the vertices where a path may begin.
func (c *closure) starts(pool *workerPool) (_ []index.ID, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.allStarts != nil {
		return c.allStarts, nil
	}
	walk := c.Walks[index.Out]
	var adjacencies []*index.Adjacency
	for _, first := range walk.First {
		adjacencies = append(adjacencies, walk.States[first].Along...)
	}
	if walk.Nullable {
		for _, predicate := range c.Graph.Predicates() {
			part, err := c.Graph.Partition(predicate)
			if err != nil {
				return nil, err
			}
			if part != nil {
				adjacencies = append(adjacencies, &part.Edges[index.Out], &part.Edges[index.In])
			}
		}
	}
	c.allStarts, err = c.unionOfKeys(pool, adjacencies)
	return c.allStarts, err
}

// startsPerTask is small, as one search may be long.
const startsPerTask = 1024

func (c *closure) run(pool *workerPool, out sinkFactory) error {
	if c.program.timed {
		c.matches = []MatchStats{{Backend: "cpu"}}
	}
	unit := &batch{rows: 1, columns: make([][]index.ID, c.program.width)}
	for d, end := range c.ends {
		if end.ID != 0 && c.ends[1-d].ID == 0 && repeats(c.Walks[d]) {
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
	starts, err := c.starts(pool)
	if err != nil {
		return err
	}
	walkers := make([]*walker, pool.size())
	return pool.morsels(len(starts), min(startsPerTask, len(starts)/(8*pool.size())+64), func(w *worker, from, to int) error {
		if walkers[w.index] == nil {
			walkers[w.index] = c.walker(w, out(w))
			walkers[w.index].out.input = unit
		}
		return c.work(func() error {
			if err := walkers[w.index].allPairs(0, starts[from:to]); err != nil {
				return err
			}
			return walkers[w.index].out.flush()
		})
	})
}

// walker is a closure on one worker.
type walker struct {
	*closure
	worker    *worker
	out       *expander
	searchers [2]*searcher
	// narrower is the direction to search in when both ends are known.
	narrower index.Direction
	order    []uint64
	// edges counts those that the path may follow, in both directions.
	edges int
}

func (c *closure) walker(w *worker, next sink) *walker {
	k := &walker{closure: c, worker: w, out: c.expander(next, c.vars)}
	var branching [2]float64
	for d, walk := range c.Walks {
		k.searchers[d] = c.searcher(w, walk)
		for _, state := range walk.States {
			for _, a := range state.Along {
				branching[d] += float64(len(a.Neighbours)) / float64(len(a.Keys))
				k.edges += len(a.Neighbours)
			}
		}
	}
	if branching[index.In] < branching[index.Out] {
		k.narrower = index.In
	}
	return k
}

// goal returns how far a search has to go, if its other end is unbound.
func (k *walker) goal(d index.Direction) goal {
	return goal{first: k.AnyCount && !k.Out.Has(k.vars[d.Reverse()])}
}

// report adds the rows for what the latest search in a direction found.
func (k *walker) report(origin int, d index.Direction, start index.ID, g goal) error {
	found := k.searchers[d].found
	ids := found.ids
	switch {
	case g.target != 0 && found.has(g.target):
		ids = []index.ID{g.target}
	case g.target != 0:
		return nil
	case g.first:
		ids = ids[:min(len(ids), 1)]
	}
	return k.out.add(origin, int(d.Reverse()), ids, start)
}

func (k *walker) allPairs(origin int, starts []index.ID) error {
	s, g := k.searchers[index.Out], k.goal(index.Out)
	if repeats(s.Automaton) && !g.first && k.vars[0] != k.vars[1] {
		return k.allPairsOfStep(origin, starts)
	}
	for _, start := range starts {
		if k.knowsCycles() {
			if err := k.addIfCyclic(origin, start); err != nil {
				return err
			}
			continue
		}
		if k.vars[0] == k.vars[1] {
			g = goal{target: start}
		}
		if err := s.search(start, s.Nullable, g); err != nil {
			return err
		}
		if err := k.report(origin, index.Out, start, g); err != nil {
			return err
		}
	}
	return nil
}

// allPairsOfStep is allPairs for one repeated step. Starts ascend, so it walks
// along the keys without looking them up. Starts that lie close often have the
// same neighbours, as siblings in a hierarchy do, and then they share a search.
func (k *walker) allPairsOfStep(origin int, starts []index.ID) error {
	if len(starts) == 0 {
		return nil
	}
	s := k.searchers[index.Out]
	along := s.States[0].Along
	positions := make([]int, len(along))
	for i, a := range along {
		positions[i] = index.Search(a.Keys, starts[0])
	}
	var near, searched []index.ID
	for n, start := range starts {
		near = near[:0]
		for i, a := range along {
			if at := positions[i]; at < len(a.Keys) && a.Keys[at] == start {
				near = append(near, a.RunAt(at)...)
				positions[i]++
			}
		}
		if n == 0 || !slices.Equal(near, searched) {
			if err := s.search(start, false, goal{}); err != nil {
				return err
			}
			near, searched = searched, near
		}
		if s.Nullable && !s.found.has(start) {
			if err := k.out.add(origin, int(index.In), starts[n:n+1], start); err != nil {
				return err
			}
		}
		if err := k.out.add(origin, int(index.In), s.found.ids, start); err != nil {
			return err
		}
	}
	return nil
}

func (c *closure) open(w *worker, next sink) sink {
	for d := range c.ends {
		if c.onlyFarEnd(index.Direction(d)) {
			return c.reachFromSet(w, index.Direction(d), next)
		}
	}
	return c.walker(w, next).push
}

// push searches once for each distinct start in a batch.
func (k *walker) push(b *batch) error {
	k.out.input, k.order = b, k.order[:0]
	for r := range b.rows {
		d := k.narrower
		if b.value(k.ends[d], r) == 0 {
			d = d.Reverse()
		}
		k.order = append(k.order, uint64(b.value(k.ends[d], r))<<32|uint64(d)<<31|uint64(r))
	}
	slices.Sort(k.order)
	for i, item := range k.order {
		start, d, r := index.ID(item>>32), index.Direction(item>>31&1), int(item&(1<<31-1))
		sameAs := func(j int) bool { return j >= 0 && j < len(k.order) && k.order[j]>>31 == item>>31 }
		if err := k.row(b, r, d, start, sameAs(i-1), sameAs(i+1)); err != nil {
			return err
		}
	}
	return k.out.flush()
}

// row extends one row. It may use the search of the row before, and may have to leave a whole one for the next.
func (k *walker) row(b *batch, r int, d index.Direction, start index.ID, searched, again bool) error {
	if start == 0 {
		starts, err := k.starts(k.worker.pool)
		if err != nil {
			return err
		}
		return k.allPairs(r, starts)
	}
	if k.knowsCycles() {
		return k.addIfCyclic(r, start)
	}
	g := goal{target: b.value(k.ends[d.Reverse()], r)}
	if g.target == 0 {
		g = k.goal(d)
	}
	if !searched {
		stay, err := k.stays(start)
		if err != nil {
			return err
		}
		until := g
		if again {
			until = goal{}
		}
		if err := k.searchers[d].search(start, stay, until); err != nil {
			return err
		}
	}
	return k.report(r, d, start, g)
}
