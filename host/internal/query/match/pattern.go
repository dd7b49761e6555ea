// Package match is an engine part: it matches a basic graph pattern of IDs, by
// Sprinkle and then graph joins, on any kernels.Backend.
package match

import (
	"time"

	"github.com/sprinkledb/sprinkle/host/internal/query/budget"
	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// Var names a variable. The caller picks the numbers.
type Var = int

// Node is one position of a triple pattern: the constant ID, or Var if ID is 0.
// An ID that is nowhere in the graph matches nothing.
type Node struct {
	ID  index.ID
	Var Var
}

// Triple is a triple pattern.
type Triple struct{ S, P, O Node }

// Restriction limits a variable of the pattern to candidates known beforehand.
type Restriction struct {
	Var Var
	// IDs are sorted and distinct. They apply when Ranges is nil.
	IDs []index.ID
	// Ranges are sorted and disjoint.
	Ranges []index.Range

	// set is as in source.
	set kernels.Set
}

// Pattern is a basic graph pattern and what is wanted of it.
type Pattern struct {
	Triples      []Triple
	Restrictions []Restriction
	// Given are the variables that the rows passed to Probe bind.
	Given []Var
	// Output are the variables to return, in column order. Each is in a triple.
	Output []Var
	// Distinct says that the caller does not care how often a row comes, which
	// lets variables outside Output be tested instead of listed. Rows may still repeat.
	Distinct bool
}

// Strategy is a way to match a pattern.
type Strategy uint8

// The strategies.
const (
	// Auto sprinkles while that costs little beside the joins.
	Auto Strategy = iota
	// Sprinkle sprinkles every pattern, least work first, before joining.
	Sprinkle
	// Naive joins the triples in the order written, putting off cross products, with no Sprinkle.
	Naive
	// BitMat prunes gap-encoded bit matrices and joins them all at once, on the CPU.
	BitMat
	// Tree matches a tree-shaped pattern from the leaves up, on the three-level index, and refuses any other.
	Tree
)

// Options say how and where to match.
type Options struct {
	Strategy Strategy
	Chooser  kernels.Chooser
	// Workers is the most goroutines that Run and Count use. With one, rows
	// come in the same order on every run.
	Workers int
	// TreeLevels is tree.Search.Levels.
	TreeLevels int
	// Timed adds times to the report, at a small cost for each batch.
	Timed bool
	// Warn is told when a device fails and the work moves to the spare backend.
	Warn func(error)
	// Meter is told of the memory that a large pattern takes, and can stop its planning.
	Meter *budget.Meter
}

// Batch is some solutions, a column for each variable of Pattern.Output. It is
// read-only, and lasts until the function that receives it returns.
type Batch struct {
	Rows    int
	Columns [][]index.ID
	// Origin is, from Probe, the given row that each solution extends.
	Origin []uint32
}

// Report says what matching did.
type Report struct {
	Backend string
	Usage   kernels.Usage
	// TreeLevels is 0 unless the Tree strategy ran, and then the levels that Backend read.
	TreeLevels int
	Sprinkles  []SprinkleReport
	Joins      []JoinReport
}

// SprinkleReport is one sprinkle of a triple pattern into a variable.
type SprinkleReport struct {
	// Triple is a position in Pattern.Triples, or -1 for a restriction.
	Triple     int
	Var        Var
	Candidates int
	Time       time.Duration
}

// JoinReport is one graph join.
type JoinReport struct {
	// Triples are positions in Pattern.Triples, and Binds the variables added.
	Triples []int
	Binds   []Var
	// Width is the number of variables bound once this join is done.
	Width     int
	Estimated float64
	Rows      uint64
	Time      time.Duration
}
