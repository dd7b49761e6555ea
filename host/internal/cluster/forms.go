package cluster

import (
	"math"

	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

// solve returns the result of a query of any form, and its columns. That of ASK has a row if it is true.
func (q *query) solve() (*relation, []variable) {
	pattern := q.simplified(q.Pattern)
	switch q.Form {
	case sparql.Ask:
		return q.evaluate(&sparql.Slice{Input: distinctOf(pattern, nil), Limit: 1}, scope{}), nil
	case sparql.Select:
		return q.evaluate(pattern, scope{need: setOf(q.Columns...)}), q.Columns
	}
	triple := variables{q.fresh(), q.fresh(), q.fresh()}
	if q.Form == sparql.Describe {
		return q.described(pattern, triple), triple
	}
	return q.constructed(pattern, triple), triple
}

func (q *query) constructed(pattern sparql.Pattern, triple variables) *relation {
	// Each rank would number the template's blank nodes alike, which BNODE does not.
	blanks, need := map[rdf.Term]variable{}, variables(nil)
	slot := func(n sparql.Node) sparql.Node {
		if n.Term.Kind() == rdf.KindBlank {
			if _, ok := blanks[n.Term]; !ok {
				blanks[n.Term] = q.fresh()
			}
			return sparql.Node{Var: blanks[n.Term]}
		}
		need = need.Union(varsAt(n))
		return n
	}
	template := mapped(q.Template, func(t sparql.Triple) sparql.Triple {
		return sparql.Triple{Subject: slot(t.Subject), Predicate: slot(t.Predicate), Object: slot(t.Object)}
	})
	r := q.evaluate(pattern, scope{need: need, set: len(blanks) == 0})
	for _, v := range blanks {
		r = r.extend(v, call(sparql.OpBNode))
	}
	triples := &relation{vars: triple, certain: triple, placement: placement{first: r.first}}
	q.holdRows(triples, &sparql.Query{Form: sparql.Construct, Pattern: r.pattern, Vars: q.Vars, Template: template})
	if triples.first {
		return triples
	}
	return q.distinct(triples, triple)
}

// described returns the triples of the targets, and of the blank nodes that they lead to, inside triple terms too.
func (q *query) described(pattern sparql.Pattern, triple variables) *relation {
	node := triple[0]
	triplesOf := func(r *relation, s, p, o variable) *relation {
		all := &sparql.BGP{Triples: []sparql.Triple{{Subject: sparql.Node{Var: s}, Predicate: sparql.Node{Var: p}, Object: sparql.Node{Var: o}}}}
		return q.join(r, new(scope).match(all, variables{s}))
	}
	// Each of these tests is an error for an unbound variable.
	passing := func(r *relation, test sparql.Expr) *relation {
		r = r.filter(test).keep(variables{node})
		r.certain = r.vars
		return r
	}
	solutions := q.hold(q.evaluate(pattern, scope{need: varsAt(q.Targets...), set: true}))
	targets := []*relation{q.inline(&sparql.Values{Vars: []variable{node}})}
	for _, target := range q.Targets {
		if target.IsVar() {
			targets = append(targets, solutions.extend(node, target.Var))
		} else {
			targets = append(targets, q.inline(oneRow(node, target.Term)))
		}
	}
	first := passing(union(targets...), call(sparql.OpNot, call(sparql.OpIsTriple, node)))
	reached := q.reach(first, node, math.MaxInt, func(r *relation, from variable) *relation {
		next := union(triplesOf(r, from, q.fresh(), node), r.extend(node, call(sparql.OpSubject, from)), r.extend(node, call(sparql.OpObject, from)))
		return passing(next, call(sparql.OpOr, call(sparql.OpIsBlank, node), call(sparql.OpIsTriple, node)))
	})
	return triplesOf(reached, node, triple[1], triple[2])
}
