package plan

import (
	"fmt"
	"maps"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/match"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/index"
)

// A SERVICE is a source, which is joined here like any other. The rows that it will meet are read first, and
// their values go along with the request. That only spares the endpoint solutions which the join would drop.

// Service has the solutions that an endpoint returns.
type Service struct {
	*sparql.Service
	// At is the endpoint. If it is a variable, each solution binds it to the one that answered.
	At match.Node
	// Columns take the values of Vars. Names are those of the query's variables.
	Columns []Var
	Names   []sparql.Variable
	// Given are the fixed terms of variables that the group reads and does not bind.
	Given map[Var]rdf.Term
	// Wanted, unless nil, has rows with one of which a solution must agree to be of use. Its variables are
	// At, if that is one, and some that every solution binds.
	Wanted *Values
}

// Nothing is known of an endpoint's size, so the order in which a join is written decides.
const (
	// lateRows puts a SERVICE after the local patterns that it is linked to.
	lateRows = 1e12
	// leadingRows puts one that is written first before those that have more rows than a few requests can send.
	leadingRows = 1e4
)

func (p *planner) lowerService(a *sparql.Service, fixed substitution) *logical {
	op := &Service{Service: a, Columns: slices.Clone(a.Vars), Names: p.query.Vars, Given: map[Var]rdf.Term{}}
	if at := fixed.apply(a.Endpoint); at.IsVar() {
		op.At.Var = int(at.Var)
	} else {
		op.At.ID = p.intern(at.Term)
	}
	var parts []*logical
	var certain Vars
	for i, v := range a.Vars {
		if t, ok := fixed.terms[v]; ok {
			op.Columns[i] = p.fresh()
			parts = append(parts, p.lowerValues(&sparql.Values{Vars: op.Columns[i : i+1], Rows: [][]rdf.Term{{t}}}, substitution{}))
		}
		if !a.Silent && slices.Contains(a.Certain, v) {
			certain = certain.with(op.Columns[i])
		}
	}
	l := newLogical(kindService).binding(varsOf(op.Columns...), certain).binding(nodeVars(op.At), nodeVars(op.At))
	l.op, l.remote, l.rows = op, true, lateRows
	for _, v := range a.Others {
		if t, ok := fixed.terms[v]; ok {
			op.Given[v] = t
		} else {
			l.mentions = l.mentions.with(v)
		}
	}
	return newJoin(append(parts, l)...)
}

// leading notes that l is the first part of a join.
func leading(l *logical) *logical {
	if op, ok := l.op.(*Service); ok && op.At.ID != 0 {
		l.rows = leadingRows
	}
	return l
}

// awaitsEndpoint reports whether l has a SERVICE whose endpoint neither in nor l itself binds.
func awaitsEndpoint(l *logical, in *Node) bool {
	return l.remote && !endpoints(l).Minus(boundLocally(l)).within(in.maybe())
}

func endpoints(l *logical) Vars {
	if op, ok := l.op.(*Service); ok {
		return nodeVars(op.At)
	}
	return unionOf(l.inputs, endpoints)
}

// boundLocally returns what l may bind other than as the endpoint of a SERVICE.
func boundLocally(l *logical) Vars {
	if op, ok := l.op.(*Service); ok {
		return varsOf(op.Columns...).Minus(nodeVars(op.At))
	}
	return l.maybe.Minus(maybeIn(l.inputs)).Union(unionOf(l.inputs, boundLocally))
}

// offers holds, for each SERVICE, the rows that are known to meet its solutions, outermost first.
type offers map[*Service][]offer

type offer struct {
	rows *Values
	// filters says that a solution which is compatible with none of the rows is of no use. Otherwise they only name endpoints.
	filters bool
}

func (o offers) add(l *logical, rows *Values, filters bool) {
	if op, ok := l.op.(*Service); ok {
		o[op] = append(slices.Clip(o[op]), offer{rows, filters})
	}
	for i, input := range l.inputs {
		// These pass on every binding of a solution of the input, whatever its other solutions are.
		passes := slices.Contains([]kind{kindJoin, kindUnion, kindFilter, kindExtend, kindGraph}, l.kind) ||
			i == 0 && (l.kind == kindLeftJoin || l.kind == kindMinus)
		o.add(input, rows, filters && passes)
	}
}

