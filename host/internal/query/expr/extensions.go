package expr

import (
	"math"
	"strings"

	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
)

// named returns the function that has an IRI, or nil, and how many arguments it takes.
func named(iri string) (apply func(*Evaluator, *node) *value, arity int) {
	if name, ok := strings.CutPrefix(iri, sparql.MathNamespace); ok {
		return mathFunction(name)
	}
	switch strings.Replace(iri, "http://jena.hpl.hp.com/ARQ/function#", sparql.ARQNamespace, 1) {
	case sparql.ARQNamespace + "namespace":
		return iriPart(false), 1
	case sparql.ARQNamespace + "localname":
		return iriPart(true), 1
	}
	return castTo(iri), 1
}

// mathFunction returns one of XPath's, which all work on doubles.
func mathFunction(name string) (func(*Evaluator, *node) *value, int) {
	one := map[string]func(float64) float64{
		"exp": math.Exp, "exp10": func(x float64) float64 { return math.Pow(10, x) }, "log": math.Log, "log10": log10, "sqrt": math.Sqrt,
		"sin": math.Sin, "cos": math.Cos, "tan": math.Tan, "asin": math.Asin, "acos": math.Acos, "atan": math.Atan,
	}[name]
	f, arity := func(x, _ float64) float64 { return one(x) }, 1
	switch {
	case name == "pi":
		f, arity = func(_, _ float64) float64 { return math.Pi }, 0
	case name == "pow":
		f, arity = math.Pow, 2
	case name == "atan2":
		f, arity = math.Atan2, 2
	case one == nil:
		return nil, 0
	}
	return func(e *Evaluator, n *node) *value {
		var args [2]float64
		for i, v := range n.in {
			if v.kind != term.Number {
				return failed
			}
			args[i] = e.number(v).nearest()
		}
		return n.out.setNumber(floating(term.Double, f(args[0], args[1])))
	}, arity
}

// log10 is exact for a power of ten, which math.Log10 is not.
func log10(x float64) float64 {
	y := math.Log10(x)
	if n := math.Round(y); math.Abs(n) < 309 && math.Pow10(int(n)) == x {
		return n
	}
	return y
}

func iriPart(local bool) func(*Evaluator, *node) *value {
	return func(e *Evaluator, n *node) *value {
		if n.in[0].kind != term.IRI {
			return failed
		}
		text := e.text(n.in[0])
		namespace, _ := term.SplitName(string(text))
		if local {
			return n.out.setText(term.String, text[len(namespace):])
		}
		return n.out.setText(term.String, text[:len(namespace)])
	}
}
