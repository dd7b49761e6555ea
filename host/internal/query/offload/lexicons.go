package offload

import (
	"context"
	"slices"
	"sync"

	"github.com/sprinkledb/sprinkle/host/internal/query/exec/termtable"
	"github.com/sprinkledb/sprinkle/host/internal/query/expr"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// Lexicons holds what devices need to know of one dictionary's terms. Each part is
// made when a query first needs it. The zero value is ready, and safe for concurrent use.
type Lexicons struct {
	numbers lazy[*kernels.Lexicon]
	ordered lazy[[]index.Range]
}

// lazy is a value that is made once, unless making it fails.
type lazy[T any] struct {
	mu    sync.Mutex
	made  bool
	value T
}

func (l *lazy[T]) get(build func() (T, error)) (_ T, err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !l.made {
		l.value, err = build()
		l.made = err == nil
	}
	return l.value, err
}

// idsPerCheck is how often a walk over the dictionary looks for cancellation.
const idsPerCheck = 1 << 14

// names returns the lexicon that knows only the terms which are compared by ID.
func names(t *termtable.Table) *kernels.Lexicon {
	return &kernels.Lexicon{Names: index.Range{Lo: t.Dict.KindRange(term.Blank).Lo, Hi: t.IRIs.Hi}, Strings: t.Strings}
}

// withNumbers returns the lexicon that also has the value of every stored number.
func (p *Pipeline) withNumbers() (*kernels.Lexicon, error) {
	return p.Lexicons.numbers.get(func() (*kernels.Lexicon, error) {
		l, ids, terms := names(p.Terms), p.Terms.Dict.KindRange(term.Number), p.Terms.Reader()
		l.First, l.Values = ids.Lo, make([]uint32, 0, kernels.ValueWords*int(ids.Hi-ids.Lo))
		for id := ids.Lo; id < ids.Hi; id++ {
			if id%idsPerCheck == 0 && p.ctx.Err() != nil {
				return nil, context.Cause(p.ctx)
			}
			l.Values = expr.Fixed(terms.Key(id)).Append(l.Values)
		}
		return l, nil
	})
}

// plainIDs returns 0 and the kinds of term that always sort as their IDs do.
func plainIDs(t *termtable.Table) []index.Range {
	ranges := []index.Range{{Lo: 0, Hi: 1}}
	for _, kind := range []term.Kind{term.Blank, term.IRI, term.String, term.Lang} {
		r := t.Dict.KindRange(kind)
		ranges = kernels.AppendRun(ranges, r.Lo, r.Hi)
	}
	return ranges
}

// orderedIDs returns all the IDs that sort as their terms do. That is every stored one
// but for a few runs, such as numbers that differ only past a float's precision.
func (p *Pipeline) orderedIDs() ([]index.Range, error) {
	return p.Lexicons.ordered.get(func() (ranges []index.Range, _ error) {
		t := p.Terms
		order, plain := expr.NewOrder(p.Env(), t.Reader()), plainIDs(t)
		from := index.ID(0)
		for id := index.ID(1); id < t.Stored; id++ {
			if id%idsPerCheck == 0 && p.ctx.Err() != nil {
				return nil, context.Cause(p.ctx)
			}
			if at := slices.IndexFunc(plain, func(r index.Range) bool { return r.Lo <= id && id+1 < r.Hi }); at >= 0 {
				id = plain[at].Hi - 2
			} else if order.Compare(id, id+1) > 0 {
				lo := id
				for lo > from && !order.Settled(lo-1) {
					lo--
				}
				for id++; id < t.Stored && !order.Settled(id+1); {
					id++
				}
				ranges, from = kernels.AppendRun(ranges, from, lo), id+1
			}
		}
		return kernels.AppendRun(ranges, from, t.Stored+1), nil
	})
}

// sortsByID reports whether the IDs of a column are in the order of their terms.
func (p *Pipeline) sortsByID(c kernels.Column) (bool, error) {
	if plain, err := p.allWithin(c, plainIDs(p.Terms)); plain || err != nil {
		return plain, err
	}
	ranges, err := p.orderedIDs()
	if err != nil {
		return false, err
	}
	return p.allWithin(c, ranges)
}
