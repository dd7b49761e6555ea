package plan

import "slices"

// cutAtFilter matches two branches of a join apart, where a filter compares them, so that their join can search by
// that comparison as well as by the variables that they share. It is sound if both always bind what they share.
const cutAtFilter Rewrite = "cut-at-filter"

// cutAtFilter returns what a join or a BGP of some rows, filtered by conditions, becomes, or nil.
func (p *planner) cutAtFilter(l *logical, rows float64, conditions []*Condition, s scope) *Node {
	if l.kind == kindBGP && len(l.triples) < 2 || !p.restructures(s) ||
		!slices.ContainsFunc(conditions, func(c *Condition) bool { return len(c.reads) > 1 }) {
		return nil
	}
	b, ok := takeApart(l)
	if !ok {
		return nil
	}
	if rows >= fewListed/hubSamples || l.kind != kindBGP {
		rows = p.joinRows(b.atoms, conditions, s)
	}
	if !p.pays(rows > fewListed) {
		return nil
	}
	for _, set := range b.branches() {
		branch, rest := b.cut(set)
		left, right := branch.whole(), rest.whole()
		if !left.maybe.Intersect(right.maybe).within(left.certain.Intersect(right.certain)) {
			continue
		}
		onlyLeft, onlyRight := left.maybe.Minus(right.maybe), right.maybe.Minus(left.maybe)
		// One bound leaves so many pairs that a few are soon found.
		if bounds := len(p.bounds(conditions, onlyLeft, onlyRight)); (bounds == 0 || bounds == 1 && s.brief) && !p.equates(conditions, onlyLeft, onlyRight) {
			continue
		}
		held := p.listed(branch, conditions, s) + p.listed(rest, conditions, s)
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
