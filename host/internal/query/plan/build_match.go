package plan

import (
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/match"
	"github.com/sprinkledb/sprinkle/index"
)

const (
	// probeRatio is how many rows must come in for each row of a pattern before
	// matching it once, and holding it in memory, beats probing the index.
	probeRatio = 4
	// briefWork is how many rows or terms may be worked through in advance for a query that may stop early.
	briefWork = 4096
)

func (p *planner) buildBGP(l *logical, in *Node, conditions []*Condition, s scope) *Node {
	switch {
	case l.isUnit():
		return p.filter(in, conditions, s)
	case p.hopeless(l.triples):
		return empty()
	}
	if p.Match.Strategy != match.Naive {
		if same, rest := p.unify(l, in, conditions, s); same != l {
			return p.build(same, in, rest, s)
		}
		// The rows of in link the triples of a piece.
		if parts := p.components(l); len(parts) > 1 && !s.pieces[l] {
			return p.buildJoin(parts, in, conditions, s)
		}
		if n := p.matchInPieces(l, in, conditions, s); n != nil {
			return n
		}
	}
	own, rest := split(slices.Concat(l.conditions, conditions), func(c *Condition) bool {
		return len(c.mentions) > 0 && c.mentions.within(l.maybe)
	})
	own = p.withTextCandidates(l, in, own, s)
	rows := 0.0
	// An estimate decodes a compact store's CSR, which a tree with ranges alone can do without.
	coded := s.graph.IsCompact()
	if !s.alone || slices.ContainsFunc(own, func(c *Condition) bool { return c.Expr != nil && (!coded || !c.nearlyRanges()) }) {
		rows = p.estimateBGP(l, own, s.graph)
	}
	shared := l.maybe.Intersect(in.maybe())
	if len(shared) == 0 && p.Match.Strategy == match.Auto {
		if union, or := p.branches(l, rows, own, s); union != nil {
			return p.build(union, in, slices.DeleteFunc(slices.Clone(conditions), func(c *Condition) bool { return c == or }), s)
		}
		if starts := p.anchors(unlisted(l.triples), own); starts.isEmpty() {
			return starts
		} else if starts != nil {
			return p.filter(hashJoin(in, p.match(l, starts, rows, own, s)), rest, s)
		}
		if n := p.cutAtFilter(l, rows, own, s); n != nil {
			return p.filter(hashJoin(in, n), rest, s)
		}
	}
	if len(shared) == 0 || (!s.brief || rows <= briefWork) && !s.pieces[l] && p.holds(l, rows, in, rest, s) {
		alone := p.match(l, nil, rows, own, s)
		joined := hashJoin(in, alone)
		if len(shared) > 0 && !joined.isEmpty() {
			joined.Rows = in.Rows * p.fanOut(l, shared, alone.Rows, s.graph)
		}
		return p.filter(joined, rest, s)
	}
	return p.filter(p.match(l, in, min(in.Rows*p.fanOut(l, shared, rows, s.graph), 1e30), own, s), rest, s)
}

// holds reports whether a pattern of some rows is better held in memory than probed for each row of in.
func (p *planner) holds(l *logical, rows float64, in *Node, conditions []*Condition, s scope) bool {
	if len(l.triples) > 1 && rows*probeRatio < in.Rows || s.held && len(l.triples)+len(conditions) > 1 {
		return true
	}
	return len(p.bounds(conditions, in.Maybe, l.maybe)) > 0 &&
		rangeJoinRatio*(rows+in.Rows) < in.Rows*p.fanOut(l, l.maybe.Intersect(in.Maybe), rows, s.graph)
}

// hopeless reports whether a pattern has a constant that is not in the store.
func (p *planner) hopeless(triples []match.Triple) bool {
	return slices.ContainsFunc(triples, func(t match.Triple) bool { return !p.stored(max(t.S.ID, t.P.ID, t.O.ID)) })
}

// match makes the Match node, and turns what conditions it can into restrictions and prefilters.
func (p *planner) match(l *logical, in *Node, rows float64, conditions []*Condition, s scope) *Node {
	m := &Match{Graph: s.graph, Triples: l.triples, Vars: l.maybe, Transient: s.long}
	n := &Node{Op: m}
	if in != nil {
		n = over(in, m)
	}
	n.binding(l.maybe, l.maybe).Rows = rows
	var rest []*Condition
	for _, c := range conditions {
		if len(c.mentions) > 1 || in.maybe().Has(c.mentions[0]) {
			rest = append(rest, c)
			continue
		}
		if c.fromText {
			m.FromText = m.FromText.with(c.Var)
		}
		if c.restricts() && (c.Expr == nil || slices.Equal(c.Ranges, c.Certain)) {
			m.Restrictions = append(m.Restrictions, p.restriction(c))
		} else if early, ok := p.prefilter(m, c, rows, s); ok && p.use(prefilter) {
			m.Prefilters = append(m.Prefilters, early)
			n.Rows *= p.kept([]*Condition{c}, l.triples, rows, selectivity, s)
		} else if rest = append(rest, c); c.restricts() {
			m.Restrictions = append(m.Restrictions, p.restriction(c))
		}
	}
	if slices.ContainsFunc(m.Restrictions, func(r match.Restriction) bool { return len(r.IDs)+len(r.Ranges) == 0 }) {
		return empty()
	}
	n = p.filter(n, rest, s)
	if s.graphVar != noVar {
		n = over(n, &InGraphs{Triples: l.triples, Var: s.graphVar, Names: s.names}).binding(Vars{s.graphVar}, Vars{s.graphVar})
	}
	return n
}

func (p *planner) partition(graph *index.Graph, predicate index.ID) *index.Partition {
	part, err := graph.Partition(predicate)
	p.fail(err)
	return part
}
