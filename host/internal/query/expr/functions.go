package expr

import (
	"math/rand/v2"

	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
)

// function is how an operator is evaluated.
type function struct {
	// apply finds its arguments in n.in, none of them an error, and may build its result in n.out.
	apply func(e *Evaluator, n *node) *value
	// lazy leaves the evaluation of n.args to apply.
	lazy bool
	// random says that two calls with the same arguments may differ.
	random bool
}

func builtIn(op sparql.Op) function {
	switch op {
	case sparql.OpOr, sparql.OpAnd:
		return function{apply: connective, lazy: true}
	case sparql.OpIn, sparql.OpNotIn:
		return function{apply: membership, lazy: true}
	case sparql.OpBound:
		return function{apply: bound, lazy: true}
	case sparql.OpIf:
		return function{apply: conditional, lazy: true}
	case sparql.OpCoalesce:
		return function{apply: coalesce, lazy: true}
	case sparql.OpBNode:
		return function{apply: bnode, random: true}
	case sparql.OpUUID, sparql.OpStrUUID:
		return function{apply: uuid, random: true}
	case sparql.OpRand:
		return function{apply: random, random: true}
	}
	return function{apply: strict(op)}
}

// PassesErrors reports whether a call is an error whenever one of its arguments is.
func PassesErrors(op sparql.Op) bool { return !builtIn(op).lazy }

// strict returns the functions whose result depends on the values of all their arguments alone.
func strict(op sparql.Op) func(*Evaluator, *node) *value {
	switch op {
	case sparql.OpNot:
		return func(e *Evaluator, n *node) *value { return not(e.truth(n.in[0])) }
	case sparql.OpEqual, sparql.OpNotEqual:
		return equality
	case sparql.OpLess, sparql.OpGreater, sparql.OpLessOrEqual, sparql.OpGreaterOrEqual:
		return inequality
	case sparql.OpAdd, sparql.OpSubtract, sparql.OpMultiply, sparql.OpDivide:
		return arithmetic
	case sparql.OpPlus, sparql.OpNegate, sparql.OpAbs:
		return signed
	case sparql.OpRound, sparql.OpCeil, sparql.OpFloor:
		return rounding
	case sparql.OpSameTerm:
		return func(e *Evaluator, n *node) *value { return fromBool(e.sameTerm(n.in[0], n.in[1])) }
	case sparql.OpTruth:
		return modernTruth
	case sparql.OpHash:
		return hashOf
	case sparql.OpIsIRI:
		return hasKind(term.IRI)
	case sparql.OpIsBlank:
		return hasKind(term.Blank)
	case sparql.OpIsNumeric:
		return hasKind(term.Number)
	case sparql.OpIsLiteral:
		return func(_ *Evaluator, n *node) *value { return fromBool(n.in[0].kind.IsLiteral()) }
	case sparql.OpStr:
		return str
	case sparql.OpLang, sparql.OpLangDir:
		return lang
	case sparql.OpHasLang:
		return hasKind(term.Lang)
	case sparql.OpHasLangDir:
		return hasLangDir
	case sparql.OpIsTriple:
		return hasKind(term.Triple)
	case sparql.OpTriple:
		return makeTriple
	case sparql.OpSubject, sparql.OpPredicate, sparql.OpObject:
		return triplePart
	case sparql.OpAdjust:
		return adjust
	case sparql.OpDatatype:
		return datatype
	case sparql.OpIRI:
		return makeIRI
	case sparql.OpStrDT:
		return strDT
	case sparql.OpStrLang, sparql.OpStrLangDir:
		return strLang
	case sparql.OpStrLen:
		return strLen
	case sparql.OpSubStr:
		return subStr
	case sparql.OpUCase, sparql.OpLCase:
		return changeCase
	case sparql.OpStrStarts, sparql.OpStrEnds, sparql.OpContains, sparql.OpStrBefore, sparql.OpStrAfter:
		return search
	case sparql.OpEncodeForURI:
		return encodeForURI
	case sparql.OpConcat:
		return concat
	case sparql.OpLangMatches:
		return langMatches
	case sparql.OpRegex:
		return regex
	case sparql.OpReplace:
		return replace
	case sparql.OpNow:
		return func(e *Evaluator, n *node) *value { return n.out.setKey(e.env.now) }
	case sparql.OpYear, sparql.OpMonth, sparql.OpDay, sparql.OpHours, sparql.OpMinutes, sparql.OpSeconds,
		sparql.OpTimezone, sparql.OpTZ:
		return datePart
	case sparql.OpMD5, sparql.OpSHA1, sparql.OpSHA256, sparql.OpSHA384, sparql.OpSHA512:
		return digest
	}
	return nil
}

// connective is || and &&, in which one deciding operand outweighs any errors.
func connective(e *Evaluator, n *node) *value {
	deciding := fromBool(n.op == sparql.OpOr)
	result := not(deciding)
	for _, arg := range n.args {
		switch e.truth(e.eval(arg)) {
		case deciding:
			return deciding
		case failed:
			result = failed
		}
	}
	return result
}

// modernTruth is the effective boolean value of SPARQL 1.2, which fewer terms have.
func modernTruth(e *Evaluator, n *node) *value {
	if kind := n.in[0].kind; kind == term.Lang || kind == term.Typed {
		return failed
	}
	return e.truth(n.in[0])
}

func bound(e *Evaluator, n *node) *value {
	if arg := n.args[0]; arg.apply == nil && !arg.fixed {
		return fromBool(e.row[arg.slot] != 0)
	}
	return fromBool(e.eval(n.args[0]).kind != none) // a planner has put a value in the variable's place
}

func conditional(e *Evaluator, n *node) *value {
	switch e.truth(e.eval(n.args[0])) {
	case yes:
		return e.eval(n.args[1])
	case no:
		return e.eval(n.args[2])
	}
	return failed
}

func coalesce(e *Evaluator, n *node) *value {
	for _, arg := range n.args {
		if v := e.eval(arg); v.kind != none {
			return v
		}
	}
	return failed
}

func hasKind(kind term.Kind) func(*Evaluator, *node) *value {
	return func(_ *Evaluator, n *node) *value { return fromBool(n.in[0].kind == kind) }
}

func random(_ *Evaluator, n *node) *value {
	return n.out.setNumber(floating(term.Double, rand.Float64()))
}
