package match

import (
	"math"
	"slices"
	"time"

	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// candidates are a query's sets on one backend. Once sprinkled, they don't change.
//
// Sprinkle decides from sizes alone, so every backend ends with the same sets.
type candidates struct {
	*query
	backend kernels.Backend
	session kernels.Session
	// sprinkled is, for each variable, what Sprinkle has narrowed it to, or nil.
	sprinkled []kernels.Set
	// absorbed marks the sources that sprinkled has taken in. sets holds the others that steps need.
	absorbed []bool
	sets     []kernels.Set
	// none is set once a variable has no candidate left.
	none bool

	timed  bool
	report []SprinkleReport
}

func newCandidates(q *query, backend kernels.Backend, session kernels.Session, timed bool) *candidates {
	sets := make([]kernels.Set, len(q.vars)+len(q.sources))
	return &candidates{
		query: q, backend: backend, session: session, timed: timed,
		sprinkled: sets[:len(q.vars)], sets: sets[len(q.vars):], absorbed: make([]bool, len(q.sources)),
	}
}

func (c *candidates) setOf(s *source) (kernels.Set, error) {
	switch {
	case s.set != nil: // the caller frees what it gets
		return c.session.Intersect(s.set, s.set)
	case s.partition == nil:
		return c.session.NewSet(s.ids.All())
	case s.implied != nil:
		return c.session.Keys(s.edges())
	}
	return c.session.Run(s.edges(), s.key)
}

// among returns the sets that an extension's values must be in.
func (c *candidates) among(e *extension) []kernels.Set {
	var sets []kernels.Set
	if s := c.sprinkled[e.v]; s != nil {
		sets = append(sets, s)
	}
	for _, s := range e.sources {
		if !c.absorbed[s.id] {
			sets = append(sets, c.sets[s.id])
		}
	}
	return sets
}

// narrow replaces the candidates of v with what an operation makes of them.
func (c *candidates) narrow(v, triple int, operation func(old kernels.Set) (kernels.Set, error)) error {
	var began time.Time
	if c.timed {
		began = time.Now()
	}
	old := c.sprinkled[v]
	set, err := operation(old)
	if err != nil {
		return err
	}
	if old != nil {
		old.Free()
	}
	c.sprinkled[v], c.none = set, c.none || set.Len() == 0
	if !c.vars[v].constant {
		r := SprinkleReport{Triple: triple, Var: c.vars[v].name, Candidates: set.Len()}
		if c.timed {
			r.Time = time.Since(began)
		}
		c.report = append(c.report, r)
	}
	return nil
}

// absorb sprinkles one of its sources into v.
func (c *candidates) absorb(v int, s *source) error {
	c.absorbed[s.id] = true
	return c.narrow(v, s.triple, func(old kernels.Set) (kernels.Set, error) {
		set, err := c.setOf(s)
		if err != nil || old == nil {
			return set, err
		}
		defer set.Free()
		return c.session.Intersect(old, set)
	})
}

func (c *candidates) clip(v int) error {
	if c.vars[v].ranges == nil || c.sprinkled[v] == nil {
		return nil
	}
	return c.narrow(v, -1, func(old kernels.Set) (kernels.Set, error) { return c.session.Clip(old, c.vars[v].ranges) })
}

// degreeSum estimates the edges that leave the candidates at the start of l.
func (c *candidates) degreeSum(l link) float64 {
	all := float64(l.adjacency().EdgeCount())
	if set := c.sprinkled[l.from()]; set != nil {
		return min(all, float64(set.Len())*l.meanDegree()) + float64(set.Len())*locateCost
	}
	return all + float64(l.adjacency().KeyCount())*locateCost
}

// cross sprinkles an edge into the variable that l leads to, from whichever end
// has less work. It does nothing if the true degree sum puts both ends over limit.
func (c *candidates) cross(l link, limit float64) error {
	from, backward := c.sprinkled[l.from()], c.degreeSum(l.reverse())
	forward := c.degreeSum(l)
	if forward < backward {
		edges, err := c.session.Degrees(l.adjacency(), from)
		if err != nil {
			return err
		}
		forward = float64(edges)
	}
	if min(forward, backward) > limit {
		return nil
	}
	for _, s := range c.vars[l.to()].sources {
		c.absorbed[s.id] = c.absorbed[s.id] || s.implied != nil && s.edges() == l.reverse().adjacency()
	}
	return c.narrow(l.to(), l.triple, func(into kernels.Set) (kernels.Set, error) {
		if forward < backward {
			return c.session.Sprinkle(l.adjacency(), from, into)
		}
		return c.session.Support(l.reverse().adjacency(), into, from)
	})
}

// sprinkling is one thing that Sprinkle could do next: absorb a source into v, or cross a link to it.
type sprinkling struct {
	v      int
	source *source
	link   link
	// seen is how many candidates the far end of link had when it was last crossed.
	seen int
}

// work returns what s would cost, or infinity if there is nothing to gain from it.
func (c *candidates) work(s *sprinkling, strategy Strategy) float64 {
	if s.source != nil {
		switch set := c.sprinkled[s.v]; {
		case c.absorbed[s.source.id]:
			return math.Inf(1)
		case set != nil:
			return intersectWork(set.Len(), s.source.ids.Len())
		}
		return 0
	}
	from := c.sprinkled[s.link.from()]
	if strategy == Sprinkle && s.seen < math.MaxInt || strategy != Sprinkle && (from == nil || from.Len() >= s.seen/4*3) {
		return math.Inf(1)
	}
	return min(c.degreeSum(s.link), c.degreeSum(s.link.reverse()))
}

// sprinkle narrows the candidates for a program, least work first, and makes the sets that its steps need.
//
// Under Auto it may spend a sixteenth of what the joins should cost, and earns
// more with each sprinkle that spares the joins work.
func (c *candidates) sprinkle(p *program, strategy Strategy) error {
	var todo []sprinkling
	budget := math.Inf(1)
	// after is, for each variable that a step binds, the cost of the steps that follow.
	after := make([]float64, len(c.vars))
	if strategy != Naive {
		var err error
		if todo, err = c.seed(p, strategy, after); err != nil {
			return err
		}
	}
	if strategy != Sprinkle {
		budget = 8*searchCost + p.cost/16
	}
	for !c.none {
		var next *sprinkling
		least := math.Inf(1)
		for i := range todo {
			if work := c.work(&todo[i], strategy); work < least {
				next, least = &todo[i], work
			}
		}
		if next == nil || least > budget {
			break
		}
		gain, err := c.apply(next, budget)
		if err != nil {
			return err
		}
		budget += gain*after[next.v]/2 - least
		after[next.v] *= 1 - gain
	}
	return c.complete(p)
}

// apply does s and returns the share of its variable's candidates that went.
func (c *candidates) apply(s *sprinkling, limit float64) (gain float64, err error) {
	before := 0
	if set := c.sprinkled[s.v]; set != nil {
		before = set.Len()
	}
	if s.source != nil {
		// The joins would have applied a source just as early, so it spares them nothing.
		return 0, c.absorb(s.v, s.source)
	}
	if s.seen = 0; c.sprinkled[s.link.from()] != nil {
		s.seen = c.sprinkled[s.link.from()].Len()
	}
	if err := c.cross(s.link, limit); err != nil || before == 0 {
		return 0, err
	}
	return 1 - float64(c.sprinkled[s.v].Len())/float64(before), nil
}

// seed gives each variable its smallest source, which costs nothing, and lists what else could be sprinkled.
func (c *candidates) seed(p *program, strategy Strategy, after []float64) (todo []sprinkling, err error) {
	// position is the step that binds each variable, counted from 1.
	position := make([]int, len(c.vars))
	remaining := p.cost
	for i := range p.steps {
		remaining -= p.steps[i].cost
		p.steps[i].extensions(func(e *extension) {
			position[e.v], after[e.v] = i+1, max(0, remaining)
			if len(e.sources) == 0 || err != nil {
				return
			}
			err = c.absorb(e.v, e.sources[0])
			if err == nil && (len(e.lists) == 0 && p.steps[i].bind != nil || len(c.vars[e.v].ranges) == 1) {
				err = c.clip(e.v)
			}
			for _, s := range e.sources[1:] {
				todo = append(todo, sprinkling{v: e.v, source: s})
			}
		})
	}
	for _, e := range c.edges {
		for _, l := range [...]link{{e, index.Out}, {e, index.In}} {
			from, to := position[l.from()], position[l.to()]
			// Joins already carry a variable's candidates forward, and the second join tests the first.
			gains := strategy == Sprinkle || to < from && from > 2 && len(c.given) == 0
			if gains && e.partition != nil && from != to && to > 0 && !slices.Contains(c.given, l.to()) {
				todo = append(todo, sprinkling{v: l.to(), link: l, seen: math.MaxInt})
			}
		}
	}
	return todo, err
}

// complete makes a set for each source that a step has yet to apply.
func (c *candidates) complete(p *program) (err error) {
	for i := range p.steps {
		p.steps[i].extensions(func(e *extension) {
			for _, s := range e.sources {
				if err == nil && !c.none && !c.absorbed[s.id] && c.sets[s.id] == nil {
					c.sets[s.id], err = c.setOf(s)
				}
			}
		})
	}
	return err
}
