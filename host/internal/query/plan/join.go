package plan

import (
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/match"
	"github.com/sprinkledb/sprinkle/index"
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
	parts, conditions := restrictByValues(inputs, conditions)
	if parts[0].kind == kindBGP && p.Match.Strategy != match.Naive {
		var first *logical
		first, conditions = p.unify(parts[0], in, conditions, s)
		parts = append(components(first), parts[1:]...)
	}
	rows := make([]float64, len(parts))
	for i, part := range parts {
		rows[i] = p.estimate(part, conditions, s)
	}
	for len(parts) > 0 && !p.stopped() {
		best, closest := 0, -1
		for i, part := range parts {
			c := closeness(part, in)
			if c == 0 && in != nil && len(parts) > 1 && p.equates(conditions, in.Maybe, part.maybe) {
				c = 1
			}
			if c > closest || c == closest && rows[i] < rows[best] {
				best, closest = i, c
			}
		}
		part := parts[best]
		parts, rows = slices.Delete(parts, best, best+1), slices.Delete(rows, best, best+1)
		var later Vars
		for _, other := range parts {
			later = later.Union(other.maybe)
		}
		var now []*Condition
		now, conditions = ready(conditions, part.certain.Union(in.certain()), later)
		for _, c := range now {
			if c.implied && later.Has(c.Var) { // it can still narrow a part that is evaluated apart
				conditions = append(conditions, c)
			}
		}
		in = p.build(part, in, now, s)
	}
	return in
}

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

// among returns the condition that joining with a column of a table implies.
func among(v Var, column []index.ID) *Condition {
	ids := slices.Compact(slices.Sorted(slices.Values(column)))
	return &Condition{expression: expression{reads: Vars{v}, mentions: Vars{v}}, Var: v, IDs: ids, implied: true}
}

// restrictByValues adds a condition for each column of VALUES that has no UNDEF.
// A table that says no more than that, about a variable of the BGP, is dropped.
func restrictByValues(inputs []*logical, conditions []*Condition) ([]*logical, []*Condition) {
	conditions = slices.Clip(conditions)
	parts := make([]*logical, 0, len(inputs))
	for _, part := range inputs {
		needed := true
		if values, ok := part.op.(*Values); ok && values.Rows > 0 {
			for i, v := range values.Vars {
				if !part.certain.Has(v) {
					continue
				}
				c := among(v, values.Columns[i])
				needed = len(values.Vars) > 1 || len(c.IDs) < values.Rows || inputs[0].kind != kindBGP || !inputs[0].certain.Has(v)
				c.implied = needed
				conditions = append(conditions, c)
			}
		}
		if needed {
			parts = append(parts, part)
		}
	}
	return parts, conditions
}

// components splits a BGP into parts that share no variable. Other operators may
// be what connects them, and if none does, their product is held within the memory budget.
func components(l *logical) []*logical {
	if l.kind != kindBGP || len(l.triples) < 2 {
		return []*logical{l}
	}
	// leader links triples into trees, and first has the first triple of each variable, plus one.
	leader, first := make([]int, len(l.triples)), make([]int, len(l.maybe))
	root := func(i int) int {
		for leader[i] != i {
			leader[i], i = leader[leader[i]], leader[i]
		}
		return i
	}
	count := len(l.triples)
	for i, t := range l.triples {
		leader[i] = i
		for _, n := range [...]match.Node{t.S, t.P, t.O} {
			if n.ID != 0 {
				continue
			}
			if at, _ := slices.BinarySearch(l.maybe, Var(n.Var)); first[at] == 0 {
				first[at] = i + 1
			} else if a, b := root(first[at]-1), root(i); a != b {
				leader[max(a, b)] = min(a, b)
				count--
			}
		}
	}
	if count == 1 {
		return []*logical{l}
	}
	groups := make([][]match.Triple, len(l.triples))
	for i, t := range l.triples {
		groups[root(i)] = append(groups[root(i)], t)
	}
	var parts []*logical
	for _, triples := range groups {
		if triples != nil {
			part := newBGP(triples, nil)
			part.conditions, _ = split(l.conditions, func(c *Condition) bool { return part.maybe.Has(c.Var) })
			parts = append(parts, part)
		}
	}
	return parts
}

// estimate guesses the rows of l on its own. Conditions only sharpen the guess.
func (p *planner) estimate(l *logical, conditions []*Condition, s scope) float64 {
	if p.stopped() {
		return 0
	}
	switch l.kind {
	case kindBGP:
		return p.estimateBGP(l, conditions, s.graph)
	case kindClosure:
		_, rows := p.closure(l, s)
		return fromAnchors(p.anchors(l.maybe, conditions), rows)
	case kindValues:
		return float64(l.op.(*Values).Rows)
	case kindFilter:
		return p.estimate(l.inputs[0], slices.Concat(conditions, l.conditions), s) * selectivity
	case kindGraph:
		s.graph = p.Dataset.Union
	}
	rows := p.estimate(l.inputs[0], conditions, s)
	switch op := l.op.(type) {
	case *Group:
		return groups(op, rows)
	case *Slice:
		if op.Limit >= 0 {
			return min(rows, float64(op.Limit))
		}
	}
	for _, input := range l.inputs[1:] {
		switch l.kind {
		case kindJoin:
			rows = min(rows, p.estimate(input, conditions, s))
		case kindUnion:
			rows += p.estimate(input, conditions, s)
		}
	}
	return rows
}

func (p *planner) estimateBGP(l *logical, conditions []*Condition, graph *index.Graph) float64 {
	switch {
	case l.isUnit():
		return 1
	case p.hopeless(l.triples):
		return 0
	}
	pattern := match.Pattern{Triples: l.triples, Output: make([]match.Var, len(l.maybe))}
	for i, v := range l.maybe {
		pattern.Output[i] = int(v)
	}
	for _, c := range conditions {
		if c.restricts() && l.maybe.Has(c.Var) {
			pattern.Restrictions = append(pattern.Restrictions, p.restriction(c))
		}
	}
	plain := len(pattern.Restrictions) == 0
	if rows, ok := p.estimates[l]; ok && plain {
		return rows
	}
	options := p.Match
	if options.Strategy == match.Tree {
		options.Strategy = match.Sprinkle
	}
	m, err := match.New(graph, pattern, options)
	if err != nil {
		p.fail(err)
		return 0
	}
	defer m.Close()
	rows, err := m.Estimate()
	p.fail(err)
	if plain {
		if p.estimates == nil {
			p.estimates = map[*logical]float64{}
		}
		p.estimates[l] = rows
	}
	return rows
}
