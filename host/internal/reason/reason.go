// Package reason is an engine part: it works out the triples that follow from a
// set of triples under RDFS or the OWL 2 RL rules.
package reason

import (
	"context"

	"github.com/sprinkledb/sprinkle/index"
)

// Regime is a set of rules.
type Regime uint8

// The regimes.
const (
	None     Regime = iota
	RDFS            // subclass, subproperty, domain and range
	RDFSFull        // the finite RDFS closure, with axioms and container membership
	OWLRL           // the OWL 2 RL/RDF rules
)

// Dictionary is the terms of the triples, as term keys. IDs run from 1 to Len
// in key order.
type Dictionary interface {
	Len() int
	// Lookup returns 0 for a key that is absent.
	Lookup(key []byte) index.ID
	AppendKey(dst []byte, id index.ID) []byte
}

// Triples holds each predicate's index.Pair(subject, object) list, sorted and distinct.
type Triples map[index.ID][]uint64

// Options says how to reason.
type Options struct {
	Regime Regime
	// Threads is how many goroutines work at once; 0 means one for each CPU.
	Threads int
	// Trusted, unless nil, is the part of the triples whose schema is believed.
	// Schema elsewhere stays as data, and no rule reads it as schema.
	Trusted Triples
	// Allocate, unless nil, gives the zeroed memory for long lists of pairs, such
	// as a mapped file. It is called concurrently. The caller frees the memory
	// when it has finished with the Result.
	Allocate func(pairs int) ([]uint64, error)
}

// Result is what follows from a set of triples.
type Result struct {
	// Inferred holds no asserted triple, no literal subject and only IRIs as predicates.
	Inferred Triples
	// Contradictions lists the first few found, and ContradictionCount counts them all.
	Contradictions     []Contradiction
	ContradictionCount int
	// Warnings are sentences for the user about schema that was not used.
	Warnings []string
}

// Contradiction is a set of triples that cannot all be true.
type Contradiction struct {
	// Rule is the name of the rule in the W3C tables, and Cause says it in words.
	Rule, Cause string
	Triples     []index.Triple
}

// Describe returns the cause and, on a line each, the triples.
func (c Contradiction) Describe(dict Dictionary) string {
	text := c.Cause + " (" + c.Rule + ")"
	for _, t := range c.Triples {
		text += "\n  " + name(dict, t.S) + " " + name(dict, t.P) + " " + name(dict, t.O) + " ."
	}
	return text
}

// Close returns what follows from the asserted triples. It never writes to
// their lists. The dictionary must hold the regime's Vocabulary.
func Close(ctx context.Context, dict Dictionary, asserted Triples, opts Options) (*Result, error) {
	if opts.Regime == None {
		return &Result{}, nil
	}
	return closure(ctx, dict, asserted, opts)
}
