package plan

import "slices"

// deferSubquery plans a large subquery after the few rows that it meets have come, restricted to their
// values. It is sound for variables that both sides always bind, and a restriction never passes a LIMIT.
const deferSubquery Rewrite = "defer-subquery"

// deferRatio is how many times larger than the rows it joins a subquery must be to be planned after them.
const deferRatio = 16

// combiner plans an operator on the rows of left. Conditions say which rows of its other operand can meet them.
type combiner func(p *planner, left *Node, conditions []*Condition) *Node

// deferred returns a Deferred node that combines in with l, filtered by conditions,
// or nil if that would not pay. The combiner reads only the variables of in that are in reads.
func (p *planner) deferred(l *logical, in *Node, reads Vars, conditions []*Condition, s scope, combine combiner) *Node {
	if l.remote {
		return p.deferRemote(l, in, reads, conditions, s, combine)
	}
	keys := l.certain.Intersect(in.Certain)
	// Under a graph variable, the plan would bind more than l does.
	if in.seeded || s.graphVar != noVar || len(keys) == 0 || l.kind == kindSlice ||
		deferRatio*max(in.Rows, 1) > p.estimate(l, conditions, s) || !p.use(deferSubquery) {
		return nil
	}
	certain := in.Certain
	return over(in, &Deferred{Shared: reads.Intersect(in.Maybe), Plan: func(input *Values, out Vars, anyCount bool) (*Plan, error) {
		narrowed := slices.Clip(conditions)
		for _, v := range keys {
			narrowed = append(narrowed, among(v, input.Columns[slices.Index(input.Vars, v)]))
		}
		q := p.spawn()
		left := &Node{Op: input, Maybe: input.Vars, Certain: certain.Intersect(input.Vars), Rows: float64(input.Rows)}
		return q.finish(combine(q, left, narrowed), out, anyCount)
	}})
}

// deferJoin is deferred for the join of in with l, filtered by conditions.
func (p *planner) deferJoin(l *logical, in *Node, conditions []*Condition, s scope) *Node {
	inner, rest := ready(conditions, l.certain, in.Maybe)
	s.brief = false
	n := p.deferred(l, in, l.maybe, inner, s, func(p *planner, left *Node, conditions []*Condition) *Node {
		return hashJoin(left, p.build(l, nil, conditions, s))
	})
	if n == nil {
		return nil
	}
	return p.filter(n.binding(l.maybe, l.certain), rest, s)
}

// deferSide is deferred for the right side of an OPTIONAL or a MINUS. It pays only if the side is partly apart.
func (p *planner) deferSide(l *logical, left *Node, conditions []*Condition, s scope, combine combiner) *Node {
	side := l.inputs[1]
	if len(s.outer) > 0 || !partlyApart(side, left, s) {
		return nil
	}
	reads := side.mentions
	for _, c := range l.conditions {
		reads = reads.Union(c.mentions)
	}
	return p.deferred(side, left, reads, conditions, s, combine)
}

// partlyApart reports whether l, or a part that its rows come from, cannot be fed the rows of in.
func partlyApart(l *logical, in *Node, s scope) bool {
	if !streams(l, in, s) {
		return true
	}
	within := l.kind == kindExtend || l.kind == kindFilter || l.kind == kindJoin || l.kind == kindUnion
	return within && slices.ContainsFunc(l.inputs, func(input *logical) bool { return partlyApart(input, in, s) })
}
