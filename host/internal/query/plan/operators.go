package plan

import (
	"slices"
	"sync/atomic"

	"github.com/sprinkledb/sprinkle/host/internal/query/match"
	"github.com/sprinkledb/sprinkle/host/internal/query/path"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/index"
)

// Node is one operator of a plan.
//
// Following Input from a node leads down a pipeline to its source. A pipeline
// whose source is a Seed is fed by the operator that owns it, a batch at a time:
// this is how bindings pass into OPTIONAL, MINUS, EXISTS and UNION in bulk.
type Node struct {
	// Op is a pointer to one of the operator types in this file.
	Op    any
	Input *Node
	// Sides are the operator's other pipelines.
	Sides []*Node
	// Maybe are the variables that some row may bind, and Certain those that all do.
	Maybe, Certain Vars
	// Out is the part of Maybe that later operators read.
	Out Vars
	// AnyCount says that later operators do not care how often a row comes.
	AnyCount bool
	// Rows is an estimate.
	Rows float64

	seeded bool
}

// Empty has no rows.
type Empty struct{}

// Seed is the source of a side pipeline: the rows that its owner received.
type Seed struct{}

// Values is a constant table, with a column for each of Vars. 0 is UNDEF.
type Values struct {
	Vars    []Var
	Columns [][]index.ID
	Rows    int
	// Search is the words whose matches these are, if it is not zero.
	Search rdf.Term
	// FromIndex says that they are counts which the index holds.
	FromIndex bool

	factor *factor
}

// Match finds the solutions of a basic graph pattern, or extends each row of Input with them.
type Match struct {
	Graph        *index.Graph
	Triples      []match.Triple
	Vars         Vars
	Restrictions []match.Restriction
	Prefilters   []Prefilter
	// FromText are the variables that the text index restricts.
	FromText Vars
	// Transient says that it should hold nothing between batches, or while later operators work.
	Transient bool
}

// Prefilter is a filter on one variable that is tried on each candidate before the
// pattern is matched. The variable is restricted to those that pass, and to Certain.
type Prefilter struct {
	Condition  *Condition
	Candidates []index.ID
	Certain    []index.Range
}

// InGraphs binds Var to each graph among Names that holds all of a row's Triples.
type InGraphs struct {
	Triples []match.Triple
	Var     Var
	Names   []index.ID
}

// EachGraph has the rows of a plan for each of Names.
type EachGraph struct {
	Var   Var
	Names []index.ID
	// Plan may be called concurrently.
	Plan func(name index.ID, out Vars, anyCount bool) (*Plan, error)
}

// Closure matches a path that repeats or is optional, alone or for each row of Input.
type Closure struct {
	Graph           *index.Graph
	Subject, Object match.Node
	Path            *sparql.Path
	// Walks is indexed by direction: index.Out leads from Subject to Object.
	Walks [2]*path.Automaton
	// AnyTerm says that a path of no steps matches a term that is not in the
	// graph, as it does when an end is a constant.
	AnyTerm bool
	// Toward, if there is a side, leads from the end that Input binds to the one that the side binds.
	// Each match is then joined with the side's rows.
	Toward index.Direction
	// Names, if not nil, are graphs to match in, each apart. GraphVar is bound to the one that has the match.
	Names    []index.ID
	GraphVar Var

	// facts are those for the graph that it was last planned in. Plans for several graphs may be made at once.
	facts *atomic.Pointer[pathFacts]
}

// Filter keeps the rows that meet every condition.
type Filter struct{ Conditions []*Condition }

// Extend is a run of BINDs on the same rows.
type Extend struct{ Binds []Bind }

// Bind gives Var the value of Expr.
type Bind struct {
	Var  Var
	Expr sparql.Expr
	// Exact says that the value must have the ID that the term has everywhere
	// else. Otherwise IDs need only agree within the column, which saves a lookup.
	Exact bool
	// Loose says that only the values are read, so that any ID of the term will do.
	Loose bool

	reads    Vars
	volatile bool
}

