package plan

import (
	"slices"

	"github.com/sprinkledb/sprinkle/index"
)

// fewGraphs is how many graphs, picked from many, are better matched one at a time.
const fewGraphs = 8

// named returns the graphs that GRAPH may match, without reading their names. A nil Named stands for all.
func (d *Dataset) named() index.Array[index.ID] {
	if d.Named == nil {
		return d.Union.GraphNameList()
	}
	return index.InMemory(d.Named)
}

func (p *planner) buildGraph(l *logical, in *Node, conditions []*Condition, s scope) *Node {
	inner := l.inputs[0]
	if l.name.ID != 0 {
		if !index.Contains(p.Dataset.named(), l.name.ID) {
			return empty()
		}
		s.graph, s.graphVar = p.Dataset.View(l.name.ID), noVar
		return p.build(inner, in, conditions, s)
	}
	g, names := Var(l.name.Var), p.Dataset.named().All()
	for _, c := range conditions {
		if c.restricts() && c.Var == g {
			names = slices.DeleteFunc(slices.Clone(names), func(name index.ID) bool { return !c.Admits(name) })
		}
	}
	if len(names) == 0 {
		return empty()
	}
	if inner.isUnit() {
		return p.filter(hashJoin(in, listing(g, names)), conditions, s)
	}
	picked := in == nil && len(names) <= fewGraphs && len(names)*fewGraphs <= p.Dataset.Union.GraphNameList().Len()
	if !picked && bindsGraphVar(inner) && (inner.kind == kindBGP || !inner.mentions.Has(g)) && p.atOnce(inner, in) {
		pushed, rest := ready(conditions, nil, Vars{g})
		within := s
		within.graph, within.graphVar, within.names = p.Dataset.Union, g, names
		return p.filter(p.build(inner, in, pushed, within), rest, s)
	}
	if in != nil {
		return p.buildApart(l, in, conditions, s)
	}
	each := &EachGraph{Var: g, Names: names, Plan: func(name index.ID, out Vars, anyCount bool) (*Plan, error) {
		q := p.spawn()
		within := scope{graph: p.Dataset.View(name), graphVar: noVar, brief: s.brief}
		root := q.build(inner, nil, nil, within).orUnit()
		if !root.isEmpty() {
			root = joinNode(root, listing(g, []index.ID{name}), &Join{})
		}
		return q.finish(root, out, anyCount)
	}}
	n := &Node{Op: each, Maybe: l.maybe, Certain: l.certain, Rows: p.estimate(l, conditions, s)}
	return p.filter(n, conditions, s)
}

// bindsGraphVar reports whether l can be matched in all graphs at once, by
// having each of its BGPs and paths bind the graph's variable, and whether every solution then binds it.
func bindsGraphVar(l *logical) bool {
	switch l.kind {
	case kindBGP:
		return !l.isUnit()
	case kindClosure:
		return true
	case kindFilter, kindExtend, kindGroup, kindOrder, kindDistinct, kindSlice:
		return bindsGraphVar(l.inputs[0])
	case kindLeftJoin, kindMinus:
		return bindsGraphVar(l.inputs[0]) && fitsGraphVar(l.inputs[1])
	case kindUnion, kindJoin:
		some := false
		for _, input := range l.inputs {
			if l.kind == kindJoin && ignoresGraph(input) {
				continue
			}
			if some = bindsGraphVar(input); !some {
				return false
			}
		}
		return some
	}
	return false
}

func ignoresGraph(l *logical) bool { return l.isUnit() || l.kind == kindValues || l.kind == kindGraph }

// fitsGraphVar reports whether l can be joined with rows that bind the graph's variable.
func fitsGraphVar(l *logical) bool { return ignoresGraph(l) || bindsGraphVar(l) }

// Admits reports whether a stored term is within the condition's IDs or Ranges.
func (c *Condition) Admits(id index.ID) bool {
	if c.Ranges != nil {
		return InRanges(c.Ranges, id)
	}
	i := index.Search(c.IDs, id)
	return i < len(c.IDs) && c.IDs[i] == id
}

// InRanges reports whether sorted, disjoint ranges hold id.
func InRanges(ranges []index.Range, id index.ID) bool {
	for len(ranges) > 1 {
		if half := len(ranges) / 2; id < ranges[half].Lo {
			ranges = ranges[:half]
		} else {
			ranges = ranges[half:]
		}
	}
	return len(ranges) == 1 && ranges[0].Lo <= id && id < ranges[0].Hi
}
