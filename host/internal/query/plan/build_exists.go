package plan

import (
	"maps"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/index"
)

// existence is an EXISTS that has been taken out of an expression.
type existence struct {
	*sparql.Exists
	fixed   substitution
	inner   *logical
	outcome Var
}

// marks binds the outcome of each EXISTS in an expression.
func (p *planner) marks(in *Node, e *expression, s scope) *Node {
	for _, test := range e.exists {
		in = p.exists(in, test, true, s)
	}
	return in
}

// test returns an Exists over in whose side is still to be planned.
func (p *planner) test(in *Node) (*Node, *Exists) {
	op := &Exists{Origin: p.fresh()}
	op.Seed = seedOf(in).binding(Vars{op.Origin}, Vars{op.Origin})
	return over(in, op), op
}

func (p *planner) exists(in *Node, e *existence, marks bool, s scope) *Node {
	if n := p.deferTest(in, e, marks, s); n != nil {
		return n
	}
	n, op := p.test(in)
	op.Not, op.Marks, op.Var = e.Not, marks, e.outcome
	if marks {
		n.binding(Vars{e.outcome}, Vars{e.outcome})
	}
	failed := s.graphVar != noVar && !fitsGraphVar(e.inner)
	s.outer, s.failed, s.alone = e.inner.mentions.Intersect(in.Maybe), &failed, false
	s.pinned = s.outer.Minus(e.inner.maybe.Minus(in.Certain))
	side := p.build(e.inner, op.Seed, nil, s)
	if failed {
		side = p.apply(op.Seed, e, s)
	} else {
		p.adaptTest(op, side, e.inner, nil, s)
	}
	n.Sides = []*Node{side}
	return n
}

// apply plans an EXISTS as the specification words it, by substitution.
func (p *planner) apply(seed *Node, e *existence, s scope) *Node {
	keys := s.outer
	if s.graphVar != noVar {
		keys = keys.with(s.graphVar)
	}
	return over(seed, &Apply{Keys: keys, Plan: func(values []index.ID) (*Plan, error) {
		inner := scope{graph: s.graph, graphVar: noVar, brief: true, alone: true}
		fixed := substitution{terms: map[Var]rdf.Term{}}
		maps.Copy(fixed.terms, e.fixed.terms)
		for i, v := range keys {
			if v == s.graphVar {
				inner.graph = p.Dataset.View(values[i])
			}
			if values[i] != 0 && s.outer.Has(v) {
				fixed.terms[v] = p.Terms.Term(values[i])
			}
		}
		q := p.spawn()
		return q.finish(q.build(q.algebra(e.Pattern, fixed), nil, nil, inner), nil, true)
	}})
}

func (p *planner) buildMinus(l *logical, in *Node, conditions []*Condition, s scope) *Node {
	a, b := l.inputs[0], l.inputs[1]
	left := p.build(a, in, conditions, s)
	shared := a.maybe.Intersect(b.maybe)
	if left.isEmpty() || len(shared) == 0 && !l.overlaps {
		return left
	}
	movable, others := p.pushable(l.conditions)
	semi, made := l.op.(*semiJoin)
	minus := func(p *planner, left *Node, conditions []*Condition) *Node {
		n, op := p.test(left)
		op.Not, op.Minus = !made || semi.not, !made
		var side *Node
		if l.overlaps || a.certain.meets(b.certain) {
			side = p.filter(p.build(b, op.Seed, conditions, s), others, s) // compatible rows are sure to share a variable
			p.adaptTest(op, side, b, slices.Concat(conditions, others), s)
		} else if side = p.build(b, nil, conditions, s).orUnit(); !side.isEmpty() {
			side = joinNode(op.Seed, side, &Join{Overlap: shared})
		}
		if side.isEmpty() && op.Not {
			return left
		} else if side.isEmpty() {
			return side
		}
		n.Sides = []*Node{side}
		n.Rows *= selectivity
		return n
	}
	left = left.orUnit()
	if n := p.deferSide(l, left, movable, s, minus); n != nil {
		return n
	}
	return minus(p, left, movable)
}
