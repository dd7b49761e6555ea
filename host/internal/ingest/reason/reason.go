// Package reason is an engine part: it works out the triples that follow from a
// set of triples under RDFS or the OWL 2 RL rules. Close does so in bulk. A Tracer runs
// the same rules a fact at a time, to prove a triple or to keep a closure right as it changes.
package reason

import (
	"context"
	"errors"
	"slices"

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

// Limits on a closure. Going past one is an error that wraps ErrTooLarge.
const (
	// MaxClique bounds how many terms may be owl:sameAs each other.
	MaxClique = 5000
	// MaxGrowth bounds the triples of one predicate, unless growthFactor times the input is more.
	MaxGrowth    = 500_000_000
	growthFactor = 16
)

// ErrTooLarge says that too much follows from the triples.
var ErrTooLarge = errors.New("the closure is too large")

// mostListed is how many contradictions, and how many warnings, a Result lists.
const mostListed = 20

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

// Has reports whether a triple is among them.
func (triples Triples) Has(t index.Triple) bool {
	_, found := slices.BinarySearch(triples[t.P], index.Pair(t.S, t.O))
	return found
}

// Options says how to reason.
type Options struct {
	Regime Regime
	// Threads is how many goroutines work at once; 0 means one for each CPU.
	Threads int
	// Trusted, unless nil, is the part of the triples whose schema is believed.
	// Schema elsewhere stays as data, and no rule reads it as schema.
	Trusted Triples
	// Unchecked leaves contradictions unsought. The RDFS rules then read no more of a literal than its kind.
	Unchecked bool
	// Flows asks for Result.Flows.
	Flows bool
	// Unordered says that the dictionary's IDs are in key order only up to its Sorted(), or not
	// at all if it has no such method, and that it may hold terms which no triple uses.
	Unordered bool
	// Allocate, unless nil, gives the zeroed memory for long lists of pairs, such
	// as a mapped file. It is called concurrently. The caller frees the memory
	// when it has finished with the Result.
	Allocate func(pairs int) ([]uint64, error)
}

// Result is what follows from a set of triples.
type Result struct {
	// Inferred holds no asserted triple, no literal subject and only IRIs as
	// predicates. Its lists are read-only: they may share memory with each other and with the input.
	Inferred Triples
	// Contradictions lists the first few found, and ContradictionCount counts them all.
	Contradictions     []Contradiction
	ContradictionCount int
	// Warnings are sentences for the user about schema that was not used.
	Warnings []string
	Flows    []Flow
}

// Contradiction is a set of triples that cannot all be true.
type Contradiction struct {
	// Rule is the name of the rule in the W3C tables, and Cause says it in words.
	Rule, Cause string
	// Triples are the asserted triples behind it. An inferred triple stands in
	// for its sources where the search for them gave up.
	Triples []index.Triple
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
	var result *Result
	err := catch(func() {
		if w := newWorkers(ctx, opts); opts.Unordered {
			result = closeUnordered(w, dict, asserted, opts)
		} else {
			result = closeOrdered(w, dict, asserted, opts)
		}
	})
	return result, err
}

func closeOrdered(w *workers, dict Dictionary, asserted Triples, opts Options) *Result {
	e := newEngine(w, newVocabulary(dict, opts.Regime), opts.Regime, asserted)
	if opts.Trusted != nil {
		e.trust(opts.Trusted)
	}
	e.close()
	return e.result(opts)
}
