package match

import (
	"context"
	"math"
	"slices"

	"github.com/sprinkledb/sprinkle/index"
)

// hanging returns the edges of the trees that hang off the output variables,
// from the leaves up, each as the link that leads towards the root.
func (q *query) hanging() []link {
	var links []link
	gone := make([]bool, len(q.edges))
	left := make([]int, len(q.vars))
	for v := range q.vars {
		left[v] = len(q.vars[v].edges)
	}
	for leaf := range q.vars {
		for v := leaf; left[v] == 1 && !q.vars[v].output && !q.vars[v].predicate; {
			e := q.vars[v].edges[slices.IndexFunc(q.vars[v].edges, func(e *edge) bool { return !gone[e.id] })]
			if e.partition == nil || e.ends[0] == e.ends[1] {
				break
			}
			l := e.towards(v).reverse()
			links, gone[e.id], left[v] = append(links, l), true, 0
			v = l.to()
			left[v]--
		}
	}
	return links
}

// upwardWork estimates the cost of sprinkling links in order.
func (q *query) upwardWork(links []link) float64 {
	sizes := make([]float64, len(q.vars))
	for v := range q.vars {
		if sizes[v] = math.Inf(1); len(q.vars[v].sources) > 0 {
			sizes[v] = float64(q.vars[v].sources[0].size)
		}
	}
	work := 0.0
	for _, l := range links {
		forward := sizes[l.from()] * l.meanDegree()
		work += min(forward+sizes[l.from()]*locateCost, sizes[l.to()]*(l.reverse().meanDegree()+locateCost))
		sizes[l.to()] = min(sizes[l.to()], forward)
	}
	return work
}

// withoutTrees returns a program for what is left of a pattern once its hanging
// trees are sprinkled into their roots, or planned if that is cheaper.
//
// When only distinct rows matter, such a tree is a condition on its root.
// Sprinkling it from the leaves up visits each edge once, where joins would list every path.
func (p *part) withoutTrees(ctx context.Context, planned *program, options *Options) (*program, error) {
	if !p.distinct || len(p.output) == 0 || p.empty || options.Strategy == Naive || options.Strategy == BitMat || planned.cost < grain/16 {
		return planned, nil
	}
	links := p.hanging()
	work := p.upwardWork(links)
	// Duplicate rows cost the consumer too.
	if len(links) == 0 || work > planned.cost+planned.rows*consumerCost/4 {
		return planned, nil
	}
	x, err := newExecution(ctx, &program{query: p.query, cost: work}, options, &p.record)
	if err != nil {
		return nil, err
	}
	defer x.close()
	var roots []Restriction
	x.prepare = func(c *candidates) (err error) {
		roots, err = c.sprinkleUpward(links)
		return err
	}
	if _, err := x.candidates(); err != nil {
		return nil, err
	}
	rest := slices.DeleteFunc(slices.Clone(p.triples), func(at int) bool {
		t := p.pattern.Triples[at]
		return slices.ContainsFunc(links, func(l link) bool {
			leaf := p.vars[l.from()].name
			return t.S.ID == 0 && t.S.Var == leaf || t.O.ID == 0 && t.O.Var == leaf
		})
	})
	q, err := newQuery(p.graph, &p.pattern, rest, nil, roots)
	if err != nil {
		return nil, err
	}
	return plan(q, options.Strategy, listRows, unitSample())
}

// sprinkleUpward returns the candidates that links leave to their roots.
func (c *candidates) sprinkleUpward(links []link) ([]Restriction, error) {
	for _, l := range links {
		for _, v := range l.ends {
			if err := c.absorbAll(v); err != nil {
				return nil, err
			}
		}
		if err := c.cross(l, math.Inf(1)); err != nil {
			return nil, err
		}
	}
	var roots []Restriction
	for v, set := range c.sprinkled {
		if set == nil || slices.ContainsFunc(links, func(l link) bool { return l.from() == v }) {
			continue
		}
		// Unless it is far smaller, the list that it was cut from is as good to plan with.
		const farSmaller = 64
		if _, stays := c.backend.(Within); stays && !c.vars[v].predicate && farSmaller*set.Len() > c.vars[v].sources[0].size {
			roots = append(roots, Restriction{Var: c.vars[v].name, IDs: c.vars[v].sources[0].ids.All(), set: set})
			continue
		}
		ids, err := c.session.ReadSet(set)
		if err != nil {
			return nil, err
		}
		roots = append(roots, Restriction{Var: c.vars[v].name, IDs: append([]index.ID{}, ids...)})
	}
	return roots, nil
}

// absorbAll gives v, once, its smallest source and everything asked of it alone.
func (c *candidates) absorbAll(v int) error {
	if c.sprinkled[v] != nil {
		return nil
	}
	for i, s := range c.vars[v].sources {
		if i == 0 || s.implied == nil {
			if err := c.absorb(v, s); err != nil {
				return err
			}
		}
	}
	return c.clip(v)
}
