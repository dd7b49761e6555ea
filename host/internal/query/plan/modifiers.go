package plan

import (
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
)

// lowerModifier lowers grouping and the solution modifiers.
func (p *planner) lowerModifier(pattern sparql.Pattern, fixed substitution) *logical {
	switch a := pattern.(type) {
	case *sparql.Group:
		return p.lowerGroup(a, fixed)
	case *sparql.OrderBy:
		return p.lowerOrder(p.lower(a.Input, fixed), a, fixed)
	case *sparql.Distinct:
		return p.lowerDistinct(a, fixed)
	case *sparql.Slice:
		input := p.lower(a.Input, fixed)
		if order, ok := input.op.(*Order); ok && a.Limit != sparql.NoLimit {
			order.Top = a.Offset + a.Limit
		}
		l := newLogical(kindSlice, input)
		l.op = &Slice{Offset: a.Offset, Limit: a.Limit}
		return l
	default: // Project, and Reduced, which may keep every row
		return p.lower(sparql.Inputs(pattern)[0], fixed)
	}
}

// column returns a variable that holds the value of e, and input extended to bind it. See Bind for loose.
func (p *planner) column(input *logical, e sparql.Expr, loose bool, fixed substitution) (*logical, Var) {
	value := p.expression(e, fixed)
	value.loose = loose
	if v, ok := value.Expr.(Var); ok && len(value.exists) == 0 {
		return input, v
	}
	v := p.fresh()
	return newExtend(input, v, value), v
}

func (p *planner) lowerGroup(a *sparql.Group, fixed substitution) *logical {
	input := p.lower(a.Input, fixed)
	group := &Group{Keys: varsOf(a.Keys...).Intersect(input.maybe), Grouped: len(a.Keys) > 0}
	var results, reads Vars
	for _, aggregate := range a.Aggregates {
		var args Vars
		if aggregate.Expr != nil {
			var v Var
			input, v = p.column(input, aggregate.Expr, !aggregate.Distinct, fixed)
			args = Vars{v}
		} else if aggregate.Distinct {
			args = p.visible(a.Input).Intersect(input.maybe)
		}
		exact := picksOne(aggregate.Function) || p.isJoined(aggregate.Var)
		group.Aggregates = append(group.Aggregates, Aggregate{aggregate, args, exact})
		results, reads = results.with(aggregate.Var), reads.Union(args)
	}
	l := newLogical(kindGroup, input)
	l.op, l.maybe, l.certain = group, group.Keys.Union(results), group.Keys.Intersect(input.certain)
	l.mentions = l.mentions.Union(results).Union(reads).Union(varsOf(a.Keys...))
	return l
}

func (p *planner) visible(pattern sparql.Pattern) Vars {
	var list []Var
	sparql.InScope(pattern, func(v Var) {
		if !p.query.Vars[v].Hidden {
			list = append(list, v)
		}
	})
	return varsOf(list...)
}

func (p *planner) lowerOrder(input *logical, a *sparql.OrderBy, fixed substitution) *logical {
	order := &Order{Top: sparql.NoLimit}
	var reads Vars
	for _, c := range a.Conditions {
		keys := []sparql.Expr{c.Expr}
		if e, ok := c.Expr.(*sparql.Call); ok && e.Op == sparql.OpRand {
			// Hashes shuffle as well, and need no room among the computed terms. One alone would tie too often.
			keys = []sparql.Expr{call(sparql.OpHash, e), call(sparql.OpHash, e)}
		}
		for _, key := range keys {
			var v Var
			input, v = p.column(input, key, true, fixed)
			order.Keys, reads = append(order.Keys, OrderKey{v, c.Descending}), reads.with(v)
		}
	}
	l := newLogical(kindOrder, input)
	l.op, l.mentions = order, l.mentions.Union(reads)
	return l
}

func newDistinct(input *logical, keys Vars) *logical {
	l := newLogical(kindDistinct, input)
	l.maybe, l.certain = input.maybe.Intersect(keys), input.certain.Intersect(keys)
	l.op = &Distinct{Keys: l.maybe}
	return l
}

// lowerDistinct drops repeats before sorting, where the order reads only what is kept.
func (p *planner) lowerDistinct(a *sparql.Distinct, fixed substitution) *logical {
	project := a.Input.(*sparql.Project)
	keys := varsOf(project.Vars...)
	order, ok := project.Input.(*sparql.OrderBy)
	if ok && !slices.ContainsFunc(order.Conditions, func(c sparql.OrderCondition) bool { return !readsOnly(c.Expr, keys) }) {
		return p.lowerOrder(newDistinct(p.lower(order.Input, fixed), keys), order, fixed)
	}
	return newDistinct(p.lower(project.Input, fixed), keys)
}

// buildModifier plans an operator that has to see the whole of its input, and nothing else.
func (p *planner) buildModifier(l *logical, conditions []*Condition, s scope) *Node {
	var inner, outer []*Condition
	switch op := l.op.(type) {
	case *Slice:
		outer, s.brief = conditions, true
	case *Group:
		inner, outer = split(conditions, func(c *Condition) bool { return op.Grouped && c.mentions.within(op.Keys) })
		s.brief, s.alone = false, s.alone && !op.Grouped
	case *Order:
		inner, s.brief, s.alone = conditions, false, s.alone && op.Top <= briefWork
	default:
		inner = conditions
	}
	in := p.build(l.inputs[0], nil, inner, s).orUnit()
	n := over(in, l.op)
	switch op := l.op.(type) {
	case *Order:
		readWhole(in)
	case *Slice:
		if op.Limit == 0 {
			return empty()
		}
		top := int64(sparql.NoLimit)
		if op.Limit != sparql.NoLimit {
			n.Rows, top = min(n.Rows, float64(op.Limit)), op.Offset+op.Limit
		}
		if groupsInAnyOrder(in) { // sorting the groups lets all cores make them, and still gives the same page every time
			n.Input = over(in, &Order{Top: top})
		} else if top != sparql.NoLimit {
			readFirst(in, top)
		}
	case *Group:
		if !op.HeedsOrder() {
			readWhole(in)
		}
		group := *op
		group.Few, group.Degrees, group.Most = p.fewKeys(op, in), p.degrees(op, in), p.mostGroups(op, in)
		n.Op, n.Maybe, n.Certain, n.Rows = &group, l.maybe, l.certain, groups(op, in.Rows)
		if !op.Grouped {
			p.plan.EmptyAggregate = p.plan.EmptyAggregate || in.isEmpty()
			return p.filter(n, outer, s)
		}
	case *Distinct:
		n.Maybe, n.Certain = l.maybe, l.certain
	}
	if in.isEmpty() {
		return in
	}
	return p.filter(n, outer, s)
}

// readWhole tells a DISTINCT that n's rows come from that they are all needed, in any order.
func readWhole(n *Node) {
	switch op := n.Op.(type) {
	case *Filter, *Extend:
		readWhole(n.Input)
	case *Distinct:
		n.Op = &Distinct{Keys: op.Keys, Whole: true}
	}
}
