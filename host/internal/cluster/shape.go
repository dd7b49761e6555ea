package cluster

import (
	"fmt"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

// A shape is a query that a cluster can answer.
type shape struct {
	*sparql.Query
	triples []sparql.Triple
	// filters are the conjuncts of all FILTERs.
	filters  []sparql.Expr
	distinct bool
	// counts gives the aggregate of each column, and is nil if the query has none.
	counts map[sparql.Var]sparql.Aggregate
	// now stands for NOW(), which must not differ between ranks.
	now rdf.Term
}

func refuse(what string) error {
	return fmt.Errorf("a cluster does not run %s: it answers basic graph patterns with FILTER, DISTINCT and COUNT; "+
		"reduce the data to a store, and ask that with sprinkle", what)
}

func newShape(q *sparql.Query, now rdf.Term) (*shape, error) {
	switch {
	case q.Form == sparql.Ask:
		return nil, refuse("ASK")
	case q.Form == sparql.Describe:
		return nil, refuse("DESCRIBE")
	case q.Dataset != nil:
		return nil, refuse("FROM")
	}
	s, p := &shape{Query: q, now: now}, q.Pattern
	switch p.(type) {
	case *sparql.Distinct, *sparql.Reduced:
		s.distinct, p = true, sparql.Inputs(p)[0]
	}
	if project, ok := p.(*sparql.Project); ok && q.Form == sparql.Select {
		var err error
		if p, err = s.takeCounts(project.Input); err != nil {
			return nil, err
		}
	}
	return s, s.take(p)
}

// takeCounts returns what lies under the aggregates of a SELECT, or p if it has none.
func (s *shape) takeCounts(p sparql.Pattern) (sparql.Pattern, error) {
	var extends []*sparql.Extend
	under := p
	for e, ok := under.(*sparql.Extend); ok; e, ok = under.(*sparql.Extend) {
		extends, under = append(extends, e), e.Input
	}
	group, ok := under.(*sparql.Group)
	if filter, isFilter := under.(*sparql.Filter); isFilter {
		if _, ok := filter.Input.(*sparql.Group); ok {
			return nil, refuse("HAVING")
		}
	}
	if !ok {
		return p, nil
	}
	if len(group.Keys) > 0 {
		return nil, refuse("GROUP BY")
	}
	for _, a := range group.Aggregates {
		if a.Function != sparql.Count {
			return nil, refuse(a.Function.String())
		}
		if _, isVar := a.Expr.(sparql.Var); a.Expr != nil && !isVar {
			return nil, refuse("COUNT of an expression")
		}
	}
	s.counts = map[sparql.Var]sparql.Aggregate{}
	for _, e := range extends {
		i := slices.IndexFunc(group.Aggregates, func(a sparql.Aggregate) bool { return e.Expr == a.Var })
		if i < 0 {
			return nil, refuse("an expression in SELECT")
		}
		s.counts[e.Var] = group.Aggregates[i]
	}
	return group.Input, nil
}

// take adds a pattern's triples and filters.
func (s *shape) take(p sparql.Pattern) error {
	switch p := p.(type) {
	case *sparql.BGP:
		if slices.ContainsFunc(p.Triples, func(t sparql.Triple) bool { return term.IsPartPredicate(t.Predicate.Term) }) {
			return refuse("variables inside a triple term")
		}
		if slices.ContainsFunc(p.Triples, sparql.IsTextTriple) {
			return refuse("a text search")
		}
		s.triples = append(s.triples, p.Triples...)
		return nil
	case *sparql.Join:
		if err := s.take(p.Left); err != nil {
			return err
		}
		return s.take(p.Right)
	case *sparql.Filter:
		first := len(s.triples)
		if err := s.take(p.Input); err != nil {
			return err
		}
		e, err := s.scoped(p.Expr, varsOf(s.triples[first:]))
		s.addFilter(e)
		return err
	}
	return refuse(nameOf(p))
}

// scoped returns a filter that means the same outside its group, whose triples bind some variables.
func (s *shape) scoped(e sparql.Expr, bound []sparql.Var) (_ sparql.Expr, err error) {
	switch e := e.(type) {
	case *sparql.Exists:
		return nil, refuse("EXISTS")
	case sparql.Var:
		if !slices.Contains(bound, e) {
			s.Vars = append(s.Vars, sparql.Variable{Name: s.Vars[e].Name, Hidden: true})
			return sparql.Var(len(s.Vars) - 1), nil
		}
	case *sparql.Call:
		if e.Op == sparql.OpNow {
			return &sparql.Constant{Term: s.now}, nil
		}
		for i := 0; i < len(e.Args) && err == nil; i++ {
			e.Args[i], err = s.scoped(e.Args[i], bound)
		}
	}
	return e, err
}

func (s *shape) addFilter(e sparql.Expr) {
	if call, ok := e.(*sparql.Call); ok && call.Op == sparql.OpAnd {
		for _, arg := range call.Args {
			s.addFilter(arg)
		}
		return
	}
	s.filters = append(s.filters, e)
}

func nameOf(p sparql.Pattern) string {
	switch p.(type) {
	case *sparql.LeftJoin:
		return "OPTIONAL"
	case *sparql.Union:
		return "UNION"
	case *sparql.Minus:
		return "MINUS"
	case *sparql.Graph:
		return "GRAPH"
	case *sparql.Values:
		return "VALUES"
	case *sparql.PathPattern:
		return "property paths"
	case *sparql.Extend:
		return "BIND or an expression in SELECT"
	case *sparql.OrderBy:
		return "ORDER BY"
	case *sparql.Slice:
		return "LIMIT or OFFSET"
	case *sparql.Group:
		return "GROUP BY"
	}
	return "subqueries"
}

func nodesOf(t sparql.Triple) [3]sparql.Node { return [3]sparql.Node{t.Subject, t.Predicate, t.Object} }

func varsOf(triples []sparql.Triple) (vars []sparql.Var) {
	for _, t := range triples {
		for _, n := range nodesOf(t) {
			if n.IsVar() {
				vars = append(vars, n.Var)
			}
		}
	}
	return union(vars)
}
