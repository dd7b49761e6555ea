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
	*reasoning
	// file is what IDs refer to, and terms how many there were.
	file   *index.File
	terms  int
	hints  *hints
	tracer *reason.Tracer
	// last is the latest transaction. If it changed the rules, the tracer is provisional: nobody says whether it was kept.
	last        *txn.Txn
	provisional bool
}

// fewestSteps is what an upkeep may take in any store. Beyond it, a step costs about what closing afresh does for each triple.
const fewestSteps = 200_000

// Settle takes a transaction's pending triples and makes the inferred ones right. It runs under index.Guard.
func (k *Keeper) Settle(ctx context.Context, t *txn.Txn, threads int) (Report, error) {
	asserted, retracted := t.TakePending()
	if len(asserted)+len(retracted) == 0 {
		return Report{}, nil
	}
	g, err := k.follow(t)
	if err != nil {
		return Report{}, err
	}
	if k.regime == reason.None && k.rules == nil {
		for _, triple := range retracted {
			t.SetInferred(triple, false)
		}
		return Report{}, nil
	}
	for _, triple := range asserted {
		g.note(triple)
	}
	upkeep, err := k.maintain(ctx, g, asserted, retracted)
	if err != nil || upkeep.Afresh != "" {
		k.tracer, k.provisional = nil, true
	}
	if err != nil {
		return Report{}, err
	}
	result := &upkeep.Result
	if k.provisional = k.provisional || upkeep.Provisional; upkeep.Afresh != "" {
		if result, err = k.closeAfresh(ctx, g, threads); err != nil {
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
func (k *Keeper) follow(t *txn.Txn) (*graph, error) {
	switch base := t.Base(); {
	case t == k.last:
	case base.File != k.file || base.Dict.Len() < k.terms:
		how, err := reasoningOf(t.Meta())
		if err != nil {
			return nil, err
		}
		*k = Keeper{reasoning: how, file: base.File, hints: newHints()}
	case k.provisional:
		k.tracer, k.provisional = nil, false
	}
	k.last = t
	return &graph{t, k.hints}, nil
}

func (k *Keeper) maintain(ctx context.Context, g *graph, asserted, retracted []index.Triple) (*reason.Upkeep, error) {
	switch base := g.Base(); {
	case base.OntologyOnly && (slices.ContainsFunc(asserted, base.IsOntology) || slices.ContainsFunc(retracted, base.IsOntology)):
		return &reason.Upkeep{Afresh: "the trusted ontology has changed"}, nil
	case k.rules != nil && !k.rules.Incremental():
		return &reason.Upkeep{Afresh: "the rules have negation or aggregates"}, nil
	case k.hidesFromRules():
		return &reason.Upkeep{Afresh: "the rules may use memberships that the store leaves out"}, nil
	case k.tracer == nil:
		k.tracer = reason.NewTracer(k.settings(g.Txn))
	}
	return k.tracer.Maintain(ctx, reason.Change{
		Graph: g, Asserted: asserted, Retracted: retracted, SetInferred: g.setInferred,
		User: k.userRules(ctx, g.Txn), MostSteps: max(fewestSteps, int(g.Meta().Triples)),
	})
}
