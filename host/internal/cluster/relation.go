package cluster

import (
	"math"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/index"
)

// A placement says which rank has a row. The zero value says that any one may.
type placement struct {
	// by are variables whose terms decide it, by their hash. For one variable, it is the term's owner.
	by variables
	// first says that rank 0 has all the rows, and everywhere that each rank has.
	first, everywhere bool
}

// gathers reports whether rows that agree on some variables are on one rank.
func (p placement) gathers(vars variables) bool {
	return p.first || len(p.by) > 0 && within(p.by, vars)
}

func (p placement) equal(other placement) bool {
	return p.first == other.first && slices.Equal(p.by, other.by)
}

// placedBy returns a placement that gathers by some variables, or by none.
func placedBy(vars variables) placement { return placement{by: vars, first: len(vars) == 0} }

// A relation is solutions that are spread over the ranks. Its pattern gives this rank's share when
// it is run on the shard, so operators are added to it until rows have to move. The rest is the same
// on every rank, and is all that choices may depend on.
type relation struct {
	pattern sparql.Pattern
	// vars are the variables that are still read, and certain those of them that every row binds.
	vars, certain variables
	placement
	// set says that nothing minds how often a row comes.
	set bool
	// rows is the number on all ranks, or an estimate of it, once sized is set.
	rows  float64
	sized bool
}

// keep forgets the variables that nothing reads any more.
func (r *relation) keep(need variables) *relation {
	if r.vars, r.certain = r.vars.Intersect(need), r.certain.Intersect(need); !within(r.by, r.certain) {
		r.by = nil // a later operator might bind what was unbound when the row was placed
	}
	return r
}

// under returns a relation that is placed as r is, with a pattern that has r's below it.
func (r *relation) under(p sparql.Pattern) *relation {
	return &relation{pattern: p, vars: r.vars, certain: r.certain, placement: r.placement}
}

func (r *relation) filter(tests ...sparql.Expr) *relation {
	if len(tests) == 0 {
		return r
	}
	return r.under(&sparql.Filter{Input: r.pattern, Expr: conjunction(tests)})
}

func (r *relation) extend(v variable, e sparql.Expr) *relation {
	out := r.under(&sparql.Extend{Input: r.pattern, Var: v, Expr: e})
	out.vars = r.vars.Union(variables{v})
	_, constant := e.(*sparql.Constant)
	if source, copies := e.(variable); constant || copies && r.certain.Has(source) {
		out.certain = r.certain.Union(variables{v})
	}
	return out
}

// distinctHere drops the rows that repeat another on the same rank.
func (r *relation) distinctHere(vars variables) *relation {
	vars = vars.Intersect(r.vars)
	return r.under(distinctOf(r.pattern, vars)).keep(vars)
}

func union(inputs ...*relation) *relation {
	r := inputs[0].under(&sparql.Union{Inputs: mapped(inputs, func(r *relation) sparql.Pattern { return r.pattern })})
	for _, input := range inputs[1:] {
		if r.vars, r.certain = r.vars.Union(input.vars), r.certain.Intersect(input.certain); !r.equal(input.placement) {
			r.placement = placement{}
		}
	}
	return r
}

// onFirst leaves a pattern's solutions to rank 0, where every rank would find them.
func (q *query) onFirst(p sparql.Pattern, vars, certain variables) *relation {
	if q.g.rank != 0 {
		p = &sparql.Values{Vars: vars}
	}
	return &relation{pattern: p, vars: vars, certain: certain, placement: placement{first: true}}
}

func (q *query) inline(p *sparql.Values) *relation { return q.onFirst(p, maybeIn(p), certainIn(p)) }

// fragment returns the query for some columns of a pattern.
func (q *query) fragment(p sparql.Pattern, columns []variable) *sparql.Query {
	// The planner gives a computed term its one ID only if it may meet others, as a target does.
	targets := mapped(columns, func(v variable) sparql.Node { return sparql.Node{Var: v} })
	return &sparql.Query{Pattern: p, Vars: q.Vars, Columns: columns, Targets: targets}
}

// run gives use the rows that a fragment has on this rank.
func (q *query) run(fragment *sparql.Query, use func(columns [][]index.ID, rows int) error) {
	if q.err == nil {
		q.fail(q.x.Prepare(fragment))
	}
	if q.err == nil {
		q.fail(q.x.EachBatch(use))
	}
}

// mostEstimated keeps the sum of the ranks' estimates in range.
const mostEstimated = 1 << 38

// size adds up the planners' estimates, unless the number of rows is known.
func (q *query) size(r *relation) float64 {
	if !r.sized && q.err == nil {
		estimate, err := q.x.Estimate(q.fragment(r.pattern, r.vars))
		if q.fail(err); !(estimate < mostEstimated) {
			estimate = mostEstimated
		}
		r.rows, r.sized = float64(q.sum(int(math.Ceil(estimate)))[0]), true
	}
	return r.rows
}

// listed returns the pattern to run for the rows themselves, and not as part of another.
func (r *relation) listed() sparql.Pattern {
	if r.set && r.held() == nil {
		return distinctOf(r.pattern, r.vars)
	}
	return r.pattern
}

// held returns the rows of a relation that is a table, or nil.
func (r *relation) held() *sparql.Values {
	if values, ok := r.pattern.(*sparql.Values); ok && values.Table != nil {
		return values
	}
	return nil
}

// hold makes a relation a table, with each row where it is, and so counts it.
func (q *query) hold(r *relation) *relation {
	if r.held() == nil {
		q.holdRows(r, q.fragment(r.listed(), r.vars))
	}
	return r
}

func (q *query) holdRows(r *relation, fragment *sparql.Query) {
	t := q.newTable(r.vars)
	q.run(fragment, t.add)
	q.become(r, t)
	q.record("Hold", r.vars, t.rows, q.g.sentBytes)
}

func (q *query) become(r *relation, t *table) {
	r.pattern, r.rows, r.sized = t.values(0), float64(q.sum(t.rows)[0]), true
}

// keysOf returns each rank's distinct values of some variables. Unless r is only a look at
// the index, it is held first, so that it is worked out once, and is the same when next read.
func (q *query) keysOf(r *relation, vars variables) *relation {
	p := r.pattern
	if graph, ok := p.(*sparql.Graph); ok {
		p = graph.Input
	}
	if _, ok := p.(*sparql.BGP); !ok {
		q.hold(r)
	}
	return r.distinctHere(vars)
}

// distinct leaves one row for each value of some variables.
func (q *query) distinct(r *relation, vars variables) *relation {
	if r = r.distinctHere(vars); r.gathers(r.vars) {
		return r
	}
	q.move(r, placedBy(r.vars), nil)
	return r.distinctHere(vars)
}
