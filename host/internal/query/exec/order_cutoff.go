package exec

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

// cutoff is how one worker's topHeap tells the BIND that computes its first key
// which values come too late to be kept. The worst row kept only gets better, so
// any one such value can stand in for all the others, and they need no IDs.
type cutoff struct {
	descending bool
	// worst is the key of the worst row's value, or empty while there is room for more rows.
	worst []byte
	// loser is the stand-in, or 0.
	loser index.ID
}

// cutoffs returns one for each worker, or nil unless the input is a BIND of the first key.
func (o *order) cutoffs(pool *workerPool) []cutoff {
	e, ok := o.input.stage.(*extend)
	if !ok || len(o.Keys) == 0 || !slices.ContainsFunc(e.binds, func(b plan.Bind) bool { return b.Var == o.Keys[0].Var }) {
		return nil
	}
	e.ranked, e.cutoffs = o.Keys[0].Var, slices.Repeat([]cutoff{{descending: o.Keys[0].Descending}}, pool.size())
	return e.cutoffs
}

// standsFor reports whether a number loses and there is a stand-in, so that it needs no key either.
func (c *cutoff) standsFor(number float64) bool {
	if c == nil || c.loser == 0 || len(c.worst) == 0 || term.KindOf(c.worst) != term.Number {
		return false
	}
	worst := term.Value(c.worst)
	return c.descending && number < worst || !c.descending && number > worst
}

// loses reports whether a key is sure to sort after the worst.
func (c *cutoff) loses(key []byte) bool {
	if c == nil || len(c.worst) == 0 || len(key) == 0 || key[0] != c.worst[0] {
		return false
	}
	var sign int
	switch kind := term.KindOf(key); {
	case kind.HasValue():
		sign = cmp.Compare(term.Value(key), term.Value(c.worst))
	case kind == term.String || kind == term.IRI:
		sign = bytes.Compare(key, c.worst)
	}
	return sign != 0 && sign < 0 == c.descending
}
