package plan

import (
	"slices"
	"sync"
	"sync/atomic"

	"github.com/sprinkledb/sprinkle/host/internal/query/match"
	"github.com/sprinkledb/sprinkle/host/internal/query/path"
	"github.com/sprinkledb/sprinkle/index"
)

func (c *Closure) ends() [2]match.Node { return [2]match.Node{c.Subject, c.Object} }

// walk gives a closure its automata in its graph.
func (p *planner) walk(c *Closure) {
	for d := range c.Walks {
		c.Walks[d] = p.automaton(c.Path, index.Direction(d), c.Graph)
	}
}

// pathFacts are what has been worked out about a closure in a graph.
type pathFacts struct {
	graph *index.Graph
	walks [2]*path.Automaton
	reach [2]atomic.Pointer[path.Reach]

	covering sync.Once
	cover    *path.Cover
}

func (p *planner) facts(c *Closure, graph *index.Graph) *pathFacts {
	f := c.facts.Load()
	if f == nil || f.graph != graph {
		placed := Closure{Path: c.Path, Graph: graph}
		p.walk(&placed)
		if f = (&pathFacts{graph: graph, walks: placed.Walks}); p.err == nil {
			c.facts.Store(f)
		}
	}
	return f
}

// reach estimates how many matches a closure has for each value of the end where d starts.
func (p *planner) reach(l *logical, d index.Direction, s scope) (r path.Reach) {
	c := l.op.(*Closure)
	f := p.facts(c, s.graph)
	if known := f.reach[d].Load(); known != nil {
		return *known
	}
	if start, stored := c.ends()[d].ID, index.ID(p.Dataset.Dict.Len()); start != 0 {
		r = path.EstimateFrom(f.walks[d], stored, start)
	} else {
		r = path.Estimate(f.walks[d], f.walks[d.Reverse()], stored)
	}
	if f.walks[d].Nullable {
		r.Mean, r.Most = r.Mean+1, r.Most+1
	}
	f.reach[d].Store(&r)
	return r
}

// closure returns the operator for a closure in the scope's graph, and an estimate of its rows.
func (p *planner) closure(l *logical, s scope) (*Closure, float64) {
	c := *l.op.(*Closure)
	c.Graph, c.Walks = s.graph, p.facts(l.op.(*Closure), s.graph).walks
	c.AnyTerm = c.Subject.ID != 0 || c.Object.ID != 0 || l.maybe.meets(s.pinned)
	if s.graphVar != noVar {
		c.GraphVar, c.Names = s.graphVar, s.names
	}
	switch {
	case len(nodeVars(c.Subject, c.Object)) == 0:
		return &c, 1
	case c.Subject.ID != 0:
		return &c, max(1, p.reach(l, index.Out, s).Mean)
	case c.Object.ID != 0:
		return &c, max(1, p.reach(l, index.In, s).Mean)
	}
	rows := 0.0
	for _, a := range c.Walks[index.Out].FirstSteps() {
		rows += float64(a.KeyCount())
	}
	if c.Subject.Var != c.Object.Var {
		rows *= p.reach(l, index.Out, s).Mean
	}
	if c.Walks[index.Out].Nullable {
		rows += float64(p.Dataset.Dict.Len())
	}
	return &c, rows
}

// estimateClosure guesses the rows of a closure on its own, which starts from the values that conditions allow if those are few.
func (p *planner) estimateClosure(l *logical, conditions []*Condition, s scope) float64 {
	c, rows := p.closure(l, s)
	if starts := p.anchors(l.maybe, conditions); starts != nil && !starts.isEmpty() {
		if d, ok := c.leaves(starts.Maybe); ok {
			return starts.Rows * max(1, path.EstimateAmong(c.Walks[d], index.ID(p.Dataset.Dict.Len()), starts.Op.(*Values).Columns[0]))
		}
		return min(rows, starts.Rows)
	}
	return rows
}

