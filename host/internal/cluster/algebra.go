package cluster

import (
	"fmt"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

type (
	// variables is a sorted set.
	variables = plan.Vars
	variable  = sparql.Var
)

func setOf(list ...variable) variables { return slices.Compact(slices.Sorted(slices.Values(list))) }

func within(some, all variables) bool { return len(some.Minus(all)) == 0 }

func varsAt(nodes ...sparql.Node) (vars variables) {
	for _, n := range nodes {
		if n.IsVar() {
			vars = append(vars, n.Var)
		}
	}
	return setOf(vars...)
}

// maybeIn returns the variables that some solution may bind.
func maybeIn(p sparql.Pattern) (vars variables) {
	sparql.InScope(p, func(v variable) { vars = append(vars, v) })
	return setOf(vars...)
}

// certainIn returns variables that every solution binds.
func certainIn(p sparql.Pattern) variables {
	switch p := p.(type) {
	case *sparql.BGP, *sparql.PathPattern:
		return maybeIn(p)
	case *sparql.Values:
		vars := slices.Clone(p.Vars)
		return setOf(slices.DeleteFunc(vars, func(v variable) bool {
			column := slices.Index(p.Vars, v)
			return slices.ContainsFunc(p.Rows, func(row []rdf.Term) bool { return row[column].IsZero() })
		})...)
	case *sparql.Join:
		return certainIn(p.Left).Union(certainIn(p.Right))
	case *sparql.Union:
		vars := certainIn(p.Inputs[0])
		for _, input := range p.Inputs[1:] {
			vars = vars.Intersect(certainIn(input))
		}
		return vars
	case *sparql.Graph:
		return certainIn(p.Input).Union(varsAt(p.Name))
	case *sparql.Project:
		return certainIn(p.Input).Intersect(setOf(p.Vars...))
	case *sparql.Group:
		return certainIn(p.Input).Intersect(setOf(p.Keys...))
	}
	return certainIn(sparql.Inputs(p)[0])
}

// rebuilt returns a copy of a pattern with other inputs and expressions.
func rebuilt(p sparql.Pattern, input func(sparql.Pattern) sparql.Pattern, expr func(sparql.Expr) sparql.Expr) sparql.Pattern {
	switch p := p.(type) {
	case *sparql.Join:
		return &sparql.Join{Left: input(p.Left), Right: input(p.Right)}
	case *sparql.LeftJoin:
		return &sparql.LeftJoin{Left: input(p.Left), Right: input(p.Right), Expr: expr(p.Expr)}
	case *sparql.Minus:
		return &sparql.Minus{Left: input(p.Left), Right: input(p.Right)}
	case *sparql.Union:
		return &sparql.Union{Inputs: mapped(p.Inputs, input)}
	case *sparql.Filter:
		return &sparql.Filter{Input: input(p.Input), Expr: expr(p.Expr)}
	case *sparql.Graph:
		return &sparql.Graph{Name: p.Name, Input: input(p.Input)}
	case *sparql.Extend:
		return &sparql.Extend{Input: input(p.Input), Var: p.Var, Expr: expr(p.Expr)}
	case *sparql.Group:
		return &sparql.Group{Input: input(p.Input), Keys: p.Keys, Aggregates: mapped(p.Aggregates, func(a sparql.Aggregate) sparql.Aggregate {
			a.Expr = expr(a.Expr)
			return a
		})}
	case *sparql.OrderBy:
		return &sparql.OrderBy{Input: input(p.Input), Conditions: mapped(p.Conditions, func(c sparql.OrderCondition) sparql.OrderCondition {
			c.Expr = expr(c.Expr)
			return c
		})}
	case *sparql.Project:
		return &sparql.Project{Input: input(p.Input), Vars: p.Vars}
	case *sparql.Distinct:
		return &sparql.Distinct{Input: input(p.Input)}
	case *sparql.Reduced:
		return &sparql.Reduced{Input: input(p.Input)}
	case *sparql.Slice:
		return &sparql.Slice{Input: input(p.Input), Offset: p.Offset, Limit: p.Limit}
	}
	return p
}

// rebuiltExpr is rebuilt for an expression, which may be nil.
func rebuiltExpr(e sparql.Expr, input func(sparql.Pattern) sparql.Pattern, expr func(sparql.Expr) sparql.Expr) sparql.Expr {
	switch e := e.(type) {
	case *sparql.Call:
		return &sparql.Call{Op: e.Op, IRI: e.IRI, Args: mapped(e.Args, expr)}
	case *sparql.Exists:
		return &sparql.Exists{Not: e.Not, Pattern: input(e.Pattern)}
	}
	return e
}

func mapped[T, U any](items []T, f func(T) U) []U {
	list := make([]U, len(items))
	for i, item := range items {
		list[i] = f(item)
	}
	return list
}

// A survey is what some patterns and expressions hold, at any depth.
type survey struct {
	vars []variable
	// volatile is set by functions that differ from one call to the next.
	exists, volatile bool
	// ofWholeGraph is set by what cannot be matched in all named graphs at once.
	ofWholeGraph, subquery bool
}

func (s *survey) pattern(p sparql.Pattern) sparql.Pattern {
	switch p := p.(type) {
	case *sparql.BGP, *sparql.PathPattern, *sparql.Values:
		s.vars = append(s.vars, maybeIn(p)...)
	case *sparql.Extend:
		s.vars = append(s.vars, p.Var)
	case *sparql.Graph:
		s.vars, s.ofWholeGraph = append(s.vars, varsAt(p.Name)...), true
	case *sparql.Minus:
		s.ofWholeGraph = s.ofWholeGraph || len(certainIn(p.Left).Intersect(certainIn(p.Right))) == 0
	case *sparql.Project:
		s.vars, s.subquery = append(s.vars, p.Vars...), true
	case *sparql.Group:
		s.ofWholeGraph = s.ofWholeGraph || len(p.Keys) == 0
	case *sparql.Slice:
		s.ofWholeGraph = true
	}
	return rebuilt(p, s.pattern, s.expr)
}

func (s *survey) expr(e sparql.Expr) sparql.Expr {
	switch e := e.(type) {
	case variable:
		s.vars = append(s.vars, e)
	case *sparql.Exists:
		s.exists = true
	case *sparql.Call:
		s.volatile = s.volatile || slices.Contains([]sparql.Op{sparql.OpRand, sparql.OpBNode, sparql.OpUUID, sparql.OpStrUUID}, e.Op)
	}
	return rebuiltExpr(e, s.pattern, s.expr)
}

func surveyOf(exprs ...sparql.Expr) (s survey) {
	mapped(exprs, s.expr)
	return s
}

func mentions(exprs ...sparql.Expr) variables { return setOf(surveyOf(exprs...).vars...) }

// movable reports whether an expression gives the same for a row on any rank, and at any time.
func movable(e sparql.Expr) bool {
	s := surveyOf(e)
	return !s.exists && !s.volatile
}

func conjuncts(e sparql.Expr) []sparql.Expr {
	if and, ok := e.(*sparql.Call); ok && and.Op == sparql.OpAnd {
		return slices.Concat(mapped(and.Args, conjuncts)...)
	} else if e == nil {
		return nil
	}
	return []sparql.Expr{e}
}

// conjunction returns nil for no tests.
func conjunction(tests []sparql.Expr) sparql.Expr {
	switch len(tests) {
	case 0:
		return nil
	case 1:
		return tests[0]
	}
	return call(sparql.OpAnd, tests...)
}

// testable parts the tests that can be moved to rows which bind some variables from the rest.
func testable(tests []sparql.Expr, certain variables) (yes, no []sparql.Expr) {
	for _, e := range tests {
		if movable(e) && within(mentions(e), certain) {
			yes = append(yes, e)
		} else {
			no = append(no, e)
		}
	}
	return yes, no
}

func call(op sparql.Op, args ...sparql.Expr) sparql.Expr { return &sparql.Call{Op: op, Args: args} }

func exprOf(n sparql.Node) sparql.Expr {
	if n.IsVar() {
		return n.Var
	}
	return &sparql.Constant{Term: n.Term}
}

func distinctOf(p sparql.Pattern, vars variables) sparql.Pattern {
	return &sparql.Distinct{Input: &sparql.Project{Input: p, Vars: vars}}
}

func oneRow(v variable, t rdf.Term) *sparql.Values {
	return &sparql.Values{Vars: []variable{v}, Rows: [][]rdf.Term{{t}}}
}

// simplified returns a pattern in which NOW is a constant, which all ranks share, and each path is
// a negated set or repeats. It fails the query for what a cluster does not run.
func (q *query) simplified(p sparql.Pattern) sparql.Pattern {
	switch p := p.(type) {
	case *sparql.PathPattern:
		return q.unfolded(p.Subject, p.Path, p.Object)
	case *sparql.BGP:
		if slices.ContainsFunc(p.Triples, sparql.IsTextTriple) {
			q.refuse("a text search, since shards have no text index")
		}
	case *sparql.Service:
		q.refuse("SERVICE")
	}
	return rebuilt(p, q.simplified, q.simplifiedExpr)
}

func (q *query) simplifiedExpr(e sparql.Expr) sparql.Expr {
	if c, ok := e.(*sparql.Call); ok && c.Op == sparql.OpNow {
		return &sparql.Constant{Term: q.now}
	}
	return rebuiltExpr(e, q.simplified, q.simplifiedExpr)
}

func (q *query) refuse(what string) {
	q.fail(&sparql.Error{Message: fmt.Sprintf("a cluster does not run %s; reduce the data to a store, and ask that with sprinkle", what)})
}
