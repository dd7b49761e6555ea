package exec

import (
	"github.com/sprinkledb/sprinkle/host/internal/query/exec/vector"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
)

// seeder numbers the rows of a batch and feeds them to a side pipeline, whose rows say which one they extend.
type seeder struct {
	seed   *builder
	vars   plan.Vars
	origin plan.Var
	feed   sink
	// matched has a flag for each row of the batch.
	matched []bool
}

func (op *operator) seeder(seed *plan.Node, origin plan.Var) *seeder {
	return &seeder{seed: op.builder(), vars: seed.Out, origin: origin}
}

func (s *seeder) push(b *batch) error {
	s.matched = vector.Sized(s.matched, b.rows)
	clear(s.matched)
	s.seed.share(b, s.vars, 0, b.rows)
	s.seed.set(s.origin, b.allRows())
	return s.feed(&s.seed.batch)
}

type optional struct {
	*operator
	*plan.Optional
}

func (o *optional) open(w *worker, next sink) sink {
	s, out, carried := o.seeder(o.Seed, o.Origin), o.builder(), o.Out.Minus(o.Binds)
	var left *batch
	s.feed = o.feedSide(w, o.Seed, false, func(right *batch) error {
		origins, matched := right.column(o.Origin), s.matched
		for _, r := range origins {
			matched[r] = true
		}
		out.take(left, carried, origins)
		out.share(right, o.Binds, 0, right.rows)
		return next(&out.batch)
	})
	var alone []uint32
	return func(b *batch) error {
		left = b
		if err := s.push(b); err != nil {
			return err
		}
		alone = vector.Where(alone, s.matched, false)
		return next(out.keep(b, o.Out, alone))
	}
}
