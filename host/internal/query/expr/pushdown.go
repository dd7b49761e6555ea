package expr

import (
	"bytes"
	"context"
	"math"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/expr/xpath"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

// Bounds says what a filter on one variable does, by the key of that variable's
// term. Each list is sorted and disjoint, and Certain lies within Possible.
type Bounds struct {
	Var sparql.Var
	// Possible holds every key for which the filter is true. It is never true when Var is unbound.
	Possible []Interval
	// Certain holds only keys for which the filter is true.
	Certain []Interval
}

// Analyze returns the bounds of a filter, if it reads one variable in a way that key order can serve.
func Analyze(filter sparql.Expr) (Bounds, bool) {
	a := analysis{}
	r, ok := a.filter(filter)
	if !ok {
		return Bounds{}, false
	}
	return Bounds{a.variable, normalised(slices.Concat(r.certain, r.doubtful)), normalised(r.certain)}, true
}

// region is the keys for which a filter is surely true, and others for which it may be.
type region struct {
	certain, doubtful []Interval
	// total says that the filter is an error for no term, so it is false wherever it is not true.
	total bool
}

func exactly(intervals ...Interval) region { return region{certain: intervals, total: true} }

func (r region) or(s region) region {
	return region{append(r.certain, s.certain...), append(r.doubtful, s.doubtful...), r.total && s.total}
}

// untrue returns the region in which the filter is false or an error.
func (r region) untrue() region {
	return region{complement(slices.Concat(r.certain, r.doubtful)), complement(r.certain), r.total}
}

type analysis struct {
	variable sparql.Var
	found    bool
	calls    int
}

// mostAnalyzed bounds the calls and alternatives that are worth turning into intervals.
const mostAnalyzed = 1024

// is reports whether e is the filter's one variable.
func (a *analysis) is(e sparql.Expr) bool {
	v, ok := e.(sparql.Var)
	if ok && !a.found {
		a.variable, a.found = v, true
	}
	return ok && v == a.variable
}

// isStr reports whether e is STR of the filter's one variable.
func (a *analysis) isStr(e sparql.Expr) bool {
	call, ok := e.(*sparql.Call)
	return ok && call.Op == sparql.OpStr && a.is(call.Args[0])
}

func (a *analysis) filter(e sparql.Expr) (region, bool) {
	call, ok := e.(*sparql.Call)
	if !ok {
		return region{}, false
	}
	args := call.Args
	if a.calls += len(args); a.calls > mostAnalyzed {
		return region{}, false
	}
	switch call.Op {
	case sparql.OpOr, sparql.OpAnd:
		return a.connective(call)
	case sparql.OpNot:
		return negation(a.filter(args[0]))
	case sparql.OpIsIRI:
		return exactly(ofKind(term.IRI)), a.is(args[0])
	case sparql.OpIsBlank:
		return exactly(ofKind(term.Blank)), a.is(args[0])
	case sparql.OpIsLiteral:
		return exactly(Interval{ofKind(term.IRI).To, ofKind(term.Triple).From}), a.is(args[0])
	case sparql.OpIsTriple:
		return exactly(ofKind(term.Triple)), a.is(args[0])
	case sparql.OpIsNumeric:
		nan := func(t term.NumberType) Interval {
			return only(term.AppendTyped(nil, []byte("NaN"), []byte(t.Datatype())))
		}
		return exactly(ofKind(term.Number), nan(term.Float), nan(term.Double)), a.is(args[0])
	case sparql.OpIn:
		return a.membership(args[0], args[1:])
	case sparql.OpNotIn:
		return negation(a.membership(args[0], args[1:]))
	case sparql.OpNotEqual:
		return negation(a.comparison(sparql.OpEqual, args[0], args[1]))
	case sparql.OpEqual, sparql.OpSameTerm, sparql.OpLess, sparql.OpLessOrEqual, sparql.OpGreater, sparql.OpGreaterOrEqual:
		return a.comparison(call.Op, args[0], args[1])
	case sparql.OpStrStarts:
		if prefix := fold(args[1]); prefix.kind == term.String {
			return a.prefixed(args[0], prefix.text, true)
		}
	case sparql.OpRegex:
		return a.regex(args)
	}
	return region{}, false
}

func negation(r region, ok bool) (region, bool) { return r.untrue(), ok && r.total }

func (a *analysis) connective(call *sparql.Call) (region, bool) {
	and := call.Op == sparql.OpAnd
	union := exactly()
	for _, arg := range call.Args {
		r, ok := a.filter(arg)
		if !ok {
			return r, false
		}
		if and {
			r = r.untrue()
		}
		union = union.or(r)
	}
	if and {
		return union.untrue(), true
	}
	return union, true
}

func (a *analysis) membership(sought sparql.Expr, list []sparql.Expr) (region, bool) {
	union := exactly()
	for _, e := range list {
		r, ok := a.comparison(sparql.OpEqual, sought, e)
		if !ok {
			return r, false
		}
		union = union.or(r)
	}
	return union, len(list) > 0
}

func (a *analysis) comparison(op sparql.Op, left, right sparql.Expr) (region, bool) {
	less := op == sparql.OpLess || op == sparql.OpLessOrEqual
	c := fold(right)
	if c.kind == none {
		left, c, less = right, fold(left), !less
	}
	switch {
	case c.kind == none || math.IsNaN(c.approx):
		return region{}, false
	case op == sparql.OpEqual && c.kind == term.String && a.isStr(left):
		return region{
			certain:  []Interval{only(c.key), only(append([]byte{byte(term.IRI)}, c.text...))},
			doubtful: append(otherLiterals(c.text), withPrefix(term.Lang, append(slices.Clip(c.text), 0))),
		}, true
	case !a.is(left):
		return region{}, false
	case op == sparql.OpSameTerm:
		return sameAs(c), true
	case op == sparql.OpEqual:
		r := sameAs(c)
		r.doubtful = append(append(r.doubtful, near(c)), comparableTimes(c)...)
		r.total = c.kind.CanBeSubject() || c.kind == term.Lang
		return r, true
	case c.time != notTime:
		return region{doubtful: comparableTimes(c)}, true
	case c.kind != term.String && !c.kind.HasValue():
		return region{}, false
	}
	band, kind := near(c), ofKind(c.kind)
	r := region{certain: []Interval{{band.To, kind.To}}}
	if less {
		r.certain[0] = Interval{kind.From, band.From}
	}
	if c.kind != term.String {
		r.doubtful = append(comparableTimes(c), band)
	} else if op == sparql.OpLessOrEqual || op == sparql.OpGreaterOrEqual {
		r.certain = append(r.certain, band)
	}
	return r, true
}

func sameAs(c *value) region {
	identity := term.Identity(c.key)
	r := exactly(only(identity))
	if c.kind.HasSpelling() { // with the tag spelled another way
		r.doubtful = []Interval{withPrefix(c.kind, append(slices.Clip(identity[1:]), 1))}
	}
	return r
}

// near holds every key that may equal c. Keys of its kind on either side compare with c as they sort.
func near(c *value) Interval {
	switch c.kind {
	case term.Number:
		f, inf := float32(c.approx), float32(math.Inf(1))
		return withValues(c.kind, float64(math.Nextafter32(f, -inf)), float64(math.Nextafter32(f, inf)))
	case term.DateTime:
		return withValues(c.kind, c.approx, c.approx)
	case term.Date:
		return withValues(c.kind, c.approx-dateMargin, c.approx+dateMargin)
	case boolean:
		return withPrefix(term.Typed, []byte(booleanPrefix[1:]))
	case term.Triple:
		return withPrefix(c.kind, tripleHead(c.key)[1:])
	}
	return only(term.Identity(c.key))
}

func (a *analysis) regex(args []sparql.Expr) (region, bool) {
	pattern, flags := fold(args[1]), new(value).setString(nil, nil)
	if len(args) == 3 {
		flags = fold(args[2])
	}
	if pattern.kind != term.String || flags.kind != term.String {
		return region{}, false
	}
	re, err := xpath.Compile(string(pattern.text), string(flags.text))
	if err != nil {
		return region{}, false
	}
	prefix, enough := re.Prefix()
	if len(prefix) == 0 {
		return region{}, false
	}
	return a.prefixed(args[0], prefix, enough)
}

// prefixed is for a test that needs its argument to start with a prefix, and for which that may be enough.
func (a *analysis) prefixed(arg sparql.Expr, prefix []byte, enough bool) (region, bool) {
	r := region{certain: []Interval{withPrefix(term.String, prefix), withPrefix(term.Lang, prefix)}}
	if a.isStr(arg) {
		r.certain, r.doubtful = append(r.certain, withPrefix(term.IRI, prefix)), otherLiterals(prefix)
	} else if !a.is(arg) {
		return r, false
	}
	if !enough || bytes.IndexByte(prefix, 0) >= 0 { // a NUL may be the one before a language tag
		r.certain, r.doubtful = nil, append(r.doubtful, r.certain...)
	}
	return r, true
}

// otherLiterals holds the keys that do not sort by lexical form, and whose form may start with prefix.
func otherLiterals(prefix []byte) []Interval {
	intervals := []Interval{ofKind(term.Typed)}
	if len(prefix) == 0 || isDigit(prefix[0]) || bytes.ContainsAny(prefix[:1], "+-.I") {
		intervals = append(intervals, ofKind(term.Number), ofKind(term.DateTime), ofKind(term.Date))
	}
	return intervals
}

// fold returns the value of an expression that depends on neither the row nor the query, or else failed.
func fold(e sparql.Expr) *value {
	if c, ok := e.(*sparql.Constant); ok {
		return constant(term.Append(nil, c.Term))
	}
	if !isClosed(e) {
		return failed
	}
	p, err := Compile(e, &Env{lookup: func([]byte) index.ID { return 0 }})
	if err != nil {
		return failed
	}
	if _, key := p.NewEvaluator(context.Background(), nil).Eval(nil); key != nil {
		return constant(key)
	}
	return failed
}

// isClosed admits constants, and the quick calls that people write in their place.
func isClosed(e sparql.Expr) bool {
	call, ok := e.(*sparql.Call)
	if !ok {
		_, ok = e.(*sparql.Constant)
		return ok
	}
	switch call.Op {
	case sparql.OpAdd, sparql.OpSubtract, sparql.OpMultiply, sparql.OpDivide, sparql.OpPlus, sparql.OpNegate,
		sparql.OpFunction, sparql.OpStr, sparql.OpStrDT, sparql.OpConcat:
		return !slices.ContainsFunc(call.Args, func(arg sparql.Expr) bool { return !isClosed(arg) })
	}
	return false
}
