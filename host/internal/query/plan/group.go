package plan

import (
	"math"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/match"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/index"
)

// readFirst tells a GROUP BY that n's rows come from how many of them are needed.
func readFirst(n *Node, rows int64) {
	switch op := n.Op.(type) {
	case *Extend:
		readFirst(n.Input, rows)
	case *Group:
		op.First = rows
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
	keys, ok := p.domain(m.Triples, g.Keys[0], m.Graph)
	if !ok || rowsPerCount*float64(len(keys)) > in.Rows {
		return nil
	}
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
	case part != nil && key == m.Triples[0].S.Var:
		return &part.Edges[index.Out]
	case part != nil && key == m.Triples[0].O.Var:
		return &part.Edges[index.In]
	}
	return nil
}

// mostGroups is the rows of the input, or the values that its patterns allow the only key, if those are fewer.
func (p *planner) mostGroups(g *Group, in *Node) float64 {
	most := in.Rows
	for n := in; n != nil && len(g.Keys) == 1; n = n.Input {
		if m, ok := n.Op.(*Match); ok && !m.Graph.IsCompact() {
			if keys, ok := p.domain(m.Triples, g.Keys[0], m.Graph); ok {
				most = min(most, float64(len(keys)))
			}
		}
	}
	return most
}

func groups(g *Group, rows float64) float64 {
	if len(g.Keys) == 0 {
		return 1
	}
	return math.Ceil(rows / 4)
}

// picksOne reports whether a set function's value is one of its arguments.
func picksOne(f sparql.SetFunction) bool {
	return f == sparql.Min || f == sparql.Max || f == sparql.Sample
}

// groupsInAnyOrder reports whether n's rows are groups that do not depend on the order of their members.
func groupsInAnyOrder(n *Node) bool {
	switch op := n.Op.(type) {
	case *Filter, *Extend:
		return groupsInAnyOrder(n.Input)
	case *Group:
		return op.Grouped && !op.HeedsOrder()
	}
	return false
}

// HeedsOrder reports whether the order of a group's rows can show in its aggregates.
func (g *Group) HeedsOrder() bool {
	return slices.ContainsFunc(g.Aggregates, func(a Aggregate) bool {
		return a.Function != sparql.Count && a.Function != sparql.Min && a.Function != sparql.Max
	})
}
