package plan

import "slices"

// reorder joins the parts that a join has yet to reach in the order of the rows that each has been seen to
// give, once the first order has wasted many. It is sound as [replan] is.
const reorder Rewrite = "reorder"

// mostWatched is how many of a join's last parts may be planned again.
const mostWatched = 8

// joinStep is the joining of one part.
type joinStep struct {
	// parts are those still to be joined, this one first, and conditions those still to be tested.
	parts      []*logical
	conditions []*Condition
	// from and to are the operators before the part and at its end. width is the number of variables that from had.
	from, to *Node
	width    int
}

// watched returns a join that has been built in some steps. From each place where its rows are only estimated,
// the rest becomes a side that can be planned again. A join whose sizes are known, or that can waste nothing, stays as it is.
func (p *planner) watched(top *Node, steps []joinStep, s scope) *Node {
	if len(steps) == 0 {
		return top
	}
	if _, held := top.Op.(*Join); held && !top.Input.Maybe.meets(top.Sides[0].Maybe) {
		return top // a product is counted from the counts of its sides, which must stay in sight
	}
	paths := 0
	for i := len(steps) - 1; i >= 0; i-- {
		step := &steps[i]
		above := stageOver(top, step.from)
		if isBarePath(step.to) {
			paths++
		}
		// Two paths in a row may yet be merged.
		if above == nil || len(step.from.Maybe) != step.width || paths > 1 || paths == 1 && isBarePath(step.from) {
			break
		}
		if step.from.hasAtMost(fewProbes) || !p.mayWasteAfter(step) {
			continue
		}
		op, in := &Adaptive{Seed: seedOf(step.from)}, step.from
		if op.Replan = p.replanner(newJoin(step.parts...), op.Seed, step.conditions, false, s); op.Replan == nil {
			continue
		}
		if len(step.parts) > 1 && !s.reordered {
			op.Replan = p.reorderer(steps[i:], op.Seed, op.Replan, s)
		}
		for n := top; n != in; n = n.Input {
			n.seeded = true
		}
		above.Input, step.from = op.Seed, op.Seed
		top = &Node{Op: op, Input: in, Sides: []*Node{top}, Maybe: top.Maybe, Certain: top.Certain, Rows: top.Rows, seeded: in.seeded}
	}
	return top
}

func isBarePath(n *Node) bool {
	_, ok := n.Op.(*Closure)
	return ok && len(n.Sides) == 0
}

// mayWasteAfter reports whether a step and those after it can make many rows that another plan would not.
// A BGP orders its own triples by the rows that it is given, so alone it can do better only under a filter to search by.
func (p *planner) mayWasteAfter(step *joinStep) bool {
	l, in := step.parts[0], step.from
	if _, held := step.to.Op.(*Join); len(step.parts) > 1 || l.kind != kindBGP {
		return len(step.parts) > 1 || !held
	}
	return !in.isCounted() && (len(p.bounds(step.conditions, in.Maybe, l.maybe)) > 0 || p.equates(step.conditions, in.Maybe, l.maybe))
}

// stageOver returns the operator whose input is in, if all from there up to top take a batch at a time.
func stageOver(top, in *Node) *Node {
	for n := top; n != nil && in != nil; n = n.Input {
		switch n.Op.(type) {
		case *Match, *Closure, *Filter, *Extend, *Join, *Optional, *Exists, *Union, *Adaptive:
			if n.Input == in {
				return n
			}
		default:
			return nil
		}
	}
	return nil
}

// reorderer returns the Replan for some steps of a join. It falls back on otherwise if their order has proved right.
func (p *planner) reorderer(steps []joinStep, seed *Node, otherwise Replan, s scope) Replan {
	return func(seen Progress, out Vars, anyCount bool) (*Plan, error) {
		// A part that was joined as the targets of a path has the path's growth.
		growth := map[*logical]float64{}
		for _, step := range steps {
			for _, part := range step.parts {
				growth[part] = (seen.Rows(step.to) + 1) / (seen.Rows(step.from) + 1)
			}
		}
		q, s, in, first := p.spawn(), s, seedOf(seed), steps[0].parts[0]
		s.reordered, in.Rows = true, max(seed.Rows, seen.Seeds)
		parts := slices.Clone(steps[0].parts)
		if !slices.ContainsFunc(parts, func(l *logical) bool {
			return linked(l, in.Certain) && p.pays(2*growth[l] < growth[first]) && l != first
		}) || !q.use(reorder) {
			return otherwise(seen, out, anyCount)
		}
		plan, err := q.finish(q.joinParts(parts, growth, in, steps[0].conditions, s), out, anyCount)
		if err != nil || !in.Out.within(seed.Out) {
			return nil, err
		}
		q.costSetUp()
		return plan, q.err
	}
}
