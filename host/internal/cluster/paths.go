package cluster

import (
	"fmt"
	"math"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/budget"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec/hashtable"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

// unfolded turns the parts of a path that count their matches into joins and unions.
func (q *query) unfolded(subject sparql.Node, path *sparql.Path, object sparql.Node) sparql.Pattern {
	switch path.Op {
	case sparql.PathLink:
		return &sparql.BGP{Triples: []sparql.Triple{{Subject: subject, Predicate: sparql.Node{Term: rdf.IRI(path.IRIs[0])}, Object: object}}}
	case sparql.PathInverse:
		return q.unfolded(object, path.Args[0], subject)
	case sparql.PathAlternative:
		return &sparql.Union{Inputs: mapped(path.Args, func(choice *sparql.Path) sparql.Pattern { return q.unfolded(subject, choice, object) })}
	case sparql.PathSequence:
		var all sparql.Pattern = &sparql.BGP{}
		for i, step := range path.Args {
			next := object
			if i < len(path.Args)-1 {
				next = sparql.Node{Var: q.fresh()}
			}
			all, subject = &sparql.Join{Left: all, Right: q.unfolded(subject, step, next)}, next
		}
		return all
	}
	return &sparql.PathPattern{Subject: subject, Path: path, Object: object}
}

// takesNoStep reports whether a path leads from each node of the graph to itself, and whether from any constant.
func takesNoStep(path *sparql.Path) (fromNodes, anywhere bool) {
	switch path.Op {
	case sparql.PathZeroOrMore, sparql.PathZeroOrOne:
		return true, true
	case sparql.PathSequence:
		return !slices.ContainsFunc(path.Args, func(step *sparql.Path) bool { can, _ := takesNoStep(step); return !can }), false
	}
	for _, arg := range path.Args {
		a, b := takesNoStep(arg)
		fromNodes, anywhere = fromNodes || a, anywhere || b
	}
	return fromNodes, anywhere
}

// noStep is the path of no steps. No data has its predicate, which is not a valid IRI.
func noStep(subject, object sparql.Node) sparql.Pattern {
	none := &sparql.Path{Op: sparql.PathLink, IRIs: []string{":none"}}
	return &sparql.PathPattern{Subject: subject, Path: &sparql.Path{Op: sparql.PathZeroOrOne, Args: []*sparql.Path{none}}, Object: object}
}

// nodes returns the subjects and objects of the graph, once for each shard that has them.
func (s *scope) nodes(v variable) *relation {
	return s.match(noStep(sparql.Node{Var: v}, sparql.Node{Var: v}), nil)
}

// path evaluates a negated set or a path that repeats. It starts from a constant, or else from the seed, or from everywhere.
func (q *query) path(p *sparql.PathPattern, s *scope) *relation {
	if p.Path.Op == sparql.PathNegatedSet {
		return s.match(p, varsAt(p.Subject))
	}
	start, end, w := p.Subject, p.Object, walker{query: q, scope: s}
	if start.IsVar() && (!end.IsVar() || !s.seeded.Has(start.Var) && s.seeded.Has(end.Var)) {
		start, end, w.backward = end, start, true
	}
	from, to := start.Var, end.Var
	if !end.IsVar() || end == start {
		to = q.fresh()
	}
	var starts *relation
	if !start.IsVar() {
		from = q.fresh()
		starts = q.inline(oneRow(from, start.Term))
	} else if s.seeded.Has(from) {
		starts = q.seedKeys(s, variables{from})
	}
	switch fromNodes, anywhere := takesNoStep(p.Path); {
	case anywhere && !start.IsVar():
		starts = q.join(starts, q.unit(s))
	case starts != nil && (fromNodes || len(s.graphVar()) > 0):
		starts = q.join(starts, s.nodes(from))
	}
	w.carried = varsAt(start).Union(s.graphVar())
	r := w.walk(starts, from, p.Path, to)
	if !end.IsVar() || end == start {
		return r.filter(call(sparql.OpSameTerm, to, exprOf(end)))
	}
	return r
}

// A walker follows a path from the terms in one column, and carries some others along.
type walker struct {
	*query
	scope    *scope
	carried  variables
	backward bool
}

// walk returns where a path leads from the rows of r, or if that is nil from anywhere. A path that repeats gives no row twice.
func (w walker) walk(r *relation, from variable, path *sparql.Path, to variable) *relation {
	kept := w.carried.Union(variables{to})
	switch path.Op {
	case sparql.PathLink, sparql.PathNegatedSet:
		subject, object := sparql.Node{Var: from}, sparql.Node{Var: to}
		if w.backward {
			subject, object = object, subject
		}
		edges := w.scope.match(w.unfolded(subject, path, object), varsAt(subject))
		if r != nil {
			edges = w.join(r, edges)
		}
		return edges.keep(kept)
	case sparql.PathInverse:
		w.backward = !w.backward
		return w.walk(r, from, path.Args[0], to)
	case sparql.PathAlternative:
		if r != nil {
			w.hold(r)
		}
		return union(mapped(path.Args, func(choice *sparql.Path) *relation { return w.walk(r, from, choice, to) })...)
	case sparql.PathSequence:
		steps := slices.Clone(path.Args)
		if w.backward {
			slices.Reverse(steps)
		}
		for _, step := range steps[:len(steps)-1] {
			middle := w.fresh()
			r, from = w.walk(r, from, step, middle), middle
			r = r.distinctHere(r.vars)
		}
		return w.walk(r, from, steps[len(steps)-1], to)
	}
	step := func(r *relation, from variable) *relation { return w.walk(r, from, path.Args[0], to) }
	if path.Op == sparql.PathOneOrMore {
		return w.reach(step(r, from), to, math.MaxInt, step)
	}
	if r == nil {
		r = w.scope.nodes(from)
	}
	if r = r.extend(to, from).keep(kept); path.Op == sparql.PathZeroOrOne {
		return w.reach(r, to, 1, step)
	}
	return w.reach(r, to, math.MaxInt, step)
}

// reach returns the distinct rows of first, and those that at most some steps make of them, a frontier at a time.
// Each row goes to the owner of its term for at, and a step gets the new ones with that column as from.
func (q *query) reach(first *relation, at variable, steps int, step func(frontier *relation, from variable) *relation) *relation {
	reached, from := q.newTable(first.vars), q.fresh()
	memory := &budget.Account{Query: q.x.Budget(), Operator: "A property path"}
	defer memory.Release()
	reached.seen = hashtable.NewRowSet(len(first.vars), 1, q.x.TermTable().Stored, memory).Adder(0)
	renamed := slices.Clone(first.vars)
	if i := slices.Index(renamed, at); i >= 0 {
		renamed[i] = from
	}
	vars, tables, before, frontiers := len(q.Vars), len(q.tables), q.g.sentBytes, 0
	q.following++
	for next := first; ; frontiers++ {
		done := reached.rows
		if !next.equal(placedBy(variables{at})) {
			next = next.distinctHere(first.vars)
		}
		q.send(next, reached.vars, placedBy(variables{at}), nil, reached)
		q.dropTables(tables)
		q.Vars = q.Vars[:vars]
		n := q.sum(reached.rows - done)[0]
		if n == 0 || frontiers == steps {
			break
		}
		frontier := reached.values(done)
		frontier.Vars = renamed
		next = step(&relation{pattern: frontier, vars: setOf(renamed...), certain: setOf(renamed...), placement: placedBy(variables{from}), rows: float64(n), sized: true}, from)
	}
	q.following--
	q.recordLine(fmt.Sprintf("Follow to %s, frontiers: %d", q.names(variables{at}), frontiers), reached.rows, before)
	r := &relation{vars: first.vars, certain: first.vars, placement: placedBy(variables{at})}
	reached.seen = nil
	q.become(r, reached)
	return r
}