// deferRemote is deferred for a pattern that holds a SERVICE.
func (p *planner) deferRemote(l *logical, in *Node, reads Vars, conditions []*Condition, s scope, combine combiner) *Node {
	if in.seeded || s.graphVar != noVar || !l.mentions.meets(in.Maybe) {
		return nil
	}
	certain := in.Certain
	return over(in, &Deferred{Shared: reads.Union(l.mentions).Intersect(in.Maybe), Plan: func(input *Values, out Vars, anyCount bool) (*Plan, error) {
		narrowed := slices.Clip(conditions)
		for _, v := range l.certain {
			if column := input.full(v); column != nil {
				narrowed = append(narrowed, among(v, column))
			}
		}
		q := p.spawn()
		q.offers = offers{}
		maps.Copy(q.offers, p.offers)
		q.offers.add(l, input, true)
		left := &Node{Op: input, Maybe: input.Vars, Certain: certain.Intersect(input.Vars), Rows: float64(input.Rows)}
		return q.finish(combine(q, left, narrowed), out, anyCount)
	}})
}

// full returns the column of v, or nil unless every row binds it.
func (t *Values) full(v Var) []index.ID {
	if i := slices.Index(t.Vars, v); i >= 0 && !slices.Contains(t.Columns[i], 0) {
		return t.Columns[i]
	}
	return nil
}

// deferTest plans an EXISTS of a SERVICE as a join, so that its rows go in batches. It returns nil if a substitution might differ from that.
func (p *planner) deferTest(in *Node, e *existence, marks bool, s scope) *Node {
	l := e.inner
	if !l.remote || len(s.outer) > 0 || slices.ContainsFunc(append([]*logical{l}, l.inputs...), func(part *logical) bool {
		if op, ok := part.op.(*Service); ok {
			return !part.mentions.Intersect(in.Maybe).within(op.keys().Union(part.certain))
		}
		return part.kind != kindJoin && part.kind != kindBGP
	}) {
		return nil
	}
	s.brief, s.alone = false, false
	outcome := Vars{}
	if marks {
		outcome = Vars{e.outcome}
	}
	combine := func(p *planner, left *Node, conditions []*Condition) *Node {
		n, op := p.test(left)
		op.Not, op.Marks, op.Var = e.Not, marks, e.outcome
		n.Sides = []*Node{hashJoin(op.Seed, p.build(l, nil, conditions, s))}
		return n.binding(outcome, outcome)
	}
	if n := p.deferRemote(l, in, nil, nil, s, combine); n != nil {
		return n.binding(outcome, outcome)
	}
	return nil
}

// keys returns the columns that every solution from the endpoint binds.
func (s *Service) keys() (keys Vars) {
	for i, v := range s.Vars {
		if slices.Contains(s.Certain, v) {
			keys = keys.with(s.Columns[i])
		}
	}
	return keys
}

func (p *planner) buildService(l *logical, conditions []*Condition, s scope) *Node {
	op := *l.op.(*Service)
	at, keys := nodeVars(op.At), op.keys()
	for _, o := range p.offers[l.op.(*Service)] {
		wanted, vars := &Values{Rows: o.rows.Rows}, at
		if o.filters {
			vars = vars.Union(keys)
		}
		for _, v := range vars {
			if column := o.rows.full(v); column != nil {
				wanted.Vars, wanted.Columns = append(wanted.Vars, v), append(wanted.Columns, column)
			}
		}
		if len(wanted.Vars) > 0 && at.within(wanted.Vars) && (op.Wanted == nil || len(wanted.Vars) >= len(op.Wanted.Vars)) {
			op.Wanted = wanted
		}
	}
	if len(at) > 0 && op.Wanted == nil {
		p.fail(&sparql.Error{Message: fmt.Sprintf("SERVICE ?%s needs that variable bound, in every row, by the patterns before it", p.query.Vars[at[0]].Name)})
		return empty()
	}
	n := &Node{Op: &op, Maybe: l.maybe, Certain: l.certain, Rows: leadingRows}
	if op.Wanted != nil {
		n.Rows = float64(op.Wanted.Rows)
	}
	return p.filter(n, conditions, s)
}

func (l *Labeler) service(op *Service) (name, detail string) {
	if detail = l.node(op.At); op.Wanted != nil {
		detail += " given " + l.vars(op.Wanted.Vars)
	}
	return "Service", detail
}

func (f *joinFinder) service(a *sparql.Service) {
	f.nodes(a.Endpoint)
	for _, v := range a.Vars {
		f.joined[v] = true
	}
}
