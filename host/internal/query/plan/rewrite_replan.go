package plan

import (
	"math"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/match"
	"github.com/sprinkledb/sprinkle/index"
)

const (
	// replan lets a pipeline that looks each row up change, while it runs, to a plan that holds its patterns.
	// It is sound since either plan gives each row the same partners, and a row goes through one of them whole.
	replan Rewrite = "replan"
	// holdFarBranch has such a plan go on looking up the part of a pattern that is next to the rows, and hold
	// only the branch beyond, where the two together would have many more rows. It is sound as a join is associative.
	holdFarBranch Rewrite = "hold-far-branch"
	// rememberTests tests rows that are alike only once. It is sound if nothing in the test is volatile.
	rememberTests Rewrite = "remember-tests"
)

// Replan returns another plan for a seeded side, or nil if there is none. It reads no more of the seed than the first does.
type Replan func(seen Progress, out Vars, anyCount bool) (*Plan, error)

// Progress is what a seeded side has done so far.
type Progress struct {
	// Seeds counts the rows that it was fed, and Wasted those that it made to no purpose.
	Seeds, Wasted float64
	// Rows returns how many an operator on the way from its seed has made.
	Rows func(*Node) float64
}

// mayWaste reports whether looking rows up in l, filtered by conditions, can make many rows for each that it keeps.
func mayWaste(l *logical, conditions []*Condition) bool {
	if l.kind == kindBGP {
		return len(l.triples) > 1 || slices.ContainsFunc(conditions, func(c *Condition) bool { return !c.mentions.within(l.maybe) })
	}
	conditions = slices.Concat(conditions, l.conditions)
	return l.kind == kindJoin || slices.ContainsFunc(l.inputs, func(input *logical) bool { return mayWaste(input, conditions) })
}

// replanner returns the Replan of a side that joins seed with l, filtered by conditions.
// If the side is a test, only whether a row has a partner matters.
func (p *planner) replanner(l *logical, seed *Node, conditions []*Condition, test bool, s scope) Replan {
	if p.Match.Strategy != match.Auto || s.graphVar != noVar || s.held || l.remote || !mayWaste(l, conditions) {
		return nil
	}
	return func(seen Progress, out Vars, anyCount bool) (*Plan, error) {
		if l.isVolatile() {
			return nil, nil
		}
		q, s, failed := p.spawn(), s, false
		s.failed, s.held, s.brief, s.alone = &failed, true, false, false
		in := seedOf(seed)
		in.Rows = max(seed.Rows, seen.Seeds)
		root := q.heldWhole(l, in, conditions, test, seen.Wasted, s)
		if root == nil {
			movable, others := q.pushable(conditions)
			root = q.filter(q.build(l, in, movable, s), others, s)
		}
		if failed {
			return nil, q.err
		}
		plan, err := q.finish(root, out, anyCount)
		if err != nil || plan.Held() == 0 || !in.Out.within(seed.Out) || !q.use(replan) {
			q.plan.Meter.Release()
			return nil, err
		}
		q.costSetUp()
		return plan, q.err
	}
}

// costSetUp sets the plan's SetUp.
func (p *planner) costSetUp() {
	walk(p.plan.Root, func(n *Node) {
		switch op := n.Op.(type) {
		case *Match:
			if !n.seeded {
				p.plan.SetUp += n.Rows + p.scanRows(op.Triples, op.Graph)
			}
		case *Closure, *Join:
			if !n.seeded {
				p.plan.SetUp += n.Rows
			}
		}
	})
}

// adaptTest lets a test, whose side joins its seed with l, filtered by conditions, do less than that side would.
func (p *planner) adaptTest(op *Exists, side *Node, l *logical, conditions []*Condition, s scope) {
	volatile := l.isVolatile() || slices.ContainsFunc(conditions, func(c *Condition) bool { return c.isVolatile() })
	op.Remember = repeatsWork(side) && !volatile && p.use(rememberTests)
	if !volatile {
		op.Replan = p.replanner(l, op.Seed, conditions, true, s)
	}
}

// heldWhole plans a join with all of l at once, or for a test with the distinct values that matter. It returns nil if l has to be fed rows.
// It does no more work in advance than has been wasted.
func (p *planner) heldWhole(l *logical, in *Node, conditions []*Condition, test bool, wasted float64, s scope) *Node {
	for l.kind == kindFilter && streams(l, in, s) {
		l, conditions = l.inputs[0], slices.Concat(conditions, l.conditions)
	}
	if len(s.outer) > 0 && !p.joinsAlike(l, in.Maybe, s) {
		return nil
	}
	own, across := split(conditions, func(c *Condition) bool { return !c.isVolatile() && c.mentions.Intersect(in.Maybe).within(l.certain) })
	read := func() Vars { return in.Maybe.Union(unionOf(across, func(c *Condition) Vars { return c.mentions })) }
	apart := scope{graph: s.graph, graphVar: noVar, failed: s.failed}
	l = p.factorPaths(newLogical(kindFilter, l).filtering(own), across, read(), false, wasted, apart)
	if far, near := p.farBranch(l, in, read(), apart); far != nil {
		var now []*Condition
		now, across = ready(slices.Concat(near.movable(), across), nil, far.maybe)
		lookups := s
		lookups.held = false
		if in, l = p.filter(p.build(newJoin(near.atoms...), in, nil, lookups), now, s), far; in.isEmpty() {
			return in
		}
	}
	if test {
		l = p.summary(l, read(), nil, 0)
	}
	return p.filter(hashJoin(in, p.build(l, nil, nil, apart)), across, s)
}

