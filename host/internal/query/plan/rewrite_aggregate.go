package plan

import (
	"math"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
)

// aggregateEarly groups a branch of a join by the variables that anything else reads, before the join (Yan and Larson's
// eager aggregation). Each group carries its count, which weighs the rows that it joins, and partial results of the aggregates
// that read only the branch. Under DISTINCT it carries nothing. It is sound since rows of a group meet the same rows, so long as
// nothing between is volatile, and no aggregate shows the order of its values. Sums stay exact until their last stage.
const aggregateEarly Rewrite = "aggregate-early"

// grouping is a GROUP BY or a DISTINCT, with its input taken apart.
type grouping struct {
	block
	keys       Vars
	aggregates []Aggregate
	// read are the keys, and the arguments of DISTINCT aggregates: no rows that differ in them may be merged.
	read Vars
	// ranks says that it stands for a top-k, which has neither keys nor aggregates, and reads each row that it keeps.
	ranks bool
}

// branch is a part of a grouping's input that can be aggregated first.
type branch struct {
	pattern *logical
	// keys are the variables of pattern that the rest reads.
	keys Vars
	rest block
	// optional is the layer of rest whose side the pattern is, or -1 if it joins the atoms.
	optional int
	// across are conditions that compare the pattern's other variables with the rest's, in a group join.
	across []*Condition
	// groups and cost are estimates: the latter of the rows that are listed, in the pattern and after it.
	groups, cost float64
}

// reduce returns a GROUP BY or a DISTINCT that lists fewer rows than l, or nil.
func (p *planner) reduce(l *logical, conditions []*Condition, s scope) *logical {
	g, ok := p.grouping(l, s)
	if !ok {
		return nil
	}
	if s.alone = false; holdsPath(l.inputs[0]) {
		if factored := p.factorGrouping(l, g, conditions, s); factored != nil || !g.joins() {
			return factored
		}
	}
	if p.addsNoRows(g.block, s) && !p.pays(false) {
		return nil
	}
	size := func(b block) float64 { return p.listedFor(&g, b, conditions, s) }
	whole := size(g.block)
	if !p.pays(whole > fewListed && whole > p.scanRows(g.triples(), s.graph)) {
		return nil
	}
	g.dropNeedlessDistinct(p, s)
	if fewer := p.lessTheEqual(l, g, whole, s); fewer != nil {
		return fewer
	}
	best := branch{cost: math.Inf(1)}
	for _, b := range g.branches(p) {
		inner, _ := takeApart(b.pattern)
		rows := size(inner)
		b.groups = max(1, p.tuplesOf(b.pattern, b.keys, rows, s.graph))
		if b.across != nil && !p.canRank(rows, whole) {
			continue
		}
		after := size(b.others())
		if joined, _ := b.rest.vars(); !b.keys.within(joined) {
			after = max(after, whole*b.groups/max(rows, 1))
		}
		if len(b.keys) < 2 && b.across == nil && len(inner.movable()) == 0 {
			// It is cut in its turn.
			if pattern := newJoin(inner.atoms...); b.optional >= 0 && isCountedWhole(pattern) || holdsPath(pattern) && len(inner.atoms) < len(pattern.maybe) {
				rows = min(rows, 2*p.scanRows(inner.triples(), s.graph))
			}
		}
		if b.cost = rows + after; b.cost < best.cost {
			best = b
		}
	}
	if best.pattern != nil && p.pays(blowUp*best.cost < whole) && p.use(aggregateEarly) {
		input, aggregates := p.summarise(g, best)
		return regrouped(l, input, aggregates)
	}
	if slices.ContainsFunc(g.aggregates, func(a Aggregate) bool { return !a.Distinct }) {
		if input := p.factorComparison(g.block, whole, s); input != nil {
			if fewer := p.reduce(regrouped(l, input, g.aggregates), conditions, s); fewer != nil {
				return fewer
			}
		}
	}
	return p.splitGrouping(l, g, whole, conditions, s)
}

// listedFor is listed for a part of a grouping's input.
func (p *planner) listedFor(g *grouping, b block, conditions []*Condition, s scope) float64 {
	if !slices.ContainsFunc(g.aggregates, countsRows) {
		b.atoms = slices.DeleteFunc(slices.Clone(b.atoms), g.dangles)
	}
	return p.listed(b, conditions, s)
}

