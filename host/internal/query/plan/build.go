package plan

import (
	"math"
	"slices"

	"github.com/sprinkledb/sprinkle/index"
)

// scope is what surrounds a pattern that is being planned.
type scope struct {
	graph *index.Graph
	// graphVar, unless it is noVar, is bound by each BGP to the graphs among names that hold its match.
	graphVar Var
	names    []index.ID
	// outer are the variables that an enclosing EXISTS substitutes. Those in
	// pinned keep the value that they came with, so every operator may see them.
	outer, pinned Vars
	// failed is set if the substitution cannot be done in bulk.
	failed *bool
	// brief says that the query may well stop after a few rows.
	brief bool
	// alone says that no choice above depends on an estimate.
	alone bool
	// held says that looking rows up has proved slow, so that patterns are to be held in memory.
	held bool
	// reordered says that a join has been put in a new order once already.
	reordered bool
	// long says that the pattern is one of very many in a pipeline. incoming is the seed of the bundle that it is in.
	long     bool
	incoming *Node
	// pieces are those of a long BGP.
	pieces map[*logical]bool
	// counted is a BGP that the matcher will count without listing it.
	counted *logical
}

// work returns how much may be done in advance.
func (s scope) work() float64 {
	if s.brief {
		return briefWork
	}
	return math.Inf(1)
}

// build plans the join of in with l, filtered by conditions, which are movable.
// A nil node, as in or as the result, is the table with one row that binds nothing.
func (p *planner) build(l *logical, in *Node, conditions []*Condition, s scope) *Node {
	if in.isEmpty() || p.stopped() {
		return empty()
	}
	if n := p.buildOperators(l, in, conditions, s); p.affords(nodeBytes + varBytes*len(n.maybe())) {
		return n
	}
	return empty()
}

func (p *planner) buildOperators(l *logical, in *Node, conditions []*Condition, s scope) *Node {
	if in != nil && !streams(l, in, s) {
		return p.buildApart(l, in, conditions, s)
	}
	switch l.kind {
	case kindBGP:
		return p.buildBGP(l, in, conditions, s)
	case kindFilter:
		movable, rest := p.pushable(l.conditions)
		s.alone, conditions = s.alone && len(rest) == 0, slices.Concat(conditions, movable)
		input, rest := p.joinRare(l.inputs[0], conditions, rest, s)
		return p.filter(p.build(input, in, conditions, s), rest, s)
	case kindService:
		return p.buildService(l, conditions, s)
	case kindGroupJoin:
		return p.buildGroupJoin(l, conditions, s)
	case kindGroup, kindOrder, kindDistinct, kindSlice:
		if s.graphVar != noVar {
			return p.buildModifierInGraphs(l, conditions, s)
		}
		return p.buildModifier(l, conditions, s)
	}
	// A BIND does without an estimate where making one would decode partitions.
	s.alone = s.alone && l.kind == kindExtend && s.graph.IsCompact()
	switch l.kind {
	case kindClosure:
		if len(l.inputs) > 0 {
			return p.buildPathTo(l, in, conditions, s)
		}
		return p.filter(p.buildClosure(l, in, conditions, s), conditions, s)
	case kindValues:
		return p.filter(hashJoin(in, table(l)), conditions, s)
	case kindJoin:
		if in == nil && slices.ContainsFunc(conditions, func(c *Condition) bool { return len(c.reads) > 1 }) {
			if factored := p.factorPaths(l, conditions, nil, false, s.work(), s); factored != l {
				return p.build(factored, nil, conditions, s)
			}
			if n := p.cutAtFilter(l, 0, conditions, s); n != nil {
				return n
			}
		}
		return p.buildJoin(l.inputs, in, conditions, s)
	case kindLeftJoin:
		return p.buildLeftJoin(l, in, conditions, s)
	case kindBundle:
		return p.buildBundle(l, in, conditions, s)
	case kindIncoming:
		return s.incoming
	case kindUnion:
		return p.buildUnion(l, in, conditions, s)
	case kindMinus:
		return p.buildMinus(l, in, conditions, s)
	case kindGraph:
		return p.buildGraph(l, in, conditions, s)
	default:
		return p.buildExtend(l, in, conditions, s)
	}
}

