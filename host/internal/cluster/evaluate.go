package cluster

import (
	"slices"
	"strings"

	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

// A scope is what surrounds a pattern that is being evaluated.
type scope struct {
	// need are the variables that are read later.
	need variables
	// filters are still to be applied. They are movable, and read only what every solution binds.
	filters []sparql.Expr
	// set is as in a relation.
	set bool
	// graph is the name of the active graph, or nil for the default one. If it is a variable, every relation binds it.
	graph *sparql.Node
	// Solutions may be left out if no row of seed agrees with them on the variables in seeded, which all its rows bind.
	seed   *relation
	seeded variables
}

func (s *scope) graphVar() variables {
	if s.graph == nil {
		return nil
	}
	return varsAt(*s.graph)
}

func (s *scope) needs() variables { return s.need.Union(mentions(s.filters...)).Union(s.graphVar()) }

func (s *scope) inGraph(p sparql.Pattern) sparql.Pattern {
	if s.graph == nil {
		return p
	}
	return &sparql.Graph{Name: *s.graph, Input: p}
}

// match returns what each shard has of a pattern that binds all its variables.
func (s *scope) match(p sparql.Pattern, by variables) *relation {
	p = s.inGraph(p)
	return &relation{pattern: p, vars: maybeIn(p), certain: maybeIn(p), placement: placement{by: by}}
}

// beside returns the scope of a pattern whose solutions matter only as partners of a relation's rows.
func (s *scope) beside(r *relation, need variables, set bool) scope {
	return scope{need: need, set: set, graph: s.graph, seed: r, seeded: r.certain}
}

// evaluate returns the solutions of a pattern. Every rank makes the same exchanges, in the same order.
func (q *query) evaluate(p sparql.Pattern, s scope) *relation {
	if q.err != nil {
		return &relation{pattern: p}
	}
	r := q.operator(p, &s)
	r = r.filter(s.filters...).keep(s.need.Union(s.graphVar()))
	r.set = s.set
	return r
}

// input evaluates the input of an operator that reads some variables and has some expressions.
// It takes from the scope the filters that it can apply.
func (q *query) input(p sparql.Pattern, s *scope, reads variables, exprs ...sparql.Expr) *relation {
	below := *s
	below.filters, s.filters = testable(s.filters, certainIn(p))
	below.need, below.set = s.needs().Union(reads).Union(mentions(exprs...)), s.set && !surveyOf(exprs...).volatile
	return q.evaluate(p, below)
}

func (q *query) operator(p sparql.Pattern, s *scope) *relation {
	switch p := p.(type) {
	case *sparql.BGP, *sparql.Join:
		return q.joinAll(p, s)
	case *sparql.PathPattern:
		return q.path(p, s)
	case *sparql.Values:
		if len(s.graphVar()) > 0 {
			return q.join(q.unit(s), q.inline(p))
		}
		return q.inline(p)
	case *sparql.Filter:
		early, late := testable(conjuncts(p.Expr), certainIn(p.Input))
		s.filters = slices.Concat(s.filters, early)
		r := q.input(p.Input, s, nil, late...)
		late = conjuncts(q.exists(r, conjunction(late), s, outer))
		return r.filter(late...)
	case *sparql.Extend:
		r := q.input(p.Input, s, nil, p.Expr)
		value := q.exists(r, p.Expr, s, outer)
		return r.extend(p.Var, value)
	case *sparql.Union:
		below := *s
		s.filters = nil
		return union(mapped(p.Inputs, func(input sparql.Pattern) *relation { return q.evaluate(input, below) })...)
	case *sparql.LeftJoin:
		return q.leftJoin(p, s)
	case *sparql.Minus:
		left := q.input(p.Left, s, maybeIn(p.Right))
		right := q.evaluate(p.Right, s.beside(left, left.vars, true))
		if len(left.vars.Intersect(right.vars)) == 0 {
			return left
		}
		q.meet(left, right, outer)
		return left.under(&sparql.Minus{Left: left.pattern, Right: right.pattern})
	case *sparql.Graph:
		return q.graph(p, s)
	case *sparql.Group:
		return q.group(p, s)
	}
	return q.modifiers(p, s)
}

func (q *query) leftJoin(p *sparql.LeftJoin, s *scope) *relation {
	early, late := testable(conjuncts(p.Expr), certainIn(p.Right))
	left := q.input(p.Left, s, maybeIn(p.Right), late...)
	below := s.beside(left, s.needs().Union(left.vars).Union(mentions(late...)), left.set)
	below.filters = early
	right := q.evaluate(p.Right, below)
	q.meet(left, right, outer)
	test := q.exists(left, conjunction(late), s, pinned)
	r := left.under(&sparql.LeftJoin{Left: left.pattern, Right: right.pattern, Expr: test})
	r.vars = left.vars.Union(right.vars)
	return r
}

// unit returns the solutions of the empty pattern: one, or one for each graph.
func (q *query) unit(s *scope) *relation {
	if g := s.graphVar(); len(g) > 0 {
		return q.distinct(s.match(&sparql.BGP{}, nil), g)
	}
	return q.inline(&sparql.Values{Rows: [][]rdf.Term{nil}})
}

func (q *query) graph(p *sparql.Graph, s *scope) *relation {
	below := *s
	below.graph, below.filters, below.need = &p.Name, nil, s.need.Union(mentions(s.filters...))
	if replacement := q.graphApart(p, false); replacement != nil {
		below.graph = nil
		return q.evaluate(replacement, below)
	}
	below.filters, s.filters = testable(s.filters, certainIn(p.Input))
	return q.evaluate(p.Input, below)
}

// graphApart returns nil if GRAPH can be left to the triple patterns and paths in it. Otherwise it returns a pattern with
// the same solutions: none if the graph does not exist, or a union with a branch for each name. With asWritten, the
// operators in it will not be told of the graph's variable.
func (q *query) graphApart(p *sparql.Graph, asWritten bool) sparql.Pattern {
	if bgp, ok := p.Input.(*sparql.BGP); ok && len(bgp.Triples) > 0 {
		return nil
	}
	none, s := &sparql.Values{Vars: maybeIn(p)}, &scope{graph: &p.Name}
	if !p.Name.IsVar() {
		if q.hold(s.match(&sparql.BGP{}, nil)).rows == 0 {
			return none
		}
		return nil
	}
	var inside survey
	if inside.pattern(p.Input); !inside.ofWholeGraph && (!inside.subquery || !asWritten) && !slices.Contains(inside.vars, p.Name.Var) {
		return nil
	}
	names := q.unit(s)
	if q.move(names, placement{everywhere: true}, nil); q.err != nil {
		return none
	}
	terms := mapped(names.held().Table.Columns[0], q.x.TermTable().Term)
	slices.SortFunc(terms, func(a, b rdf.Term) int { return strings.Compare(a.String(), b.String()) })
	branches := []sparql.Pattern{none}
	for _, name := range terms {
		branches = append(branches, &sparql.Join{Left: &sparql.Graph{Name: sparql.Node{Term: name}, Input: p.Input}, Right: oneRow(p.Name.Var, name)})
	}
	return &sparql.Union{Inputs: branches}
}
