package cluster

import (
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
)

// group aggregates each rank's rows where they are, and sends a row for each group, if the aggregates can be
// merged. Otherwise it brings the rows of each group together.
func (q *query) group(p *sparql.Group, s *scope) *relation {
	keys, aggregates := setOf(p.Keys...).Union(s.graphVar()), slices.Clone(p.Aggregates)
	visible := slices.DeleteFunc(maybeIn(p.Input), func(v variable) bool { return q.Vars[v].Hidden })
	reads := func(a sparql.Aggregate) variables {
		if a.Expr == nil && a.Distinct {
			return visible
		}
		return mentions(a.Expr)
	}
	need := func() variables { return setOf(slices.Concat(mapped(aggregates, reads)...)...).Union(keys) }
	picks := func(a sparql.Aggregate) bool {
		return a.Function == sparql.Min || a.Function == sparql.Max || a.Function == sparql.Sample
	}
	set := !slices.ContainsFunc(aggregates, func(a sparql.Aggregate) bool { return !a.Distinct && !picks(a) || surveyOf(a.Expr).volatile })
	r := q.evaluate(p.Input, scope{need: need(), set: set, graph: s.graph, seed: s.seed, seeded: s.seeded.Intersect(keys)})

	// Rows that a DISTINCT aggregate takes for one must be on one rank. They agree on the variables in alike.
	alike, distinct, joins := variables(nil), false, false
	for i := range aggregates {
		a := &aggregates[i]
		if a.Function == sparql.Sample { // the least ID would be another term on each rank
			a.Function = sparql.Min
		}
		a.Distinct, joins = a.Distinct && !picks(*a), joins || a.Function == sparql.GroupConcat
		if _, plain := a.Expr.(variable); a.Expr != nil && !plain && (a.Distinct || !movable(a.Expr)) {
			v, value := q.fresh(), q.exists(r, a.Expr, s, outer)
			r, a.Expr = r.extend(v, value), v
		}
		if a.Distinct && distinct {
			alike = alike.Intersect(reads(*a))
		} else if a.Distinct {
			alike, distinct = reads(*a), true
		}
	}
	r.keep(need()).set = set
	bound, alike := keys.Intersect(r.vars), alike.Intersect(r.vars)
	if r.gathers(bound) {
		return q.grouped(r, keys, aggregates)
	}
	if joins || distinct && !r.gathers(alike) {
		if joins || len(bound) > 0 || len(alike) == 0 {
			q.move(r, placedBy(bound), nil)
			return q.grouped(r, keys, aggregates)
		}
		q.move(r, placedBy(alike), nil)
	}
	merged := make([]sparql.Aggregate, len(aggregates))
	for i := range aggregates {
		a, partial := &aggregates[i], q.fresh()
		sums := a.Function == sparql.Sum || a.Function == sparql.Avg
		if merged[i] = (sparql.Aggregate{Var: a.Var, Function: a.Function, Expr: partial, Merges: sums}); a.Function == sparql.Count {
			merged[i].Function = sparql.Sum
		}
		a.Var, a.Partial = partial, sums
	}
	r = q.grouped(r, keys, aggregates)
	q.move(r, placedBy(bound), nil)
	return q.grouped(r, keys, merged)
}

// grouped groups the rows of each rank apart.
func (q *query) grouped(r *relation, keys variables, aggregates []sparql.Aggregate) *relation {
	p := &sparql.Group{Input: &sparql.Project{Input: r.pattern, Vars: r.vars}, Keys: keys, Aggregates: aggregates}
	bound := keys.Intersect(r.vars)
	vars := bound.Union(setOf(mapped(aggregates, func(a sparql.Aggregate) variable { return a.Var })...))
	if r.first {
		return q.onFirst(p, vars, bound.Intersect(r.certain))
	}
	return &relation{pattern: p, vars: vars, certain: bound.Intersect(r.certain), placement: r.placement}
}
