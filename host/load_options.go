package host

import (
	"io"
	"time"
)

// Input is somewhere to read from: a store, an RDF file, a folder of those files, or a reader. RDF
// may be compressed, and its syntax is recognised from its name and content.
type Input struct {
	// Path is the file or folder. With a Reader, it is only the name used in messages.
	Path string
	// Reader, if set, is read to its end in place of Path.
	Reader io.Reader
}

// Files returns an Input for each path.
func Files(paths ...string) []Input {
	inputs := make([]Input, len(paths))
	for i, path := range paths {
		inputs[i].Path = path
	}
	return inputs
}

// Reasoning is a set of rules whose consequences are added at load.
type Reasoning string

// The sets of rules.
const (
	// ReasonNone adds nothing.
	ReasonNone Reasoning = "none"
	// ReasonRDFS follows subclass, subproperty, domain and range.
	ReasonRDFS Reasoning = "rdfs"
	// ReasonRDFSFull is the finite RDFS closure, with axioms and container membership.
	ReasonRDFSFull Reasoning = "rdfs-full"
	// ReasonOWLRL is the OWL 2 RL rules.
	ReasonOWLRL Reasoning = "owl-rl"
)

// Layout is the choice of indexes in a store.
type Layout string

// The layouts. Both answer every query alike.
const (
	// LayoutFast keeps every predicate's edges ready to use in both directions.
	LayoutFast Layout = "fast"
	// LayoutCompact keeps only a Huffman-coded index, and decodes a predicate's edges on first use.
	LayoutCompact Layout = "compact"
)

// LoadOptions say how input is read and stored. The zero value works.
type LoadOptions struct {
	// Reason is the rules to apply. Empty means ReasonNone, or, when the input
	// holds a store or is appended to one, the rules of that store.
	Reason Reasoning
	// Ontology is more input, which holds schema. It goes in the default graph.
	Ontology []Input
	// TrustOntologyOnly makes the rules believe only the schema in Ontology.
	// Schema in the other input is kept as plain data. A store remembers this,
	// and its ontology, for appends.
	TrustOntologyOnly bool
	// NamedClassesOnly leaves out the inferred memberships of anonymous classes and of owl:Thing.
	// The rules still use them, so nothing else changes. A store remembers this, for appends and updates.
	NamedClassesOnly bool
	// Rules are files of CONSTRUCT queries, which run to a fixpoint together with Reason. A store
	// remembers them. Empty means those of any store that is in the input or is appended to.
	Rules []Input

	// InputFormat is the syntax of the input, such as FormatTurtle. Empty means that each file's is recognised.
	InputFormat Format
	// Base resolves relative IRIs.
	Base string
	// Graph is the IRI of the graph for triples that the input puts in none.
	Graph string
	// Strict refuses input that is usually repaired, and data that contradicts itself.
	Strict bool
	// SkipBad passes over bad statements, and lists them in the report.
	SkipBad bool
	// SharedBlankNodes makes a blank node label mean one node in all the input,
	// as in a dump that was split into parts. Two stores never share nodes.
	SharedBlankNodes bool
	// Contexts maps the URLs of JSON-LD contexts to local files. Nothing is ever fetched.
	Contexts map[string]string

	// Layout is the indexes to write. Empty means LayoutFast, or with Append the store's own.
	Layout Layout
	// TextIndex adds an index of the strings' words, which speeds up CONTAINS, STRENDS and
	// REGEX, and which ranked search needs. With Append, a store that has one keeps it.
	TextIndex bool
	// Force lets Load replace an existing store, even a damaged or newer one, or an empty file.
	Force bool
	// Append makes Load add to an existing store, and bring its closure up to date.
	Append bool
	// Memory bounds the bytes that Load holds; what doesn't fit goes to temporary
	// files beside the store. Zero means half of the machine's or the cgroup's memory.
	Memory int64
	// Threads is the most cores to use. Zero means all of them.
	Threads int

	// Progress, if set, is called as each phase starts and advances, by one goroutine at a time.
	Progress func(LoadProgress)
}

// LoadProgress says how far a load has come.
type LoadProgress struct {
	// Phase is "read", "sort", "reason", "index" or "sync", in that order.
	Phase string
	// Done and Total measure the phase: in bytes of input for "read", and
	// otherwise in steps of its own. Total is 0 if it is not known.
	Done, Total int64
	// Statements is how many have been read.
	Statements int64
}

// LoadReport says what a load did.
type LoadReport struct {
	// Statements is how many were read from RDF, repeats included. Those of stores are not counted.
	Statements int64
	// Triples counts the distinct triples in the store, and Inferred those of them that were worked out.
	Triples, Inferred int64
	// Terms counts the distinct terms.
	Terms int64
	// Bytes is the size of the store.
	Bytes int64
	// Runs is how many sorted chunks were merged. It is 0 if the input was sorted in one piece.
	// It describes the engine's work, and may change between releases for the same input.
	Runs int64
	// Skipped lists the first of the statements that SkipBad passed over, and SkippedCount counts them all.
	Skipped      []*InputError
	SkippedCount int64
	// Contradictions describes the first that were found, each with its triples,
	// and ContradictionCount counts them all.
	Contradictions     []string
	ContradictionCount int64
	// Warnings are remarks about the input and its schema.
	Warnings []string
	// Phases is the time that each phase took, in order.
	Phases []PhaseTime
}

// PhaseTime is the time that a phase of a load took.
type PhaseTime struct {
	// Phase is as in LoadProgress.
	Phase string
	Time  time.Duration
}