// matchesEach guesses how many matches a closure has for each row of in.
func (p *planner) matchesEach(l *logical, c *Closure, in *Node, s scope) float64 {
	if d, ok := c.leaves(in.Maybe); ok {
		return max(1, p.reach(l, d, s).Mean)
	}
	return 1
}

// leaves returns the direction from one end that is a constant or among some variables, to another that is neither.
func (c *Closure) leaves(vars Vars) (d index.Direction, ok bool) {
	known := func(n match.Node) bool { return n.ID != 0 || vars.Has(Var(n.Var)) }
	if known(c.Object) {
		return index.In, !known(c.Subject)
	}
	return index.Out, known(c.Subject)
}

func (p *planner) buildClosure(l *logical, in *Node, conditions []*Condition, s scope) *Node {
	c, rows := p.closure(l, s)
	if c.Walks[index.Out].Nullable && !l.maybe.Intersect(s.outer).within(s.pinned) {
		*s.failed = true // whether an end counts as a constant would vary by row
	}
	binds := l.maybe
	if c.Names != nil {
		binds = binds.with(c.GraphVar)
	}
	follow := func(in *Node) *Node {
		n := over(in, c).binding(binds, binds)
		n.Rows *= p.matchesEach(l, c, in, s)
		return n
	}
	if l.maybe.meets(in.maybe()) || c.Names != nil && in.certain().Has(c.GraphVar) {
		n := follow(in)
		if d, ok := c.leaves(in.Certain); ok && c.Names == nil && !c.AnyTerm && !l.maybe.within(in.Maybe) {
			if ends := p.anchors(l.maybe.Minus(in.Maybe), conditions); ends.isEmpty() {
				return ends
			} else if ends != nil {
				c.Toward, n.Sides, n.Rows = d, []*Node{ends}, min(n.Rows, in.Rows*ends.Rows)
			}
		}
		return n
	}
	if c.Subject.ID == 0 && c.Object.ID == 0 {
		if starts := p.anchors(l.maybe, conditions); starts.isEmpty() {
			return starts
		} else if starts != nil {
			return hashJoin(in, follow(starts))
		}
	}
	return hashJoin(in, &Node{Op: c, Maybe: binds, Certain: binds, Rows: rows})
}

// placePaths corrects the choice of a join's next part. A path with both ends
// known is a cheap test, so it comes first. One with one end known is followed
// only if that gives fewer rows than a part that can bind the other end, even from its worst start.
func (p *planner) placePaths(parts []*logical, rows []float64, best int, in *Node, s scope) int {
	if in == nil {
		return best
	}
	for i, l := range parts {
		if l.kind == kindClosure && l.maybe.within(in.Certain) {
			return i
		}
	}
	for i, l := range parts {
		if l.kind != kindClosure || !l.maybe.meets(in.Certain) {
			continue
		}
		c := l.op.(*Closure)
		d, _ := c.leaves(in.Certain)
		far := Var(c.ends()[d.Reverse()].Var)
		j := slices.IndexFunc(parts, func(other *logical) bool {
			return other.kind != kindClosure && other.certain.Has(far) && linked(other, in.Certain)
		})
		if j < 0 || best != i && best != j {
			continue
		}
		if other := parts[j]; other.kind == kindBGP && p.fanOut(other, other.maybe.Intersect(in.Maybe), rows[j], s.graph) > p.reach(l, d, s).Most {
			return i
		}
		return j
	}
	return best
}

// prunePath is prune for a closure. It returns what is needed of its input.
func (p *planner) prunePath(n *Node, c *Closure) Vars {
	for len(n.Sides) == 0 && n.AnyCount && p.mergePaths(n, c) {
		c = n.Op.(*Closure)
	}
	if len(n.Sides) > 0 {
		n.Sides[0] = p.prune(n.Sides[0], n.Out.Union(nodeVars(c.ends()[c.Toward.Reverse()])), n.AnyCount)
	}
	need := n.Out.Union(nodeVars(c.Subject, c.Object))
	if c.Names != nil {
		need = need.with(c.GraphVar)
	}
	return need
}
