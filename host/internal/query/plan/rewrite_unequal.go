package plan

import (
	"reflect"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
)

const (
	// lessTheEqual counts the rows in which two variables differ as all the rows, less those in which they are
	// the same term. It is sound if both are always bound, and != is true of any two different terms that they can have.
	lessTheEqual Rewrite = "count-less-the-equal"
	// groupJoin aggregates a branch for each row of the rest, where <, <=, >, >= or != compare one of its expressions
	// with theirs. It is sound as [aggregateEarly] is, if both sides always bind what they share, and no key is the branch's alone.
	groupJoin Rewrite = "group-join"
)

const (
	// mostUnequal bounds the != of a count, each of which doubles its terms.
	mostUnequal = 6
	// rankedBytes is about what a group join holds for a row of its side.
	rankedBytes = 256
)

// canRank reports whether a group join's side fits in memory, or else spills in so few pieces that a pass for each beats listing the pairs.
func (p *planner) canRank(rows, pairs float64) bool {
	pieces := rankedBytes * rows / float64(max(p.plan.Meter.Room(), 1))
	return pieces <= 1 || pieces*rows < pairs && p.plan.Meter.Spills()
}

// unequal returns the operands of a condition that says that they differ, and whether it compares terms and not values.
func unequal(c *Condition) (args []sparql.Expr, asTerms bool) {
	e, ok := c.Expr.(*sparql.Call)
	if ok && e.Op == sparql.OpNotEqual {
		return e.Args, false
	}
	if ok && e.Op == sparql.OpNot {
		if e, ok = e.Args[0].(*sparql.Call); ok && (e.Op == sparql.OpEqual || e.Op == sparql.OpSameTerm) {
			return e.Args, e.Op == sparql.OpSameTerm
		}
	}
	return nil, false
}

// lessTheEqual returns the difference that a count is, or nil.
func (p *planner) lessTheEqual(l *logical, g grouping, rows float64, s scope) *logical {
	op, ok := l.op.(*Group)
	if !ok || len(g.aggregates) == 0 || slices.ContainsFunc(g.aggregates, func(a Aggregate) bool { return !isRowCount(a, l.inputs[0]) }) {
		return nil
	}
	pattern := newBGP(g.triples(), nil)
	differences, _ := split(g.movable(), func(c *Condition) bool { return p.differsAsTerms(c, pattern, s) })
	if len(differences) == 0 || len(differences) > mostUnequal || !p.pays(rows > blowUp*p.scanRows(pattern.triples, s.graph)) || !p.use(lessTheEqual) {
		return nil
	}
	c, all := differences[0], g.block
	all.layers = slices.DeleteFunc(slices.Clone(all.layers), func(y layer) bool { return y.kind == kindFilter && y.conditions[0] == c })
	count := func(b block, result Var) *logical {
		return newGroup(b.whole(), &Group{Keys: op.Keys, Grouped: op.Grouped, Aggregates: []Aggregate{{Aggregate: sparql.Aggregate{Var: result, Function: sparql.Count}}}})
	}
	equal, term, total := p.fresh(), p.fresh(), p.fresh()
	less := newExtend(count(p.merged(all, c.reads[0], c.reads[len(c.reads)-1]), equal), term, p.expression(call(sparql.OpNegate, equal), substitution{}))
	sum := Aggregate{Aggregate: sparql.Aggregate{Var: total, Function: sparql.Sum, Expr: term}, Args: Vars{term}}
	result := newGroup(newUnion([]*logical{count(all, term), less}), &Group{Keys: op.Keys, Grouped: op.Grouped, Aggregates: []Aggregate{sum}})
	if op.Grouped {
		result = newLogical(kindFilter, result).filtering(p.conditions(total, substitution{}))
	}
	for _, a := range g.aggregates {
		result = newExtend(result, a.Var, p.expression(total, substitution{}))
	}
	return result
}

// differsAsTerms reports whether a condition is true just when two variables of a BGP are different terms.
func (p *planner) differsAsTerms(c *Condition, l *logical, s scope) bool {
	args, asTerms := unequal(c)
	if args == nil {
		return false
	}
	a, ok1 := args[0].(Var)
	b, ok2 := args[1].(Var)
	if !ok1 || !ok2 || !c.reads.within(l.maybe) {
		return false
	}
	for _, t := range l.triples {
		asTerms = asTerms || nodeVars(t.S, t.P).meets(c.reads)
	}
	return asTerms || p.equalsOnlyItself(l, a, s.graph) && p.equalsOnlyItself(l, b, s.graph)
}

// merged returns the rows of a block in which two variables of its triples are the same term.
func (p *planner) merged(b block, kept, gone Var) (same block) {
	if kept == gone {
		return b
	}
	if slices.ContainsFunc(b.atoms, func(atom *logical) bool {
		return atom.maybe.Has(gone) && (atom.kind != kindBGP || len(atom.conditions) > 0)
	}) {
		return block{b.atoms, append(slices.Clip(b.layers), conditionLayer(p.conditions(call(sparql.OpSameTerm, kept, gone), substitution{})[0]))}
	}
	for _, atom := range b.atoms {
		if atom.maybe.Has(gone) {
			atom = newBGP(renamed(atom.triples, gone, kept), nil)
		}
		same.atoms = append(same.atoms, atom)
	}
	same.layers = []layer{newLayer(newExtend(newJoin(), gone, p.expression(kept, substitution{})))}
	for _, y := range b.layers {
		if y.kind != kindFilter {
			same.layers = append(same.layers, y)
			continue
		}
		for _, c := range p.inline(y.conditions[0], gone, kept) {
			same.layers = append(same.layers, conditionLayer(c))
		}
	}
	return same
}

