package offload

import (
	"errors"

	"github.com/sprinkledb/sprinkle/host/internal/query/expr"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/kernels"
)

var (
	none = kernels.Value{Kind: kernels.None}
	zero = kernels.Value{Kind: kernels.Integer}
)

func truthValue(b bool) kernels.Value {
	if b {
		return kernels.Value{Kind: kernels.Boolean, Units: 1}
	}
	return kernels.Value{Kind: kernels.Boolean}
}

func constant(v kernels.Value) *kernels.Expression { return &kernels.Expression{Value: v} }

// load reads a column, which may be nil.
func load(c kernels.Column, l *kernels.Lexicon) *kernels.Expression {
	if c == nil {
		return constant(none)
	}
	return &kernels.Expression{Op: kernels.Load, Column: c, Lexicon: l}
}

func apply(op kernels.Op, args ...*kernels.Expression) *kernels.Expression {
	return &kernels.Expression{Op: op, Args: args}
}

// formula is a SPARQL expression in a backend's operations.
type formula struct {
	*Pipeline
	kinds kinds
	root  *kernels.Expression
	// loads are the leaves that read variables, which each batch fills in.
	loads map[plan.Var]*kernels.Expression
	// numeric says that it is likely to need the values of stored numbers.
	numeric, readsIDs bool
	size              int
}

// mostOperations keeps an expression's launches below what the CPU would take over it.
const mostOperations = 64

// formula translates e, or returns nil if a device can't evaluate it.
func (p *Pipeline) formula(e sparql.Expr, kinds kinds) *formula {
	f := &formula{Pipeline: p, kinds: kinds, loads: map[plan.Var]*kernels.Expression{}}
	if f.root = f.translate(e); f.root == nil || f.size > mostOperations {
		return nil
	}
	for v := range f.loads {
		f.readsIDs = f.readsIDs || kinds[v].class.isID()
	}
	f.numeric = f.numeric && f.readsIDs
	return f
}

func (f *formula) translate(e sparql.Expr) *kernels.Expression {
	switch e := e.(type) {
	case plan.Var:
		if f.kinds[e].class == computed {
			return nil
		} else if f.loads[e] == nil {
			f.loads[e] = &kernels.Expression{}
		}
		return f.loads[e]
	case *sparql.Constant:
		return f.constant(term.Append(nil, e.Term))
	case *sparql.Call:
		var args []*kernels.Expression
		for _, arg := range e.Args {
			if args = append(args, f.translate(arg)); args[len(args)-1] == nil || f.size > mostOperations {
				return nil
			}
		}
		return f.call(e.Op, args)
	}
	return nil
}

func (f *formula) constant(key []byte) *kernels.Expression {
	v := kernels.Value{Kind: kernels.Opaque}
	switch kind := term.KindOf(key); {
	case kind == term.Number:
		v, f.numeric = expr.Fixed(key), true
	case string(key) == string(expr.True()) || string(key) == string(expr.False()):
		v = truthValue(string(key) == string(expr.True()))
	case kind == term.IRI:
		v = kernels.Value{Kind: kernels.Name, Units: int64(f.Terms.Intern(key))}
	case kind == term.String:
		if id := f.Terms.Dict.LookupSorted(key); id != 0 { // strings are compared by ID
			v = kernels.Value{Kind: kernels.String, Units: int64(id)}
		}
	}
	if v.Kind == kernels.Opaque {
		return nil
	}
	return constant(v)
}

func (f *formula) call(op sparql.Op, args []*kernels.Expression) *kernels.Expression {
	do := func(op kernels.Op, args ...*kernels.Expression) *kernels.Expression {
		f.size, f.numeric = f.size+1, f.numeric || op <= kernels.Multiply || op == kernels.Less
		return apply(op, args...)
	}
	fold := func(op kernels.Op, empty kernels.Value, args []*kernels.Expression) *kernels.Expression {
		if len(args) < 2 {
			args = append(args, constant(empty), constant(empty))[:2]
		}
		result := args[0]
		for _, next := range args[1:] {
			result = do(op, result, next)
		}
		return result
	}
	switch op {
	case sparql.OpAdd:
		return do(kernels.Add, args...)
	case sparql.OpSubtract:
		return do(kernels.Subtract, args...)
	case sparql.OpMultiply:
		return do(kernels.Multiply, args...)
	case sparql.OpPlus:
		return do(kernels.Add, constant(zero), args[0])
	case sparql.OpNegate:
		return do(kernels.Subtract, constant(zero), args[0])
	case sparql.OpEqual:
		return do(kernels.Equal, args...)
	case sparql.OpNotEqual:
		return do(kernels.Not, do(kernels.Equal, args...))
	case sparql.OpLess:
		return do(kernels.Less, args...)
	case sparql.OpGreater:
		return do(kernels.Less, args[1], args[0])
	// NaN, for which these would not hold, is Opaque.
	case sparql.OpLessOrEqual:
		return do(kernels.Not, do(kernels.Less, args[1], args[0]))
	case sparql.OpGreaterOrEqual:
		return do(kernels.Not, do(kernels.Less, args...))
	case sparql.OpNot:
		return do(kernels.Not, args...)
	case sparql.OpAnd:
		return fold(kernels.And, truthValue(true), args)
	case sparql.OpOr:
		return fold(kernels.Or, truthValue(false), args)
	case sparql.OpBound:
		return do(kernels.Bound, args...)
	case sparql.OpIf:
		return do(kernels.If, args...)
	case sparql.OpCoalesce:
		return fold(kernels.Coalesce, none, args)
	}
	return nil
}

// classOf returns what the result of a formula holds.
func classOf(e sparql.Expr) class {
	call, ok := e.(*sparql.Call)
	if !ok {
		return operand
	}
	switch call.Op {
	case sparql.OpIf, sparql.OpCoalesce:
		return operand
	case sparql.OpAdd, sparql.OpSubtract, sparql.OpMultiply, sparql.OpPlus, sparql.OpNegate:
		return number
	}
	return boolean
}

// on runs Evaluate or Where on the rows of b.
func (f *formula) on(b *batch, operation func(int, *kernels.Expression) (kernels.Column, error)) (kernels.Column, error) {
	try := func(l *kernels.Lexicon) (kernels.Column, error) {
		for v, leaf := range f.loads {
			*leaf = *load(b.columns[v], l)
		}
		return operation(b.rows, f.root)
	}
	if !f.numeric {
		if c, err := try(names(f.Terms)); !f.readsIDs || !errors.Is(err, kernels.ErrInexact) {
			return c, err
		}
		f.numeric = true
	}
	l, err := f.withNumbers()
	if err != nil {
		return nil, err
	}
	return try(l)
}
