package plan

import "github.com/sprinkledb/sprinkle/host/internal/query/sparql"

// isJoined reports whether the IDs computed for a variable can meet IDs from
// elsewhere: in a pattern, a table, a template or a second BIND.
func (p *planner) isJoined(v Var) bool {
	if p.joined == nil {
		f := joinFinder{joined: make([]bool, len(p.query.Vars)), computed: make([]bool, len(p.query.Vars))}
		f.pattern(p.query.Pattern)
		f.triples(p.query.Template)
		f.nodes(p.query.Targets...)
		p.joined = f.joined
	}
	return int(v) < len(p.joined) && p.joined[v]
}

type joinFinder struct{ joined, computed []bool }

func (f *joinFinder) nodes(nodes ...sparql.Node) {
	for _, n := range nodes {
		if n.IsVar() {
			f.joined[n.Var] = true
		}
	}
}

func (f *joinFinder) triples(triples []sparql.Triple) {
	for _, t := range triples {
		f.nodes(t.Subject, t.Predicate, t.Object)
	}
}

func (f *joinFinder) compute(v Var, e sparql.Expr) {
	f.joined[v] = f.joined[v] || f.computed[v]
	f.computed[v] = true
	f.expression(e)
}

func (f *joinFinder) expression(e sparql.Expr) {
	switch e := e.(type) {
	case *sparql.Exists:
		f.pattern(e.Pattern)
	case *sparql.Call:
		for _, arg := range e.Args {
			f.expression(arg)
		}
	}
}

func (f *joinFinder) pattern(pattern sparql.Pattern) {
	switch a := pattern.(type) {
	case *sparql.BGP:
		f.triples(a.Triples)
	case *sparql.PathPattern:
		f.nodes(a.Subject, a.Object)
	case *sparql.Service:
		f.service(a)
	case *sparql.Graph:
		f.nodes(a.Name)
	case *sparql.Values:
		for _, v := range a.Vars {
			f.joined[v] = true
		}
	case *sparql.Extend:
		f.compute(a.Var, a.Expr)
	case *sparql.Filter:
		f.expression(a.Expr)
	case *sparql.LeftJoin:
		f.expression(a.Expr)
	case *sparql.Group:
		for _, aggregate := range a.Aggregates {
			f.compute(aggregate.Var, aggregate.Expr)
		}
	case *sparql.OrderBy:
		for _, c := range a.Conditions {
			f.expression(c.Expr)
		}
	}
	for _, input := range sparql.Inputs(pattern) {
		f.pattern(input)
	}
}
