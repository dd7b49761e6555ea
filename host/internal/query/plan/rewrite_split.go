package plan

import "slices"

// splitOptional makes a union of an OPTIONAL's join and of the rows that have no match, where the join can then be
// aggregated or ranked without being listed. It is sound if nothing is volatile, since that is how a left join is defined.
const splitOptional Rewrite = "split-optional"

// mostSplit bounds the OPTIONALs of a block in which they are split, since each doubles it.
const mostSplit = 4

// splits returns a block in two, at the OPTIONAL that lists most: the rows that have a match there, and the others.
func (p *planner) splits(b block, conditions []*Condition, s scope) (matched, unmatched *logical) {
	at, most, optionals := -1, -1.0, 0
	for i, y := range b.layers {
		if y.kind != kindLeftJoin {
			continue
		}
		if optionals++; optionals > mostSplit || len(s.outer) > 0 {
			return nil, nil
		}
		if rows := p.listed(block{b.atoms, b.layers[i : i+1]}, conditions, s); rows > most {
			at, most = i, rows
		}
	}
	if at < 0 || !p.allows(splitOptional) || !p.pays(most > blowUp*p.listed(block{atoms: b.atoms}, conditions, s)) {
		return nil, nil
	}
	y, left := b.layers[at], block{b.atoms, b.layers[:at]}
	joined := left.join(y.inputs[1])
	for _, c := range y.conditions {
		joined.layers = append(joined.layers, conditionLayer(c))
	}
	joined.layers = append(joined.layers, b.layers[at+1:]...)
	b.layers = slices.Clone(b.layers)
	b.layers[at] = newLayer(newSemiJoin(left.whole(), y.inputs[1], y.conditions, true))
	return joined.whole(), b.whole()
}

// semiJoin is the operator of a MINUS that the planner made. It tests a row for
// a compatible one that meets the conditions, whether or not they share a variable.
type semiJoin struct{ not bool }

func newSemiJoin(left, side *logical, conditions []*Condition, not bool) *logical {
	l := newLogical(kindMinus, left, side).filtering(conditions)
	l.op, l.overlaps = &semiJoin{not}, true
	return l
}

// join returns the join of a block with a pattern. It has the parts of both, if no layer would then see other values.
func (b block) join(l *logical) block {
	left := b.whole()
	other, ok := takeApart(l)
	if !ok || !other.ignores(left.maybe) {
		other = block{atoms: []*logical{l}}
	}
	if !b.ignores(l.maybe) {
		b = block{atoms: []*logical{left}}
	}
	return block{slices.Concat(b.atoms, other.atoms), slices.Concat(b.layers, other.layers)}
}

// ignores reports whether each of some variables that the layers use is always bound by the atoms.
func (b block) ignores(vars Vars) bool {
	_, certain := b.vars()
	return !slices.ContainsFunc(b.layers, func(y layer) bool { return !y.reads.Union(y.binds).Intersect(vars).within(certain) })
}

// splitGrouping returns a GROUP BY or a DISTINCT of the two parts of its input, which has some rows, each aggregated first, or nil.
func (p *planner) splitGrouping(l *logical, g grouping, rows float64, conditions []*Condition, s scope) *logical {
	matched, unmatched := p.splits(g.block, conditions, s)
	if matched == nil {
		return nil
	}
	inner, outer := p.stage(g.aggregates, matched.maybe.Minus(g.read))
	summary := func(l *logical) *logical {
		if len(inner) == 0 {
			return p.summary(l, g.read, nil, 0)
		}
		return newGroup(l, &Group{Keys: g.read.Intersect(l.maybe), Grouped: true, Aggregates: inner})
	}
	matched = summary(matched)
	if fewer := p.reduce(matched, conditions, s); fewer != nil {
		matched = fewer
	} else if own, ok := p.grouping(matched, s); !ok || blowUp*p.listedFor(&own, own.block, conditions, s) > rows {
		return nil
	}
	if !p.use(splitOptional) {
		return nil
	}
	return regrouped(l, newUnion([]*logical{matched, summary(unmatched)}), outer)
}

// splitTop returns the union of the two parts of a top-k's input, with fewer rows in the first, or nil.
func (p *planner) splitTop(order *Order, b block, s scope) *logical {
	matched, unmatched := p.splits(b, nil, s)
	if matched == nil {
		return nil
	}
	if matched = p.fewerForTop(order, matched, nil, s); matched == nil || !p.use(splitOptional) {
		return nil
	}
	return newUnion([]*logical{matched, unmatched})
}
