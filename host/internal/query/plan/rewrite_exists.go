package plan

import "github.com/sprinkledb/sprinkle/host/internal/query/match"

// existsToJoin makes a join of an EXISTS with few matches. It is sound for a BGP whose shared
// variables every row binds, once the BGP is reduced to the distinct values of those.
const existsToJoin Rewrite = "exists-to-join"

// joinRare turns tests that are an EXISTS of a BGP with far fewer rows than l into
// joins, which can start from those rows. It returns what l has become, and the other tests.
func (p *planner) joinRare(l *logical, conditions, tests []*Condition, s scope) (_ *logical, others []*Condition) {
	if len(s.outer) > 0 || s.graphVar != noVar || p.Match.Strategy != match.Auto || s.graph.IsCompact() {
		return l, tests
	}
	for _, c := range tests {
		if _, bare := c.Expr.(Var); bare && len(c.exists) > 0 && !c.exists[0].Not {
			inner := c.exists[0].inner
			shared := inner.maybe.Intersect(l.maybe)
			if inner.kind == kindBGP && len(inner.conditions) == 0 && len(shared) > 0 && shared.within(l.certain) &&
				deferRatio*p.estimate(inner, nil, s) < p.estimate(l, conditions, s) && p.use(existsToJoin) {
				l = newJoin(l, p.projected(inner, shared))
				continue
			}
		}
		others = append(others, c)
	}
	return l, others
}

// projected returns the distinct values that a BGP gives to keys. Its other variables get new names.
func (p *planner) projected(l *logical, keys Vars) *logical {
	if l.maybe.within(keys) {
		return l
	}
	triples := l.triples
	for _, v := range l.maybe.Minus(keys) {
		triples = renamed(triples, v, p.fresh())
	}
	return newDistinct(newBGP(triples, nil), keys)
}
