package tree

import (
	"slices"
	"sync"

	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// Step is the edges that leave a scope along one predicate, in one direction,
// with positions in the two scopes in place of IDs.
type Step struct {
	// To is the vertices that the edges reach.
	From, To *Scope
	// Skipped says that FollowExcept left edges out.
	Skipped bool
	// links lead back, from To to From.
	links kernels.Links
}

// Follow returns the scope's edges along a predicate. It builds them once.
func (s *Scope) Follow(predicate index.ID, d index.Direction) (*Step, error) {
	build, _ := s.steps.LoadOrStore(label{predicate: predicate, direction: d}, sync.OnceValues(func() (*Step, error) {
		return s.FollowExcept(predicate, d, index.Range{})
	}))
	return build.(func() (*Step, error))()
}

// FollowExcept builds the scope's edges along a predicate, other than those that leave some IDs.
func (s *Scope) FollowExcept(predicate index.ID, d index.Direction, except index.Range) (*Step, error) {
	t, w := &Step{From: s}, workspaces.Get().(*workspace)
	defer workspaces.Put(w)
	w.runs, w.ends = slices.Grow(w.runs[:0], len(s.IDs)), slices.Grow(w.ends[:0], len(s.IDs))
	err := s.EachRun(predicate, d, func(i int, run []index.ID) {
		if id := s.IDs[i]; id >= except.Lo && id < except.Hi {
			t.Skipped = true
			return
		}
		if cap(w.ends)-len(w.ends) < len(run) {
			w.ends = slices.Grow(w.ends, len(run)+len(w.ends))
		}
		w.ends = append(w.ends, run...)
		w.runs = append(w.runs, [2]uint32{uint32(i), uint32(len(w.ends))})
	})
	if err != nil {
		return nil, err
	}
	ids := index.Renumber(w.ends)
	starts, sources := make([]uint32, len(ids)+2), make([]uint32, len(w.ends))
	for _, j := range w.ends {
		starts[j+2]++
	}
	for j := 2; j < len(starts); j++ {
		starts[j] += starts[j-1]
	}
	at := uint32(0)
	for _, run := range w.runs {
		for _, j := range w.ends[at:run[1]] {
			sources[starts[j+1]] = run[0]
			starts[j+1]++
		}
		at = run[1]
	}
	t.To = &Scope{IDs: ids, ordered: true, graph: s.graph, options: s.options}
	t.links = kernels.Links{Starts: starts[:len(ids)+1], Targets: sources}
	return t, nil
}

// A workspace is what building a step needs only meanwhile. Fresh memory would cost more than the building.
type workspace struct {
	ends []index.ID
	// runs has the position of each vertex with edges, and where they stop in ends.
	runs [][2]uint32
}

var workspaces = sync.Pool{New: func() any { return new(workspace) }}

// EachRun visits, in order, the positions of the vertices that have edges along a predicate, with their ends.
func (s *Scope) EachRun(predicate index.ID, d index.Direction, visit func(i int, run []index.ID)) error {
	p, err := s.graph.Partition(predicate)
	if p == nil {
		return err
	}
	var lo, hi [1024]uint32
	for first := 0; first < len(s.IDs); first += len(lo) {
		ids := s.IDs[first:min(len(s.IDs), first+len(lo))]
		neighbours := p.Edges[d].Locate(ids, lo[:], hi[:])
		for i := range ids {
			if lo[i] < hi[i] {
				visit(first+i, neighbours[lo[i]:hi[i]])
			}
		}
	}
	return nil
}

// Degrees returns, for each vertex of From, the number of its edges into a subset of To.
func (t *Step) Degrees(subset Bits) []uint32 {
	degrees := make([]uint32, len(t.From.IDs))
	subset.eachSpan(func(lo, hi int) bool {
		for _, i := range t.links.Targets[t.links.Starts[lo]:t.links.Starts[hi]] {
			degrees[i]++
		}
		return true
	})
	return degrees
}

// Len returns the number of edges.
func (t *Step) Len() int { return len(t.links.Targets) }

// Sources returns, in order, the positions in From that have an edge to position j of To.
func (t *Step) Sources(j int) []uint32 { return t.links.Targets[t.links.Starts[j]:t.links.Starts[j+1]] }
