package cluster

import (
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
)

// peel returns the input of a pattern if that is a T, and otherwise the pattern and nil.
func peel[T sparql.Pattern](p sparql.Pattern) (sparql.Pattern, T) {
	top, ok := p.(T)
	if ok {
		p = sparql.Inputs(p)[0]
	}
	return p, top
}

// modifiers evaluates the solution modifiers. Rows are sorted and sliced on rank 0, after each rank has cut its own.
func (q *query) modifiers(p sparql.Pattern, s *scope) *relation {
	p, slice := peel[*sparql.Slice](p)
	p, distinct := peel[*sparql.Distinct](p)
	p, _ = peel[*sparql.Reduced](p)
	p, project := peel[*sparql.Project](p)
	p, order := peel[*sparql.OrderBy](p)
	kept := s.needs()
	if distinct != nil {
		kept = setOf(project.Vars...).Union(s.graphVar())
	}
	var keys []sparql.OrderCondition
	if order != nil {
		keys = slices.Clone(order.Conditions)
	}
	sorted := func() []sparql.Expr { return mapped(keys, func(c sparql.OrderCondition) sparql.Expr { return c.Expr }) }
	if slice != nil {
		s = &scope{graph: s.graph}
	}
	set := s.set
	s.set = set || distinct != nil
	r := q.input(p, s, kept, sorted()...)
	s.set = set
	switch {
	case slice != nil || order != nil:
	case distinct != nil:
		return q.distinct(r, kept)
	default:
		return r
	}
	for i, key := range keys {
		if !movable(key.Expr) {
			v, value := q.fresh(), q.exists(r, key.Expr, s, outer)
			r, keys[i].Expr = r.extend(v, value), v
		}
	}
	r.keep(kept.Union(mentions(sorted()...)))
	if order != nil { // ties are broken by terms, since IDs differ between ranks
		for _, v := range r.vars {
			keys = append(keys, sparql.OrderCondition{Expr: v})
		}
	}
	apply := func(r *relation, offset, limit int64) *relation {
		if order != nil {
			r = r.under(&sparql.OrderBy{Input: r.pattern, Conditions: keys})
		}
		if distinct != nil {
			r = r.distinctHere(kept)
		}
		if slice != nil {
			r = r.under(&sparql.Slice{Input: r.pattern, Offset: offset, Limit: limit})
		}
		return r
	}
	var offset, limit int64 = 0, sparql.NoLimit
	if slice != nil {
		offset, limit = slice.Offset, slice.Limit
	}
	if !r.first {
		if limit != sparql.NoLimit && (distinct == nil || within(r.vars, kept)) {
			r = apply(r, 0, offset+limit)
		} else if distinct != nil {
			r = r.distinctHere(r.vars)
		}
		q.move(r, placement{first: true}, nil)
	}
	return apply(r, offset, limit)
}
