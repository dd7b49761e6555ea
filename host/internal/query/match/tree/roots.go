package tree

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/sprinkledb/sprinkle/cpuref"
	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// Search matches patterns from the leaves up, on the three-level index. It reads no CSR.
type Search struct {
	Options
	Graph *index.Graph
	// Levels is how many levels of the index a device reads: with 2 it looks runs up, and
	// the CPU decodes them. Zero means 3 if the device has room, and otherwise 2.
	Levels int
}

// Trace says what a search did on one backend.
type Trace struct {
	Backend string
	Levels  int
	Usage   kernels.Usage
	Climbs  []Climb
}

// Climb is one edge of a pattern, and the candidates that it left to the node above.
type Climb struct {
	Edge       *Edge
	Candidates int
	Time       time.Duration
}

// Cells estimates how many cells matching a pattern reads.
func (s *Search) Cells(n *Node) (cells int64, err error) {
	err = s.walk(n, func(e *Edge, c *index.Coded) {
		if to := e.To; e.Direction == index.Out && to != nil && len(to.Ranges) == 1 && to.Ranges[0].Hi-to.Ranges[0].Lo == 1 {
			lo, hi := c.Objects.Find(to.Ranges[0].Lo)
			cells += int64(hi-lo) + index.Stride
		} else {
			cells += int64(c.Subjects.Len)
		}
	})
	return cells, err
}

func (s *Search) walk(n *Node, visit func(*Edge, *index.Coded)) error {
	for i := 0; n != nil && i < len(n.Edges); i++ {
		c, err := s.Graph.Coded(n.Edges[i].Predicate)
		if c != nil {
			visit(&n.Edges[i], c)
			err = s.walk(n.Edges[i].To, visit)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// levelsOn settles Levels for a backend.
func (s *Search) levelsOn(b kernels.Backend, root *Node) (int, error) {
	device, ok := b.(kernels.Bounded)
	if !ok {
		return 3, nil
	}
	if s.Levels != 0 {
		return s.Levels, nil
	}
	var bytes, table int64
	var seen []*index.Coded
	err := s.walk(root, func(_ *Edge, c *index.Coded) {
		if !slices.Contains(seen, c) {
			seen, bytes, table = append(seen, c), bytes+c.Objects.Bytes()+c.Subjects.Bytes(), max(table, 4*int64(c.Objects.Terms.Len()))
		}
	})
	if bytes+table > device.Capacity() {
		return 2, err
	}
	return 3, err
}

// Roots returns, in order, the vertices that match a node, which has at least one edge.
func (s *Search) Roots(ctx context.Context, root *Node) (roots []index.ID, traces []Trace, err error) {
	cells, err := s.Cells(root)
	if err != nil {
		return nil, nil, err
	}
	backend, spare, err := s.Chooser.Choose(kernels.Work{Edges: float64(cells)})
	if err != nil {
		return nil, nil, err
	}
	ctx = kernels.WithWorkers(ctx, max(1, s.Workers))
	err = s.attempt(ctx, backend, spare, func(b kernels.Backend, session kernels.Session) (err error) {
		c := climber{graph: s.Graph, session: session, Trace: Trace{Backend: b.Name()}}
		defer func() {
			c.Usage = session.Usage()
			traces = append(traces, c.Trace)
		}()
		if c.Levels, err = s.levelsOn(b, root); err != nil {
			return err
		}
		if c.Levels == 2 {
			if c.host, err = cpuref.New().Begin(ctx); err != nil {
				return err
			}
			defer c.host.Close()
		}
		found, err := c.below(root)
		if err == nil && root.Ranges != nil {
			found, err = session.Clip(found, root.Ranges)
		}
		if err == nil {
			roots, err = session.ReadSet(found)
			roots = slices.Clone(roots)
		}
		return err
	})
	return roots, traces, err
}

// attempt runs work on a backend, and again on the spare if a device fails.
func (o *Options) attempt(ctx context.Context, backend, spare kernels.Backend, work func(kernels.Backend, kernels.Session) error) error {
	on := func(b kernels.Backend) error {
		session, err := b.Begin(ctx)
		if err != nil {
			return err
		}
		defer session.Close()
		return work(b, session)
	}
	err := on(backend)
	if spare == nil || !errors.Is(err, kernels.ErrDevice) {
		return err
	}
	if o.Warn != nil {
		o.Warn(err)
	}
	return on(spare)
}

// climber is a search on one backend.
type climber struct {
	Trace
	graph *index.Graph
	// host reads the bottom level for a device that has only the top two.
	session, host kernels.Session
}

// below returns the vertices that have all of a node's edges: nil, which is every vertex, if it has none.
func (c *climber) below(n *Node) (found kernels.Set, _ error) {
	for i := 0; i < len(n.Edges) && (found == nil || found.Len() > 0); i++ {
		e, to := &n.Edges[i], n.Edges[i].To
		if to == nil {
			to = &Node{}
		}
		ends, err := c.below(to)
		if err != nil {
			return nil, err
		}
		start := time.Now()
		reached, err := c.climb(e, ends, to.Ranges)
		if err != nil {
			return nil, err
		}
		if ends != nil {
			ends.Free()
		}
		if found != nil {
			both, err := c.session.Intersect(found, reached)
			if err != nil {
				return nil, err
			}
			found.Free()
			reached.Free()
			reached = both
		}
		found, c.Climbs = reached, append(c.Climbs, Climb{e, reached.Len(), time.Since(start)})
	}
	return found, nil
}

func (c *climber) climb(e *Edge, ends kernels.Set, ranges []index.Range) (kernels.Set, error) {
	coded, err := c.graph.Coded(e.Predicate)
	var reached kernels.Set
	switch {
	case err != nil:
		return nil, err
	case coded == nil || ends != nil && ends.Len() == 0:
		return c.session.NewSet(nil)
	case c.host == nil:
		return c.session.Climb(coded, e.Direction, ends, ranges)
	case e.Direction == index.Out:
		var runs []index.Range
		if runs, err = c.session.LookUp(coded, ends, ranges); err == nil {
			reached, err = c.host.Decode(coded, runs)
		}
	default:
		if ends, err = move(ends, c.session, c.host); err == nil {
			reached, err = c.host.Climb(coded, index.In, ends, ranges)
		}
	}
	if err != nil {
		return nil, err
	}
	return move(reached, c.host, c.session)
}

func move(set kernels.Set, from, to kernels.Session) (kernels.Set, error) {
	if set == nil {
		return nil, nil
	}
	ids, err := from.ReadSet(set)
	if err != nil {
		return nil, err
	}
	return to.NewSet(ids)
}