// farBranch returns a branch of l, of which some variables are read, to hold, and the rest for the rows of in to look up. It is nil if l is better held whole.
func (p *planner) farBranch(l *logical, in *Node, read Vars, s scope) (far *logical, near block) {
	b, ok := takeApart(l)
	if !ok || len(b.atoms) < 2 {
		return nil, near
	}
	whole, least := p.listed(b, nil, s), math.Inf(1)
	for _, set := range b.branches() {
		branch, rest := b.cut(set)
		pattern, lookups := branch.whole(), newJoin(rest.atoms...)
		if len(rest.movable()) < len(rest.layers) || !pattern.maybe.meets(read) || !linked(lookups, in.Certain) {
			continue
		}
		rows := p.listed(block{atoms: rest.atoms}, nil, s)
		each := rows / max(1, p.tuplesOf(lookups, lookups.maybe.Intersect(in.Certain), rows, s.graph))
		if cost := p.listed(branch, nil, s) + max(rows, in.Rows*each); cost < least {
			far, near, least = pattern, rest, cost
		}
	}
	if far == nil || !p.pays(blowUp*least < whole) || !p.use(holdFarBranch) {
		return nil, near
	}
	return far, near
}

// joinsAlike reports whether putting terms in l for some variables is sure to be the same as joining with them.
func (p *planner) joinsAlike(l *logical, vars Vars, s scope) bool {
	switch l.kind {
	case kindBGP:
		return !l.isUnit()
	case kindMinus:
		return !l.inputs[1].mentions.meets(vars) && len(l.conditions) == 0 && p.joinsAlike(l.inputs[0], vars, s)
	case kindClosure:
		return len(l.inputs) == 0 && !p.facts(l.op.(*Closure), s.graph).walks[index.Out].Nullable
	}
	return (l.kind == kindJoin || l.kind == kindUnion) && !slices.ContainsFunc(l.inputs, func(input *logical) bool {
		// A path of no steps differs only for a term outside the graph, which no triple has.
		if l.kind == kindJoin && input.kind == kindClosure && slices.ContainsFunc(l.inputs[0].triples, func(t match.Triple) bool { return nodeVars(t.S, t.O).meets(input.maybe) }) {
			return false
		}
		return !p.joinsAlike(input, vars, s)
	})
}

// isCounted reports whether n's estimate rests on a count, and on no guess that could be far too low.
func (n *Node) isCounted() bool {
	switch op := n.Op.(type) {
	case *Values, *Empty:
		return true
	case *Group:
		return !op.Grouped
	case *Match:
		return n.Input == nil && len(op.Prefilters) == 0 &&
			(len(op.Triples) == 1 || !slices.ContainsFunc(op.Triples, func(t match.Triple) bool { return t.S.ID == 0 && t.O.ID == 0 }))
	case *Join:
		return !n.Input.Maybe.meets(n.Sides[0].Maybe) && n.Input.isCounted() && n.Sides[0].isCounted()
	case *Slice:
		return n.Rows == float64(op.Limit) || n.Input.isCounted()
	case *Extend, *Order, *Distinct:
		return n.Input.isCounted()
	}
	return false
}

// hasAtMost reports whether n is known to have no more than some rows.
func (n *Node) hasAtMost(rows float64) bool { return n.Rows <= rows && n.isCounted() }

// repeatsWork reports whether a test may cost more than remembering its outcome does.
func repeatsWork(side *Node) bool {
	if m, ok := side.Op.(*Match); ok && side.Input != nil && len(m.Triples) == 1 && m.Triples[0].P.ID != 0 {
		side = side.Input
	} else if j, ok := side.Op.(*Join); ok && j.Overlap == nil {
		side = side.Input
	}
	return side.Input != nil
}

func walk(n *Node, visit func(*Node)) {
	for ; n != nil; n = n.Input {
		visit(n)
		for _, side := range n.Sides {
			walk(side, visit)
		}
	}
}

// Held estimates the rows that the plan's joins hold in memory.
func (p *Plan) Held() (rows float64) {
	walk(p.Root, func(n *Node) {
		if _, ok := n.Op.(*Join); ok {
			rows += max(1, n.Sides[0].Rows)
		}
	})
	return rows
}
