package tree

import (
	"sync"

	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// Step is the edges that leave a scope along one predicate, in one direction,
// with positions in the two scopes in place of IDs.
type Step struct {
	// To is the vertices that the edges reach.
	From, To *Scope
	// links lead back, from To to From.
	links kernels.Links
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
	t := &Step{From: s, To: &Scope{IDs: ids, ordered: true, graph: s.graph, options: s.options}}
	starts, sources := make([]uint32, len(ids)+2), make([]uint32, edges)
	for _, j := range to {
		starts[j+2]++
	}
	for j := 2; j < len(starts); j++ {
		starts[j] += starts[j-1]
	}
	for e, j := range to {
		sources[starts[j+1]] = from[e]
		starts[j+1]++
	}
	t.links = kernels.Links{Starts: starts[:len(ids)+1], Targets: sources}
	return t
}

// Len returns the number of edges.
func (t *Step) Len() int { return len(t.links.Targets) }

// Sources returns, in order, the positions in From that have an edge to position j of To.
func (t *Step) Sources(j int) []uint32 { return t.links.Targets[t.links.Starts[j]:t.links.Starts[j+1]] }