// factorGrouping returns a GROUP BY or a DISTINCT with covers in the place of its paths, or nil.
func (p *planner) factorGrouping(l *logical, g grouping, conditions []*Condition, s scope) *logical {
	g.aggregates = slices.Clone(g.aggregates)
	g.dropNeedlessDistinct(p, s)
	input, read := l.inputs[0], g.keys
	for _, a := range g.aggregates {
		if !isRowCount(a, input) {
			read = read.Union(a.Args)
		}
	}
	if factored := p.factorPaths(input, conditions, read, slices.ContainsFunc(g.aggregates, countsRows), s.work(), s); factored != input {
		return regrouped(l, factored, g.aggregates)
	}
	return nil
}

func (p *planner) grouping(l *logical, s scope) (g grouping, ok bool) {
	input := l.inputs[0]
	switch op := l.op.(type) {
	case *Group:
		g.keys, g.aggregates = op.Keys, slices.Clone(op.Aggregates)
		if !op.Grouped && isCountedWhole(input) && !slices.ContainsFunc(g.aggregates, func(a Aggregate) bool { return !isRowCount(a, input) }) {
			return g, false
		}
	case *Distinct:
		if g.keys = op.Keys; s.brief {
			return g, false
		}
	default:
		return g, false
	}
	if !p.restructures(s) || input.kind == kindBGP && len(input.triples) < 2 {
		return g, false
	}
	g.read = g.keys
	for _, a := range g.aggregates {
		if a.Function == sparql.GroupConcat && !a.Distinct {
			return g, false
		}
		if a.Distinct && !picksOne(a.Function) {
			g.read = g.read.Union(a.Args)
		}
	}
	g.block, ok = takeApart(input)
	return g, ok && (g.joins() || holdsPath(input))
}

// isCountedWhole reports whether l is a BGP that the matcher counts as well as any plan could: one without a cycle, or too small to cut.
func isCountedWhole(l *logical) bool {
	edges := 0
	for _, t := range l.triples {
		edges += max(0, len(nodeVars(t.S, t.P, t.O))-1)
	}
	return l.kind == kindBGP && (len(l.maybe) < 4 || edges < len(l.maybe))
}

// countsRows reports whether an aggregate changes when a row is repeated.
func countsRows(a Aggregate) bool { return !a.Distinct && !picksOne(a.Function) }

func isRowCount(a Aggregate, input *logical) bool {
	return a.Function == sparql.Count && !a.Distinct && len(a.Weights) == 0 && a.Args.within(input.certain)
}

// dangles reports whether an atom is a joined triple with an end that nothing else mentions. If repeats do not matter, the matcher only tests it.
func (g *grouping) dangles(atom *logical) bool {
	if atom.kind != kindBGP || atom.triples[0].P.ID == 0 || len(atom.maybe) < 2 {
		return false
	}
	if !slices.ContainsFunc(g.atoms, func(other *logical) bool { return other != atom && other.maybe.meets(atom.maybe) }) {
		return false
	}
	return slices.ContainsFunc(atom.maybe, func(v Var) bool {
		return !g.read.Has(v) && !slices.ContainsFunc(g.aggregates, func(a Aggregate) bool { return a.Args.Has(v) }) &&
			!slices.ContainsFunc(g.atoms, func(other *logical) bool { return other != atom && other.maybe.Has(v) }) &&
			!slices.ContainsFunc(g.layers, func(y layer) bool { return y.reads.Has(v) })
	})
}

// dropNeedlessDistinct drops DISTINCT from the aggregates whose argument, with the keys, decides the whole row.
func (g *grouping) dropNeedlessDistinct(p *planner, s scope) {
	if slices.ContainsFunc(g.atoms, func(atom *logical) bool { return atom.kind != kindBGP && atom.kind != kindClosure }) ||
		slices.ContainsFunc(g.layers, func(y layer) bool { return y.kind == kindLeftJoin || y.kind == kindGroupJoin }) {
		return
	}
	all, _ := g.vars()
	g.read = g.keys
	for i, a := range g.aggregates {
		if !a.Distinct || picksOne(a.Function) {
			continue
		}
		if a.Function != sparql.GroupConcat && all.within(p.determined(g.triples(), g.keys.Union(a.Args), s.graph)) && p.use(dropDistinct) {
			if g.aggregates[i].Distinct = false; a.Expr == nil {
				g.aggregates[i].Args = nil
			}
		} else {
			g.read = g.read.Union(a.Args)
		}
	}
}

