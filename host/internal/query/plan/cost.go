package plan

import (
	"math"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/match"
	"github.com/sprinkledb/sprinkle/index"
)

// estimate guesses the rows of l on its own. Conditions only sharpen the guess.
func (p *planner) estimate(l *logical, conditions []*Condition, s scope) float64 {
	if p.stopped() {
		return 0
	}
	if l.rows > 0 {
		return l.rows
	}
	switch l.kind {
	case kindBGP:
		narrowed := p.withTextCandidates(l, nil, conditions, s)
		rows := p.estimateBGP(l, narrowed, s.graph)
		if rows >= sampledRows && len(narrowed) == len(conditions) {
			one, _ := reading(conditions, l.maybe)
			rows *= p.kept(one, l.triples, rows, 1, s)
		}
		return rows
	case kindClosure:
		return p.estimateClosure(l, conditions, s)
	case kindValues:
		return float64(l.op.(*Values).Rows)
	case kindFilter:
		rows, triples := p.estimate(l.inputs[0], slices.Concat(conditions, l.conditions), s), required(l)
		// Those on one variable of the triples have been tried there.
		_, others := split(l.conditions, func(c *Condition) bool { return c.sampled.Load() != nil && len(c.reads) == 1 })
		return rows * p.kept(others, triples, rows, selectivity, s)
	case kindGraph:
		s.graph = p.Dataset.Union
	}
	rows := p.estimate(l.inputs[0], conditions, s)
	switch op := l.op.(type) {
	case *Group:
		return p.groups(l, rows, s)
	case *Slice:
		if op.Limit >= 0 {
			return min(rows, float64(op.Limit))
		}
	}
	for _, input := range l.inputs[1:] {
		switch l.kind {
		case kindJoin:
			rows = min(rows, p.estimate(input, conditions, s))
		case kindUnion:
			rows += p.estimate(input, conditions, s)
		}
	}
	return rows
}

func (p *planner) estimateBGP(l *logical, conditions []*Condition, graph *index.Graph) float64 {
	switch {
	case l.isUnit():
		return 1
	case p.hopeless(l.triples):
		return 0
	}
	pattern := match.Pattern{Triples: l.triples, Output: make([]match.Var, len(l.maybe))}
	for i, v := range l.maybe {
		pattern.Output[i] = int(v)
	}
	for _, c := range conditions {
		if c.restricts() && l.maybe.Has(c.Var) {
			pattern.Restrictions = append(pattern.Restrictions, p.restriction(c))
		}
	}
	plain := len(pattern.Restrictions) == 0
	if rows, ok := p.estimates[l]; ok && plain {
		return rows
	}
	options := p.Match
	if options.Strategy == match.Tree {
		options.Strategy = match.Sprinkle
	}
	m, err := match.New(graph, pattern, options)
	if err != nil {
		p.fail(err)
		return 0
	}
	defer m.Close()
	rows, err := m.Estimate()
	p.fail(err)
	if plain {
		if p.estimates == nil {
			p.estimates = map[*logical]float64{}
		}
		p.estimates[l] = rows
	}
	return rows
}

// fanOut guesses how many of a pattern's rows agree with one row on the shared variables.
func (p *planner) fanOut(l *logical, shared Vars, rows float64, graph *index.Graph) float64 {
	values := 1.0
	for _, v := range shared {
		if domain, ok := p.domain(l.triples, v, graph); ok {
			values = max(values, float64(domain.Len()))
		} else {
			values = max(values, float64(p.Dataset.Dict.Len())/2)
		}
	}
	return rows / values
}

// domain returns the shortest list in the index that holds every value of v.
func (p *planner) domain(triples []match.Triple, v Var, graph *index.Graph) (best index.Array[index.ID], found bool) {
	offer := func(ids index.Array[index.ID]) {
		if !found || ids.Len() < best.Len() {
			best, found = ids, true
		}
	}
	is := func(n match.Node) bool { return n.ID == 0 && n.Var == int(v) }
	for _, t := range triples {
		if is(t.P) {
			offer(index.InMemory(graph.Predicates()))
		}
		if t.P.ID == 0 || !is(t.S) && !is(t.O) {
			continue
		}
		d, other := index.Out, t.O
		if is(t.O) {
			d, other = index.In, t.S
		}
		switch part := p.partition(graph, t.P.ID); {
		case part == nil:
			offer(index.Array[index.ID]{})
		case other.ID != 0:
			offer(part.Edges[d.Reverse()].RunList(other.ID))
		default:
			offer(part.Edges[d].KeyList())
		}
	}
	return best, found
}

// groups estimates those that a GROUP BY makes of some rows.
func (p *planner) groups(l *logical, rows float64, s scope) float64 {
	keys := l.op.(*Group).Keys
	if len(keys) == 0 {
		return 1
	}
	if rows < sampledRows || s.alone {
		return math.Ceil(rows / 4)
	}
	return p.tuplesOf(l.inputs[0], keys, rows, s.graph)
}

// mostGroups is the rows of the input, or the values that its patterns allow the only key, if those are fewer.
func (p *planner) mostGroups(g *Group, in *Node) float64 {
	most := in.Rows
	for n := in; n != nil && len(g.Keys) == 1; n = n.Input {
		if m, ok := n.Op.(*Match); ok && !m.Graph.IsCompact() {
			if keys, ok := p.domain(m.Triples, g.Keys[0], m.Graph); ok {
				most = min(most, float64(keys.Len()))
			}
		}
	}
	return most
}
