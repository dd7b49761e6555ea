package exec

import (
	"errors"

	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
)

// slice runs its input on one worker, so that pages of a result fit together.
type slice struct {
	*operator
	*plan.Slice
}

func (s *slice) run(pool *workerPool, out sinkFactory) error {
	enough := errors.New("enough rows")
	skip, left, view := s.Offset, s.Limit, s.builder()
	err := pool.subpool(1).run(s.input, func(*worker) sink {
		return func(b *batch) error {
			from, to := min(skip, int64(b.rows)), int64(b.rows)
			skip -= from
			if s.Limit != sparql.NoLimit {
				to = min(to, from+left)
				left -= to - from
			}
			view.share(b, s.Out, int(from), int(to))
			if err := out(&pool.workers[0])(&view.batch); err != nil || left != 0 {
				return err
			}
			return enough
		}
	})
	if errors.Is(err, enough) {
		return nil
	}
	return err
}
