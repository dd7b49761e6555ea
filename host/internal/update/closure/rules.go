package closure

import (
	"context"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/reason"
	"github.com/sprinkledb/sprinkle/host/internal/query/rules"
	"github.com/sprinkledb/sprinkle/host/internal/update/txn"
	"github.com/sprinkledb/sprinkle/index"
)

// userRules runs users' rules on a transaction as it is at each step.
type userRules struct {
	ctx context.Context
	set *rules.Set
	t   *txn.Txn
}

func (r *reasoning) userRules(ctx context.Context, t *txn.Txn) reason.UserRules {
	if r.rules == nil {
		return nil
	}
	t.Store() // now, since it may not run beside one of the transaction's iterators
	return userRules{ctx, r.rules, t}
}

func (u userRules) Forward(changed []index.Triple, yield func(index.Triple)) error {
	return u.set.Forward(u.ctx, u.t.Store(), changed, u.t.Intern, yield)
}

func (u userRules) Backward(head index.Triple, yield func(string, []index.Triple) bool) error {
	return u.set.Backward(u.ctx, u.t.Store(), head, yield)
}