// Join pairs the rows of Input with the compatible rows of Sides[0], which it holds in memory.
type Join struct {
	// Overlap, if not nil, pairs only rows that both bind one of these variables.
	Overlap Vars
	Range   *RangeJoin
	// First, if set, are the conditions of the filter above, and say that one partner which meets them does as well as all.
	First []*Condition
}

// GroupJoin gives each row of Input the totals of those rows of Sides[0] that are compatible with it and meet
// Conditions. It may give them in several parts, each in a row, for a Group above to add up.
type GroupJoin struct {
	// Var is a variable of the side. The conditions say that it is above, below or unequal to these of the input.
	Var                   Var
	Above, Below, Unequal []Var
	Conditions            []*Condition
	// Totals name columns of the side, and say how two of their values combine.
	Totals []Aggregate
	// Outer keeps the rows that meet none, with the totals unbound.
	Outer bool

	compared []comparison
}

// Adaptive has the rows of the seeded pipeline Sides[0], or of the plan that takes over from it.
type Adaptive struct {
	Seed   *Node
	Replan Replan
}

// BestFirst has the rows of the plans for some steps, each with worse
// values of a sort key than the last, and stops after the step that brings it to Top.
type BestFirst struct {
	Key   OrderKey
	Top   int64
	Steps int
	Plan  func(step int, out Vars) (*Plan, error)
}

// Deferred meets a few rows with a large subquery, in a join, OPTIONAL or MINUS. It reads
// Input whole, and then runs a plan in which the subquery is restricted to the values that came.
type Deferred struct {
	// Shared are the variables of Input that the plan reads.
	Shared Vars
	Plan   func(input *Values, out Vars, anyCount bool) (*Plan, error)
}

// Optional is a left join with the seeded pipeline Sides[0].
type Optional struct {
	Seed *Node
	// Origin numbers the rows of the seed.
	Origin Var
	// Binds are the variables to take from the side.
	Binds Vars
	// Replan, if set, has another plan for the side.
	Replan Replan
}

// Exists tests each row for having a solution in the seeded pipeline Sides[0].
// It keeps the rows that pass, or binds Var to the outcome if Marks is set.
type Exists struct {
	Seed   *Node
	Origin Var
	Not    bool
	Marks  bool
	Var    Var
	// Minus says how the query spelled it.
	Minus bool
	// Remember says that rows which agree on the seed's variables may share one test. Replan is as in Optional.
	Remember bool
	Replan   Replan
}

// Apply keeps the rows for which a plan has a solution. The plan is made anew
// for each distinct value of Keys, which is the last resort for EXISTS.
type Apply struct {
	Keys Vars
	// Plan may be called concurrently.
	Plan func(values []index.ID) (*Plan, error)
}

// Union has the rows of all Sides. If it has an Input, that feeds their Seeds.
type Union struct{ Seeds []*Node }

// Group has a row for each distinct value of Keys, and exactly one unless Grouped.
type Group struct {
	Keys       Vars
	Grouped    bool
	Aggregates []Aggregate
	// Few, if not nil, holds every value of the only key. The input is then one
	// triple pattern, with so many rows for each value that each is worth counting apart.
	Few []index.ID
	// Degrees, if not nil, is the whole input: its keys are the groups, and each has a row for each neighbour.
	Degrees *index.Adjacency
	// Most is an estimate of how many groups there can be.
	Most float64
	// First, if not 0, says that only so many groups are read: those whose keys come first.
	First int64
}

// Aggregate is a set function whose argument is already in columns.
type Aggregate struct {
	sparql.Aggregate
	// Args is one variable, none for COUNT(*), or those that COUNT(DISTINCT *) compares.
	Args Vars
	// Exact is as in Bind.
	Exact bool
	// Weights are counts from groups below. A row stands for as many as their product, in which unbound is 1.
	Weights Vars
	// Merges says that the values of a SUM or an AVG are partial sums, and Partial that its result is one.
	Merges, Partial bool
}

