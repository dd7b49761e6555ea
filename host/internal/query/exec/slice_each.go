package exec

import (
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/index"
)

// sliceEach is OFFSET and LIMIT for each named graph. Like slice, it runs its input on one worker.
type sliceEach struct {
	*operator
	*plan.SliceEach
}

func (s *sliceEach) run(pool *workerPool, out sinkFactory) error {
	if err := s.memory.Charge(8 * int64(len(s.Names))); err != nil {
		return err
	}
	seen, view := make([]int64, len(s.Names)), s.builder()
	var kept []uint32
	return pool.subpool(1).run(s.input, func(*worker) sink {
		return func(b *batch) error {
			kept = kept[:0]
			at := 0
			for r, name := range b.column(s.Var) {
				if s.Names[at] != name {
					at = index.Search(s.Names, name)
				}
				if seen[at]++; seen[at] > s.Offset && (s.Limit == sparql.NoLimit || seen[at]-s.Offset <= s.Limit) {
					kept = append(kept, uint32(r))
				}
			}
			return out(&pool.workers[0])(view.keep(b, s.Out, kept))
		}
	})
}
