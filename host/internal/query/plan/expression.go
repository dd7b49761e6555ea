package plan

import (
	"slices"
	"sync/atomic"

	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/index"
)

// expression is an expression whose fixed variables have become constants, and
// in which each EXISTS has become a variable.
type expression struct {
	Expr sparql.Expr
	// reads are the variables in Expr. mentions has those inside each EXISTS too.
	reads, mentions Vars
	exists          []*existence
	// volatile says that two evaluations on one row may differ.
	volatile bool
	// loose is as in Bind.
	loose bool
}

// Condition is one conjunct of a filter.
type Condition struct {
	expression
	// Ranges or IDs, if not nil, hold every stored term that passes as the value
	// of Var, and Certain some that do. If Expr is nil, they are the whole test.
	Var             Var
	Ranges, Certain []index.Range
	IDs             []index.ID
	// implied says that a join tests it anyway, so it is worth only a restriction.
	implied bool
	// fromText says that the text index gave the restriction.
	fromText bool
	// sampled is the share of a sample that passed, once one has been tried.
	sampled atomic.Pointer[float64]
}

func (c *Condition) restricts() bool { return c.Ranges != nil || c.IDs != nil }

// movable reports whether the condition may be tested elsewhere than where it was written.
func (c *Condition) movable() bool { return !c.volatile && len(c.exists) == 0 }

func split(conditions []*Condition, test func(*Condition) bool) (yes, no []*Condition) {
	for _, c := range conditions {
		if test(c) {
			yes = append(yes, c)
		} else {
			no = append(no, c)
		}
	}
	return yes, no
}

func (p *planner) conditions(e sparql.Expr, fixed substitution) []*Condition {
	if e == nil || !p.affords(nodeBytes) {
		return nil
	}
	if and, ok := e.(*sparql.Call); ok && and.Op == sparql.OpAnd {
		var all []*Condition
		for _, arg := range and.Args {
			all = append(all, p.conditions(arg, fixed)...)
		}
		return all
	}
	c := &Condition{expression: *p.expression(e, fixed)}
	if len(c.reads) == 1 && c.movable() {
		if possible, certain, ok := p.analyze(c.Expr); ok && p.use(filterToRanges) {
			c.Var, c.Ranges, c.Certain = c.reads[0], possible, certain
		}
	}
	return []*Condition{c}
}

func (p *planner) expression(e sparql.Expr, fixed substitution) *expression {
	x := &expression{}
	x.Expr = p.lowerExpr(e, fixed, x)
	x.mentions = x.mentions.Union(x.reads)
	return x
}

func truth() sparql.Expr { return &sparql.Constant{Term: rdf.TypedLiteral("true", term.XSD+"boolean")} }

func (p *planner) lowerExpr(e sparql.Expr, fixed substitution, x *expression) sparql.Expr {
	if p.stopped() {
		return truth()
	}
	switch e := e.(type) {
	case Var:
		if t, ok := fixed.terms[e]; ok {
			return &sparql.Constant{Term: t}
		}
		x.reads = x.reads.with(e)
	case *sparql.Exists:
		test := &existence{Exists: e, fixed: fixed, inner: p.algebra(e.Pattern, fixed), outcome: p.fresh()}
		x.exists, x.reads, x.mentions = append(x.exists, test), x.reads.with(test.outcome), x.mentions.Union(test.inner.mentions)
		return test.outcome
	case *sparql.Call:
		if p.expect(e); !p.affords(exprBytes * len(e.Args)) {
			return truth()
		}
		call := &sparql.Call{Op: e.Op, IRI: e.IRI, Args: make([]sparql.Expr, len(e.Args))}
		for i, arg := range e.Args {
			call.Args[i] = p.lowerExpr(arg, fixed, x)
		}
		if e.Op == sparql.OpBound {
			if _, ok := call.Args[0].(Var); !ok {
				return truth()
			}
		}
		x.volatile = x.volatile || isVolatile(e.Op)
		return call
	}
	return e
}

// expect notes the IRIs that a call looks for in a variable, in case they are not in the data.
func (p *planner) expect(e *sparql.Call) {
	if e.Op != sparql.OpEqual && e.Op != sparql.OpSameTerm && e.Op != sparql.OpIn {
		return
	}
	if !slices.ContainsFunc(e.Args, func(arg sparql.Expr) bool { _, ok := arg.(Var); return ok }) {
		return
	}
	for _, arg := range e.Args {
		if c, ok := arg.(*sparql.Constant); ok && c.Term.Kind() == rdf.KindIRI && len(p.plan.Missing) < mostMissing && !p.stopped() {
			p.constant(c.Term)
		}
	}
}

func isVolatile(op sparql.Op) bool {
	return op == sparql.OpRand || op == sparql.OpBNode || op == sparql.OpUUID || op == sparql.OpStrUUID
}

// compatible is the test that stands in for a BIND whose variable is fixed to t.
func compatible(e sparql.Expr, t rdf.Term) sparql.Expr {
	same := &sparql.Call{Op: sparql.OpSameTerm, Args: []sparql.Expr{e, &sparql.Constant{Term: t}}}
	return &sparql.Call{Op: sparql.OpCoalesce, Args: []sparql.Expr{same, truth()}}
}

// passesOn reports whether the value of e is often one of its arguments, whose ID is at hand.
func passesOn(e sparql.Expr) bool {
	call, ok := e.(*sparql.Call)
	return !ok || call.Op == sparql.OpIf || call.Op == sparql.OpCoalesce
}

func call(op sparql.Op, args ...sparql.Expr) *sparql.Call { return &sparql.Call{Op: op, Args: args} }
