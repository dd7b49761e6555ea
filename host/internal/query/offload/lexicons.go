package offload

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"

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
	// forgone is the work that has stayed on the CPU for want of numbers.
	forgone atomic.Int64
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

// numberCost is the work of reading one stored number, in the units of kernels.Work.Edges.
const numberCost = 40

// Ready reports whether a pipeline that would be quicker on a device should start there. The values of
// the store's numbers serve later queries too, so they are read once the work passed up has cost as much.
func (p *Pipeline) Ready() bool {
	if !p.root.numeric || p.Named {
		return true
	}
	ids := p.Terms.Dict.KindRange(term.Number)
	cost := numberCost * int64(ids.Hi-ids.Lo)
	return p.Lexicons.forgone.Load() >= cost || p.Lexicons.forgone.Add(int64(min(p.root.work.Edges, float64(cost)))) >= cost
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

// orderedIDs returns all the IDs that sort as their terms do. That is every one up to Sorted
// but for a few runs, such as numbers that differ only past a float's precision.
func (p *Pipeline) orderedIDs() ([]index.Range, error) {
	return p.Lexicons.ordered.get(func() (ranges []index.Range, _ error) {
		t := p.Terms
		order, plain := expr.NewOrder(p.Env(), t.Reader()), plainIDs(t)
		// Terms are out of order only among others that are not settled, and that share their rounded value if they have one.
		tangled := func(a, b index.ID) bool {
			kind := t.Kind(a)
			return kind == t.Kind(b) && (!kind.HasValue() || t.Value(a) == t.Value(b)) && !order.Settled(a) && !order.Settled(b)
		}
		from := index.ID(0)
		for id := index.ID(1); id < t.Sorted; id++ {
			if id%idsPerCheck == 0 && p.ctx.Err() != nil {
				return nil, context.Cause(p.ctx)
			}
			if at := slices.IndexFunc(plain, func(r index.Range) bool { return r.Lo <= id && id+1 < r.Hi }); at >= 0 {
				id = plain[at].Hi - 2
			} else if order.Compare(id, id+1) > 0 {
				lo := id
				for lo > max(from, 1) && tangled(lo-1, lo) {
					lo--
				}
				for id++; id < t.Sorted && tangled(id, id+1); {
					id++
				}
				ranges, from = kernels.AppendRun(ranges, from, lo), id+1
			}
		}
		return kernels.AppendRun(ranges, from, t.Sorted+1), nil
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
