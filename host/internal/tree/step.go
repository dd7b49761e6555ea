package tree

import (
	"context"
	"sync"

	"github.com/sprinkledb/sprinkle/host/internal/parallel"
	"github.com/sprinkledb/sprinkle/index"
)

// Step is the edges that leave a scope along one predicate, in one direction,
// with positions in the two scopes in place of IDs.
type Step struct {
	// To is the vertices that the edges reach.
	From, To *Scope
	// The edges that reach position j come from sources[starts[j]:starts[j+1]].
	starts, sources []uint32
}

// Follow returns the scope's edges along a predicate. It builds them once.
func (s *Scope) Follow(predicate index.ID, d index.Direction) (*Step, error) {
	build, _ := s.steps.LoadOrStore(label{predicate, d}, sync.OnceValues(func() (*Step, error) {
		p, err := s.graph.Partition(predicate)
		if p == nil {
			return s.stepAlong(&index.Adjacency{}), err
		}
		return s.stepAlong(&p.Edges[d]), nil
	}))
	return build.(func() (*Step, error))()
}

func (s *Scope) stepAlong(a *index.Adjacency) *Step {
	found, edges := make([]int32, len(s.IDs)), 0
	for i, id := range s.IDs {
		at := a.Find(id)
		if found[i] = int32(at); at >= 0 {
			lo, hi := a.Bounds(at)
			edges += hi - lo
		}
	}
	from, to := make([]uint32, 0, edges), make([]index.ID, 0, edges)
	for i, at := range found {
		if at != -1 {
			for _, id := range a.RunAt(int(uint32(at))) {
				from, to = append(from, uint32(i)), append(to, id)
			}
		}
	}
	ids := index.Renumber(to)
	t := &Step{From: s, To: &Scope{IDs: ids, graph: s.graph, options: s.options}, sources: make([]uint32, edges)}
	starts := make([]uint32, len(ids)+2)
	for _, j := range to {
		starts[j+2]++
	}
	for j := 2; j < len(starts); j++ {
		starts[j] += starts[j-1]
	}
	for e, j := range to {
		t.sources[starts[j+1]] = from[e]
		starts[j+1]++
	}
	t.starts = starts[:len(ids)+1]
	return t
}

// Len returns the number of edges.
func (t *Step) Len() int { return len(t.sources) }

// Sources returns, in order, the positions in From that have an edge to position j of To.
func (t *Step) Sources(j int) []uint32 { return t.sources[t.starts[j]:t.starts[j+1]] }

// lanes is how many subsets cross the edges together.
const lanes = 64

// Pull returns, for each subset of To, the vertices of From that have an edge into it.
func (t *Step) Pull(ctx context.Context, subsets []Bits) ([]Bits, error) {
	pulled := make([]Bits, len(subsets))
	return pulled, parallel.For(ctx, t.From.options.Workers, len(subsets), func(_, i int) error {
		pulled[i] = t.pullOne(subsets[i])
		return nil
	})
}

// pullOne costs the edges that reach the subset.
func (t *Step) pullOne(subset Bits) Bits {
	m := NewBits(len(t.From.IDs))
	for j := range subset.All() {
		for _, i := range t.Sources(j) {
			m.Add(int(i))
		}
	}
	return m
}
