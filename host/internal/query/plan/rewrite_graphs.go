package plan

import (
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

// allGraphsAtOnce evaluates a repeated path or a subquery under GRAPH ?g in all graphs together, with the graph as one
// more key of each grouping, DISTINCT and LIMIT. It is sound if every solution binds the graph, and nothing inside names it.
const allGraphsAtOnce Rewrite = "all-graphs-at-once"

// largeGraph is how many triples make it worth planning and indexing a graph apart.
const largeGraph = 4096

// atOnce reports whether a pattern that can be matched in all graphs together should be.
func (p *planner) atOnce(l *logical, in *Node) bool {
	if !seesWholeGraph(l) {
		return true
	}
	all := p.Dataset.Union
	return (in != nil || all.Len() < largeGraph*uint64(all.GraphNameList().Len())) && p.use(allGraphsAtOnce)
}

// seesWholeGraph reports whether l has a part whose solutions depend on more than the triples that they match.
func seesWholeGraph(l *logical) bool {
	switch l.kind {
	case kindClosure, kindGroup, kindOrder, kindDistinct, kindSlice:
		return true
	}
	return l.kind != kindGraph && slices.ContainsFunc(l.inputs, seesWholeGraph)
}

// buildModifierInGraphs is buildModifier for rows that come from many graphs.
func (p *planner) buildModifierInGraphs(l *logical, conditions []*Condition, s scope) *Node {
	g, own := s.graphVar, *l
	own.binding(Vars{g}, Vars{g})
	switch op := l.op.(type) {
	case *Order:
		own.op = &Order{Keys: op.Keys, Top: sparql.NoLimit}
	case *Distinct:
		own.op = &Distinct{Keys: op.Keys.with(g)}
	case *Group:
		if !op.Grouped {
			return p.build(p.totalsOfGraphs(l, op, s), nil, conditions, s)
		}
		group := *op
		group.Keys, own.op = op.Keys.with(g), &group
	case *Slice:
		in := p.build(l.inputs[0], nil, nil, s)
		if in.isEmpty() {
			return in
		}
		n := over(in, &SliceEach{Slice: *op, Var: g, Names: s.names})
		if op.Limit != sparql.NoLimit {
			n.Rows = min(n.Rows, float64(op.Limit)*float64(len(s.names)))
		}
		return p.filter(n, conditions, s)
	}
	return p.buildModifier(&own, conditions, s)
}

// totalsOfGraphs is a group without keys in each graph. A graph with no rows has one too, with the values for an empty group.
func (p *planner) totalsOfGraphs(l *logical, op *Group, s scope) *logical {
	g, rows := Vars{s.graphVar}, p.fresh()
	group := &Group{Keys: g, Grouped: true, Aggregates: slices.Clone(op.Aggregates)}
	results, defaults := Vars{rows}, make([]sparql.Expr, len(op.Aggregates))
	for i, a := range op.Aggregates {
		if !picksOne(a.Function) {
			nothing := rdf.TypedLiteral("0", term.XSD+"integer")
			if a.Function == sparql.GroupConcat {
				nothing = rdf.Literal("")
			}
			group.Aggregates[i].Var = p.fresh()
			defaults[i] = call(sparql.OpIf, call(sparql.OpBound, rows), group.Aggregates[i].Var, &sparql.Constant{Term: nothing})
		}
		results = results.with(group.Aggregates[i].Var)
	}
	group.Aggregates = append(group.Aggregates, Aggregate{Aggregate: sparql.Aggregate{Function: sparql.Count, Var: rows}})
	present := newLogical(kindGroup, l.inputs[0])
	present.op, present.maybe, present.certain, present.mentions = group, g.Union(results), g, l.mentions.Union(g).Union(results)
	names := newLogical(kindValues).binding(g, g)
	names.op = listing(s.graphVar, s.names).Op
	all := newLogical(kindLeftJoin, names, present).binding(present.maybe, nil)
	for i, value := range defaults {
		if value != nil {
			all = newExtend(all, op.Aggregates[i].Var, p.expression(value, substitution{}))
		}
	}
	return all
}
