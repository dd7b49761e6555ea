package plan

import (
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/match"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/index"
)

// substitution replaces variables with terms.
type substitution struct {
	terms map[Var]rdf.Term
	// shared says that a replaced variable still counts as shared by the sides of
	// a MINUS. That is what a caller's bindings mean, and not what EXISTS means.
	shared bool
}

func (p *planner) lower(pattern sparql.Pattern, fixed substitution) *logical {
	if !p.stopped() {
		if l := p.lowerPattern(pattern, fixed); p.affords(nodeBytes + varBytes*(len(l.maybe)+len(l.certain)+len(l.mentions))) {
			return l
		}
	}
	return newBGP(nil, nil)
}

// lowerJoin takes a chain of joins at once, since flattening it a link at a time is quadratic.
func (p *planner) lowerJoin(pattern sparql.Pattern, fixed substitution) *logical {
	var rights []sparql.Pattern
	for join, ok := pattern.(*sparql.Join); ok; join, ok = pattern.(*sparql.Join) {
		pattern, rights = join.Left, append(rights, join.Right)
	}
	inputs := []*logical{leading(p.lower(pattern, fixed))}
	for _, right := range slices.Backward(rights) {
		inputs = append(inputs, p.lower(right, fixed))
	}
	return newJoin(inputs...)
}

func (p *planner) lowerPattern(pattern sparql.Pattern, fixed substitution) *logical {
	switch a := pattern.(type) {
	case *sparql.BGP:
		if slices.ContainsFunc(a.Triples, sparql.IsTextTriple) {
			return p.lowerSearches(a, fixed)
		}
		triples := make([]match.Triple, len(a.Triples))
		for i, t := range a.Triples {
			triples[i] = match.Triple{S: p.node(t.Subject, fixed), P: p.node(t.Predicate, fixed), O: p.node(t.Object, fixed)}
		}
		return newBGP(triples, nil)
	case *sparql.PathPattern:
		return p.lowerPath(p.node(a.Subject, fixed), a.Path, p.node(a.Object, fixed))
	case *sparql.Values:
		return p.lowerValues(a, fixed)
	case *sparql.Service:
		return p.lowerService(a, fixed)
	case *sparql.Join:
		return p.lowerJoin(a, fixed)
	case *sparql.LeftJoin:
		return p.lowerOptionals(a, fixed)
	case *sparql.Filter:
		return newLogical(kindFilter, p.lower(a.Input, fixed)).filtering(p.conditions(a.Expr, fixed))
	case *sparql.Union:
		inputs := make([]*logical, len(a.Inputs))
		for i, input := range a.Inputs {
			inputs[i] = p.lower(input, fixed)
		}
		return newUnion(inputs)
	case *sparql.Minus:
		l := newLogical(kindMinus, p.lower(a.Left, fixed), p.lower(a.Right, fixed))
		l.overlaps = fixed.shared && len(fixed.terms) > 0 && fixed.inScope(a.Left).meets(fixed.inScope(a.Right))
		return l
	case *sparql.Graph:
		l := newLogical(kindGraph, p.lower(a.Input, fixed))
		l.name = p.node(a.Name, fixed)
		return l.binding(nodeVars(l.name), nodeVars(l.name))
	case *sparql.Extend:
		input := p.lower(a.Input, fixed)
		if t, ok := fixed.terms[a.Var]; ok {
			return newLogical(kindFilter, input).filtering(p.conditions(compatible(a.Expr, t), fixed))
		}
		return newExtend(input, a.Var, p.expression(a.Expr, fixed))
	default:
		return p.lowerModifier(pattern, fixed)
	}
}

func (s substitution) inScope(pattern sparql.Pattern) Vars {
	var list []Var
	sparql.InScope(pattern, func(v Var) {
		if _, ok := s.terms[v]; ok {
			list = append(list, v)
		}
	})
	return varsOf(list...)
}

func (s substitution) apply(n sparql.Node) sparql.Node {
	if t, ok := s.terms[n.Var]; ok && n.IsVar() {
		n.Term = t
	}
	return n
}

func (p *planner) node(n sparql.Node, fixed substitution) match.Node {
	if n = fixed.apply(n); n.IsVar() {
		return match.Node{Var: int(n.Var)}
	}
	return match.Node{ID: p.constant(n.Term)}
}

// mostMissing bounds the IRIs that are worth a warning.
const mostMissing = 5

// constant returns the ID of a term that the query expects to find in the data.
func (p *planner) constant(t rdf.Term) index.ID {
	id := p.intern(t)
	missing := &p.plan.Missing
	if !p.stored(id) && t.Kind() == rdf.KindIRI && !term.IsPartPredicate(t) && len(*missing) < mostMissing && !slices.Contains(*missing, t.Value()) {
		*missing = append(*missing, t.Value())
	}
	return id
}

func (p *planner) lowerValues(a *sparql.Values, fixed substitution) *logical {
	if a.Table != nil {
		return p.lowerTable(a, fixed)
	}
	rows := a.Rows
	for i, v := range a.Vars {
		if t, ok := fixed.terms[v]; ok {
			rows = slices.DeleteFunc(slices.Clone(rows), func(row []rdf.Term) bool { return !row[i].IsZero() && !row[i].Equal(t) })
		}
	}
	table := &Values{Rows: len(rows)}
	var certain []Var
	for i, v := range a.Vars {
		if _, ok := fixed.terms[v]; ok {
			continue
		}
		column := make([]index.ID, len(rows))
		for r, row := range rows {
			if !row[i].IsZero() && p.affords(2*varBytes) {
				column[r] = p.constant(row[i])
			}
		}
		if !slices.Contains(column, 0) {
			certain = append(certain, v)
		}
		table.Vars, table.Columns = append(table.Vars, v), append(table.Columns, column)
	}
	l := newLogical(kindValues).binding(varsOf(table.Vars...), varsOf(certain...))
	l.op = table
	return l
}
