package host

import (
	"time"

	"github.com/sprinkledb/sprinkle/host/rdf"
)

// QueryOptions say how a query runs. The zero value works.
type QueryOptions struct {
	// Device is "auto", "cpu", "opencl", "opencl:N", "cuda" or "cuda:N". Empty
	// means "auto". A named device that cannot be used is an error.
	Device string
	// DeviceMemory bounds the bytes kept on a device. Zero leaves it to the device.
	DeviceMemory int64
	// Strategy is how triple patterns are matched. Empty means StrategyAuto.
	Strategy Strategy
	// TreeLevels is how many levels of the Huffman-coded index the tree strategy puts on a
	// device: 3, or 2 to leave the subjects to the CPU. Zero means 3 if they fit.
	// It tunes the engine's work and never the answer, and its effect may change between releases.
	TreeLevels int
	// DefaultGraph is what a query without FROM sees. Empty means DefaultGraphUnion.
	DefaultGraph DefaultGraph
	// From and FromNamed are IRIs of graphs in the store. If either is set, they
	// replace the query's FROM and FROM NAMED clauses.
	From, FromNamed []string

	// Timeout bounds the reading of the result. Zero means no bound.
	Timeout time.Duration
	// Memory bounds the bytes that this query holds for sorting, grouping and
	// joining. Zero means half of the machine's memory.
	//
	// A LayoutCompact store also keeps decoded edges in up to half as much, and the rest in
	// temporary files. The first query that decodes any fixes that budget until Close.
	Memory int64
	// SharedMemory, if set, also bounds this query together with the others that name it,
	// and makes them take short turns on the cores.
	SharedMemory *MemoryBudget
	// Threads is the most cores to use. Zero means all of them.
	Threads int

	// Strict refuses prefixes that the query does not declare.
	Strict bool
	// Base resolves relative IRIs in a query that has no BASE.
	Base string
	// Bindings fix variables, named without "?", to terms. A fixed variable has
	// its term wherever the query mentions it.
	Bindings map[string]rdf.Term

	// Explain records the rows and time of each operator, for Result.Plan.
	Explain bool
	// Warn receives remarks that do not stop the query, one at a time.
	Warn func(message string)
}

// Strategy is a way to match triple patterns.
type Strategy string

// The strategies. All give the same answers.
const (
	// StrategyAuto prunes candidates for as long as that costs little beside the joins.
	StrategyAuto Strategy = "auto"
	// StrategySprinkle prunes with every pattern before it joins.
	StrategySprinkle Strategy = "sprinkle"
	// StrategyTree matches a tree-shaped pattern from the leaves up, on the Huffman-coded
	// index. A query that wants more than the distinct roots of a tree is an error.
	StrategyTree Strategy = "tree"
	// StrategyBitMat prunes gap-encoded bit matrices and joins them all at once. It runs only on the CPU.
	StrategyBitMat Strategy = "bitmat"
	// StrategyNaive joins patterns in the order written, and does not prune.
	StrategyNaive Strategy = "naive"
)

// DefaultGraph says which triples a query sees outside GRAPH, when it names no dataset.
type DefaultGraph string

// The default graphs.
const (
	// DefaultGraphUnion is the merge of every graph in the store.
	DefaultGraphUnion DefaultGraph = "union"
	// DefaultGraphStrict is the triples loaded outside any named graph, and the inferred ones.
	DefaultGraphStrict DefaultGraph = "strict"
)
