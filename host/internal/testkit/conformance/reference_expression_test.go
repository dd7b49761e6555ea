package conformance

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

// The reference knows only the functions and datatypes that random queries use.
// Their numbers are small multiples of a half, which a float64 holds exactly.
// The zero Term is an error.

var yes, no, failed = boolean(true), boolean(false), rdf.Term{}

func integer(n int) rdf.Term { return rdf.TypedLiteral(strconv.Itoa(n), term.XSD+"integer") }

func double(v float64) rdf.Term {
	return rdf.TypedLiteral(strconv.FormatFloat(v, 'E', -1, 64), term.XSD+"double")
}

func number(t rdf.Term) (float64, bool) {
	switch t.Datatype() {
	case term.XSD + "integer", term.XSD + "decimal", term.XSD + "double":
		v, err := strconv.ParseFloat(t.Value(), 64)
		return v, err == nil
	}
	return 0, false
}

func isString(t rdf.Term) bool { return t.Datatype() == term.XSD+"string" }
func isText(t rdf.Term) bool   { return isString(t) || t.Language() != "" }

// effective returns the effective boolean value.
func effective(t rdf.Term) rdf.Term {
	switch v, isNumber := number(t); {
	case isNumber:
		return boolean(v != 0)
	case isText(t):
		return boolean(t.Value() != "")
	case t == yes, t == no:
		return t
	}
	return failed
}

func not(t rdf.Term) rdf.Term {
	if t = effective(t); t == failed {
		return failed
	}
	return boolean(t == no)
}

// logical is || when decisive is yes, and && when it is no.
func logical(decisive rdf.Term, values []rdf.Term) rdf.Term {
	result := not(decisive)
	for _, value := range values {
		switch effective(value) {
		case decisive:
			return decisive
		case failed:
			result = failed
		}
	}
	return result
}

// compareValues orders two numbers, strings or booleans.
func compareValues(a, b rdf.Term) (int, bool) {
	x, aIsNumber := number(a)
	if y, bIsNumber := number(b); aIsNumber && bIsNumber {
		return cmp.Compare(x, y), true
	}
	return strings.Compare(a.Value(), b.Value()), a.Datatype() == b.Datatype() && (isString(a) || a == yes || a == no)
}

// equal is false, not an error, for literals of different known types, as section 17.3.1 allows.
func equal(a, b rdf.Term) rdf.Term {
	if a == failed || b == failed {
		return failed
	}
	order, comparable := compareValues(a, b)
	return boolean(a == b || comparable && order == 0)
}

func (r *reference) value(expr sparql.Expr, s solution, c setting) rdf.Term {
	switch e := expr.(type) {
	case sparql.Var:
		return r.terms[s[e]]
	case *sparql.Constant:
		return e.Term
	case *sparql.Exists:
		return boolean(len(r.eval(e.Pattern, setting{c.graph, s})) > 0 != e.Not)
	}
	call := expr.(*sparql.Call)
	args := make([]rdf.Term, len(call.Args))
	for i, arg := range call.Args {
		args[i] = r.value(arg, s, c)
	}
	switch call.Op {
	case sparql.OpOr:
		return logical(yes, args)
	case sparql.OpAnd:
		return logical(no, args)
	case sparql.OpRand: // only ever compared with 2
		return double(0)
	case sparql.OpBound:
		return boolean(args[0] != failed)
	case sparql.OpCoalesce:
		return cmp.Or(args...)
	case sparql.OpIf:
		return map[rdf.Term]rdf.Term{yes: args[1], no: args[2]}[effective(args[0])]
	case sparql.OpIn, sparql.OpNotIn:
		for i := range args[1:] {
			args[i+1] = equal(args[0], args[i+1])
		}
		if call.Op == sparql.OpNotIn {
			return not(logical(yes, args[1:]))
		}
		return logical(yes, args[1:])
	}
	if slices.Contains(args, failed) {
		return failed
	}
	return apply(call.Op, args[0], args[len(args)-1])
}

func when(defined bool, value rdf.Term) rdf.Term {
	if !defined {
		return failed
	}
	return value
}

