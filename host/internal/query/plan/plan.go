// Package plan is an engine part: it turns a query's algebra into operators on
// columns of IDs, in these steps.
//
//  1. Algebra (algebra.go, lower*.go): terms become IDs, and joins are flattened.
//  2. Rewrites (rewrites.go lists them, and each rewrite_*.go says when its own are sound).
//  3. Costing (cost.go): estimates of rows, from samples of the index.
//  4. Operators (operators.go, build*.go): joins are ordered, and columns that nobody reads are dropped.
//
// The files in testdata show queries with their plans.
package plan

import (
	"context"

	"github.com/sprinkledb/sprinkle/host/internal/dict"
	"github.com/sprinkledb/sprinkle/host/internal/query/budget"
	"github.com/sprinkledb/sprinkle/host/internal/query/match"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/internal/text"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/index"
)

// Dataset is the triples that a query sees.
type Dataset struct {
	Dict *dict.Dict
	// Union is the whole store, which knows the graphs of each edge.
	Union   *index.Graph
	Default *index.Graph
	// Named are the graphs that GRAPH may match, in order. Nil stands for all those of Union.
	Named []index.ID
	// View returns one named graph.
	View func(name index.ID) *index.Graph
	// Text is the index of the whole store, or nil.
	Text *text.Index
}

// Terms gives IDs to a query's constants. It is safe for concurrent use.
type Terms interface {
	// Intern returns the ID of a key, which is above the dictionary's if it is not there.
	Intern(key []byte) index.ID
	Term(id index.ID) rdf.Term
}

// Options are what a plan depends on besides the query.
type Options struct {
	Dataset Dataset
	Terms   Terms
	Match   match.Options
	// Bindings fix variables to terms.
	Bindings map[Var]rdf.Term
	// Estimates asks for estimates even where no choice needs them.
	Estimates bool
	// Meter is forked for each plan, and told of the memory that it takes.
	Meter *budget.Meter
	// Threads is for the work that is done while planning.
	Threads int
	// Test returns a filter on rows that have an ID for each of vars, for one goroutine, or nil if it is not valid.
	Test func(e sparql.Expr, vars Vars) func(row []index.ID) bool
	// Integers are the IDs that stand for the integers from 0.
	Integers index.Range

	text textMemo
}

// Plan is a tree of operators.
type Plan struct {
	Root *Node
	// Width is the number of variables, the planner's own included.
	Width int
	// Columns are what SELECT returns, or a subject, a predicate and an object.
	Columns []Var
	// Missing are the IRIs in patterns that are nowhere in the store.
	Missing []string
	// EmptyAggregate says that a pattern under an aggregate cannot match, so that the
	// result, though it has a row, was made from nothing.
	EmptyAggregate bool
	// SetUp, in a plan from a Replan, estimates the rows that it reads before it can take any.
	SetUp float64
	// Meter has counted the plan's memory. Whoever runs the plan releases it.
	Meter *budget.Meter
	// Trace is nil unless a test gave one.
	Trace *Trace
}

// planner makes one Plan.
type planner struct {
	*Options
	ctx   context.Context
	query *sparql.Query
	// joined are the variables whose IDs meet IDs from elsewhere. It is made on first use.
	joined []bool
	plan   *Plan
	trace  *Trace
	// estimates remembers patterns that have no restrictions.
	estimates map[*logical]float64
	offers    offers
	err       error
}

// New plans a query.
func New(ctx context.Context, q *sparql.Query, o *Options) (*Plan, error) {
	p := &planner{Options: o, ctx: ctx, query: q, trace: traceOf(ctx), plan: &Plan{Width: len(q.Vars), Meter: o.Meter.Fork()}}
	p.plan.Trace = p.trace
	fixed := substitution{terms: o.Bindings, shared: true}
	pattern := q.Pattern
	for _, v := range q.Columns {
		if t, ok := o.Bindings[v]; ok {
			out := p.fresh()
			pattern = &sparql.Extend{Input: pattern, Var: out, Expr: &sparql.Constant{Term: t}}
			v = out
		}
		p.plan.Columns = append(p.plan.Columns, v)
	}
	l := p.algebra(pattern, fixed)
	// On a compact store, an estimate made only to be shown would decode partitions, and so change the strategy.
	shown := o.Estimates && !o.Dataset.Default.IsCompact()
	s := scope{graph: o.Dataset.Default, graphVar: noVar, brief: q.Form == sparql.Ask, alone: !shown}
	root := p.build(l, nil, nil, s).orUnit()
	switch q.Form {
	case sparql.Construct:
		root = p.construct(root, fixed)
	case sparql.Describe:
		root = p.describe(root, fixed)
	}
	return p.finish(root, varsOf(p.plan.Columns...), q.Form == sparql.Ask || q.AnyCount)
}

func (p *planner) finish(root *Node, out Vars, anyCount bool) (*Plan, error) {
	if p.err == nil {
		p.plan.Root = p.prune(root.orUnit(), out, anyCount)
	}
	if p.err != nil {
		return nil, p.err
	}
	return p.plan, nil
}

// spawn returns a planner for a part of the query that is planned while it runs.
func (p *planner) spawn() *planner {
	return &planner{Options: p.Options, ctx: p.ctx, query: p.query, joined: p.joined, offers: p.offers, trace: p.trace, plan: &Plan{Width: p.plan.Width, Meter: p.Meter.Fork()}}
}

func (p *planner) fail(err error) {
	if p.err == nil {
		p.err = err
	}
}

// stopped reports whether planning has failed or been cancelled.
func (p *planner) stopped() bool {
	if p.ctx.Err() != nil {
		p.fail(context.Cause(p.ctx))
	}
	return p.err != nil
}

// These are about what planning holds for an operator, a variable in a set, and a part of an expression.
const (
	nodeBytes = 256
	varBytes  = 4
	exprBytes = 32
)

// affords counts some bytes that the plan holds, and reports whether planning may go on.
func (p *planner) affords(bytes int) bool {
	p.fail(p.plan.Meter.Add(int64(bytes)))
	return p.err == nil
}

func (p *planner) fresh() Var {
	p.plan.Width++
	return Var(p.plan.Width - 1)
}

func (p *planner) intern(t rdf.Term) index.ID {
	return p.Terms.Intern(term.Append(make([]byte, 0, len(t.Value())+16), t))
}

func (p *planner) stored(id index.ID) bool { return int64(id) <= int64(p.Dataset.Dict.Len()) }
