// Package expr is an engine part: it evaluates SPARQL expressions over term
// IDs, orders terms, accumulates aggregates, and turns filters into key intervals.
//
// A term's key is decoded only when its ID, kind and rounded value cannot
// decide the outcome.
package expr

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/sprinkledb/sprinkle/host/internal/dict"
	"github.com/sprinkledb/sprinkle/host/internal/query/budget"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

// Terms resolves IDs other than 0, stored or computed, for one goroutine.
type Terms interface {
	Kind(id index.ID) term.Kind
	// Value is term.Value of the key. It is asked only of kinds that have one.
	Value(id index.ID) float64
	AppendKey(dst []byte, id index.ID) []byte
}

// Env is what all the expressions of one query share.
type Env struct {
	// Meter, if set, bounds the strings that programs make.
	Meter *budget.Meter
	// Forms, if set, lets expressions and sums work on typed columns of Dict's values.
	// The IDs from FirstInteger on then stand for the integers from 0.
	Forms        *Forms
	Dict         *dict.Dict
	FirstInteger index.ID
	base         string
	stored       index.ID
	lookup       func(key []byte) index.ID
	now          []byte
	// blankPrefix keeps BNODE's labels apart from the data's and other queries'.
	blankPrefix string
	blanks      atomic.Uint64
}

// NewEnv fixes NOW and the base IRI for a query. IDs from 1 to stored are the
// dictionary's, in key order, and lookup finds a key among them or returns 0.
func NewEnv(base string, stored index.ID, lookup func(key []byte) index.ID) *Env {
	now := time.Now().UTC().AppendFormat(nil, time.RFC3339Nano)
	return &Env{
		base: base, stored: stored, lookup: lookup,
		now:         term.AppendTyped(nil, now, []byte(xsdDateTime)),
		blankPrefix: "q" + strconv.FormatUint(rand.Uint64(), 36),
	}
}

// True returns the key of the boolean true.
func True() []byte { return slices.Clone(yes.key) }

// False returns the key of the boolean false.
func False() []byte { return slices.Clone(no.key) }

// Program is a compiled expression. Goroutines may share it.
type Program struct {
	env  *Env
	root *node
	vars []sparql.Var
	// readsText marks the variables of which more is asked than their type.
	readsText []bool
	random    bool
	nodes     int
	source    sparql.Expr
	meter     *budget.Meter
}

// Compile prepares an expression in which every EXISTS has been replaced by a
// variable. It refuses unknown functions and constant regular expressions that
// are not valid, which would otherwise silently match nothing.
func Compile(e sparql.Expr, env *Env) (*Program, error) { return CompileWithin(nil, e, env) }

// CompileWithin is Compile, under a meter that is told of the program's memory and can stop the work.
func CompileWithin(meter *budget.Meter, e sparql.Expr, env *Env) (*Program, error) {
	p := &Program{env: env, meter: meter, source: e}
	var err error
	if p.root, err = p.compile(e); err != nil {
		return nil, err
	}
	return p, nil
}

// Compiles reports whether Compile would accept an expression.
func Compiles(e sparql.Expr) bool {
	_, err := Compile(e, NewEnv("", 0, func([]byte) index.ID { return 0 }))
	return err == nil
}

// Vars returns the variables that the program reads, in the order of an evaluator's row.
func (p *Program) Vars() []sparql.Var { return p.vars }

// Deterministic reports whether equal rows always give equal results.
func (p *Program) Deterministic() bool { return !p.random }

// nodeBytes is about what a step holds, with its value.
const nodeBytes = int64(unsafe.Sizeof(node{})) + 64

// EvaluatorBytes returns about what each evaluator holds before it has computed a string.
func (p *Program) EvaluatorBytes() int64 { return nodeBytes * int64(p.nodes+len(p.vars)) }

// node is one step of a program. Each evaluator has its own copy of the tree,
// so that a step can keep its result and its buffer in place.
type node struct {
	function
	op   sparql.Op
	args []*node
	// slot is the place in the row of a variable, which is a node with no function.
	slot int
	// fixed marks a step whose result is the same for every row; result holds it once known.
	fixed  bool
	result *value
	in     []*value
	out    value
	regex  *regexCache
	// members is set for a long IN list.
	members *members
}

func (p *Program) compile(e sparql.Expr) (*node, error) {
	if err := p.meter.Add(nodeBytes); err != nil {
		return nil, err
	}
	p.nodes++
	switch e := e.(type) {
	case sparql.Var:
		slot := p.slot(e)
		p.readsText[slot] = true
		return &node{slot: slot}, nil
	case *sparql.Constant:
		v := constant(term.Append(nil, e.Term))
		v.id, v.placed = p.env.lookup(v.key), true
		return &node{fixed: true, result: v}, nil
	case *sparql.Call:
		return p.compileCall(e)
	}
	return nil, errors.New("EXISTS must be evaluated before the expression that holds it")
}

func (p *Program) slot(v sparql.Var) int {
	if i := slices.Index(p.vars, v); i >= 0 {
		return i
	}
	p.vars, p.readsText = append(p.vars, v), append(p.readsText, false)
	return len(p.vars) - 1
}

