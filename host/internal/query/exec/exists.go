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
	s.feed = e.feedSide(w, e.Seed, true, func(right *batch) error {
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
	test := func(b *batch) ([]bool, error) {
		open = 0
		if err := s.push(b); err != nil && !errors.Is(err, settled) {
			return nil, err
		}
		return s.matched, nil
	}
	if e.Remember {
		test = e.remembering(test)
	}
	var kept []uint32
	return func(b *batch) error {
		outcomes, err := test(b)
		if err != nil {
			return err
		}
		if !e.Marks {
			kept = vector.Where(kept, outcomes, !e.Not)
			return next(out.keep(b, e.Out, kept))
		}
		out.share(b, e.Out, 0, b.rows)
		column := out.own(e.Var)
		for r, matched := range outcomes {
			if column[r] = booleans[0]; matched != e.Not {
				column[r] = booleans[1]
			}
		}
		return next(&out.batch)
	}
}

// memoRest is how many times more rows than it has seen a memo of tests lets by, before it is tried again.
const memoRest = 32

// remembering returns a test that passes on only the rows unlike any before, for as long as enough are alike.
func (e *exists) remembering(test func(*batch) ([]bool, error)) func(*batch) ([]bool, error) {
	x, vars, fresh := e.program.x, e.Seed.Out.Minus(plan.Vars{e.Origin}), e.builder()
	known, seen, resting := e.hashIndex(len(vars)), 0, 0
	var results, outcomes []bool
	var keys [][]index.ID
	var numbers []uint32
	return func(b *batch) ([]bool, error) {
		if resting > 0 {
			resting -= b.rows
			return test(b)
		}
		keys = b.pick(keys, vars)
		numbers = known.Add(numbers, keys, b.rows)
		if fresh.rows = known.Len - len(results); fresh.rows > 0 {
			for i, v := range vars {
				fresh.set(v, known.Keys[i][len(results):known.Len])
			}
			matched, err := test(&fresh.batch)
			if err != nil {
				return nil, err
			}
			results = append(results, matched...)
		}
		outcomes = vector.Sized(outcomes, b.rows)
		for r, number := range numbers {
			outcomes[r] = results[number]
		}
		seen += b.rows
		// A test that wastes no rows is cheap, and gets a short trial. So do rows of which next to none repeat.
		tried := seen >= memoTrial || seen >= batchRows/4 && (known.Len > seen-seen/64 || e.replanner != nil && e.replanner.wasted() <= 0)
		if tried && known.Len > seen-seen/4 {
			resting = memoRest * seen
		}
		if resting > 0 || known.Bytes() > x.budget.Most()/memoShare/int64(x.options.Threads) {
			known.Release(&e.memory)
			known, results, seen = e.hashIndex(len(vars)), nil, 0
		}
		return outcomes, known.Charge(&e.memory)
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
