// Package sparql is an engine part: it parses SPARQL 1.2 queries and translates
// them to the algebra of section 18 of the specification, whose names it uses.
//
// The trees it returns share no nodes, and limits.go bounds their depth, so code
// may recurse over them freely.
package sparql

import "github.com/sprinkledb/sprinkle/host/rdf"

// Var is a variable: an index into Query.Vars. A variable that a subquery's
// SELECT list leaves out has a different Var from its namesake outside.
type Var int32

// Variable describes a Var.
type Variable struct {
	// Name is written without its "?". Two Vars may have the same name.
	Name string
	// Hidden marks what the translation made: blank nodes in patterns, the
	// middles of sequence paths, aggregates. SELECT * leaves them out.
	Hidden bool
}

// Node is a place in a triple: the constant Term, or Var if Term is zero.
type Node struct {
	Term rdf.Term
	Var  Var
}

// IsVar reports whether the node is a variable.
func (n Node) IsVar() bool { return n.Term.IsZero() }

// Triple is a triple pattern. Only in a template is a Term ever a blank node.
//
// A triple term that holds variables is a hidden variable. In a pattern, three more triples
// lead from it to its parts, by term.PartPredicates. For a template, an Extend binds it.
type Triple struct{ Subject, Predicate, Object Node }

// Form is one of the four query forms.
type Form uint8

// The query forms.
const (
	Select Form = iota
	Ask
	Construct
	Describe
)

// Dataset holds the IRIs of a query's FROM and FROM NAMED clauses.
type Dataset struct{ Default, Named []string }

// Query is a parsed query.
type Query struct {
	// Bytes estimates the memory that the query holds, its text included.
	Bytes int64
	Form  Form
	// Pattern is the whole algebra expression, solution modifiers included:
	// Slice(Distinct(Project(OrderBy(...)))). Only SELECT has a Project. A template's
	// triple terms are Extends above all that.
	Pattern Pattern
	Vars    []Variable
	// Columns are the variables that SELECT returns, in order.
	Columns []Var
	// AnyCount, which has no syntax, says that the reader does not care how often a row comes.
	AnyCount bool
	// Template is what CONSTRUCT makes. Its blank nodes are fresh for each solution.
	Template []Triple
	// Targets are what DESCRIBE describes, with * spelled out.
	Targets []Node
	// Dataset is nil if the query has no FROM or FROM NAMED.
	Dataset *Dataset
	// Base is the base IRI that the IRI function resolves against, or "".
	Base string
	// Prefixes maps the names that the query declares, without the colon, to IRIs.
	Prefixes map[string]string
}