// IsStaged reports whether a SUM or an AVG is one of several stages.
func (a *Aggregate) IsStaged() bool {
	return a.Merges || a.Partial || len(a.Weights) > 0 && a.Function != sparql.Count
}

// Order sorts rows, and emits them on one goroutine. Rows that tie are put in
// an order that is the same on every run.
type Order struct {
	Keys []OrderKey
	// Top is how many rows are wanted, or sparql.NoLimit.
	Top int64
}

// TopEach keeps, for each value of Per, the rows that would come first in an Order of these keys.
type TopEach struct {
	Per  Vars
	Keys []OrderKey
	Top  int64
}

// Leading keeps the rows that fewer than Top come before, by Keys and then by Ties.
type Leading struct {
	Keys []OrderKey
	// Ties are compared as an Order compares the columns that are not its keys.
	Ties Vars
	Top  int64

	// of is the top-k that it serves, and settled are the variables that reach that unchanged.
	of      *Order
	settled Vars
}

// OrderKey is a column to sort by.
type OrderKey struct {
	Var        Var
	Descending bool
}

// Distinct keeps the first row for each value of Keys.
type Distinct struct {
	Keys Vars
	// Whole says that all the rows are read before any result is made, and that their order does not show.
	Whole bool
	// Reduces says that it is there to spare a join, even where repeats would not change the answer.
	Reduces bool
}

// Slice is OFFSET and LIMIT.
type Slice struct{ Offset, Limit int64 }

// SliceEach is a Slice of the rows of each graph among Names, which they have in Var.
type SliceEach struct {
	Slice
	Var   Var
	Names []index.ID
}

// Construct turns each row into the valid triples of a template, as rows of Triple.
type Construct struct {
	Template [][3]Slot
	Blanks   int
	Triple   [3]Var
}

// Slot is a place in a template: a fresh blank node if Blank, counted from 1, is set.
type Slot struct {
	match.Node
	Blank int
}

// Describe turns the term in Var into rows of Triple: the triples that have it
// as their subject, and those of the blank nodes that they lead to.
type Describe struct {
	Graph  *index.Graph
	Var    Var
	Triple [3]Var
}

// over returns a node that binds what its input binds, and that has as many rows.
func over(in *Node, op any) *Node {
	return &Node{Op: op, Input: in, Maybe: in.Maybe, Certain: in.Certain, Rows: in.Rows, seeded: in.seeded}
}

// binding adds variables to a node.
func (n *Node) binding(maybe, certain Vars) *Node {
	n.Maybe, n.Certain = n.Maybe.Union(maybe), n.Certain.Union(certain)
	return n
}

func seedOf(in *Node) *Node {
	return &Node{Op: &Seed{}, Maybe: in.Maybe, Certain: in.Certain, Rows: in.Rows, seeded: true}
}

// listing returns the table that binds v to each of some IDs.
func listing(v Var, ids []index.ID) *Node {
	vars := Vars{v}
	return &Node{Op: &Values{Vars: vars, Columns: [][]index.ID{ids}, Rows: len(ids)}, Maybe: vars, Certain: vars, Rows: float64(len(ids))}
}

func empty() *Node { return &Node{Op: &Empty{}} }

func (n *Node) isEmpty() bool {
	if n == nil {
		return false
	}
	_, ok := n.Op.(*Empty)
	return ok
}

// orUnit returns n, or for nil the table with one row that binds nothing.
func (n *Node) orUnit() *Node {
	if n == nil {
		return &Node{Op: &Values{Rows: 1}, Rows: 1}
	}
	return n
}

func (n *Node) maybe() Vars {
	if n == nil {
		return nil
	}
	return n.Maybe
}

func (n *Node) certain() Vars {
	if n == nil {
		return nil
	}
	return n.Certain
}

// HeedsOrder reports whether the order of a group's rows can show in its aggregates.
func (g *Group) HeedsOrder() bool {
	return slices.ContainsFunc(g.Aggregates, func(a Aggregate) bool {
		return a.Function != sparql.Count && a.Function != sparql.Min && a.Function != sparql.Max
	})
}
