package plan

import (
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/match"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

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
			call.Op == sparql.OpEqual && !p.equalsOnlyItself(l, kept, s.graph) && !p.equalsOnlyItself(l, gone, s.graph) {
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
	for _, kind := range [...]term.Kind{term.Number, term.DateTime, term.Date, term.Typed} {
		r := p.Dataset.Dict.KindRange(kind)
		ok = ok && index.Search(domain, r.Lo) == index.Search(domain, r.Hi)
	}
	return ok
}
