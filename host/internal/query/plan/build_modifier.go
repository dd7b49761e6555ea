package plan

import (
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
)

// buildModifier plans an operator that has to see the whole of its input, and nothing else.
func (p *planner) buildModifier(l *logical, conditions []*Condition, s scope) *Node {
	var inner, outer []*Condition
	switch op := l.op.(type) {
	case *Slice:
		outer, s.brief = conditions, true
	case *Group:
		inner, outer = split(conditions, func(c *Condition) bool { return op.Grouped && c.mentions.within(op.Keys) })
		s.brief, s.alone = false, s.alone && !op.Grouped
		if input := l.inputs[0]; len(op.Keys) == 0 && !slices.ContainsFunc(op.Aggregates, func(a Aggregate) bool { return !isRowCount(a, input) }) {
			s.counted = input
		}
	case *Order:
		inner, s.brief, s.alone = conditions, false, s.alone && op.Top <= briefWork
	default:
		inner = conditions
	}
	if n := p.countFromIndex(l, s); n != nil {
		return p.filter(n, conditions, s)
	}
	if fewer := p.reduce(l, inner, s); fewer != nil {
		s.alone = false
		return p.build(fewer, nil, conditions, s)
	}
	var in *Node
	if order, ok := l.op.(*Order); ok && order.Top > 0 {
		if in = p.bestFirst(order, l.inputs[0], inner, s); in == nil {
			in = p.buildTop(order, l.inputs[0], inner, s)
		}
	} else {
		in = p.build(l.inputs[0], nil, inner, s).orUnit()
	}
	n := over(in, l.op)
	switch op := l.op.(type) {
	case *Order:
		p.readWhole(in)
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
			p.readFirst(in, top)
		}
	case *Group:
		if !op.HeedsOrder() {
			p.readWhole(in)
		}
		group := *op
		group.Few, group.Degrees, group.Most = p.fewKeys(op, in), p.degrees(op, in), p.mostGroups(op, in)
		n.Op, n.Maybe, n.Certain, n.Rows = &group, l.maybe, l.certain, p.groups(l, in.Rows, s)
		if !op.Grouped {
			p.plan.EmptyAggregate = p.plan.EmptyAggregate || in.isEmpty()
			return p.filter(n, outer, s)
		}
	case *Distinct:
		n.Op, n.Maybe, n.Certain = &Distinct{Keys: op.Keys, Reduces: l.summary}, l.maybe, l.certain
	}
	if in.isEmpty() {
		return in
	}
	if l.rows > 0 {
		n.Rows = l.rows
	}
	return p.filter(n, outer, s)
}

// groupsInAnyOrder reports whether n's rows are groups that do not depend on the order of their members.
func groupsInAnyOrder(n *Node) bool {
	switch op := n.Op.(type) {
	case *Filter, *Extend:
		return groupsInAnyOrder(n.Input)
	case *Group:
		return op.Grouped && !op.HeedsOrder()
	}
	return false
}
