package sparql

import "github.com/sprinkledb/sprinkle/host/rdf"

// Pattern is an expression of the algebra: a pointer to one of the types in this file.
type Pattern interface{ pattern() }

// BGP is a basic graph pattern. With no triples it has one solution, which binds nothing.
type BGP struct{ Triples []Triple }

// PathPattern matches the ends of a property path. Links, and inverses and
// sequences at the top of a path, have become triples of the BGP beside it.
type PathPattern struct {
	Subject Node
	Path    *Path
	Object  Node
}

// Join pairs the compatible solutions of two patterns.
type Join struct{ Left, Right Pattern }

// LeftJoin is OPTIONAL. Expr sees both sides, and is nil if there is no filter.
type LeftJoin struct {
	Left, Right Pattern
	Expr        Expr
}

// Filter keeps the solutions for which Expr is true. A group's filters are joined by OpAnd.
type Filter struct {
	Expr  Expr
	Input Pattern
}

// Union has the solutions of all its inputs, of which there are at least two.
type Union struct{ Inputs []Pattern }

// Minus drops the solutions of Left that share a variable with a compatible one of Right.
type Minus struct{ Left, Right Pattern }

// Graph matches Input in one named graph, or in each in turn.
type Graph struct {
	Name  Node
	Input Pattern
}

// Extend is BIND or AS. Var stays unbound where Expr is an error.
type Extend struct {
	Input Pattern
	Var   Var
	Expr  Expr
}

// Values is inline data. The zero Term is UNDEF.
type Values struct {
	Vars []Var
	Rows [][]rdf.Term
	// Table, which has no syntax, takes the place of Rows.
	Table *Table
}

// Table is rows that an execution has made or received, as its own IDs. 0 is UNDEF.
type Table struct {
	Columns [][]uint32
	Rows    int
	// Leads says that a join is to start from it, and look its rows up.
	Leads bool
}

// Group is the specification's Group, Aggregation and AggregateJoin in one. Its
// solutions bind Keys and each aggregate's Var. With no Keys there is exactly one,
// even for an empty input. A key that is an expression is an Extend in Input.
type Group struct {
	Input      Pattern
	Keys       []Var
	Aggregates []Aggregate
}

// OrderBy sorts solutions.
type OrderBy struct {
	Input      Pattern
	Conditions []OrderCondition
}

// OrderCondition is one key of ORDER BY.
type OrderCondition struct {
	Expr       Expr
	Descending bool
}

// Project keeps only Vars.
type Project struct {
	Input Pattern
	Vars  []Var
}

// Distinct drops repeated solutions. Its Input is a Project.
type Distinct struct{ Input Pattern }

// Reduced may drop repeated solutions. Its Input is a Project.
type Reduced struct{ Input Pattern }

// NoLimit is the Limit of a Slice that has only an OFFSET.
const NoLimit = -1

// Slice is OFFSET and LIMIT. Each is at most 1<<61, so their sum cannot overflow.
type Slice struct {
	Input         Pattern
	Offset, Limit int64
}

func (*BGP) pattern()         {}
func (*PathPattern) pattern() {}
func (*Join) pattern()        {}
func (*LeftJoin) pattern()    {}
func (*Filter) pattern()      {}
func (*Union) pattern()       {}
func (*Minus) pattern()       {}
func (*Graph) pattern()       {}
func (*Extend) pattern()      {}
func (*Values) pattern()      {}
func (*Group) pattern()       {}
func (*OrderBy) pattern()     {}
func (*Project) pattern()     {}
func (*Distinct) pattern()    {}
func (*Reduced) pattern()     {}
func (*Slice) pattern()       {}

// PathOp is an operator of property paths.
type PathOp uint8

// The path operators. A negated set with inverse members is written with
// PathInverse and PathAlternative, as the specification does.
const (
	PathLink        PathOp = iota // IRIs[0]
	PathNegatedSet                // any forward edge whose predicate is not in IRIs
	PathInverse                   // ^Args[0]
	PathSequence                  // two or more Args
	PathAlternative               // two or more Args
	PathZeroOrMore                // Args[0]*
	PathOneOrMore                 // Args[0]+
	PathZeroOrOne                 // Args[0]?
)

// Path is a property path expression.
type Path struct {
	Op   PathOp
	IRIs []string
	Args []*Path
}
