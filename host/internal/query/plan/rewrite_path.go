package plan

import (
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/match"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/index"
)

const (
	// pathToTargets evaluates the parts of a join that lie beyond a path first, so that the path has a set at
	// both ends. It is sound if they always bind its far end, and mention nothing that the incoming rows bind.
	pathToTargets Rewrite = "path-to-targets"
	// mergePaths makes one search of two repeated paths in a row, with any single steps between them.
	// It is sound if repeats do not matter, and nothing reads the vertices where they meet.
	mergePaths Rewrite = "merge-paths"
)

// targets marks the parts that are linked to in only through the far end of l. It
// returns nil unless l is a closure, and those have fewer rows than following it may give.
func (p *planner) targets(l *logical, parts []*logical, rows []float64, in *Node, s scope) []bool {
	if l.kind != kindClosure || s.graphVar != noVar || !l.maybe.meets(in.certain()) || l.maybe.within(in.Maybe) {
		return nil
	}
	d, _ := l.op.(*Closure).leaves(in.Certain)
	far := l.maybe.Minus(in.Maybe)
	beyond, marked, fewest := far, make([]bool, len(parts)), float64(s.graph.Len())
	binds := false
	for grew := true; grew && !p.stopped(); {
		grew = false
		for i, part := range parts {
			if marked[i] || !part.maybe.meets(beyond) {
				continue
			}
			if part.remote || part.mentions.meets(in.Maybe) {
				return nil
			}
			beyond, marked[i], grew = beyond.Union(part.maybe), true, true
			fewest, binds = min(fewest, rows[i]), binds || far.within(part.certain)
		}
	}
	if !binds || fewest >= min(in.Rows*p.reach(l, d, s).Most, float64(s.graph.Len())) || !p.use(pathToTargets) {
		return nil
	}
	return marked
}

func pick[T any](list []T, marked []bool) (picked []T) {
	for i, item := range list {
		if marked[i] {
			picked = append(picked, item)
		}
	}
	return picked
}

func omit[T any](list []T, marked []bool) (left []T) {
	for i, item := range list {
		if !marked[i] {
			left = append(left, item)
		}
	}
	return left
}

// newPathTo is the join of a closure, its first input, with the parts at its far end.
func newPathTo(closure *logical, parts []*logical) *logical {
	targets := newJoin(parts...)
	return newLogical(kindClosure, closure, targets).binding(targets.maybe, targets.certain)
}

func (p *planner) buildPathTo(l *logical, in *Node, conditions []*Condition, s scope) *Node {
	apart := s
	apart.brief = false
	inner, rest := ready(conditions, l.inputs[1].certain, in.Maybe)
	side := p.build(l.inputs[1], nil, inner, apart)
	if side.isEmpty() {
		return side
	}
	n := p.buildClosure(l.inputs[0], in, nil, s)
	c := n.Op.(*Closure)
	c.Toward, _ = c.leaves(in.Certain)
	n.Sides, n.Rows = []*Node{side}, min(n.Rows, in.Rows*side.Rows)
	return p.filter(n.binding(side.Maybe, side.Certain), rest, s)
}

// leg is an operator seen as a path between two nodes.
type leg struct {
	from, to match.Node
	path     *sparql.Path
}

func (g leg) reversed() leg {
	return leg{g.to, g.from, &sparql.Path{Op: sparql.PathInverse, Args: []*sparql.Path{g.path}}}
}

// leg returns n as a path that ends at a variable which n is the first to bind.
func (p *planner) leg(n *Node, end match.Node, graph *index.Graph) (g leg, ok bool) {
	switch op := n.Op.(type) {
	case *Closure:
		g, ok = leg{op.Subject, op.Object, op.Path}, op.Graph == graph && op.Names == nil && len(n.Sides) == 0
	case *Match:
		if t := op.Triples[0]; len(op.Triples) == 1 && t.P.ID != 0 && len(op.Restrictions)+len(op.Prefilters) == 0 {
			link := &sparql.Path{Op: sparql.PathLink, IRIs: []string{p.Terms.Term(t.P.ID).Value()}}
			g, ok = leg{t.S, t.O, link}, op.Graph == graph && p.Terms.Term(t.P.ID).Kind() == rdf.KindIRI
		}
	}
	if ok && g.from == end {
		g = g.reversed()
	}
	return g, ok && end.ID == 0 && g.to == end && g.from != end && !n.Input.maybe().Has(Var(end.Var))
}

// mergePaths has the closure n take over the closure that leads to it, and reports whether it did.
func (p *planner) mergePaths(n *Node, c *Closure) bool {
	own := leg{c.Subject, c.Object, c.Path}
	for _, last := range [...]leg{own, own.reversed()} {
		steps, start := []*sparql.Path{last.path}, last.from
		for below := n.Input; below != nil && c.Names == nil && start != last.to; below = below.Input {
			g, ok := p.leg(below, start, c.Graph)
			if !ok || n.Out.Has(Var(start.Var)) {
				break
			}
			steps, start = append(steps, g.path), g.from
			first, ok := below.Op.(*Closure)
			if !ok {
				continue
			}
			// Between two terms that need not be in the graph, so need not the vertex where the paths meet.
			if first.AnyTerm && c.AnyTerm && first.Walks[index.Out].Nullable && c.Walks[index.Out].Nullable || !p.use(mergePaths) {
				break
			}
			slices.Reverse(steps)
			merged := &Closure{Graph: c.Graph, Subject: start, Object: last.to, Path: &sparql.Path{Op: sparql.PathSequence, Args: steps}}
			p.walk(merged)
			n.Op, n.Input = merged, below.Input
			return true
		}
	}
	return false
}
