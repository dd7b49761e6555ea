package plan

import (
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
)

const (
	// distinctBeforeOrder drops repeats before sorting. It is sound if the order reads only
	// what DISTINCT keeps, and gives the same keys each time, since repeats then sort together.
	distinctBeforeOrder Rewrite = "distinct-before-order"
	// topK has a sort keep only the rows that a LIMIT reaches. It is sound if nothing comes between the two.
	topK Rewrite = "top-k"
)

func (p *planner) distinctBeforeOrder(l *logical) *logical {
	if l.kind != kindDistinct || l.inputs[0].kind != kindOrder {
		return l
	}
	order, input := l.inputs[0].op.(*Order), l.inputs[0].inputs[0]
	var reads Vars
	for _, key := range order.Keys {
		reads = reads.with(key.Var)
	}
	var computed []*logical // the keys that are expressions
	for ; input.kind == kindExtend && input.name.Var >= len(p.query.Vars); input = input.inputs[0] {
		if input.value.volatile || len(input.value.exists) > 0 {
			return l
		}
		computed, reads = append(computed, input), reads.Union(input.value.reads)
	}
	if !reads.Intersect(input.maybe).within(l.maybe) || !p.use(distinctBeforeOrder) {
		return l
	}
	input = newDistinct(input, l.maybe)
	for _, key := range slices.Backward(computed) {
		input = newExtend(input, Var(key.name.Var), key.value)
	}
	return newOrder(input, order)
}

func (p *planner) topK(l *logical) *logical {
	if slice, ok := l.op.(*Slice); ok && slice.Limit != sparql.NoLimit {
		if order, ok := l.inputs[0].op.(*Order); ok && p.use(topK) {
			order.Top = slice.Offset + slice.Limit
		}
	}
	return l
}
