// Package reduce rewrites a query so that it yields the part of a store that it matches.
package reduce

import (
	"fmt"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

// ConstructMatches turns a SELECT or ASK query into the CONSTRUCT of the triples that its pattern matches.
func ConstructMatches(q *sparql.Query, fixed map[string]rdf.Term) error {
	slot := &q.Pattern
	slice, sliced := (*slot).(*sparql.Slice)
	if sliced {
		slot = &slice.Input
	}
	switch (*slot).(type) {
	case *sparql.Distinct, *sparql.Reduced:
		if sliced {
			return notReducible("DISTINCT or REDUCED with LIMIT or OFFSET does not say which matches to keep; put it in a subquery")
		}
		*slot = sparql.Inputs(*slot)[0]
	}
	if project, ok := (*slot).(*sparql.Project); ok && q.Form == sparql.Select {
		*slot = project.Input
	}
	m := matches{query: q, fixed: fixed, uses: usesOfVariables(*slot)}
	if m.collect(slot, false); m.grouped {
		return notReducible("a query with aggregates or GROUP BY matches no triples of its own; put it in a subquery")
	}
	if len(q.Template) == 0 {
		return notReducible("the query has no triple pattern outside subqueries, paths, MINUS and EXISTS")
	}
	q.Form, q.Columns = sparql.Construct, nil
	return nil
}

func notReducible(cause string) error {
	return fmt.Errorf("cannot reduce: %s, or say which triples you want with CONSTRUCT", cause)
}

func usesOfVariables(p sparql.Pattern) map[sparql.Var]int {
	uses := map[sparql.Var]int{}
	sparql.InScope(p, func(v sparql.Var) { uses[v]++ })
	return uses
}

// matches gathers a query's triple patterns into its template.
type matches struct {
	query   *sparql.Query
	fixed   map[string]rdf.Term
	uses    map[sparql.Var]int
	grouped bool
}

// collect adds the triple patterns in a slot, which not every solution has matched if it is optional.
func (m *matches) collect(slot *sparql.Pattern, optional bool) {
	switch p := (*slot).(type) {
	case *sparql.BGP:
		m.add(slot, p, optional)
	case *sparql.Join:
		m.collect(&p.Left, optional)
		m.collect(&p.Right, optional)
	case *sparql.LeftJoin:
		m.collect(&p.Left, optional)
		m.collect(&p.Right, true)
	case *sparql.Union:
		for i := range p.Inputs {
			m.collect(&p.Inputs[i], true)
		}
	case *sparql.Minus:
		m.collect(&p.Left, optional)
	case *sparql.Filter:
		m.collect(&p.Input, optional)
	case *sparql.Graph:
		m.collect(&p.Input, optional)
	case *sparql.Extend:
		m.collect(&p.Input, optional)
	case *sparql.OrderBy:
		m.collect(&p.Input, optional)
	case *sparql.Group:
		m.grouped = true
	}
}

// add adds a BGP's triples. A solution that did not match an optional BGP must
// leave a variable of each unbound, or it would make triples that the data lacks.
// A triple with no such variable gets one, as a copy of its subject.
func (m *matches) add(slot *sparql.Pattern, bgp *sparql.BGP, optional bool) {
	q, own := m.query, usesOfVariables(bgp)
	isOwn := func(n sparql.Node) bool {
		return n.IsVar() && own[n.Var] == m.uses[n.Var] && m.fixed[q.Vars[n.Var].Name].IsZero()
	}
	for _, t := range bgp.Triples {
		if term.IsPartPredicate(t.Predicate.Term) {
			continue
		}
		if optional && !slices.ContainsFunc([]sparql.Node{t.Subject, t.Predicate, t.Object}, isOwn) {
			copied := &sparql.Extend{Input: *slot, Var: sparql.Var(len(q.Vars)), Expr: t.Subject.Var}
			if !t.Subject.IsVar() {
				copied.Expr = &sparql.Constant{Term: t.Subject.Term}
			}
			q.Vars = append(q.Vars, sparql.Variable{Name: fmt.Sprint("matched.", copied.Var), Hidden: true})
			*slot, t.Subject = copied, sparql.Node{Var: copied.Var}
		}
		q.Template = append(q.Template, t)
	}
}
