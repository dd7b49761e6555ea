package plan

import (
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
)

const (
	// dropOptional drops an OPTIONAL whose columns nobody reads. It is sound if repeats do not matter.
	dropOptional Rewrite = "drop-optional"
	// dropDistinct drops a DISTINCT, in an aggregate too. It is sound if repeats do not matter, or there are none.
	dropDistinct Rewrite = "drop-distinct"
	// countRows makes COUNT(*) of COUNT(?v). It is sound if every row binds ?v.
	countRows Rewrite = "count-rows"
)

// prune sets Out and AnyCount from the top down, and drops operators whose work nobody reads.
func (p *planner) prune(n *Node, need Vars, anyCount bool) *Node {
	n.Out, n.AnyCount = need.Intersect(n.Maybe), anyCount
	if need = n.Out; !p.affords(varBytes * len(need)) {
		return n
	}
	switch op := n.Op.(type) {
	case *Match:
		need = need.Union(op.Vars)
	case *InGraphs:
		need = need.Union(tripleVars(op.Triples)).with(op.Var)
	case *Closure:
		need = p.prunePath(n, op)
	case *Filter:
		if anyCount {
			p.settleSemiJoin(n, op, need)
		}
		for _, c := range op.Conditions {
			need, anyCount = need.Union(c.mentions), anyCount && !c.volatile
		}
	case *Extend:
		var kept []Bind
		for _, b := range slices.Backward(op.Binds) {
			if need.Has(b.Var) {
				kept, need, anyCount = append(kept, b), need.Union(b.reads), anyCount && !b.volatile
			}
		}
		slices.Reverse(kept)
		if op.Binds = kept; len(kept) == 0 {
			return p.prune(n.Input, need, anyCount)
		}
	case *Join:
		need = need.Union(n.Input.Maybe.Intersect(n.Sides[0].Maybe))
		if op.Range != nil {
			need = need.Union(op.Range.reads())
		}
		n.Sides[0] = p.prune(n.Sides[0], need, anyCount)
	case *GroupJoin:
		need = need.Union(p.pruneGroupJoin(n, op))
	case *Adaptive:
		n.Sides[0] = p.prune(n.Sides[0], need, anyCount)
		need = op.Seed.Out
	case *Deferred:
		need = need.Union(op.Shared)
	case *Optional:
		if op.Binds = op.Binds.Intersect(need); anyCount && len(op.Binds) == 0 && p.use(dropOptional) {
			return p.prune(n.Input, need, anyCount)
		}
		n.Sides[0] = p.prune(n.Sides[0], op.Binds.with(op.Origin), anyCount)
		need = need.Union(op.Seed.Out)
	case *Exists:
		n.Sides[0] = p.prune(n.Sides[0], Vars{op.Origin}, true)
		need = need.Union(op.Seed.Out)
	case *Apply:
		need = need.Union(op.Keys)
	case *Union:
		for i, side := range n.Sides {
			if n.Sides[i] = p.prune(side, n.Out, anyCount); n.Input != nil {
				need = need.Union(op.Seeds[i].Out)
			}
		}
	case *Group:
		need, anyCount = p.pruneGroup(n, op)
	case *Order:
		if len(need) == 0 {
			return p.prune(n.Input, nil, anyCount)
		}
		for _, key := range op.Keys {
			need = need.with(key.Var)
		}
		if op.Top > 0 {
			breakTies(n.Input, op, n.Out)
		}
	case *Leading:
		need, anyCount = need.Union(op.Ties), false
		for _, key := range op.Keys {
			need = need.with(key.Var)
		}
	case *TopEach:
		need, anyCount = need.Union(op.Per), false
		for _, key := range op.Keys {
			need = need.with(key.Var)
		}
	case *Distinct:
		if (anyCount && !op.Reduces || unique(n.Input, op.Keys)) && p.use(dropDistinct) {
			return p.prune(n.Input, need, anyCount)
		}
		need, anyCount = op.Keys, true
	case *Slice:
		anyCount = false
	case *SliceEach:
		need, anyCount = need.with(op.Var), false
	case *Construct:
		need, anyCount = op.reads(), anyCount && op.Blanks == 0
	case *Describe:
		need, anyCount = Vars{op.Var}, true
	}
	if n.Input != nil {
		n.Input = p.prune(n.Input, need, anyCount)
	}
	return n
}

func (p *planner) pruneGroup(n *Node, op *Group) (need Vars, anyCount bool) {
	need, anyCount = op.Keys, true
	var kept []Aggregate
	for _, a := range op.Aggregates {
		if !n.Out.Has(a.Var) {
			continue
		}
		picks := picksOne(a.Function)
		if a.Distinct && (picks || unique(n.Input, op.Keys.Union(a.Args))) && p.use(dropDistinct) {
			a.Distinct = false
		}
		if a.Function == sparql.Count && !a.Distinct && (a.Expr == nil || a.Args.within(n.Input.Certain) && p.use(countRows)) {
			a.Expr, a.Args = nil, nil
		}
		kept, need, anyCount = append(kept, a), need.Union(a.Args).Union(a.Weights), anyCount && (picks || a.Distinct)
	}
	op.Aggregates = kept
	return need, anyCount
}

// unique reports whether no two rows of n agree on vars, whatever AnyCount says.
func unique(n *Node, vars Vars) bool {
	switch op := n.Op.(type) {
	case *Match:
		return n.Input == nil && op.Vars.within(vars)
	case *Closure:
		return n.Input == nil && n.Maybe.within(vars)
	case *Filter:
		return unique(n.Input, vars)
	case *Group:
		return op.Keys.within(vars)
	}
	return false
}
