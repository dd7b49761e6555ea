package plan

import (
	"math"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/match"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/index"
)

// lowerPath rewrites the parts of a path that count their matches as joins and
// unions, and leaves the closures, which do not.
func (p *planner) lowerPath(subject match.Node, path *sparql.Path, object match.Node) *logical {
	var parts []*logical
	switch path.Op {
	case sparql.PathLink:
		return newBGP([]match.Triple{{S: subject, P: match.Node{ID: p.constant(rdf.IRI(path.IRIs[0]))}, O: object}}, nil)
	case sparql.PathNegatedSet:
		v := p.fresh()
		others := &Condition{Var: v, Ranges: allBut(p.predicates(path))}
		others.mentions = Vars{v}
		return newBGP([]match.Triple{{S: subject, P: match.Node{Var: int(v)}, O: object}}, []*Condition{others})
	case sparql.PathInverse:
		return p.lowerPath(object, path.Args[0], subject)
	case sparql.PathSequence:
		for i, step := range path.Args {
			next := object
			if i < len(path.Args)-1 {
				next = match.Node{Var: int(p.fresh())}
			}
			parts, subject = append(parts, p.lowerPath(subject, step, next)), next
		}
		return newJoin(parts...)
	case sparql.PathAlternative:
		for _, choice := range path.Args {
			parts = append(parts, p.lowerPath(subject, choice, object))
		}
		return newUnion(parts)
	}
	ends := nodeVars(subject, object)
	l := newLogical(kindClosure).binding(ends, ends)
	l.op = &Closure{Subject: subject, Object: object, Path: path}
	return l
}

// predicates returns, in order, the IDs of those IRIs of a link or a negated set that are in the store.
func (p *planner) predicates(path *sparql.Path) []index.ID {
	var ids []index.ID
	for _, iri := range path.IRIs {
		if id := p.constant(rdf.IRI(iri)); p.stored(id) {
			ids = append(ids, id)
		}
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}

func allBut(ids []index.ID) []index.Range {
	var ranges []index.Range
	from := index.ID(1)
	for _, id := range append(ids, math.MaxUint32) {
		if from < id {
			ranges = append(ranges, index.Range{Lo: from, Hi: id})
		}
		from = id + 1
	}
	return ranges
}

// closure returns the operator for a closure in the scope's graph, and an estimate of its rows.
func (p *planner) closure(l *logical, s scope) (*Closure, float64) {
	c := *l.op.(*Closure)
	c.Graph = s.graph
	c.AnyTerm = c.Subject.ID != 0 || c.Object.ID != 0 || l.maybe.meets(s.pinned)
	for d := range c.Walks {
		c.Walks[d] = p.automaton(c.Path, index.Direction(d), s.graph)
	}
	edges := 0.0
	for _, state := range c.Walks[index.Out].States {
		for _, a := range state.Along {
			edges += float64(a.EdgeCount())
		}
	}
	start, walk := c.Subject.ID, c.Walks[index.Out]
	if start == 0 {
		start, walk = c.Object.ID, c.Walks[index.In]
	}
	switch {
	case len(l.maybe) == 0:
		return &c, 1
	case start == 0 && walk.Nullable:
		return &c, closureGrowth*edges + float64(p.Dataset.Dict.Len())
	case start == 0:
		return &c, closureGrowth * edges
	}
	degree := 0
	for _, first := range walk.First {
		for _, a := range walk.States[first].Along {
			degree += a.Degree(start)
		}
	}
	return &c, 1 + min(edges, closureGrowth*closureGrowth*float64(degree))
}

// closureGrowth guesses how many times larger a closure is than its first step.
const closureGrowth = 4

// fromAnchors guesses how many of a closure's rows start at some anchors, if there are any.
func fromAnchors(starts *Node, rows float64) float64 {
	if starts == nil {
		return rows
	}
	return min(rows, closureGrowth*closureGrowth*starts.Rows)
}

func (p *planner) buildClosure(l *logical, in *Node, conditions []*Condition, s scope) *Node {
	c, rows := p.closure(l, s)
	if c.Walks[index.Out].Nullable && !l.maybe.Intersect(s.outer).within(s.pinned) {
		*s.failed = true // whether an end counts as a constant would vary by row
	}
	anchored := c.Subject.ID != 0 || c.Object.ID != 0
	if !anchored && !l.maybe.meets(in.maybe()) {
		if starts := p.anchors(l.maybe, conditions); starts.isEmpty() {
			return starts
		} else if starts != nil {
			n := over(starts, c).binding(l.maybe, l.maybe)
			n.Rows = fromAnchors(starts, rows)
			return hashJoin(in, n)
		}
	}
	if !l.maybe.meets(in.maybe()) || anchored && rows < closureGrowth*in.Rows {
		return hashJoin(in, &Node{Op: c, Maybe: l.maybe, Certain: l.maybe, Rows: rows})
	}
	n := over(in, c).binding(l.maybe, l.maybe)
	if !l.maybe.within(in.Maybe) {
		n.Rows *= closureGrowth
	}
	return n
}
