package load

import (
	"github.com/sprinkledb/sprinkle/index"
)

// Walk calls visit with the statements whose subjects are in a range, in the order
// of subject, predicate, object and graph, until it returns an error. Without graphs,
// each triple comes once, in graph 0. keep, unless nil, picks triples by whether they are inferred.
func (s *Store) Walk(subjects index.Range, graphs bool, keep func(inferred bool) bool, visit func(index.Quad) error) error {
	for subject := subjects.Lo; subject < subjects.Hi; subject++ {
		for _, predicate := range s.Graph.PredicatesOf(subject, index.Out) {
			p, err := s.Graph.Partition(predicate)
			if err != nil {
				return err
			}
			out := p.Edges[index.Out].Arrays()
			for edge, end := out.Bounds(out.Find(subject)); edge < end; edge++ {
				if keep != nil && !keep(p.IsInferred(edge)) {
					continue
				}
				in := []index.ID{0}
				if graphs {
					in = p.GraphsOf(edge)
				}
				for _, graph := range in {
					if err := visit(index.Quad{S: subject, P: predicate, O: out.Neighbours[edge], G: graph}); err != nil {
						return err
					}
				}
			}
		}
	}
	return nil
}