// comparison is a condition between an expression of a branch and one of the rest.
type comparison struct {
	rest, side *expression
	// op relates side to rest. It is OpSameTerm for the negation of that.
	op sparql.Op
}

// comparisons returns nil unless each condition compares the same expression of a pattern's own variables.
func (p *planner) comparisons(conditions []*Condition, own, shared Vars) (all []comparison) {
	mirror := map[sparql.Op]sparql.Op{
		sparql.OpLess: sparql.OpGreater, sparql.OpGreater: sparql.OpLess, sparql.OpNotEqual: sparql.OpNotEqual, sparql.OpSameTerm: sparql.OpSameTerm,
		sparql.OpLessOrEqual: sparql.OpGreaterOrEqual, sparql.OpGreaterOrEqual: sparql.OpLessOrEqual,
	}
	for _, c := range conditions {
		args, asTerms := unequal(c)
		op := sparql.OpNotEqual
		if e, ok := c.Expr.(*sparql.Call); ok && e.Op >= sparql.OpLess && e.Op <= sparql.OpGreaterOrEqual {
			args, op = e.Args, e.Op
		} else if asTerms {
			op = sparql.OpSameTerm
		}
		if args == nil {
			return nil
		}
		side, rest := p.expression(args[0], substitution{}), p.expression(args[1], substitution{})
		if rest.reads.meets(own) {
			side, rest, op = rest, side, mirror[op]
		}
		if rest.reads.meets(own) || !side.reads.within(own.Union(shared)) || len(all) > 0 && !reflect.DeepEqual(side.Expr, all[0].side.Expr) {
			return nil
		}
		all = append(all, comparison{rest, side, op})
	}
	return all
}

// joinsAcross reports whether conditions on a pattern's own variables can be left to a group join.
func (p *planner) joinsAcross(g *grouping, pattern *logical, shared Vars, conditions []*Condition) bool {
	if slices.ContainsFunc(conditions, func(c *Condition) bool { return !c.movable() }) {
		return false
	}
	own := pattern.maybe.Minus(shared)
	if slices.ContainsFunc(g.aggregates, func(a Aggregate) bool { return countsRows(a) || a.Args.meets(own) }) {
		return p.comparisons(conditions, own, shared) != nil && p.allows(groupJoin)
	}
	// With nothing to aggregate it is a semi-join, which suits any condition. An equality has a faster join of its own.
	return !slices.ContainsFunc(conditions, isEquality) && p.allows(groupJoin)
}

// groupJoin returns the layer that gives each row the aggregates of its partners in a branch.
func (p *planner) groupJoin(b branch, aggregates []Aggregate) layer {
	p.use(groupJoin)
	op, pattern, keys, conditions := &GroupJoin{Outer: b.optional >= 0}, b.pattern, b.keys, b.across
	if len(aggregates) == 0 {
		for _, c := range b.across {
			keys = keys.Union(c.mentions.Intersect(pattern.maybe))
		}
	} else {
		op.compared = p.comparisons(b.across, pattern.maybe.Minus(keys), keys)
		var plain bool
		if op.Var, plain = op.compared[0].side.Expr.(Var); !plain {
			op.Var = p.fresh()
			pattern = newExtend(pattern, op.Var, op.compared[0].side)
		}
		keys = keys.with(op.Var)
		for _, a := range aggregates {
			a.Weights, a.Merges = nil, a.Partial
			op.Totals = append(op.Totals, a)
		}
	}
	l := newLogical(kindGroupJoin, newJoin(), p.summary(pattern, keys, aggregates, 0)).filtering(conditions)
	l.op = op
	return newLayer(l)
}

func (p *planner) buildGroupJoin(l *logical, conditions []*Condition, s scope) *Node {
	op := *l.op.(*GroupJoin)
	s.alone = false
	in := p.build(l.inputs[0], nil, conditions, s).orUnit()
	if in.isEmpty() || op.Outer && len(op.Totals) == 0 {
		return in
	}
	side := p.build(l.inputs[1], nil, nil, s).orUnit()
	switch {
	case side.isEmpty() && op.Outer:
		return in
	case side.isEmpty():
		return side
	case len(op.Totals) == 0:
		return p.filter(joinNode(in, side, &Join{}), l.conditions, s)
	}
	for _, c := range op.compared {
		var v Var
		in, v = p.operand(in, c.rest)
		test := call(c.op, op.Var, v)
		switch c.op {
		case sparql.OpGreater, sparql.OpGreaterOrEqual:
			op.Above = append(op.Above, v)
		case sparql.OpLess, sparql.OpLessOrEqual:
			op.Below = append(op.Below, v)
		case sparql.OpSameTerm:
			op.Unequal, test = append(op.Unequal, v), call(sparql.OpNot, test)
		default:
			op.Unequal = append(op.Unequal, v)
		}
		op.Conditions = append(op.Conditions, &Condition{expression: *p.expression(test, substitution{})})
	}
	n := over(in, &op)
	n.Sides = []*Node{side}
	for _, total := range op.Totals {
		n.binding(Vars{total.Var}, nil)
	}
	return n
}

// pruneGroupJoin is prune for the side, and returns what the join reads of its input.
func (p *planner) pruneGroupJoin(n *Node, op *GroupJoin) Vars {
	op.Totals = slices.DeleteFunc(slices.Clone(op.Totals), func(a Aggregate) bool { return !n.Out.Has(a.Var) })
	shared := n.Input.Maybe.Intersect(n.Sides[0].Maybe)
	n.Sides[0] = p.prune(n.Sides[0], shared.Union(n.Out).with(op.Var), false)
	return shared.Union(varsOf(slices.Concat(op.Above, op.Below, op.Unequal)...))
}
