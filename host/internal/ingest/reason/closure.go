package reason

import (
	"fmt"

	"github.com/sprinkledb/sprinkle/index"
)

// engine closes one set of triples.
type engine struct {
	*facts
	*vocabulary
	regime   Regime
	asserted Triples
	// mostPairs bounds the facts of one predicate.
	mostPairs int

	// schema is what rules are compiled from: facts, or else the closure of the trusted triples.
	schema        *facts
	schemaChanged bool
	// known holds the key of every rule.
	known               map[string]bool
	newRules, bulkRules []*rule

	round int
	// grown is the tables that have a delta.
	grown []*table
	tasks []task
	// work is about how many facts the round handles.
	work int

	// types is the rdf:type relation, which with keepsTypePairs has every membership.
	types          *table
	keepsTypePairs bool
	// projectedTypes is how many of its readers projectTypes has seen.
	projectedTypes int

	equal  *equality
	sameAs *table
	// newEqualities is the deltas of sameAs since cliques were last merged.
	newEqualities [][]uint64
	// equalLiterals pairs the literals that rules would make equal. They are compared, never merged.
	equalLiterals *table
	// sharedLiterals have joined cliques since datatypes were last filled.
	sharedLiterals []index.ID
	// protected is the terms that untrusted triples may not make equal to others.
	protected map[index.ID]bool
	// isOntology is set for the closure of the trusted triples alone.
	isOntology bool
	literals   *idSet

	warnings *warnings
}

func newEngine(w *workers, v *vocabulary, regime Regime, asserted Triples) *engine {
	f := newFacts(w, v.dict.Len(), asserted)
	e := &engine{
		facts: f, vocabulary: v, regime: regime, asserted: asserted, schema: f,
		known: map[string]bool{}, equal: &equality{}, equalLiterals: &table{runs: [][]uint64{nil}}, warnings: &warnings{},
	}
	for _, run := range asserted {
		e.mostPairs += growthFactor * len(run)
	}
	e.mostPairs = min(max(e.mostPairs, MaxGrowth), 1<<32-1)
	return e
}

// term returns the leader of a term of the vocabulary, or 0 if it is absent.
func (e *engine) term(name string) index.ID { return e.equal.find(e.lookup(name)) }

// close adds facts until no rule gives a new one.
func (e *engine) close() {
	if !e.isFrozen() {
		// The schema is closed first, so that the data usually meets one set of rules.
		e.compileSchemaRules()
		e.settle()
	}
	for e.schemaChanged = true; e.schemaChanged; e.settle() {
		e.schemaChanged = false
		if !e.isFrozen() {
			e.compileSchemaRules()
		}
		e.compileDataRules()
	}
}

// settle runs the rules that there are until they give nothing new, or cliques merge.
func (e *engine) settle() {
	for e.saturate(); !e.mergeEquals() && e.runBulkRules(); {
		e.saturate()
	}
	e.saturate()
}

func (e *engine) result(opts Options) *Result {
	e.spellOutTypes()
	r := &Result{Inferred: e.inferred()}
	if !opts.Unchecked && e.regime != RDFS {
		e.findContradictions(r, opts.Trusted)
	}
	if r.Warnings = e.warnings.list(); opts.Flows {
		r.Flows = e.flows()
	}
	return r
}

// checkGrowth stops the closure if t would have too many pairs.
func (e *engine) checkGrowth(t *table, pairs int) {
	if pairs > e.mostPairs {
		panic(stop{fmt.Errorf("%w: more than %d triples follow for %s; look at the axioms that give it triples, and at owl:sameAs links",
			ErrTooLarge, e.mostPairs, name(e.dict, t.id))})
	}
}

// warnings keeps the first few distinct warnings.
type warnings struct {
	seen  map[string]bool
	first []string
}

func (w *warnings) add(format string, args ...any) {
	text := fmt.Sprintf(format, args...)
	if w.seen[text] {
		return
	}
	if w.seen == nil {
		w.seen = map[string]bool{}
	}
	if w.seen[text] = true; len(w.first) < mostListed {
		w.first = append(w.first, text)
	}
}

func (w *warnings) list() []string {
	if more := len(w.seen) - len(w.first); more > 0 {
		return append(w.first, fmt.Sprintf("%d more warnings about the schema are not shown", more))
	}
	return w.first
}
