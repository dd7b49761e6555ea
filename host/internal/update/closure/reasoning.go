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
	"github.com/sprinkledb/sprinkle/host/internal/update/txn"
	"github.com/sprinkledb/sprinkle/index"
)

// reasoning is the rules that a store is closed under.
type reasoning struct {
	regime reason.Regime
}

func reasoningOf(meta *load.Meta) (reasoning, error) {
	regime, known := ingest.RegimeOf(meta.Reason)
	if !known {
		return reasoning{}, fmt.Errorf("%w: it has the reasoning %q; upgrade Sprinkle", index.ErrNewer, meta.Reason)
	}
	return reasoning{regime: regime}, nil
}

func (r reasoning) isNone() bool { return r.regime == reason.None }

func (r reasoning) settings(t *txn.Txn) reason.Settings {
	s := reason.Settings{Regime: r.regime}
	if t.Meta().OntologyOnly {
		s.Trusted = reason.Triples{}
		for _, triple := range t.Store().Ontology() {
			s.Trusted[triple.P] = append(s.Trusted[triple.P], index.Pair(triple.S, triple.O))
		}
	}
	return s
}

// closeAfresh closes the asserted triples as a load would, and changes the inferred ones that differ.
func closeAfresh(ctx context.Context, g *graph, how reasoning, threads int) (*reason.Result, error) {
	for _, key := range reason.Vocabulary(how.regime) {
		g.Intern(key)
	}
	s, settings := g.Store(), how.settings(g.Txn)
	asserted, old, err := triplesOf(ctx, s, threads)
	if err != nil {
		return nil, err
	}
	result, err := reason.Close(ctx, s.Dict, asserted, reason.Options{Regime: how.regime, Threads: threads, Trusted: settings.Trusted, Unordered: true})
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
