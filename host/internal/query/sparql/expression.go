package sparql

import "github.com/sprinkledb/sprinkle/host/rdf"

// Expr is an expression: a Var, *Constant, *Call or *Exists. It never holds an
// aggregate: the translation puts the aggregate's hidden Var in its place.
type Expr interface{ expr() }

// Constant is an IRI, a literal or a triple term, as it was written.
type Constant struct{ Term rdf.Term }

// Call applies an operator or a function. The parser has checked the number of
// arguments, except for OpFunction.
type Call struct {
	Op   Op
	IRI  string // only for OpFunction
	Args []Expr
}

// Exists is EXISTS, or NOT EXISTS if Not is set.
type Exists struct {
	Not     bool
	Pattern Pattern
}

func (Var) expr()       {}
func (*Constant) expr() {}
func (*Call) expr()     {}
func (*Exists) expr()   {}

// SetFunction is an aggregate function.
type SetFunction uint8

// The set functions.
const (
	Count SetFunction = iota
	Sum
	Min
	Max
	Avg
	Sample
	GroupConcat
)

var setFunctionNames = [...]string{"COUNT", "SUM", "MIN", "MAX", "AVG", "SAMPLE", "GROUP_CONCAT"}

// String returns the function's name in upper case.
func (f SetFunction) String() string { return setFunctionNames[f] }

// Aggregate binds Var to a set function of Expr's values in a group.
type Aggregate struct {
	Var      Var
	Function SetFunction
	Distinct bool
	// Expr is nil for COUNT(*). COUNT(DISTINCT *) compares the variables that are not Hidden.
	Expr Expr
	// Separator is for GroupConcat. It is a space unless the query gives another.
	Separator string
	// Partial and Merges have no syntax. They ask a SUM or an AVG for its exact state, and say that its values are such states.
	Partial, Merges bool
}
