package host

import (
	"time"

	"github.com/sprinkledb/sprinkle/host/internal/query/match/tree"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

// MineOptions say what Mine looks for. Class or Targets must be set, and the rest may be zero.
type MineOptions struct {
	// Class makes its members the targets. Here and in the lists, an IRI that is not
	// in the store is tried as a name with one of the store's prefixes.
	Class rdf.Term
	// Targets are the entities to describe.
	Targets []rdf.Term
	// Against are entities to tell the targets from.
	Against []rdf.Term

	// MinSupport is the share of the targets that a pattern must match, up to 1. Zero means 0.5.
	MinSupport float64
	// Depth is the most edges from the root to a condition, up to 8. Zero means 2.
	Depth int
	// Conditions is the most conditions in a pattern, up to 8. Zero means 3.
	Conditions int
	// Top is the most patterns to return, up to 100,000. Zero means 1,000.
	Top int
	// Timeout bounds the search. Zero means no bound.
	Timeout time.Duration
	// Memory bounds the bytes that the search keeps. Zero means half of the machine's memory.
	Memory int64

	// These mean what they do in QueryOptions.
	Device       string
	DeviceMemory int64
	DefaultGraph DefaultGraph
	Threads      int
	Warn         func(message string)

	// Progress, unless nil, is called often, and one call at a time.
	Progress func(MineProgress)
}

// MineProgress says how far a search has come.
type MineProgress struct {
	// Conditions is the size of the patterns being tried. It rises to MineOptions.Conditions.
	Conditions int
	// Tried counts the patterns and subtrees so far.
	Tried int64
}

// MineResult is what Mine found. It stays valid after the store is closed.
type MineResult struct {
	// Patterns has the best first.
	Patterns []MinedPattern
	// Class is the class that was mined, or the zero Term.
	Class rdf.Term
	// Targets and Against are the distinct entities that are in the store, and Missing the ones that are not.
	Targets, Against, Missing []rdf.Term
	// Prefixes maps the prefixes in the patterns' Text to IRIs.
	Prefixes map[string]string
	// Partial says that the search was stopped, so that these are only the best so far.
	Partial bool
	// Narrowed says that the search reached one of its limits, and went on with the best candidates.
	Narrowed bool
	// More says that there are patterns beyond MineOptions.Top.
	More bool

	// positions has the bit in a pattern's matches for each of Targets, and then of Against.
	positions []int
}

// MinedPattern is a frequent tree pattern.
type MinedPattern struct {
	// Tree can be given to MatchTrees.
	Tree TreePattern
	// Text is the tree on one line, for people.
	Text string
	// SPARQL is a SELECT DISTINCT ?x query with full IRIs. If a class was mined it
	// asks for members only, and so has Support rows.
	SPARQL string
	// Support and Against count the entities matched in MineResult.Targets and MineResult.Against.
	Support, Against int64
	// Score is the share of the targets matched, less the share of the others.
	Score float64

	matches tree.Bits
}
