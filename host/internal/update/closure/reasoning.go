package closure

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/base/parallel"
	"github.com/sprinkledb/sprinkle/host/internal/ingest"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/load"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/reason"
	"github.com/sprinkledb/sprinkle/host/internal/query/rules"
	"github.com/sprinkledb/sprinkle/host/internal/update/txn"
	"github.com/sprinkledb/sprinkle/index"
)

// reasoning is how a store is closed.
type reasoning struct {
	regime reason.Regime
	// rules is nil unless the user has some.
	rules            *rules.Set
	namedClassesOnly bool
}

func reasoningOf(meta *load.Meta) (_ *reasoning, err error) {
	regime, known := ingest.RegimeOf(meta.Reason)
	if !known {
		return nil, fmt.Errorf("%w: it has the reasoning %q; upgrade Sprinkle", index.ErrNewer, meta.Reason)
	}
	r := &reasoning{regime: regime, namedClassesOnly: meta.NamedClassesOnly}
	if len(meta.Rules) > 0 {
		r.rules, err = rules.Parse(meta.Rules)
	}
	return r, err
}

// hidesFromRules reports whether users' rules may read or give memberships that the store leaves out.
func (r *reasoning) hidesFromRules() bool {
	return r.namedClassesOnly && r.rules != nil && r.rules.MayUseUnnamedClasses()
}

func (r *reasoning) settings(t *txn.Txn) reason.Settings {
	s := reason.Settings{Regime: r.regime, NamedClassesOnly: r.namedClassesOnly}
	if t.Meta().OntologyOnly {
		s.Trusted = reason.Triples{}
		for _, triple := range t.Store().Ontology() {
			s.Trusted[triple.P] = append(s.Trusted[triple.P], index.Pair(triple.S, triple.O))
		}
	}
	return s
}

// close returns what a load of a transaction's asserted triples would infer, and what the transaction has instead.
func (r *reasoning) close(ctx context.Context, t *txn.Txn, threads int) (result *reason.Result, old reason.Triples, err error) {
	keys := reason.Vocabulary(r.regime)
	if r.rules != nil {
		constants, _ := r.rules.Terms()
		keys = append(keys, constants...)
	}
	for _, key := range keys {
		t.Intern(key)
	}
	s := t.Store()
	asserted, old, err := triplesOf(ctx, s, threads)
	if err != nil {
		return nil, nil, err
	}
	options := reason.Options{Regime: r.regime, Threads: threads, Trusted: r.settings(t).Trusted, Unordered: true}
	if r.rules == nil {
		result, err = reason.Close(ctx, s.Dict, asserted, options)
	} else {
		if result, keys, err = r.rules.Close(ctx, s.Dict, asserted, options, 0); err == nil {
			adopt(t, keys, result)
		}
	}
	if err == nil && r.namedClassesOnly {
		err = result.KeepNamedClasses(t, nil)
	}
	return result, old, err
}

// adopt interns the terms that rules made, which a result numbers after the transaction's, and gives it their IDs.
func adopt(t *txn.Txn, keys [][]byte, result *reason.Result) {
	first, ids, moved := index.ID(t.Len()+1), make([]index.ID, len(keys)), false
	for i, key := range keys {
		ids[i] = t.Intern(key)
		moved = moved || ids[i] != first+index.ID(i) // as when a triple term comes before its parts
	}
	if !moved {
		return
	}
	own := func(id index.ID) index.ID {
		if id < first {
			return id
		}
		return ids[id-first]
	}
	inferred := reason.Triples{}
	for p, run := range result.Inferred {
		pairs := make([]uint64, len(run))
		for i, pair := range run {
			pairs[i] = index.Pair(own(index.ID(pair>>32)), own(index.ID(pair)))
		}
		slices.Sort(pairs)
		inferred[own(p)] = pairs
	}
	result.Inferred = inferred
	for _, c := range result.Contradictions {
		for i, triple := range c.Triples {
			c.Triples[i] = index.Triple{S: own(triple.S), P: own(triple.P), O: own(triple.O)}
		}
	}
}

// closeAfresh closes the asserted triples as a load would, and changes the inferred ones that differ.
func (r *reasoning) closeAfresh(ctx context.Context, g *graph, threads int) (*reason.Result, error) {
	result, old, err := r.close(ctx, g.Txn, threads)
	if err != nil {
		return nil, err
	}
	predicates := slices.AppendSeq(slices.Collect(maps.Keys(old)), maps.Keys(result.Inferred))
	slices.Sort(predicates)
	for _, p := range slices.Compact(predicates) {
		if ctx.Err() != nil {
			return nil, context.Cause(ctx)
		}
		eachDifference(old[p], result.Inferred[p], func(pair uint64, isNew bool) {
			g.setInferred(index.Triple{S: index.ID(pair >> 32), P: p, O: index.ID(pair)}, isNew)
		})
	}
	return result, nil
}

// triplesOf lists a store's asserted triples and its inferred ones.
func triplesOf(ctx context.Context, s *load.Store, threads int) (asserted, inferred reason.Triples, _ error) {
	predicates := s.Graph.Predicates()
	lists := make([][2][]uint64, len(predicates))
	err := parallel.For(ctx, threads, len(predicates), func(_, i int) error {
		part, err := s.Graph.Partition(predicates[i])
		if part == nil {
			return err
		}
		// The asserted pairs fill the list from its start, and the inferred ones from its end.
		out := part.Edges[index.Out].Arrays()
		pairs, n := make([]uint64, len(out.Neighbours)), 0
		for k, subject := range out.Keys {
			for edge, end := out.Bounds(k); edge < end; edge++ {
				if pair := index.Pair(subject, out.Neighbours[edge]); part.IsInferred(edge) {
					pairs[len(pairs)-1-(edge-n)] = pair
				} else {
					pairs[n] = pair
					n++
				}
			}
		}
		slices.Reverse(pairs[n:])
		lists[i] = [2][]uint64{pairs[:n:n], pairs[n:]}
		return nil
	})
	asserted, inferred = reason.Triples{}, reason.Triples{}
	for i, p := range predicates {
		if inferred[p] = lists[i][1]; len(lists[i][0]) > 0 {
			asserted[p] = lists[i][0]
		}
	}
	return asserted, inferred, err
}

// eachDifference calls f for the pairs that only one of two sorted lists has.
func eachDifference(old, now []uint64, f func(pair uint64, isNew bool)) {
	for len(old)+len(now) > 0 {
		switch {
		case len(now) == 0 || len(old) > 0 && old[0] < now[0]:
			f(old[0], false)
			old = old[1:]
		case len(old) == 0 || now[0] < old[0]:
			f(now[0], true)
			now = now[1:]
		default:
			old, now = old[1:], now[1:]
		}
	}
}
