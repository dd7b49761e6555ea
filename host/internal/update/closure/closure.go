// Package closure is an engine part: it keeps a store's inferred triples right as the store changes, and proves them.
package closure

import (
	"context"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/reason"
	"github.com/sprinkledb/sprinkle/host/internal/update/txn"
	"github.com/sprinkledb/sprinkle/index"
)

// Report says what Settle did.
type Report struct {
	// Afresh, unless "", says why the closure was made afresh, at about the cost of a load.
	Afresh   string
	Warnings []string
	// Contradictions describes the first that were found, and ContradictionCount counts them all.
	// Unless the closure was made afresh, they are only those that involve a new triple.
	Contradictions     []string
	ContradictionCount int
	// Steps is about how many triples were read, unless the closure was made afresh.
	Steps int
}

// A Keeper settles the transactions of one store, one at a time, and remembers the schema between them. The zero value works.
type Keeper struct {
	// file is what IDs refer to, and terms how many there were.
	file  *index.File
	terms int
	// literals says which predicates have had a literal as an object, as far as that was asked.
	literals map[index.ID]bool
	tracer   *reason.Tracer
	// last is the latest transaction. If it changed the rules, the tracer is provisional: nobody says whether it was kept.
	last        *txn.Txn
	provisional bool
}

// fewestSteps is what an upkeep may take in any store. Beyond it, a step costs about what closing afresh does for each triple.
const fewestSteps = 200_000

// Settle takes a transaction's pending triples and makes the inferred ones right. It runs under index.Guard.
func (k *Keeper) Settle(ctx context.Context, t *txn.Txn, threads int) (Report, error) {
	asserted, retracted := t.TakePending()
	how, err := reasoningOf(t.Meta())
	if err != nil || len(asserted)+len(retracted) == 0 {
		return Report{}, err
	}
	if how.isNone() {
		for _, triple := range retracted {
			t.SetInferred(triple, false)
		}
		return Report{}, nil
	}
	g := k.follow(t)
	for _, triple := range asserted {
		g.note(triple)
	}
	upkeep, err := k.maintain(ctx, g, how, asserted, retracted)
	if err != nil || upkeep.Afresh != "" {
		k.tracer, k.provisional = nil, true
	}
	if err != nil {
		return Report{}, err
	}
	result := &upkeep.Result
	if k.provisional = k.provisional || upkeep.Provisional; upkeep.Afresh != "" {
		if result, err = closeAfresh(ctx, g, how, threads); err != nil {
			return Report{}, err
		}
	}
	k.terms = t.Len()
	report := Report{Afresh: upkeep.Afresh, Warnings: result.Warnings, ContradictionCount: result.ContradictionCount, Steps: upkeep.Steps}
	for _, c := range result.Contradictions {
		report.Contradictions = append(report.Contradictions, c.Describe(t))
	}
	return report, nil
}

// follow forgets what may not hold in a transaction, after a fold or after one that failed.
func (k *Keeper) follow(t *txn.Txn) *graph {
	switch base := t.Base(); {
	case t == k.last:
	case base.File != k.file || base.Dict.Len() < k.terms:
		*k = Keeper{file: base.File, literals: map[index.ID]bool{}}
	case k.provisional:
		k.tracer, k.provisional = nil, false
	}
	k.last = t
	return &graph{t, k.literals}
}

func (k *Keeper) maintain(ctx context.Context, g *graph, how reasoning, asserted, retracted []index.Triple) (*reason.Upkeep, error) {
	if base := g.Base(); base.OntologyOnly && (slices.ContainsFunc(asserted, base.IsOntology) || slices.ContainsFunc(retracted, base.IsOntology)) {
		return &reason.Upkeep{Afresh: "the trusted ontology has changed"}, nil
	}
	if k.tracer == nil {
		k.tracer = reason.NewTracer(how.settings(g.Txn))
	}
	return k.tracer.Maintain(ctx, reason.Change{
		Graph: g, Asserted: asserted, Retracted: retracted, SetInferred: g.setInferred, MostSteps: max(fewestSteps, int(g.Meta().Triples)),
	})
}
