package plan

import (
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/match"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

const (
	// unifyVariables makes one variable of two that a filter equates. It is sound for sameTerm, and for =
	// if no value of one of them equals a different term, provided that both are bound in every row.
	unifyVariables Rewrite = "unify-variables"
	// hashEquality joins the sides of a join on a hash of the expressions that a filter equates.
	// It is sound since equal values have equal hashes, and the filter still decides.
	hashEquality Rewrite = "hash-equality"
)

// operands returns the two of a comparison, if one is of left's variables and the other of right's, in that order.
func (p *planner) operands(c *Condition, left, right Vars) (a, b *expression, swapped, ok bool) {
	args := c.Expr.(*sparql.Call).Args
	if !c.movable() {
		return nil, nil, false, false
	}
	a, b = p.expression(args[0], substitution{}), p.expression(args[1], substitution{})
	if swapped = a.reads.meets(right); swapped {
		a, b = b, a
	}
	return a, b, swapped, a.reads.meets(left) && !a.reads.meets(right) && b.reads.meets(right) && !b.reads.meets(left)
}

// equated is operands for a condition that equates them.
func (p *planner) equated(c *Condition, left, right Vars) (a, b *expression, ok bool) {
	if e, isCall := c.Expr.(*sparql.Call); isCall && (e.Op == sparql.OpEqual || e.Op == sparql.OpSameTerm) {
		a, b, _, ok = p.operands(c, left, right)
	}
	return a, b, ok
}

// equates reports whether some condition can be the key of a join between two sets of variables.
func (p *planner) equates(conditions []*Condition, left, right Vars) bool {
	return slices.ContainsFunc(conditions, func(c *Condition) bool {
		_, _, ok := p.equated(c, left, right)
		return ok
	})
}

// keyProduct makes a join with many pairs, which conditions are about to filter, pair
// only rows whose equated operands have the same hash. The conditions still decide.
func (p *planner) keyProduct(n *Node, conditions []*Condition, s scope) {
	if join, ok := n.Op.(*Join); !ok || join.Overlap != nil || n.Input.hasAtMost(1) || n.Sides[0].hasAtMost(1) {
		return
	}
	shared := n.Input.Maybe.Intersect(n.Sides[0].Maybe)
	if len(shared) > 0 && !p.pays(s.held || n.Rows > blowUp*(n.Input.Rows+n.Sides[0].Rows)) {
		return
	}
	left, right := n.Input.Maybe.Minus(shared), n.Sides[0].Maybe.Minus(shared)
	for _, c := range conditions {
		if a, b, ok := p.equated(c, left, right); ok && !c.reads.meets(shared) && p.use(hashEquality) {
			key := p.fresh()
			n.Input, n.Sides[0] = hashed(n.Input, a, key), hashed(n.Sides[0], b, key)
			n.Rows = max(n.Input.Rows, n.Sides[0].Rows)
		}
	}
}

// hashed binds key to the hash of e, and drops the rows in which e is an error, as that equals nothing.
func hashed(in *Node, e *expression, key Var) *Node {
	vars := Vars{key}
	in = over(in, &Extend{Binds: []Bind{{Var: key, Expr: call(sparql.OpHash, e.Expr), reads: e.reads}}}).binding(vars, nil)
	bound := &Condition{expression: expression{Expr: call(sparql.OpBound, key), reads: vars, mentions: vars}}
	return over(in, &Filter{Conditions: []*Condition{bound}}).binding(nil, vars)
}

// unify turns a filter that equates a variable of a BGP with another, or with one
// of in, into a join: one takes the other's place, and is then copied to it. It
// returns l if there is none.
func (p *planner) unify(l *logical, in *Node, conditions []*Condition, s scope) (*logical, []*Condition) {
	for i, c := range conditions {
		call, ok := c.Expr.(*sparql.Call)
		if !ok || call.Op != sparql.OpEqual && call.Op != sparql.OpSameTerm || len(c.reads) != 2 {
			continue
		}
		kept, ok1 := call.Args[0].(Var)
		gone, ok2 := call.Args[1].(Var)
		if in.maybe().Has(gone) {
			kept, gone = gone, kept
		}
		joins := l.maybe.Has(kept) || in.certain().Has(kept) && kept != s.graphVar && p.isJoined(kept)
		if !ok1 || !ok2 || !joins || !l.maybe.Has(gone) || in.maybe().Has(gone) || gone == s.graphVar ||
			call.Op == sparql.OpEqual && !p.equalsOnlyItself(l, kept, s.graph) && !p.equalsOnlyItself(l, gone, s.graph) ||
			!p.use(unifyVariables) {
			continue
		}
		copied := &expression{Expr: kept, reads: Vars{kept}, mentions: Vars{kept}}
		same := newExtend(newBGP(renamed(l.triples, gone, kept), l.conditions), gone, copied).binding(nil, Vars{gone})
		return same, slices.Delete(slices.Clone(conditions), i, i+1)
	}
	return l, conditions
}

func renamed(triples []match.Triple, from, to Var) []match.Triple {
	triples = slices.Clone(triples)
	for t := range triples {
		for _, n := range [...]*match.Node{&triples[t].S, &triples[t].P, &triples[t].O} {
			if n.ID == 0 && n.Var == int(from) {
				n.Var = int(to)
			}
		}
	}
	return triples
}

// equalsOnlyItself reports whether no value of v is equal to a different term, as 1 is to 1.0.
func (p *planner) equalsOnlyItself(l *logical, v Var, graph *index.Graph) bool {
	if slices.ContainsFunc(l.triples, func(t match.Triple) bool { return nodeVars(t.S, t.P).Has(v) }) {
		return true
	}
	domain, ok := p.domain(l.triples, v, graph)
	d, byValue := p.Dataset.Dict, []term.Kind{term.Number, term.DateTime, term.Date, term.Typed, term.Triple}
	for _, kind := range byValue {
		ok = ok && index.Within(domain, d.KindRange(kind)).Len() == 0
	}
	return ok && !slices.ContainsFunc(index.Within(domain, d.Added()).All(), func(id index.ID) bool { return slices.Contains(byValue, d.Kind(id)) })
}
