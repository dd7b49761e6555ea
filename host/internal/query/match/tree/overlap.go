package tree

import (
	"context"

	"github.com/sprinkledb/sprinkle/kernels"
)

// wordsPerEdge is about how many words a CPU intersects and counts in the time that it takes to follow an edge.
const wordsPerEdge = 8

// Overlaps counts pairs of the scope's subsets, on the backend that suits that much work.
func (s *Scope) Overlaps(ctx context.Context, p *kernels.Pairing) (found []kernels.Overlap, _ error) {
	pairs := float64(p.End-p.First) * float64(len(p.Right.Sets))
	if pairs == 0 {
		return nil, nil
	}
	backend, spare, err := s.Chooser.Choose(kernels.Work{Edges: pairs * float64(s.Vertices) / 64 / wordsPerEdge, Operations: 2})
	if err != nil {
		return nil, err
	}
	err = s.attempt(kernels.WithWorkers(ctx, s.Workers), backend, spare, func(_ kernels.Backend, session kernels.Session) (err error) {
		found, err = session.Overlaps(p)
		return err
	})
	return found, err
}
