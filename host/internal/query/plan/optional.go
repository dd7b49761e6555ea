package plan

import (
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/expr"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
)

func (p *planner) buildLeftJoin(l *logical, in *Node, conditions []*Condition, s scope) *Node {
	a, b := l.inputs[0], l.inputs[1]
	// These are unbound in every row that has no match.
	own := b.maybe.Minus(a.maybe).Minus(in.maybe())
	if len(s.outer) == 0 && slices.ContainsFunc(conditions, func(c *Condition) bool { return needsAny(c.Expr, own) }) {
		return p.build(newLogical(kindFilter, newJoin(a, b)).filtering(l.conditions), in, conditions, s)
	}
	inner, rest := ready(conditions, a.certain.Union(in.certain()), b.maybe)
	left := p.build(a, in, inner, s).orUnit()
	if left.isEmpty() {
		return left
	}
	unmatched, rest := split(rest, func(c *Condition) bool { return wantsUnbound(c.Expr, own.Intersect(b.certain)) })
	movable, others := split(l.conditions, (*Condition).movable)
	optional := func(p *planner, left *Node, conditions []*Condition) *Node {
		n, test := p.test(left)
		right := p.filter(p.build(b, test.Seed, conditions, s), others, s)
		if right.isEmpty() {
			return left
		}
		if n.Sides = []*Node{right}; len(unmatched) > 0 {
			test.Not, n.Rows = true, n.Rows*selectivity
			return n
		}
		n.Op = &Optional{Seed: test.Seed, Origin: test.Origin, Binds: b.maybe.Minus(left.Certain)}
		n.Rows = max(left.Rows, right.Rows)
		return n.binding(b.maybe, nil)
	}
	if n := p.deferSide(l, left, movable, s, optional); n != nil {
		return p.filter(n.binding(b.maybe, nil), rest, s)
	}
	return p.filter(optional(p, left, movable), rest, s)
}

// wantsUnbound reports whether e is !BOUND of one of some variables.
func wantsUnbound(e sparql.Expr, vars Vars) bool {
	not, ok := e.(*sparql.Call)
	if !ok || not.Op != sparql.OpNot {
		return false
	}
	bound, ok := not.Args[0].(*sparql.Call)
	return ok && bound.Op == sparql.OpBound && failsWithout(bound.Args[0], vars)
}

// needsAny reports whether a filter of e is sure to drop the rows that bind none of some variables.
func needsAny(e sparql.Expr, vars Vars) bool {
	if call, ok := e.(*sparql.Call); ok {
		switch call.Op {
		case sparql.OpBound, sparql.OpIn:
			return failsWithout(call.Args[0], vars)
		case sparql.OpAnd:
			return slices.ContainsFunc(call.Args, func(arg sparql.Expr) bool { return needsAny(arg, vars) })
		case sparql.OpOr:
			return !slices.ContainsFunc(call.Args, func(arg sparql.Expr) bool { return !needsAny(arg, vars) })
		}
	}
	return failsWithout(e, vars)
}

// failsWithout reports whether e is sure to be an error while none of some variables is bound.
func failsWithout(e sparql.Expr, vars Vars) bool {
	switch e := e.(type) {
	case Var:
		return vars.Has(e)
	case *sparql.Call:
		return expr.PassesErrors(e.Op) && slices.ContainsFunc(e.Args, func(arg sparql.Expr) bool { return failsWithout(arg, vars) })
	}
	return false
}