// streams reports whether feeding the rows of in through l gives their join.
// It does not if l would see a variable of in that is out of its scope.
func streams(l *logical, in *Node, s scope) bool {
	if l.remote {
		return false
	}
	var sees Vars
	switch l.kind {
	case kindGroup, kindOrder, kindDistinct, kindSlice, kindGroupJoin:
		return false
	case kindExtend:
		if l.value.volatile || in.Maybe.Has(Var(l.name.Var)) {
			return false
		}
		sees = l.value.mentions
	case kindBundle:
		if sees = l.inputs[1].mentions; l.inputs[1].isVolatile() {
			return false
		}
	case kindMinus, kindLeftJoin, kindFilter:
		if l.kind == kindMinus && l.inputs[1].mentions.meets(s.outer) {
			return false
		}
		if l.kind != kindFilter {
			sees = l.inputs[1].maybe
		}
		for _, c := range l.conditions {
			if c.volatile {
				return false
			}
			sees = sees.Union(c.mentions)
		}
	default:
		return true
	}
	return sees.Intersect(in.Maybe).Minus(s.pinned).within(l.inputs[0].certain)
}

// buildApart evaluates l on its own, and then joins it with in.
func (p *planner) buildApart(l *logical, in *Node, conditions []*Condition, s scope) *Node {
	if l.mentions.meets(s.outer) {
		*s.failed = true
		return empty()
	}
	s.brief, s.alone = false, false
	if n := p.deferJoin(l, in, conditions, s); n != nil {
		return n
	}
	inner, rest := ready(conditions, l.certain, in.Maybe)
	return p.filter(hashJoin(in, p.build(l, nil, inner, s)), rest, s)
}

func table(l *logical) *Node {
	values := l.op.(*Values)
	if values.Rows == 0 {
		return empty()
	}
	return &Node{Op: values, Maybe: l.maybe, Certain: l.certain, Rows: float64(values.Rows)}
}

func (p *planner) filter(in *Node, conditions []*Condition, s scope) *Node {
	if in.isEmpty() {
		return in
	}
	tests, plain := split(conditions, func(c *Condition) bool { return len(c.exists) > 0 })
	if plain = slices.DeleteFunc(plain, func(c *Condition) bool { return c.implied }); len(plain) > 0 {
		in = in.orUnit()
		pairs, kept := in.Rows, selectivity
		if p.keyProduct(in, plain, s); in.Rows == pairs {
			kept = p.kept(plain, p.matched(in), pairs, selectivity, s)
		}
		p.rangeJoin(in, plain)
		in = over(in, &Filter{Conditions: plain})
		in.Rows *= kept
	}
	for _, c := range tests {
		if _, bare := c.Expr.(Var); bare {
			in = p.exists(in.orUnit(), c.exists[0], false, s)
		} else {
			in = over(p.marks(in.orUnit(), &c.expression, s), &Filter{Conditions: []*Condition{c}})
		}
		in.Rows *= selectivity
	}
	return in
}

func (p *planner) buildExtend(l *logical, in *Node, conditions []*Condition, s scope) *Node {
	v, input := Var(l.name.Var), l.inputs[0]
	later := Vars{v}
	if l.value.volatile { // a filter between two BINDs would renumber the rows that BNODE goes by
		later = l.maybe
	}
	inner, rest := ready(p.beforeBind(l, conditions), input.certain, later)
	n := p.build(input, in, inner, s).orUnit()
	if n.isEmpty() {
		return n
	}
	n = p.marks(n, l.value, s)
	if _, ok := n.Op.(*Extend); !ok {
		n = over(n, &Extend{})
	}
	extend, e := n.Op.(*Extend), l.value
	// A variable's IDs agree within its column already, so a copy that meets nothing else needs no lookups.
	_, copies := e.Expr.(Var)
	exact := p.isJoined(v) || passesOn(e.Expr) && !e.loose && (!copies || int(v) >= len(p.query.Vars))
	extend.Binds = append(extend.Binds, Bind{v, e.Expr, exact, e.loose, e.reads, e.volatile})
	return p.filter(n.binding(Vars{v}, l.certain.Intersect(Vars{v})), rest, s)
}

func (p *planner) buildUnion(l *logical, in *Node, conditions []*Condition, s scope) *Node {
	if in != nil && len(s.outer) == 0 && partlyApart(l, in, s) {
		if n := p.deferJoin(l, in, conditions, s); n != nil {
			return n
		}
	}
	op := &Union{}
	n := &Node{Op: op, Input: in, seeded: in != nil && in.seeded}
	for _, input := range l.inputs {
		var seed *Node
		if in != nil {
			seed = seedOf(in)
		}
		side := p.build(input, seed, conditions, s).orUnit()
		if side.isEmpty() {
			continue
		}
		if len(n.Sides) == 0 {
			n.Certain = side.Certain
		}
		n.Sides, op.Seeds = append(n.Sides, side), append(op.Seeds, seed)
		n.Certain, n.Rows = n.Certain.Intersect(side.Certain), n.Rows+side.Rows
	}
	n.Maybe = unionOf(n.Sides, (*Node).maybe)
	if len(n.Sides) == 0 {
		return empty()
	}
	return n
}
