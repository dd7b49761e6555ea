package plan

import (
	"slices"
	"strconv"

	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
)

func (l *Labeler) named(v Var) bool { return int(v) < len(l.Query.Vars) && !l.Query.Vars[v].Hidden }

// Var returns a variable's name. One that the query did not name is shown as the
// expression or the aggregate that it holds, or else as a blank node.
func (l *Labeler) Var(v Var) string {
	if l.named(v) {
		return "?" + l.Query.Vars[v].Name
	}
	if n := l.early[v]; n > 0 {
		return "#" + strconv.Itoa(n)
	}
	if e := l.held[v]; e != nil {
		return l.expr(e)
	}
	if l.aggregates == nil {
		l.aggregates = map[Var]sparql.Aggregate{}
		l.findAggregates(l.Query.Pattern)
	}
	a, ok := l.aggregates[v]
	if !ok {
		return "_:" + strconv.Itoa(int(v))
	}
	args := "*"
	if a.Expr != nil {
		args = l.expr(a.Expr)
	}
	return setCall(a, args)
}

func (l *Labeler) findAggregates(pattern sparql.Pattern) {
	if group, ok := pattern.(*sparql.Group); ok {
		for _, a := range group.Aggregates {
			l.aggregates[a.Var] = a
		}
	}
	for _, input := range sparql.Inputs(pattern) {
		l.findAggregates(input)
	}
}

// learn notes what the variables hold that n and the operators under it bind.
func (l *Labeler) learn(n *Node) {
	if n == nil || l.learnt[n] {
		return
	}
	if l.learnt == nil {
		l.learnt, l.held, l.origins = map[*Node]bool{}, map[Var]sparql.Expr{}, map[Var]bool{}
		l.early = map[Var]int{}
	}
	l.learnt[n] = true
	switch op := n.Op.(type) {
	case *Extend:
		for _, b := range op.Binds {
			l.held[b.Var] = b.Expr
		}
	case *Group:
		for _, a := range op.Aggregates {
			if int(a.Var) >= len(l.Query.Vars) && l.early[a.Var] == 0 {
				l.early[a.Var] = len(l.early) + 1
			}
		}
	case *Optional:
		l.origins[op.Origin] = true
	case *Exists:
		if l.origins[op.Origin] = true; op.Marks {
			l.held[op.Var] = &sparql.Exists{Not: op.Not}
		}
	}
	for _, side := range n.Sides {
		l.learn(side)
	}
	l.learn(n.Input)
}

// vars leaves out those that only number rows.
func (l *Labeler) vars(vars []Var) string {
	return list(slices.DeleteFunc(slices.Clone(vars), func(v Var) bool { return l.origins[v] }), " ", l.Var)
}

func (l *Labeler) bind(b Bind) string {
	if !l.named(b.Var) {
		return l.expr(b.Expr)
	}
	return l.expr(b.Expr) + " AS " + l.Var(b.Var)
}
