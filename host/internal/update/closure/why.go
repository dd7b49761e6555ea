package closure

import (
	"context"
	"runtime"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/load"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/reason"
	"github.com/sprinkledb/sprinkle/host/internal/update/txn"
	"github.com/sprinkledb/sprinkle/index"
)

// Prove is reason.Prove for a triple that a store has. The proof may name terms that the store lacks. It runs under index.Guard.
func Prove(ctx context.Context, s *load.Store, triple index.Triple) (proof *reason.Proof, terms reason.Dictionary, shallowest bool, err error) {
	how, err := reasoningOf(&s.Meta)
	if err != nil {
		return nil, nil, false, err
	}
	g := &graph{txn.Begin(s), newHints()}
	if how.hidesFromRules() {
		// Users' rules see only what is stored, so they are given a closure that leaves nothing out.
		how.namedClassesOnly = false
		if _, err := how.closeAfresh(ctx, g, runtime.GOMAXPROCS(0)); err != nil {
			return nil, nil, false, err
		}
	}
	proof, shallowest, err = reason.Prove(ctx, g, how.settings(g.Txn), how.userRules(ctx, g.Txn), triple)
	return proof, g.Txn, shallowest, err
}