// branches returns the parts of the input that have a variable which nothing else reads.
func (g *grouping) branches(p *planner) (all []branch) {
	offer := func(b branch, joined, certain Vars, candidates []*Condition) {
		read := g.read.Union(joined)
		for i, y := range b.rest.layers {
			if i != b.optional && (y.kind != kindFilter || !slices.Contains(candidates, y.conditions[0])) {
				read = read.Union(y.reads)
			}
		}
		b.keys = b.pattern.maybe.Intersect(read)
		own := b.pattern.maybe.Minus(b.keys)
		across, _ := split(candidates, func(c *Condition) bool { return c.mentions.meets(own) })
		if len(across) > 0 && !g.ranks && b.keys.within(certain.Intersect(b.pattern.certain)) && p.joinsAcross(g, b.pattern, b.keys, across) {
			b.across = across
			all = append(all, b)
			return
		}
		for _, c := range across {
			b.keys = b.keys.Union(c.mentions.Intersect(own))
		}
		if _, reduced := b.pattern.keys(); !b.pattern.maybe.within(b.keys) && !reduced && !b.pattern.summary {
			all = append(all, b)
		}
	}
	for _, set := range g.block.branches() {
		inner, rest := g.cut(set)
		if len(inner.atoms) == 1 && len(inner.layers) == 0 && !g.ranks && !slices.ContainsFunc(g.aggregates, countsRows) && g.dangles(inner.atoms[0]) {
			continue
		}
		joined, certain := rest.vars()
		offer(branch{pattern: inner.whole(), rest: rest, optional: -1}, joined, certain, rest.liftable())
	}
	for i, y := range g.layers {
		if y.kind != kindLeftJoin {
			continue
		}
		left, side := block{g.atoms, g.layers[:i]}.whole(), y.inputs[1]
		own, others := split(y.conditions, func(c *Condition) bool { return c.mentions.Intersect(left.maybe).within(side.certain) })
		if len(own) > 0 {
			side = newLogical(kindFilter, side).filtering(own)
		}
		// A BIND that is an error without the side's own variables may as well be made in it.
		rest, read := block{g.atoms, slices.Clone(g.layers[:i+1])}, left.mentions.Union(y.reads)
		only := side.maybe.Minus(left.maybe)
		for _, later := range g.layers[i+1:] {
			if later.kind == kindExtend && later.value.mentions.within(only) && failsWithout(later.value.Expr, only) && !later.binds.meets(read) {
				side, only = later.over(side), only.Union(later.binds)
				continue
			}
			rest.layers, read, only = append(rest.layers, later), read.Union(later.reads), only.Minus(later.binds)
		}
		rest.layers[i] = newLayer(newLogical(kindLeftJoin, left, side).filtering(others))
		offer(branch{pattern: side, rest: rest, optional: i}, left.maybe, left.certain, others)
	}
	return all
}

// liftable returns the movable conditions that would have the same outcome above all the layers.
func (b block) liftable() (conditions []*Condition) {
	_, certain := b.vars()
	var later Vars
	for _, y := range slices.Backward(b.layers) {
		if y.kind == kindFilter && y.conditions[0].movable() && y.reads.Intersect(later).within(certain) {
			conditions = append(conditions, y.conditions[0])
		}
		later = later.Union(y.binds)
	}
	return conditions
}

// summarise returns a grouping's input with a branch aggregated, and the aggregates that finish the work.
func (p *planner) summarise(g grouping, b branch) (*logical, []Aggregate) {
	inner, outer := p.stage(g.aggregates, b.pattern.maybe.Minus(b.keys))
	if b.across == nil {
		return b.replaced(p.summary(b.pattern, b.keys, inner, b.groups)), outer
	}
	layers := slices.Clone(b.rest.layers)
	if b.optional >= 0 {
		layers[b.optional] = p.groupJoin(b, inner)
	} else {
		layers = slices.DeleteFunc(layers, func(y layer) bool { return y.kind == kindFilter && slices.Contains(b.across, y.conditions[0]) })
		layers = append(layers, p.groupJoin(b, inner))
	}
	return block{b.rest.atoms, layers}.whole(), outer
}

