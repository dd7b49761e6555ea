package plan

import (
	"github.com/sprinkledb/sprinkle/host/internal/query/match"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/index"
)

func (p *planner) tripleColumns() [3]Var {
	triple := [3]Var{p.fresh(), p.fresh(), p.fresh()}
	p.plan.Columns = triple[:]
	return triple
}

// replacing returns a node whose rows bind only vars.
func replacing(in *Node, op any, vars Vars) *Node {
	return &Node{Op: op, Input: in, Maybe: vars, Certain: vars, Rows: in.Rows}
}

func (p *planner) construct(in *Node, fixed substitution) *Node {
	op := &Construct{Triple: p.tripleColumns()}
	blanks := map[rdf.Term]int{}
	slot := func(n sparql.Node) Slot {
		if n.Term.Kind() == rdf.KindBlank {
			if blanks[n.Term] == 0 {
				op.Blanks++
				blanks[n.Term] = op.Blanks
			}
			return Slot{Blank: blanks[n.Term]}
		}
		if n = fixed.apply(n); n.IsVar() {
			return Slot{Node: match.Node{Var: int(n.Var)}}
		}
		return Slot{Node: match.Node{ID: p.intern(n.Term)}}
	}
	for _, t := range p.query.Template {
		op.Template = append(op.Template, [3]Slot{slot(t.Subject), slot(t.Predicate), slot(t.Object)})
	}
	n := replacing(in, op, op.Triple[:])
	n.Rows *= float64(len(op.Template))
	if len(op.Template) == 1 && (op.Blanks > 0 || unique(in, op.reads())) {
		return n
	}
	return over(n, &Distinct{Keys: n.Maybe})
}

func (c *Construct) reads() Vars {
	var nodes []match.Node
	for _, t := range c.Template {
		for _, slot := range t {
			if slot.Blank == 0 {
				nodes = append(nodes, slot.Node)
			}
		}
	}
	return nodeVars(nodes...)
}

// describe gathers the targets in one column, through a template that has a triple for each.
func (p *planner) describe(in *Node, fixed substitution) *Node {
	v := p.fresh()
	named := &Values{Vars: Vars{v}, Columns: [][]index.ID{nil}}
	found := &Construct{Triple: [3]Var{v, p.fresh(), p.fresh()}}
	filler := Slot{Node: match.Node{ID: p.intern(rdf.IRI("urn:describe"))}}
	for _, target := range p.query.Targets {
		if n := p.node(target, fixed); n.ID != 0 {
			named.Columns[0] = append(named.Columns[0], n.ID)
			named.Rows++
		} else {
			found.Template = append(found.Template, [3]Slot{{Node: n}, filler, filler})
		}
	}
	targets := &Node{Op: named, Maybe: Vars{v}, Certain: Vars{v}, Rows: float64(named.Rows)}
	if len(found.Template) > 0 {
		sides := []*Node{targets, replacing(in, found, found.Triple[:])}
		targets = &Node{Op: &Union{}, Sides: sides, Maybe: Vars{v}, Certain: Vars{v}, Rows: targets.Rows + in.Rows}
	}
	op := &Describe{Graph: p.Dataset.Default, Var: v, Triple: p.tripleColumns()}
	return replacing(targets, op, op.Triple[:])
}