// CheckFunction returns an error unless a call names a function by its IRI, and has the arguments for it.
func CheckFunction(call *sparql.Call) error {
	switch apply, arity := named(call.IRI); {
	case apply == nil:
		return fmt.Errorf("unknown function <%s>", call.IRI)
	case len(call.Args) != arity:
		return fmt.Errorf("<%s> takes %s, not %d", call.IRI, [...]string{"no argument", "1 argument", "2 arguments"}[arity], len(call.Args))
	}
	return nil
}

func (p *Program) compileCall(call *sparql.Call) (*node, error) {
	n := &node{function: builtIn(call.Op), op: call.Op}
	if call.Op == sparql.OpFunction {
		if err := CheckFunction(call); err != nil {
			return nil, err
		}
		n.apply, _ = named(call.IRI)
	}
	p.random = p.random || n.random
	n.fixed = !n.random
	args := call.Args
	if (call.Op == sparql.OpIn || call.Op == sparql.OpNotIn) && len(args) > longList {
		var err error
		if args, err = p.hashList(n, args); err != nil {
			return nil, err
		}
	}
	for _, e := range args {
		arg, err := p.compileArgument(call.Op, e)
		if err != nil {
			return nil, err
		}
		n.args, n.fixed = append(n.args, arg), n.fixed && arg.fixed
	}
	if call.Op == sparql.OpRegex || call.Op == sparql.OpReplace {
		return n, n.prepareRegex(p.meter)
	}
	return n, nil
}

// clone copies the tree. Constants are complete and never written, so they stay shared.
func (n *node) clone() *node {
	if n.result != nil {
		return n
	}
	c := *n
	c.args, c.in = make([]*node, len(n.args)), make([]*value, len(n.args))
	for i, arg := range n.args {
		c.args[i] = arg.clone()
	}
	if n.regex != nil {
		c.regex = &regexCache{last: n.regex.last}
	}
	return &c
}

// Evaluator runs a program on one goroutine.
type Evaluator struct {
	// Solution names the row for BNODE with an argument, which gives one node
	// for each string in each solution.
	Solution uint64

	reader
	ctx  context.Context
	root *node
	row  []index.ID
	// vars keep what has been decoded for as long as a variable's ID stays the same.
	vars []value
	// types, if set, serves the variables that readsText does not mark.
	types     TypedTerms
	readsText []bool
	// held counts the bytes in the steps' buffers, and longest is the most that any has had.
	held, longest int
	// latest is what Compute found.
	latest *value
}

// NewEvaluator returns an evaluator whose long steps end when ctx does.
func (p *Program) NewEvaluator(ctx context.Context, terms Terms) *Evaluator {
	types, _ := terms.(TypedTerms)
	return &Evaluator{
		reader: reader{env: p.env, terms: terms},
		ctx:    ctx, root: p.root.clone(), vars: make([]value, len(p.vars)), types: types, readsText: p.readsText,
	}
}

// Test reports whether the expression's effective boolean value is true. The
// row holds an ID for each of the program's Vars, 0 if it is unbound.
func (e *Evaluator) Test(row []index.ID) bool {
	e.row = row
	return e.err == nil && e.truth(e.eval(e.root)) == yes
}

// Eval returns the expression's value: the ID of an existing term, or else a key
// that is valid until the next call. Both are empty if the value is an error.
func (e *Evaluator) Eval(row []index.ID) (index.ID, []byte) {
	e.Compute(row)
	id, key, _ := e.Result(0)
	return id, key
}

// Compute is the first half of Eval. It returns the value as term.Value would if it is a number, and else NaN.
func (e *Evaluator) Compute(row []index.ID) float64 {
	if e.row, e.latest = row, failed; e.err == nil {
		e.latest = e.eval(e.root)
	}
	if e.latest.kind != term.Number {
		return math.NaN()
	}
	return e.latest.approx
}

// Result is the second half of Eval, except that it returns a computed xsd:integer
// from 0 up to limit as its value, without making a key. Otherwise n is -1.
func (e *Evaluator) Result(limit int64) (id index.ID, key []byte, n int64) {
	v := e.latest
	if v.kind == none || v.id != 0 {
		return v.id, nil, -1
	}
	// A number with no text yet will be written in canonical form.
	if x := &v.num; !v.hasText && x.typ == term.Integer && x.isSmall() && x.scale == 0 && x.units >= 0 && x.units < limit {
		return 0, nil, x.units
	}
	return 0, e.keyOf(v), -1
}

// Held returns the bytes of computed strings that the evaluator keeps, with the copies that are made to pass them on.
func (e *Evaluator) Held() int64 { return int64(e.held + (stringCopies-1)*e.longest) }

// slowText is the length of an argument past which a batch of rows could take
// too long to leave cancellation to the caller.
const slowText = 1 << 10

func (e *Evaluator) eval(n *node) *value {
	if n.result != nil {
		return n.result
	}
	if n.apply == nil {
		v := &e.vars[n.slot]
		if id := e.row[n.slot]; id != v.id {
			e.readVariable(n.slot, id)
		}
		return v
	}
	if !n.lazy {
		for i, arg := range n.args {
			if n.in[i] = e.eval(arg); n.in[i].kind == none {
				return failed
			}
		}
	}
	v := n.apply(e, n)
	if !n.lazy && len(n.in) > 0 && len(n.in[0].text) > slowText && e.ctx.Err() != nil {
		return e.fail(e.ctx.Err())
	}
	if n.fixed {
		n.result = v
	}
	return v
}