// others returns the block without the branch.
func (b branch) others() block {
	if b.optional < 0 {
		return b.rest
	}
	return block{b.rest.atoms, slices.Delete(slices.Clone(b.rest.layers), b.optional, b.optional+1)}
}

// replaced returns the block with another pattern in the branch's place.
func (b branch) replaced(pattern *logical) *logical {
	if b.optional < 0 {
		return block{append(slices.Clip(b.rest.atoms), pattern), b.rest.layers}.whole()
	}
	layers, y := slices.Clone(b.rest.layers), b.rest.layers[b.optional]
	layers[b.optional] = newLayer(newLogical(kindLeftJoin, y.inputs[0], pattern).filtering(y.conditions))
	return block{b.rest.atoms, layers}.whole()
}

// stage splits aggregates into those of a branch, whose own variables they read, and those after the join.
func (p *planner) stage(aggregates []Aggregate, own Vars) (inner, outer []Aggregate) {
	result := func(a Aggregate) Var {
		for _, other := range inner {
			if other.Function == a.Function && other.Merges == a.Merges && slices.Equal(other.Args, a.Args) && slices.Equal(other.Weights, a.Weights) {
				return other.Var
			}
		}
		a.Var, a.Exact, a.Distinct = p.fresh(), picksOne(a.Function), false
		inner = append(inner, a)
		return a.Var
	}
	for _, a := range aggregates {
		first := a
		first.Weights, a.Weights = a.Weights.Intersect(own), a.Weights.Minus(own)
		switch sums := a.Function == sparql.Sum || a.Function == sparql.Avg; {
		case a.Args.meets(own):
			first.Partial, a.Merges = sums, sums
			v := result(first)
			if a.Expr, a.Args = v, (Vars{v}); a.Function == sparql.Count {
				a.Weights = a.Weights.with(v)
			}
		case countsRows(a):
			a.Weights = a.Weights.with(result(Aggregate{Aggregate: sparql.Aggregate{Function: sparql.Count}, Weights: first.Weights}))
		}
		outer = append(outer, a)
	}
	return inner, outer
}

// summary groups a pattern, into some number of groups unless that is 0. Unlike an aggregate without GROUP BY, it has no row if the pattern has none.
func (p *planner) summary(pattern *logical, keys Vars, aggregates []Aggregate, groups float64) (l *logical) {
	switch {
	case len(aggregates) == 0:
		l = newDistinct(pattern, keys)
	case len(keys) == 0 && len(aggregates) == 1 && isRowCount(aggregates[0], pattern):
		l = newGroup(pattern, &Group{Aggregates: aggregates})
		l = newLogical(kindFilter, l).filtering(p.conditions(aggregates[0].Var, substitution{}))
	default:
		l = newGroup(pattern, &Group{Keys: keys, Grouped: true, Aggregates: aggregates})
	}
	l.summary, l.rows = true, groups
	return l
}

func newGroup(input *logical, group *Group) *logical {
	l := newLogical(kindGroup, input)
	l.op, l.maybe, l.certain = group, group.Keys, group.Keys.Intersect(input.certain)
	for _, a := range group.Aggregates {
		if l.binding(Vars{a.Var}, nil); a.Function == sparql.Count {
			l.certain = l.certain.with(a.Var)
		}
	}
	return l
}

// regrouped returns a GROUP BY or a DISTINCT with another input, and other aggregates for the same variables.
func regrouped(l, input *logical, aggregates []Aggregate) *logical {
	copied := *l
	copied.inputs, copied.mentions = []*logical{input}, l.mentions.Union(input.mentions)
	if op, ok := l.op.(*Group); ok {
		copied.op = &Group{Keys: op.Keys, Grouped: op.Grouped, Aggregates: aggregates}
	}
	return &copied
}
