package load

import (
	"context"
	"maps"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/base/parallel"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/reason"
	"github.com/sprinkledb/sprinkle/index"
)

// Reason works out what follows from the asserted triples, for Index to store with
// them. The regime's reason.Vocabulary must have been interned. With meta.OntologyOnly,
// only the schema that came through ontology sinks is believed.
func (b *Builder) Reason(ctx context.Context, regime reason.Regime, meta *Meta) (*reason.Result, error) {
	asserted, err := b.assertedTriples(ctx)
	if err != nil {
		return nil, err
	}
	opts := reason.Options{Regime: regime, Threads: b.Threads, Allocate: b.pile.Words}
	if meta.OntologyOnly {
		opts.Trusted = byPredicate(b.asserted.ontology)
		for p, pairs := range opts.Trusted { // updates may have deleted some
			opts.Trusted[p] = slices.DeleteFunc(pairs, func(pair uint64) bool {
				_, found := slices.BinarySearch(asserted[p], pair)
				return !found
			})
		}
	}
	result, err := b.close(ctx, asserted, opts)
	if err == nil && meta.NamedClassesOnly {
		err = result.KeepNamedClasses(b.dict, opts.Allocate)
	}
	if err == nil {
		b.inferred, result.Warnings = result.Inferred, append(result.Warnings, suspicions(b.dict, asserted, regime)...)
	}
	return result, err
}

// assertedTriples returns each predicate's distinct pairs, whatever their graphs.
func (b *Builder) assertedTriples(ctx context.Context) (reason.Triples, error) {
	r := b.asserted
	lists := make([][]uint64, len(r.predicates))
	err := parallel.For(ctx, b.Threads, len(lists), func(_, i int) error {
		lists[i] = slices.Clip(r.list(i).Keys)
		if r.rows.Values == nil || !hasRepeats(lists[i]) {
			return nil
		}
		pairs, err := b.pile.Words(len(lists[i]))
		copy(pairs, lists[i])
		lists[i] = slices.Clip(slices.Compact(pairs))
		return err
	})
	triples := make(reason.Triples, len(lists))
	for i, p := range r.predicates {
		triples[p] = lists[i]
	}
	return triples, err
}

func hasRepeats(sorted []uint64) bool {
	for i := 1; i < len(sorted); i++ {
		if sorted[i] == sorted[i-1] {
			return true
		}
	}
	return false
}

// byPredicate takes subject, predicate and object in turn.
func byPredicate(flat []index.ID) reason.Triples {
	triples := reason.Triples{}
	for t := range slices.Chunk(flat, 3) {
		triples[t[1]] = append(triples[t[1]], index.Pair(t[0], t[2]))
	}
	for p, pairs := range triples {
		slices.Sort(pairs)
		triples[p] = slices.Compact(pairs)
	}
	return triples
}

// flatten is the reverse of byPredicate.
func flatten(triples reason.Triples) (flat []index.ID) {
	for _, p := range slices.Sorted(maps.Keys(triples)) {
		for _, pair := range triples[p] {
			flat = append(flat, index.ID(pair>>32), p, index.ID(pair))
		}
	}
	return flat
}
