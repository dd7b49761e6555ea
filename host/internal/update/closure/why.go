package closure

import (
	"context"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/load"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/reason"
	"github.com/sprinkledb/sprinkle/host/internal/update/txn"
	"github.com/sprinkledb/sprinkle/index"
)

// Prove is reason.Prove for a triple that a store has. It runs under index.Guard.
func Prove(ctx context.Context, s *load.Store, triple index.Triple) (proof *reason.Proof, shallowest bool, err error) {
	how, err := reasoningOf(&s.Meta)
	if err != nil {
		return nil, false, err
	}
	g := &graph{txn.Begin(s), map[index.ID]bool{}}
	return reason.Prove(ctx, g, how.settings(g.Txn), nil, triple)
}
