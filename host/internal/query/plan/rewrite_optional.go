package plan

import (
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/expr"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
)

const (
	// optionalToJoin makes a join of an OPTIONAL. It is sound if a filter above drops every row
	// that binds none of the side's own variables, and no enclosing EXISTS may bind them.
	optionalToJoin Rewrite = "optional-to-join"
	// optionalToAntiJoin makes NOT EXISTS of an OPTIONAL under !BOUND. It is sound
	// if every match binds the variable, and nothing else does.
	optionalToAntiJoin Rewrite = "optional-to-anti-join"
)

// wantsUnbound reports whether e is !BOUND of one of some variables.
func wantsUnbound(e sparql.Expr, vars Vars) bool {
	not, ok := e.(*sparql.Call)
	if !ok || not.Op != sparql.OpNot {
		return false
	}
	bound, ok := not.Args[0].(*sparql.Call)
	return ok && bound.Op == sparql.OpBound && failsWithout(bound.Args[0], vars)
}

// needsAny reports whether a filter of e is sure to drop the rows that bind none of some variables.
func needsAny(e sparql.Expr, vars Vars) bool {
	if call, ok := e.(*sparql.Call); ok {
		switch call.Op {
		case sparql.OpBound, sparql.OpIn:
			return failsWithout(call.Args[0], vars)
		case sparql.OpAnd:
			return slices.ContainsFunc(call.Args, func(arg sparql.Expr) bool { return needsAny(arg, vars) })
		case sparql.OpOr:
			return !slices.ContainsFunc(call.Args, func(arg sparql.Expr) bool { return !needsAny(arg, vars) })
		}
	}
	return failsWithout(e, vars)
}

// failsWithout reports whether e is sure to be an error while none of some variables is bound.
func failsWithout(e sparql.Expr, vars Vars) bool {
	switch e := e.(type) {
	case Var:
		return vars.Has(e)
	case *sparql.Call:
		return expr.PassesErrors(e.Op) && slices.ContainsFunc(e.Args, func(arg sparql.Expr) bool { return failsWithout(arg, vars) })
	}
	return false
}
