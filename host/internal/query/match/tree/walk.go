package tree

import (
	"cmp"
	"context"
	"slices"
	"sync"

	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// Options say where to match.
type Options struct {
	Chooser kernels.Chooser
	// Workers is the most goroutines that one call uses.
	Workers int
	// Warn, unless nil, is told when a device fails and the work moves to the spare backend.
	Warn func(error)
}

// Start is where a walk begins.
type Start struct {
	Graph *index.Graph
	// IDs must not change. They may come in any order and repeat, and 0 matches nothing.
	IDs []index.ID
	// Weights, unless nil, has one for each ID. Any other vertex has the sum of those that lead to it, up to Most.
	Weights []uint32
	Most    uint32
	// Paths estimates how many paths will be followed, for choosing a backend.
	Paths int
}

// walk is what the scopes that come of one start share. They stay on one backend.
type walk struct {
	graph *index.Graph
	most  uint32
	// ordered says that the start is sorted and has no 0, as every other scope is.
	ordered bool
	Options
	ctx     context.Context
	backend kernels.Backend
	// mu guards session, which holds a device's frontiers, and err, which is the first from any operation.
	mu      sync.Mutex
	session kernels.Session
	err     error
}

// Walk calls work with the scope of the start, which lasts until it returns. If a device fails and
// there is a spare, it calls work again. Scopes read the store, so callers run it under index.Guard.
func Walk(ctx context.Context, start Start, options Options, work func(*Scope) error) error {
	// A path is taken to have an edge for each entity, which is followed, weighed, and crossed twice.
	const visits, launches = 4, 20
	edges := float64(len(start.IDs)) * float64(start.Paths)
	backend, spare, err := options.Chooser.Choose(kernels.Work{
		Edges: visits * edges, Rows: edges / 8, RowsUp: min(edges, float64(start.Graph.Len())), Operations: launches * start.Paths,
	})
	if err != nil {
		return err
	}
	options.Workers = max(1, options.Workers)
	ordered := slices.IsSorted(start.IDs) && (len(start.IDs) == 0 || start.IDs[0] != 0)
	ctx = kernels.WithWorkers(ctx, options.Workers)
	return options.attempt(ctx, backend, spare, func(b kernels.Backend, session kernels.Session) error {
		w := &walk{graph: start.Graph, most: start.Most, ordered: ordered, Options: options, ctx: ctx, backend: b, session: session}
		f, err := session.NewFrontier(start.IDs, start.Weights)
		if err != nil {
			return err
		}
		err = work(w.newScope(nil, f))
		return cmp.Or(err, w.err)
	})
}

// run gives an operation a session: on a device the walk's, in turn, and on the CPU its own.
func run[T any](w *walk, operation func(kernels.Session) (T, error)) (result T, err error) {
	if w.backend.Parallel() {
		session, err := w.backend.Begin(w.ctx)
		if err != nil {
			return result, err
		}
		defer session.Close()
		return operation(session)
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	result, err = operation(w.session)
	w.err = cmp.Or(w.err, err)
	return result, err
}

// Scope is a list of vertices, which a backend holds with the edges that led to them, at up to
// 16 bytes an edge. It is safe for concurrent use.
type Scope struct {
	kernels.FrontierSize
	// From is the scope that the edges leave, or nil at the start.
	From *Scope
	// Read and Sources fetch from the backend once, and only for those who ask.
	Read    func() (Vertices, error)
	Sources func() (Sources, error)

	*walk
	frontier kernels.Frontier
	steps    sync.Map
}

// Vertices are a scope's IDs, which are in order except at the start, and any weights.
type Vertices struct {
	IDs     []index.ID
	Weights []uint32
}

// Sources are a scope's edges, by the vertex that they reach.
type Sources struct{ starts, positions []uint32 }

// Of returns the positions in From that have an edge to the positions from lo up to hi.
func (s Sources) Of(lo, hi int) []uint32 { return s.positions[s.starts[lo]:s.starts[hi]] }

func (w *walk) newScope(from *Scope, f kernels.Frontier) *Scope {
	s := &Scope{FrontierSize: f.Size(), From: from, walk: w, frontier: f}
	s.Read = sync.OnceValues(func() (Vertices, error) {
		return run(w, func(session kernels.Session) (v Vertices, err error) {
			v.IDs, v.Weights, err = session.ReadFrontier(f)
			return v, err
		})
	})
	s.Sources = sync.OnceValues(func() (Sources, error) { return run(w, s.readSources) })
	return s
}

func (s *Scope) readSources(session kernels.Session) (Sources, error) {
	from, to, err := session.ReadEdges(s.frontier)
	if err != nil {
		return Sources{}, err
	}
	starts, positions := make([]uint32, s.Vertices+2), make([]uint32, len(from))
	for _, j := range to {
		starts[j+2]++
	}
	for j := 2; j < len(starts); j++ {
		starts[j] += starts[j-1]
	}
	for e, j := range to {
		positions[starts[j+1]] = from[e]
		starts[j+1]++
	}
	return Sources{starts, positions}, nil
}

// Follow returns the vertices one edge further along a predicate, other than from some IDs.
func (s *Scope) Follow(predicate index.ID, d index.Direction, except index.Range) (*Scope, error) {
	p, err := s.graph.Partition(predicate)
	if err != nil {
		return nil, err
	}
	edges := &index.Adjacency{}
	if p != nil {
		edges = &p.Edges[d]
	}
	f, err := run(s.walk, func(session kernels.Session) (kernels.Frontier, error) {
		return session.Follow(s.frontier, edges, except, s.most)
	})
	if err != nil {
		return nil, err
	}
	return s.newScope(s, f), nil
}

// Free ends a scope before its walk does.
func (s *Scope) Free() { s.frontier.Free() }

// Heavy returns, in order, the vertices whose weight is at least least. It is not for the start.
func (s *Scope) Heavy(least int) ([]kernels.Vertex, error) {
	return run(s.walk, func(session kernels.Session) ([]kernels.Vertex, error) {
		return session.Heavy(s.frontier, uint32(least))
	})
}

// Pull carries subsets of the scope back towards the start, as p says apart from From and Sets.
func (s *Scope) Pull(subsets []Bits, p kernels.Pulling) ([]kernels.Pulled, error) {
	if len(subsets) == 0 {
		return nil, nil
	}
	p.From, p.Sets = s.frontier, make([][]uint64, len(subsets))
	for i, subset := range subsets {
		p.Sets[i] = subset
	}
	return run(s.walk, func(session kernels.Session) ([]kernels.Pulled, error) { return session.Pull(&p) })
}

// Back returns, for each subset, the vertices of From that have an edge into it.
func (s *Scope) Back(subsets []Bits) ([]Bits, error) {
	pulled, err := s.Pull(subsets, kernels.Pulling{Steps: 1})
	if err != nil {
		return nil, err
	}
	above := make([]Bits, len(pulled))
	for i, each := range pulled {
		above[i] = each.Sets[0]
	}
	return above, nil
}

// Degrees returns, for each vertex of From, the number of its edges into a subset.
func (s *Scope) Degrees(subset Bits) ([]uint32, error) {
	sources, err := s.Sources()
	if err != nil {
		return nil, err
	}
	degrees := make([]uint32, s.From.Vertices)
	for j := range subset.All() {
		for _, i := range sources.Of(j, j+1) {
			degrees[i]++
		}
	}
	return degrees, nil
}
