package plan

import (
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/match"
)

// hashJoin holds the smaller side in memory, unless in has to stream from a seed.
func hashJoin(in, side *Node) *Node {
	switch {
	case in == nil || side.isEmpty():
		return side
	case side == nil || in.isEmpty():
		return in
	case !in.seeded && in.Rows < side.Rows:
		in, side = side, in
	}
	return joinNode(in, side, &Join{})
}

func joinNode(in, side *Node, op *Join) *Node {
	n := over(in, op).binding(side.Maybe, side.Certain)
	n.Sides, n.Rows = []*Node{side}, max(in.Rows, side.Rows)
	if !in.Maybe.meets(side.Maybe) {
		n.Rows = in.Rows * side.Rows
	}
	return n
}

// buildJoin starts with the smallest part, and goes on with the smallest of those
// that are most closely linked to what is bound so far.
func (p *planner) buildJoin(inputs []*logical, in *Node, conditions []*Condition, s scope) *Node {
	s.alone = false
	parts, conditions := p.restrictByValues(inputs, conditions)
	if parts[0].kind == kindBGP && p.Match.Strategy != match.Naive {
		var first *logical
		first, conditions = p.unify(parts[0], in, conditions, s)
		parts = append(p.components(first), parts[1:]...)
	}
	return p.joinParts(parts, nil, in, conditions, s)
}

// joinParts joins in with each of some parts, which it overwrites. Growth, if it is not nil, ranks them in the place of their sizes.
func (p *planner) joinParts(parts []*logical, growth map[*logical]float64, in *Node, conditions []*Condition, s scope) *Node {
	rows := make([]float64, len(parts))
	for i, part := range parts {
		if rows[i] = p.estimate(part, conditions, s); part.kind == kindBGP && rows[i] >= sampledRows {
			_, several := reading(conditions, part.maybe)
			rows[i] *= p.kept(several, part.triples, rows[i], 1, s)
		}
	}
	smaller := func(i, j int) bool {
		if growth != nil {
			return growth[parts[i]] < growth[parts[j]]
		}
		return rows[i] < rows[j]
	}
	// A seeded pipeline is watched by its owner.
	watches, steps := (in == nil || !in.seeded || growth != nil && s.reordered) && len(s.outer) == 0, []joinStep(nil)
	for len(parts) > 0 && !p.stopped() {
		best, closest := 0, -1
		for i, part := range parts {
			c := closeness(part, in)
			if c == 0 && in != nil && len(parts) > 1 && len(parts) <= mostEquated && p.equates(conditions, in.Maybe, part.maybe) {
				c = 1
			}
			if awaitsEndpoint(part, in) {
				continue
			}
			if c > closest || c == closest && smaller(i, best) {
				best, closest = i, c
			}
		}
		best = p.placePaths(parts, rows, best, in, s)
		part := parts[best]
		parts, rows = slices.Delete(parts, best, best+1), slices.Delete(rows, best, best+1)
		if watches && in != nil && len(parts) < mostWatched && (steps != nil || !in.hasAtMost(fewProbes)) {
			steps = append(steps, joinStep{parts: append([]*logical{part}, parts...), conditions: conditions, from: in, width: len(in.Maybe)})
		}
		if targets := p.targets(part, parts, rows, in, s); targets != nil {
			part = newPathTo(part, pick(parts, targets))
			parts, rows = omit(parts, targets), omit(rows, targets)
		}
		later := maybeIn(parts)
		if part.kind == kindDistinct {
			kept := *part
			kept.summary, part = true, &kept
		}
		var now []*Condition
		now, conditions = ready(conditions, part.certain.Union(in.certain()), later)
		for _, c := range now {
			if c.implied && later.Has(c.Var) { // it can still narrow a part that is evaluated apart
				conditions = append(conditions, c)
			}
		}
		if in = p.build(part, in, now, s); steps != nil {
			steps[len(steps)-1].to = in
		}
		p.affords(varBytes * (len(in.maybe()) + len(in.certain())))
	}
	return p.watched(in, steps, s)
}

// mostEquated is the most parts among which a filter that links two is looked for, since that search is cubic.
const mostEquated = 64

// closeness ranks how surely a part avoids a cross product with the rows of in.
func closeness(l *logical, in *Node) int {
	switch {
	case linked(l, in.certain()):
		return 3
	case linked(l, in.maybe()):
		return 2
	case l.maybe.meets(in.maybe()):
		return 1
	}
	return 0
}

// linked reports whether every solution of l binds one of some variables.
func linked(l *logical, vars Vars) bool {
	if l.kind == kindUnion {
		return !slices.ContainsFunc(l.inputs, func(input *logical) bool { return !linked(input, vars) })
	}
	if l.kind == kindExtend && vars.Has(Var(l.name.Var)) { // barring an error
		return true
	}
	return l.certain.meets(vars)
}
