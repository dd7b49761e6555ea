package plan

import (
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/match"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

const (
	// fewListed is how many rows take less time to list than other ways to plan them do to cost.
	fewListed = 1 << 14
	// blowUp is how many times more rows than its parts a join must have before it pays to hold or to aggregate one.
	blowUp = 6
)

// listed estimates the rows that a block's joins list, before the filters that are not restrictions.
func (p *planner) listed(b block, conditions []*Condition, s scope) float64 {
	conditions = slices.Concat(conditions, b.movable())
	rows := p.joinRows(b.atoms, conditions, s)
	for _, y := range b.layers {
		if y.kind != kindLeftJoin {
			continue
		}
		if side, ok := takeApart(y.inputs[1]); ok && len(b.atoms)+len(side.atoms) <= mostBlockParts {
			atoms, all := slices.Concat(b.atoms, side.atoms), slices.Concat(conditions, side.movable(), y.conditions)
			if more := p.joinRows(atoms, all, s); more > rows {
				b.atoms, conditions, rows = atoms, all, more
			}
		}
	}
	return rows
}

// addsNoRows reports, without a sample, whether a block is sure to have no more rows than one of its triples, or than its path from a constant.
func (p *planner) addsNoRows(b block, s scope) bool {
	starts, triples := b.atoms, b.triples()
	for i, atom := range b.atoms {
		if atom.kind == kindClosure && len(atom.maybe) < 2 && len(starts) == len(b.atoms) {
			starts = b.atoms[i : i+1]
		} else if atom.kind != kindBGP {
			return false
		}
	}
	for _, y := range b.layers {
		if y.kind == kindLeftJoin && y.inputs[1].kind != kindBGP {
			return false
		}
	}
	return slices.ContainsFunc(starts, func(start *logical) bool {
		known := p.determined(triples, start.maybe, s.graph)
		return tripleVars(triples).within(known) && !slices.ContainsFunc(b.layers, func(y layer) bool {
			return y.kind == kindLeftJoin && !y.binds.within(p.determined(y.inputs[1].triples, known, s.graph))
		})
	})
}

// joinRows estimates the rows of a join: at least those that it has where its atoms meet in a hub.
func (p *planner) joinRows(atoms []*logical, conditions []*Condition, s scope) float64 {
	rows := p.evenRows(atoms, conditions, s)
	if rows < fewListed/hubSamples || len(atoms) < 2 {
		return rows
	}
	b, tries := block{atoms: atoms}, [][]*Condition(nil)
	for _, v := range b.joining() {
		if id, degree := p.hub(atoms, v, s.graph); degree*degree > max(rows, fewListed) {
			tries = append(tries, []*Condition{among(v, []index.ID{id})})
		}
	}
	if len(tries) > 1 {
		tries = append(tries, slices.Concat(tries...))
	}
	for _, fixed := range tries {
		cut, product := unionOf(fixed, func(c *Condition) Vars { return c.mentions }), 1.0
		for left := uint64(1)<<len(atoms) - 1; left != 0; {
			set := b.linkedTo(left&-left, cut)
			part, _ := b.cut(set)
			product, left = product*p.evenRows(part.atoms, slices.Concat(conditions, fixed), s), left&^set
		}
		rows = max(rows, min(product, 1e30))
	}
	return rows
}

// hubSamples is how many edges of a predicate are looked at for a hub.
const hubSamples = 16

// hub returns a value of v that has many edges in one of the triples of some patterns, and how many.
func (p *planner) hub(patterns []*logical, v Var, graph *index.Graph) (best index.ID, most float64) {
	for _, l := range patterns {
		if id, degree := p.hub(l.inputs, v, graph); degree > most && l.kind != kindGraph && !l.summary {
			best, most = id, degree
		}
		for _, t := range l.triples {
			if t.P.ID == 0 || t.S.ID != 0 || t.O.ID != 0 || !nodeVars(t.S, t.O).Has(v) {
				continue
			}
			part, d := p.partition(graph, t.P.ID), index.In
			if t.S.Var == int(v) {
				d = index.Out
			}
			for i := 0; i < hubSamples && part != nil && !part.Edges[d].IsFunctional(); i++ {
				edges := &part.Edges[d]
				id := edges.KeyOf(int(int64(edges.EdgeCount()) * int64(i) / hubSamples))
				if degree := float64(edges.Degree(id)); degree > most {
					best, most = id, degree
				}
			}
		}
	}
	return best, most
}

// evenRows samples the triples of a join together, and takes the rows of its other atoms to be spread evenly.
func (p *planner) evenRows(atoms []*logical, conditions []*Condition, s scope) float64 {
	triples := block{atoms: atoms}.triples()
	pattern := newBGP(triples, nil)
	rows, bound := p.estimate(pattern, conditions, s), pattern.maybe
	for _, atom := range atoms {
		if atom.kind == kindBGP {
			continue
		}
		own := p.estimate(atom, conditions, s)
		each, known := own, bound
		for _, c := range conditions {
			if len(c.IDs) == 1 {
				known = known.with(c.Var)
			}
			if values := valuesIn(atom, c.Var); values > 0 && c.IDs != nil && atom.maybe.Has(c.Var) && !bound.Has(c.Var) {
				each *= min(1, float64(len(c.IDs))/values)
			}
		}
		for _, v := range atom.maybe.Intersect(bound) {
			if values := valuesIn(atom, v); values > 0 {
				each /= values
			} else if domain, ok := p.domain(triples, v, s.graph); ok {
				each /= max(1, float64(domain.Len()))
			} else {
				each /= max(1, p.valuesOf(atom, v, own, s.graph))
			}
		}
		if keys, ok := atom.keys(); ok && keys.within(known) {
			each = min(each, 1)
		}
		rows, bound = rows*each, bound.Union(atom.maybe)
	}
	return min(rows, 1e30)
}

// keys returns variables on which no two rows of l agree.
func (l *logical) keys() (Vars, bool) {
	switch op := l.op.(type) {
	case *Group:
		return op.Keys, true
	case *Distinct:
		return op.Keys, true
	}
	return nil, false
}

// required returns triples that every row of l matches, or that every row which it was made from does.
func required(l *logical) []match.Triple {
	for len(l.inputs) > 0 && l.kind != kindUnion && l.kind != kindGraph {
		l = l.inputs[0]
	}
	return l.triples
}

// valuesOf estimates how many values v has in some rows of l.
func (p *planner) valuesOf(l *logical, v Var, rows float64, graph *index.Graph) float64 {
	if domain, ok := p.domain(required(l), v, graph); ok {
		return min(rows, float64(domain.Len()))
	}
	for ; len(l.inputs) > 0; l = l.inputs[0] {
		if l.kind == kindExtend && l.name.Var == int(v) {
			return p.tuplesOf(l.inputs[0], l.value.reads, rows, graph)
		}
	}
	if table, ok := l.op.(*Values); ok && table.Rows > tableSample && l.maybe.Has(v) {
		return min(rows, table.valuesOf(v))
	}
	return rows
}

// tuplesOf is valuesOf for several variables.
func (p *planner) tuplesOf(l *logical, vars Vars, rows float64, graph *index.Graph) float64 {
	tuples := 1.0
	for _, v := range vars {
		tuples = min(rows, tuples*p.valuesOf(l, v, rows, graph))
	}
	return tuples
}

// scanRows returns how many triples of the graph some patterns match, each taken alone.
func (p *planner) scanRows(triples []match.Triple, graph *index.Graph) (rows float64) {
	for _, t := range triples {
		if t.P.ID == 0 {
			rows += p.estimateBGP(newBGP([]match.Triple{t}, nil), nil, graph)
			continue
		}
		switch part := p.partition(graph, t.P.ID); {
		case part == nil:
		case t.S.ID != 0:
			rows += float64(part.Edges[index.Out].Degree(t.S.ID))
		case t.O.ID != 0:
			rows += float64(part.Edges[index.In].Degree(t.O.ID))
		default:
			rows += float64(part.Edges[index.Out].EdgeCount())
		}
	}
	return rows
}

// determined returns the variables of some triples whose values follow from those
// of vars, along predicates that give each subject one object, or each object one subject.
func (p *planner) determined(triples []match.Triple, vars Vars, graph *index.Graph) Vars {
	for before := -1; before != len(vars); {
		before = len(vars)
		for _, t := range triples {
			if t.P.ID == 0 {
				continue
			}
			part, ends := p.partition(graph, t.P.ID), [2]match.Node{index.Out: t.S, index.In: t.O}
			for d, from := range ends {
				if part != nil && nodeVars(from).within(vars) && part.Edges[d].IsFunctional() {
					vars = vars.Union(nodeVars(ends[1-d]))
				}
			}
		}
	}
	return vars
}

// pays reports whether a rewrite is expected to be worth its cost. A test can have all be so, and try them on small data.
func (p *planner) pays(expected bool) bool { return expected || p.trace.IsEager() }

// restructures reports whether joins may be cut up in a scope. A strategy that was named gets each pattern
// whole, and on a compact store the estimates would decode partitions that matching can do without.
func (p *planner) restructures(s scope) bool {
	return p.Match.Strategy == match.Auto && s.graphVar == noVar && (!s.graph.IsCompact() || !s.alone)
}

// onDevice reports whether a device was named, which is then given what it can run unless another way does far less work.
func (p *planner) onDevice() bool {
	backend, _, err := p.Match.Chooser.Choose(kernels.Work{})
	return err == nil && !backend.Parallel()
}

// isEquality reports whether a condition is = or sameTerm of two expressions.
func isEquality(c *Condition) bool {
	e, ok := c.Expr.(*sparql.Call)
	return ok && (e.Op == sparql.OpEqual || e.Op == sparql.OpSameTerm)
}
