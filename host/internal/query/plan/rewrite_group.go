package plan

import (
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/match"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/index"
)

const (
	// countEachKey counts the matches for each of a few keys apart. It is sound if
	// the input is one triple pattern, and the keys hold every value that it allows.
	countEachKey Rewrite = "count-each-key"
	// countFromDegrees reads the size of each group from the index. It is sound if the input is all of one predicate's triples.
	countFromDegrees Rewrite = "count-from-degrees"
	// firstGroups makes only as many groups as a LIMIT reads. It is sound if no filter or sort comes between.
	firstGroups Rewrite = "first-groups"
	// unorderedDistinct lets a DISTINCT hold its rows back, and emit them in any order.
	// It is sound under a sort, or a grouping whose aggregates do not show the order.
	unorderedDistinct Rewrite = "unordered-distinct"
)

// readFirst tells a GROUP BY that n's rows come from how many of them are needed.
func (p *planner) readFirst(n *Node, rows int64) {
	switch op := n.Op.(type) {
	case *Extend:
		p.readFirst(n.Input, rows)
	case *Group:
		if p.use(firstGroups) {
			op.First = rows
		}
	}
}

// rowsPerCount is how many rows can be grouped in the time that it takes to plan one count.
const rowsPerCount = 1000

func (p *planner) fewKeys(g *Group, in *Node) []index.ID {
	m, ok := in.Op.(*Match)
	if !ok || in.Input != nil || len(g.Keys) != 1 || len(m.Triples) != 1 || len(m.Prefilters) > 0 ||
		slices.ContainsFunc(m.Restrictions, func(r match.Restriction) bool { return r.Var != int(g.Keys[0]) }) {
		return nil
	}
	domain, ok := p.domain(m.Triples, g.Keys[0], m.Graph)
	if !ok || rowsPerCount*float64(domain.Len()) > in.Rows || !p.use(countEachKey) {
		return nil
	}
	keys := domain.All()
	for _, r := range m.Restrictions {
		keys = slices.DeleteFunc(slices.Clone(keys), func(id index.ID) bool {
			_, listed := slices.BinarySearch(r.IDs, id)
			return !InRanges(r.Ranges, id) && (r.Ranges != nil || !listed)
		})
	}
	return keys
}

// degrees returns the adjacency that is a group's whole input, keyed as the group is, or nil.
func (p *planner) degrees(g *Group, in *Node) *index.Adjacency {
	m, ok := in.Op.(*Match)
	if !ok || in.Input != nil || len(g.Keys) != 1 || len(m.Triples) != 1 || len(m.Vars) != 2 ||
		len(m.Prefilters)+len(m.Restrictions) > 0 || m.Triples[0].P.ID == 0 || p.Match.Strategy != match.Auto {
		return nil
	}
	part := p.partition(m.Graph, m.Triples[0].P.ID)
	switch key := int(g.Keys[0]); {
	case part != nil && key == m.Triples[0].S.Var && p.use(countFromDegrees):
		return &part.Edges[index.Out]
	case part != nil && key == m.Triples[0].O.Var && p.use(countFromDegrees):
		return &part.Edges[index.In]
	}
	return nil
}

// picksOne reports whether a set function's value is one of its arguments.
func picksOne(f sparql.SetFunction) bool {
	return f == sparql.Min || f == sparql.Max || f == sparql.Sample
}

// readWhole tells a DISTINCT that n's rows come from that they are all needed, in any order.
func (p *planner) readWhole(n *Node) {
	switch op := n.Op.(type) {
	case *Filter, *Extend:
		p.readWhole(n.Input)
	case *Distinct:
		n.Op = &Distinct{Keys: op.Keys, Whole: p.use(unorderedDistinct)}
	}
}
