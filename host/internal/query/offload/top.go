package offload

import (
	"errors"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// sortKey is a variable that ORDER BY compares. One that only breaks ties is compared by its key.
type sortKey struct {
	plan.OrderKey
	tieBreak bool
}

// top leaves out of each batch the rows that can't be among the first of an ORDER BY. Where
// a key can't be compared here, all the rows that tie on those before it are kept.
func (p *Pipeline) top(in *flow, order *plan.Node) *flow {
	op, vars := order.Op.(*plan.Order), order.Input.Out
	var keys []sortKey
	for _, key := range op.Keys {
		if vars.Has(key.Var) {
			keys = append(keys, sortKey{OrderKey: key})
		}
	}
	for _, v := range order.Out {
		if !slices.ContainsFunc(keys, func(key sortKey) bool { return key.Var == v }) {
			keys = append(keys, sortKey{plan.OrderKey{Var: v}, true})
		}
	}
	if at := slices.IndexFunc(keys, func(key sortKey) bool {
		c := in.kinds[key.Var].class
		return c != stored && (key.tieBreak || c != uploaded && c != integer && c != number)
	}); at >= 0 {
		keys = keys[:at]
	}
	if len(keys) == 0 {
		return in
	}
	f := *in
	f.spend(3*len(keys), passCost)
	f.rows, f.gains = min(f.rows, float64(op.Top)), true
	f.run = func(seed *batch, emit sink) error {
		return in.run(seed, func(b *batch) error {
			rows, err := p.first(b, keys, op.Top)
			if err != nil && !errors.Is(err, kernels.ErrInexact) {
				return err
			} else if rows == nil {
				return emit(b)
			}
			return p.keep(b, in.kinds.withCounts(vars), rows, emit)
		})
	}
	return &f
}

// first lists the rows of b among which are the first k, or returns nil for all of them.
func (p *Pipeline) first(b *batch, keys []sortKey, k int64) (kernels.Column, error) {
	if int64(b.rows) <= k {
		return nil, nil
	}
	var columns []kernels.SortKey
	for _, key := range keys {
		c := b.columns[key.Var]
		if c == nil {
			continue
		}
		if !c.Wide() {
			if ok, err := p.comparesByID(c, key); err != nil {
				return nil, err
			} else if !ok {
				break
			}
		}
		columns = append(columns, kernels.SortKey{Column: c, Descending: key.Descending})
	}
	if len(columns) == 0 {
		return nil, nil
	}
	return p.session.Top(columns, int(k))
}

func (p *Pipeline) comparesByID(c kernels.Column, key sortKey) (bool, error) {
	switch t := p.Terms; {
	case !key.tieBreak:
		return p.sortsByID(c)
	case t.Sorted == t.Stored:
		return true, nil
	default:
		return p.allWithin(c, []index.Range{{Hi: t.Sorted + 1}})
	}
}
