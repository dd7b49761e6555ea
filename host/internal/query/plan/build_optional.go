package plan

import "slices"

func (p *planner) buildLeftJoin(l *logical, in *Node, conditions []*Condition, s scope) *Node {
	a, b := l.inputs[0], l.inputs[1]
	// These are unbound in every row that has no match.
	own := b.maybe.Minus(a.maybe).Minus(in.maybe())
	if len(s.outer) == 0 && slices.ContainsFunc(conditions, func(c *Condition) bool { return needsAny(c.Expr, own) }) && p.use(optionalToJoin) {
		return p.build(newLogical(kindFilter, newJoin(a, b)).filtering(l.conditions), in, conditions, s)
	}
	inner, rest := ready(conditions, a.certain.Union(in.certain()), b.maybe)
	left := p.build(a, in, inner, s).orUnit()
	if left.isEmpty() {
		return left
	}
	unmatched, rest := split(rest, func(c *Condition) bool {
		return wantsUnbound(c.Expr, own.Intersect(b.certain)) && p.use(optionalToAntiJoin)
	})
	movable, others := p.pushable(l.conditions)
	optional := func(p *planner, left *Node, conditions []*Condition) *Node {
		n, test := p.test(left)
		right := p.filter(p.build(b, test.Seed, conditions, s), others, s)
		if right.isEmpty() {
			return left
		}
		if n.Sides = []*Node{right}; len(unmatched) > 0 {
			test.Not, n.Rows = true, n.Rows*selectivity
			p.adaptTest(test, right, b, slices.Concat(conditions, others), s)
			return n
		}
		n.Op = &Optional{
			Seed: test.Seed, Origin: test.Origin, Binds: b.maybe.Minus(left.Certain),
			Replan: p.replanner(b, test.Seed, slices.Concat(conditions, others), false, s),
		}
		n.Rows = max(left.Rows, right.Rows)
		return n.binding(b.maybe, nil)
	}
	if n := p.deferSide(l, left, movable, s, optional); n != nil {
		return p.filter(n.binding(b.maybe, nil), rest, s)
	}
	return p.filter(optional(p, left, movable), rest, s)
}
