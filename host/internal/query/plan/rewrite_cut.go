package plan

import "slices"

// cutAtFilter matches two branches of a BGP apart, where a filter compares them, so that their join can search by
// that comparison as well as by the variables that they share. It is always sound, as a BGP is the join of its triples.
const cutAtFilter Rewrite = "cut-at-filter"

// cutAtFilter returns the join that a BGP of some rows, filtered by conditions, becomes, or nil.
func (p *planner) cutAtFilter(l *logical, rows float64, conditions []*Condition, s scope) *Node {
	if len(l.triples) < 2 || !p.restructures(s) || !p.pays(rows > fewListed) ||
		!slices.ContainsFunc(conditions, func(c *Condition) bool { return len(c.reads) > 1 }) {
		return nil
	}
	b, ok := takeApart(l)
	if !ok {
		return nil
	}
	for _, set := range b.branches() {
		branch, rest := b.cut(set)
		left, right := branch.whole(), rest.whole()
		onlyLeft, onlyRight := left.maybe.Minus(right.maybe), right.maybe.Minus(left.maybe)
		// One bound leaves so many pairs that a few are soon found.
		if bounds := len(p.bounds(conditions, onlyLeft, onlyRight)); (bounds == 0 || bounds == 1 && s.brief) && !p.equates(conditions, onlyLeft, onlyRight) {
			continue
		}
		held := p.estimate(left, conditions, s) + p.estimate(right, conditions, s)
		if !p.pays(rangeJoinRatio*held < rows) || !p.use(cutAtFilter) {
			continue
		}
		within := func(l *logical) func(*Condition) bool {
			return func(c *Condition) bool { return c.mentions.within(l.maybe) }
		}
		ofLeft, across := split(conditions, within(left))
		ofRight, _ := split(conditions, within(right))
		s.alone = false
		n := hashJoin(p.build(left, nil, ofLeft, s), p.build(right, nil, ofRight, s))
		if !n.isEmpty() {
			n.Rows = rows
		}
		return p.filter(n, slices.DeleteFunc(across, within(right)), s)
	}
	return nil
}
