package plan

import (
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/match"
	"github.com/sprinkledb/sprinkle/index"
)

const (
	// replan lets a pipeline that looks each row up change, while it runs, to a plan that holds its patterns.
	// It is sound since either plan gives each row the same partners, and a row goes through one of them whole.
	replan Rewrite = "replan"
	// rememberTests tests rows that are alike only once. It is sound if nothing in the test is volatile.
	rememberTests Rewrite = "remember-tests"
)

// Replan returns another plan for a seeded side, given how many rows have been fed
// to it, or nil if there is none. It reads no more of the seed than the first does.
type Replan func(seeds float64, out Vars, anyCount bool) (*Plan, error)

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
	return func(seeds float64, out Vars, anyCount bool) (*Plan, error) {
		q, s, failed := p.spawn(), s, false
		s.failed, s.held, s.brief, s.alone = &failed, true, false, false
		in := seedOf(seed)
		in.Rows = max(seed.Rows, seeds)
		root := q.heldWhole(l, in, conditions, test, s)
		if root == nil {
			movable, others := q.pushable(conditions)
			root = q.filter(q.build(l, in, movable, s), others, s)
		}
		if failed {
			return nil, q.err
		}
		plan, err := q.finish(root, out, anyCount)
		if err != nil || plan.Held() == 0 || !in.Out.within(seed.Out) || !q.use(replan) {
			return nil, err
		}
		walk(plan.Root, func(n *Node) {
			switch op := n.Op.(type) {
			case *Match:
				if !n.seeded {
					plan.SetUp += n.Rows + q.scanRows(op.Triples, op.Graph)
				}
			case *Closure:
				if !n.seeded {
					plan.SetUp += n.Rows
				}
			}
		})
		return plan, q.err
	}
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
func (p *planner) heldWhole(l *logical, in *Node, conditions []*Condition, test bool, s scope) *Node {
	for l.kind == kindFilter && streams(l, in, s) {
		l, conditions = l.inputs[0], slices.Concat(conditions, l.conditions)
	}
	if !p.joinsAlike(l, in.Maybe, s) {
		return nil
	}
	own, across := split(conditions, func(c *Condition) bool { return !c.isVolatile() && c.mentions.Intersect(in.Maybe).within(l.certain) })
	read := in.Maybe
	for _, c := range across {
		read = read.Union(c.mentions)
	}
	if l = newLogical(kindFilter, l).filtering(own); test {
		l = p.summary(l, read, nil, 0)
	}
	apart := scope{graph: s.graph, graphVar: noVar, failed: s.failed}
	return p.filter(hashJoin(in, p.build(l, nil, nil, apart)), across, s)
}

// joinsAlike reports whether putting terms in l for some variables is sure to be the same as joining with them.
func (p *planner) joinsAlike(l *logical, vars Vars, s scope) bool {
	switch l.kind {
	case kindBGP:
		return !l.isUnit()
	case kindMinus:
		return !l.inputs[1].mentions.meets(vars) && p.joinsAlike(l.inputs[0], vars, s)
	case kindClosure:
		return len(l.inputs) == 0 && !p.facts(l.op.(*Closure), s.graph).walks[index.Out].Nullable
	}
	return (l.kind == kindJoin || l.kind == kindUnion) && !slices.ContainsFunc(l.inputs, func(input *logical) bool { return !p.joinsAlike(input, vars, s) })
}

// adaptiveJoin plans a join that looks each row of in up in a BGP, and that changes
// its plan if conditions between the two drop most pairs. It returns nil if there are none to search by.
func (p *planner) adaptiveJoin(l *logical, in *Node, conditions []*Condition, s scope) *Node {
	if in.seeded || len(s.outer) > 0 || in.isCounted() || len(p.bounds(conditions, in.Maybe, l.maybe)) == 0 && !p.equates(conditions, in.Maybe, l.maybe) {
		return nil
	}
	op := &Adaptive{Seed: seedOf(in)}
	if op.Replan = p.replanner(l, op.Seed, conditions, false, s); op.Replan == nil {
		return nil
	}
	side := p.build(l, op.Seed, conditions, s)
	if side.isEmpty() {
		return side
	}
	return &Node{Op: op, Input: in, Sides: []*Node{side}, Maybe: side.Maybe, Certain: side.Certain, Rows: side.Rows}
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
