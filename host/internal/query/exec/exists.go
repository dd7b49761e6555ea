package exec

import (
	"errors"

	"github.com/sprinkledb/sprinkle/host/internal/query/exec/vector"
	"github.com/sprinkledb/sprinkle/host/internal/query/expr"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/index"
)

// exists is EXISTS, NOT EXISTS and MINUS.
type exists struct {
	*operator
	*plan.Exists
}

func (e *exists) open(w *worker, next sink) sink {
	s, out := e.seeder(e.Seed, e.Origin), e.builder()
	settled, open := errors.New("every row has a match"), 0
	s.feed = w.feed(e.sides[0], func(right *batch) error {
		matched := s.matched
		for _, r := range right.column(e.Origin) {
			matched[r] = true
		}
		for open < len(matched) && matched[open] {
			open++
		}
		if open == len(matched) {
			return settled
		}
		return nil
	})
	var booleans [2]index.ID
	if e.Marks {
		terms := &e.program.x.terms
		booleans = [2]index.ID{terms.Local(expr.False()), terms.Local(expr.True())}
	}
	var kept []uint32
	return func(b *batch) error {
		open = 0
		if err := s.push(b); err != nil && !errors.Is(err, settled) {
			return err
		}
		if !e.Marks {
			kept = vector.Where(kept, s.matched, !e.Not)
			return next(out.keep(b, e.Out, kept))
		}
		out.share(b, e.Out, 0, b.rows)
		column := out.own(e.Var)
		for r, matched := range s.matched {
			if column[r] = booleans[0]; matched != e.Not {
				column[r] = booleans[1]
			}
		}
		return next(&out.batch)
	}
}

// apply plans and runs a pattern once for each distinct value of its keys.
type apply struct {
	*operator
	*plan.Apply
}

func (a *apply) open(w *worker, next sink) sink {
	out, known := a.builder(), a.memo(len(a.Keys))
	var keys [][]index.ID
	var verdicts, kept []uint32
	return func(b *batch) (err error) {
		keys = b.pick(keys, a.Keys)
		verdicts, err = known.lookUp(verdicts, keys, b.rows, func(values []index.ID) (index.ID, error) {
			p, err := a.Plan(values)
			if err != nil {
				return 0, err
			}
			inner, err := a.program.x.compile(p, false)
			if err != nil {
				return 0, err
			}
			defer inner.close()
			found, err := inner.root.hasRow(newWorkerPool(w.pool.ctx, 1, 1))
			return verdictOf(found), err
		})
		if err != nil {
			return err
		}
		kept = passing(kept, b.allRows(), verdicts)
		return next(out.keep(b, a.Out, kept))
	}
}
