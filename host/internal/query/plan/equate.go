package plan

import (
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
)

func call(op sparql.Op, args ...sparql.Expr) *sparql.Call { return &sparql.Call{Op: op, Args: args} }

// operands returns the two of a comparison, if one is of left's variables and the other of right's, in that order.
func (p *planner) operands(c *Condition, left, right Vars) (a, b *expression, swapped, ok bool) {
	args := c.Expr.(*sparql.Call).Args
	if !c.movable() {
		return nil, nil, false, false
	}
	a, b = p.expression(args[0], substitution{}), p.expression(args[1], substitution{})
	if swapped = a.reads.meets(right); swapped {
		a, b = b, a
	}
	return a, b, swapped, a.reads.meets(left) && !a.reads.meets(right) && b.reads.meets(right) && !b.reads.meets(left)
}

// equated is operands for a condition that equates them.
func (p *planner) equated(c *Condition, left, right Vars) (a, b *expression, ok bool) {
	if e, isCall := c.Expr.(*sparql.Call); isCall && (e.Op == sparql.OpEqual || e.Op == sparql.OpSameTerm) {
		a, b, _, ok = p.operands(c, left, right)
	}
	return a, b, ok
}

// equates reports whether some condition can be the key of a join between two sets of variables.
func (p *planner) equates(conditions []*Condition, left, right Vars) bool {
	return slices.ContainsFunc(conditions, func(c *Condition) bool {
		_, _, ok := p.equated(c, left, right)
		return ok
	})
}

// keyProduct makes a cross product, which conditions are about to filter, pair
// only rows whose equated operands have the same hash. The conditions still decide.
func (p *planner) keyProduct(n *Node, conditions []*Condition) {
	if _, ok := n.Op.(*Join); !ok || n.Input.Maybe.meets(n.Sides[0].Maybe) || min(n.Input.Rows, n.Sides[0].Rows) <= 1 {
		return
	}
	for _, c := range conditions {
		if a, b, ok := p.equated(c, n.Input.Maybe, n.Sides[0].Maybe); ok {
			key := p.fresh()
			n.Input, n.Sides[0] = hashed(n.Input, a, key), hashed(n.Sides[0], b, key)
			n.Rows = max(n.Input.Rows, n.Sides[0].Rows)
		}
	}
}

// hashed binds key to the hash of e, and drops the rows in which e is an error, as that equals nothing.
func hashed(in *Node, e *expression, key Var) *Node {
	vars := Vars{key}
	in = over(in, &Extend{Binds: []Bind{{Var: key, Expr: call(sparql.OpHash, e.Expr), reads: e.reads}}}).binding(vars, nil)
	bound := &Condition{expression: expression{Expr: call(sparql.OpBound, key), reads: vars, mentions: vars}}
	return over(in, &Filter{Conditions: []*Condition{bound}}).binding(nil, vars)
}
