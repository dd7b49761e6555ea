package plan

import (
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
)

const (
	// rangeJoin sorts one side of a join that is filtered by <, <=, > or >=, and searches it. It is sound
	// if both sides always bind what they share, since it skips only pairs that the filter would drop.
	rangeJoin Rewrite = "range-join"
	// rangeSemiJoin lets a range join stop at one row within the bounds. It is sound if repeats
	// do not matter, and nothing but the join's own conditions reads the side.
	rangeSemiJoin Rewrite = "range-semi-join"
	// firstMatch lets any join stop at the first partner that the filter above it keeps.
	// It is sound if repeats do not matter, and nothing but that filter reads the side.
	firstMatch Rewrite = "first-match"
)

// RangeJoin has a join sort its side by one column, and skip the rows whose value is
// sure to be out of bounds. The filter above the join still decides.
type RangeJoin struct {
	// Var is a variable of the side. Above and Below are those of the input that it has to be above and below.
	Var          Var
	Above, Below []Var
	// Any says that one row within the bounds does as well as all of them.
	Any bool

	conditions []*Condition
}

const (
	// fewProbes are faster to pair with every row of a side than to sort it for.
	fewProbes = 8
	// rangeJoinRatio is how many pairs each row must be in before a range join beats probing the index.
	rangeJoinRatio = 8
)

// bound is a condition that holds an expression of a join's side above or below one of its input.
type bound struct {
	*Condition
	input, side *expression
	above       bool
}

// bounds returns the most conditions that bound one expression of side's variables by those of input.
func (p *planner) bounds(conditions []*Condition, input, side Vars) (best []bound) {
	var all []bound
	for _, c := range conditions {
		e, ok := c.Expr.(*sparql.Call)
		if !ok || e.Op < sparql.OpLess || e.Op > sparql.OpGreaterOrEqual {
			continue
		}
		if a, b, swapped, ok := p.operands(c, input.Minus(side), side.Minus(input)); ok {
			all = append(all, bound{c, a, b, (e.Op == sparql.OpLess || e.Op == sparql.OpLessOrEqual) != swapped})
		}
	}
	for _, b := range all {
		same := slices.DeleteFunc(slices.Clone(all), func(other bound) bool { return other.side.Expr != b.side.Expr })
		if len(same) > len(best) {
			best = same
		}
	}
	return best
}

// rangeJoin gives a join, which conditions are about to filter, a RangeJoin if they compare its two operands.
func (p *planner) rangeJoin(n *Node, conditions []*Condition) {
	if join, ok := n.Op.(*Join); !ok || join.Overlap != nil {
		return
	}
	input, side := n.Input, n.Sides[0]
	if input.hasAtMost(fewProbes-1) || !input.Maybe.Intersect(side.Maybe).within(input.Certain.Intersect(side.Certain)) {
		return
	}
	bounds := p.bounds(conditions, input.Maybe, side.Maybe)
	if len(bounds) == 0 || !p.use(rangeJoin) {
		return
	}
	if turned := p.bounds(conditions, side.Maybe, input.Maybe); len(turned) > len(bounds) && !input.seeded && side.Rows >= fewProbes {
		input, side, bounds = side, input, turned
	}
	ranged := &RangeJoin{}
	side, ranged.Var = p.operand(side, bounds[0].side)
	for _, b := range bounds {
		var v Var
		if input, v = p.operand(input, b.input); b.above {
			ranged.Above = append(ranged.Above, v)
		} else {
			ranged.Below = append(ranged.Below, v)
		}
		ranged.conditions = append(ranged.conditions, b.Condition)
	}
	n.Op, n.Input, n.Sides[0] = &Join{Range: ranged}, input, side
}

// operand returns a variable that holds the value of e, and in extended to bind it.
func (p *planner) operand(in *Node, e *expression) (*Node, Var) {
	if v, ok := e.Expr.(Var); ok {
		return in, v
	}
	v := p.fresh()
	return over(in, &Extend{Binds: []Bind{{Var: v, Expr: e.Expr, Loose: true, reads: e.reads}}}).binding(Vars{v}, nil), v
}

// reads returns the variables that the join needs for the range join.
func (b *RangeJoin) reads() Vars { return varsOf(slices.Concat(b.Above, b.Below, []Var{b.Var})...) }

// settleSemiJoin is for a filter whose rows may come any number of times, and of which need is read.
// If it is above a join, and nothing else reads the side, any partner that it keeps will do.
func (p *planner) settleSemiJoin(n *Node, filter *Filter, need Vars) {
	join, ok := n.Input.Op.(*Join)
	if !ok || join.Overlap != nil || slices.ContainsFunc(filter.Conditions, func(c *Condition) bool { return c.volatile }) {
		return
	}
	own := n.Input.Sides[0].Maybe.Minus(n.Input.Input.Certain)
	if need.meets(own) {
		return
	}
	if join.Range != nil {
		others := slices.ContainsFunc(filter.Conditions, func(c *Condition) bool { return c.mentions.meets(own) && !slices.Contains(join.Range.conditions, c) })
		join.Range.Any = !others && p.use(rangeSemiJoin)
	}
	if p.use(firstMatch) {
		join.First = filter.Conditions
	}
}
