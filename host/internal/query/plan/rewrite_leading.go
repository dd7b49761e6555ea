package plan

import "slices"

// rankOneSide keeps, of a branch that holds the first keys of a top-k, the best k rows that have a partner, and
// those that tie with them. It is sound since each has a result, and all of those sort before any of the other rows'.
const rankOneSide Rewrite = "rank-one-side"

// rankOneSide returns a block of some rows with a branch cut down to those, or nil.
func (p *planner) rankOneSide(order *Order, b block, whole float64, s scope) *logical {
	if slices.ContainsFunc(b.atoms, func(atom *logical) bool { _, ok := atom.op.(*Leading); return ok }) {
		return nil
	}
	var best branch
	var op *Leading
	first, all := Var(0), b.whole().maybe
	for _, set := range b.branches() {
		near, rest := b.cut(set)
		pattern := near.whole()
		far, across, settled := rest.partners(pattern)
		keys := slices.IndexFunc(order.Keys, func(key OrderKey) bool { return all.Has(key.Var) && !settled.Has(key.Var) })
		if keys < 0 {
			keys = len(order.Keys)
		}
		if far == nil || keys == 0 {
			continue
		}
		// Ties are broken by the variables in their order.
		own := slices.Min(append(slices.Clone(settled.Minus(far.maybe)), Var(p.plan.Width)))
		if op != nil && (keys < len(op.Keys) || keys == len(op.Keys) && own >= first) {
			continue
		}
		other, _ := takeApart(far)
		if p.pays(blowUp*(p.listed(near, nil, s)+float64(order.Top)*p.listed(other, nil, s)/fewProbes) < whole) {
			best = branch{pattern: newSemiJoin(pattern, far, across, false), rest: rest, optional: -1}
			op, first = &Leading{Keys: order.Keys[:keys], Top: order.Top, of: order, settled: settled}, own
		}
	}
	if op == nil || !p.use(rankOneSide) {
		return nil
	}
	leading := newLogical(kindOrder, best.pattern)
	leading.op, leading.summary, leading.rows = op, true, float64(order.Top)
	return best.replaced(leading)
}

// partners is for the rest of a block without the branch near. It returns the pattern and the conditions that decide
// whether a row of near has a result, or nil, and the variables that those results all take from that row.
func (b block) partners(near *logical) (far *logical, across []*Condition, settled Vars) {
	far = newJoin(b.atoms...)
	certain, settled := far.certain, near.maybe.Minus(far.maybe.Minus(near.certain))
	// skipped are bound by layers that drop no row, and tested are read by across.
	var skipped, tested Vars
	for _, y := range b.layers {
		settled = settled.Minus(y.binds.Minus(near.certain))
		switch free := !y.reads.meets(skipped); {
		case y.kind == kindFilter && free && y.conditions[0].movable():
			across, tested = append(across, y.conditions[0]), tested.Union(y.reads)
		case free && y.reads.Union(y.binds).Intersect(near.maybe).within(certain) && y.binds.Intersect(tested).within(certain):
			far = y.over(far)
		case y.kind == kindExtend || y.kind == kindLeftJoin:
			skipped = skipped.Union(y.binds)
		default:
			return nil, nil, nil
		}
	}
	return far, across, settled
}

// breakTies tells each Leading of a top-k, below n, of the variables that the top-k reads, which break its ties.
func breakTies(n *Node, order *Order, read Vars) {
	walk(n, func(n *Node) {
		op, ok := n.Op.(*Leading)
		if !ok || op.of != order || len(op.Keys) < len(order.Keys) {
			return
		}
		own := *op
		for _, v := range read {
			if !op.settled.Has(v) {
				break
			}
			own.Ties = append(own.Ties, v)
		}
		n.Op = &own
	})
}