// apply evaluates a function of one or two arguments that are not errors.
func apply(op sparql.Op, a, b rdf.Term) rdf.Term {
	order, comparable := compareValues(a, b)
	x, aIsNumber := number(a)
	y, bIsNumber := number(b)
	switch op {
	case sparql.OpNot:
		return not(a)
	case sparql.OpEqual:
		return equal(a, b)
	case sparql.OpNotEqual:
		return not(equal(a, b))
	case sparql.OpLess:
		return when(comparable, boolean(order < 0))
	case sparql.OpGreater:
		return when(comparable, boolean(order > 0))
	case sparql.OpLessOrEqual:
		return when(comparable, boolean(order <= 0))
	case sparql.OpGreaterOrEqual:
		return when(comparable, boolean(order >= 0))
	case sparql.OpAdd:
		return when(aIsNumber && bIsNumber, double(x+y))
	case sparql.OpSubtract:
		return when(aIsNumber && bIsNumber, double(x-y))
	case sparql.OpFunction: // xsd:integer, which hides the spelling of a computed number
		return when(aIsNumber, integer(int(x)))
	case sparql.OpSameTerm:
		return boolean(a == b)
	case sparql.OpIsIRI:
		return boolean(a.Kind() == rdf.KindIRI)
	case sparql.OpIsBlank:
		return boolean(a.Kind() == rdf.KindBlank)
	case sparql.OpIsLiteral:
		return boolean(a.Kind() == rdf.KindLiteral)
	case sparql.OpIsNumeric:
		return boolean(aIsNumber)
	case sparql.OpStr:
		return when(a.Kind() != rdf.KindBlank, rdf.Literal(a.Value()))
	case sparql.OpLang:
		return when(a.Kind() == rdf.KindLiteral, rdf.Literal(a.Language()))
	case sparql.OpStrLen:
		return when(isText(a), integer(len([]rune(a.Value()))))
	case sparql.OpStrStarts, sparql.OpRegex: // the only regular expressions are "^prefix"
		return when(isText(a), boolean(strings.HasPrefix(a.Value(), strings.TrimPrefix(b.Value(), "^"))))
	case sparql.OpContains:
		return when(isText(a), boolean(strings.Contains(a.Value(), b.Value())))
	}
	panic(fmt.Sprintf("the reference evaluator lacks %s", op))
}

// sortOrder is ORDER BY's. Between kinds of literal, which the specification leaves
// open, it follows the engine. It gives up on different terms with one value.
func sortOrder(a, b rdf.Term) int {
	rank := func(t rdf.Term) int {
		_, isNumber := number(t)
		return slices.Index([]bool{t.IsZero(), t.Kind() == rdf.KindBlank, t.Kind() == rdf.KindIRI, isNumber, isString(t), isText(t), true}, true)
	}
	order, _ := compareValues(a, b)
	if order = cmp.Or(rank(a)-rank(b), order); order == 0 && a != b {
		panic(undecided{})
	}
	return order
}

func (r *reference) sort(in []solution, conditions []sparql.OrderCondition, c setting) []solution {
	r.spend(10 * len(in))
	return slices.SortedFunc(slices.Values(in), func(a, b solution) int {
		for _, condition := range conditions {
			if order := sortOrder(r.value(condition.Expr, a, c), r.value(condition.Expr, b, c)); order != 0 && condition.Descending {
				return -order
			} else if order != 0 {
				return order
			}
		}
		return 0
	})
}

func (r *reference) group(g *sparql.Group, c setting) (out []solution) {
	groups := partition(r.eval(g.Input, c), func(s solution) solution { return project(s, g.Keys, c.outer) })
	if len(groups) == 0 && len(g.Keys) == 0 {
		groups = [][]solution{nil}
	}
	for _, members := range groups {
		s := slices.Clone(c.outer)
		for _, key := range g.Keys {
			s[key] = members[0][key]
		}
		for _, a := range g.Aggregates {
			s[a.Var] = r.id(r.aggregate(a, members, c))
		}
		out = append(out, s)
	}
	return out
}

// aggregate passes over errors, except in SUM and AVG.
func (r *reference) aggregate(a sparql.Aggregate, members []solution, c setting) rdf.Term {
	if a.Distinct {
		var firsts []solution
		for _, same := range partition(members, func(s solution) solution { return r.distinctKey(a.Expr, s, c) }) {
			firsts = append(firsts, same[0])
		}
		members = firsts
	}
	if a.Expr == nil {
		return integer(len(members))
	}
	var values []rdf.Term
	var texts []string
	sum, numbers := 0.0, 0
	for _, s := range members {
		if value := r.value(a.Expr, s, c); value != failed {
			values, texts = append(values, value), append(texts, value.Value())
			if v, ok := number(value); ok {
				sum, numbers = sum+v, numbers+1
			}
		}
	}
	switch a.Function {
	case sparql.Count:
		return integer(len(values))
	case sparql.Sum:
		return when(numbers == len(members), double(sum))
	case sparql.Avg:
		return when(numbers == len(members), double(sum/float64(max(1, numbers))))
	case sparql.GroupConcat:
		return rdf.Literal(strings.Join(texts, a.Separator))
	}
	if len(values) == 0 {
		return failed
	}
	least, most := slices.MinFunc(values, sortOrder), slices.MaxFunc(values, sortOrder)
	if a.Function == sparql.Sample && least != most {
		panic(undecided{})
	}
	if a.Function == sparql.Max {
		return most
	}
	return least
}

// distinctKey is the value of an aggregate's expression, or for * the named variables.
func (r *reference) distinctKey(expr sparql.Expr, s solution, c setting) solution {
	if expr != nil {
		return solution{r.id(r.value(expr, s, c))}
	}
	key := slices.Clone(s)
	for v, variable := range r.query.Vars {
		if variable.Hidden {
			key[v] = 0
		}
	}
	return key
}
