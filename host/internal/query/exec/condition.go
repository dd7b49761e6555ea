package exec

import (
	"bytes"

	"github.com/sprinkledb/sprinkle/host/internal/query/expr"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

// The verdicts on a row.
const (
	rejected index.ID = iota
	accepted
	undecided
)

func verdictOf(ok bool) index.ID {
	if ok {
		return accepted
	}
	return rejected
}

// condition is a compiled conjunct.
type condition struct {
	vars    []plan.Var
	program *expr.Program
	// byID, if set, gives the verdicts that IDs alone decide.
	byID func(verdicts []index.ID, columns [][]index.ID)
	// byKey, if set, gives the verdict that the key of the only variable decides.
	byKey func(key []byte) index.ID
}

func (x *Execution) condition(spec *plan.Condition) (*condition, error) {
	if spec.Expr == nil {
		return &condition{vars: []plan.Var{spec.Var}, byID: func(verdicts []index.ID, columns [][]index.ID) {
			for r, id := range columns[0] {
				verdicts[r] = verdictOf(spec.Admits(id))
			}
		}}, nil
	}
	p, err := x.compileExpression(spec.Expr)
	if err != nil {
		return nil, err
	}
	c := &condition{vars: p.Vars(), program: p}
	call, _ := spec.Expr.(*sparql.Call)
	switch {
	case spec.Ranges != nil:
		c.byID = x.byRange(spec)
	case call == nil:
	case call.Op == sparql.OpContains || call.Op == sparql.OpStrEnds:
		c.byKey = bySubstring(call)
	case isBound(call):
		c.byID = byBinding(true)
	case call.Op == sparql.OpNot && isBound(call.Args[0]):
		c.byID = byBinding(false)
	case len(c.vars) == 2 && len(call.Args) == 2 && isVar(call.Args[0]) && isVar(call.Args[1]):
		c.byID = x.byComparison(call.Op, call.Args[0] != sparql.Expr(c.vars[0]))
	}
	return c, nil
}

func isVar(e sparql.Expr) bool {
	_, ok := e.(plan.Var)
	return ok
}

func isBound(e sparql.Expr) bool {
	call, ok := e.(*sparql.Call)
	return ok && call.Op == sparql.OpBound
}

func byBinding(want bool) func([]index.ID, [][]index.ID) {
	return func(verdicts []index.ID, columns [][]index.ID) {
		for r, id := range columns[0] {
			verdicts[r] = verdictOf((id != 0) == want)
		}
	}
}

func (x *Execution) byRange(spec *plan.Condition) func([]index.ID, [][]index.ID) {
	return func(verdicts []index.ID, columns [][]index.ID) {
		for r, id := range columns[0] {
			switch {
			case plan.InRanges(spec.Certain, id):
				verdicts[r] = accepted
			case id > x.terms.Stored || plan.InRanges(spec.Ranges, id):
				verdicts[r] = undecided
			default:
				verdicts[r] = rejected
			}
		}
	}
}

// bySubstring looks for a constant string in a variable, or in its STR, without the evaluator.
func bySubstring(call *sparql.Call) func([]byte) index.ID {
	text := call.Args[0]
	inner, ofStr := text.(*sparql.Call)
	if ofStr = ofStr && inner.Op == sparql.OpStr; ofStr {
		text = inner.Args[0]
	}
	constant, ok := call.Args[1].(*sparql.Constant)
	if !ok || !isVar(text) || constant.Term.Datatype() != term.XSD+"string" {
		return nil
	}
	sought, has := []byte(constant.Term.Value()), bytes.Contains
	if call.Op == sparql.OpStrEnds {
		has = bytes.HasSuffix
	}
	return func(key []byte) index.ID {
		kind := term.KindOf(key)
		return verdictOf((kind == term.String || kind == term.Lang || ofStr && kind != term.Blank && kind != term.Triple) && has(term.Lexical(key), sought))
	}
}

// outcomes gives a comparison's verdict for less, equal and greater.
var outcomes = [...][3]index.ID{
	sparql.OpEqual: {0, 1, 0}, sparql.OpNotEqual: {1, 0, 1},
	sparql.OpLess: {1, 0, 0}, sparql.OpLessOrEqual: {1, 1, 0},
	sparql.OpGreater: {0, 0, 1}, sparql.OpGreaterOrEqual: {0, 1, 1},
}

// byComparison compares strings by ID, and tests IRIs and blank nodes for equality by ID.
func (x *Execution) byComparison(op sparql.Op, swapped bool) func([]index.ID, [][]index.ID) {
	if op < sparql.OpEqual || op > sparql.OpGreaterOrEqual {
		return nil
	}
	outcome, strings, stored := outcomes[op], x.terms.Strings, x.terms.Stored
	if swapped {
		outcome[0], outcome[2] = outcome[2], outcome[0]
	}
	var literals index.ID
	if op == sparql.OpEqual || op == sparql.OpNotEqual {
		literals = x.terms.IRIs.Hi
	}
	return func(verdicts []index.ID, columns [][]index.ID) {
		for r, a := range columns[0] {
			b := columns[1][r]
			switch least, most := min(a, b), max(a, b); {
			case least == 0:
				verdicts[r] = rejected
			case least < literals && most <= stored, least >= strings.Lo && most < strings.Hi:
				verdicts[r] = outcome[verdictOf(a >= b)+verdictOf(a > b)]
			default:
				verdicts[r] = undecided
			}
		}
	}
}
