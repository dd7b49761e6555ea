package exec

import (
	"math/bits"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/budget"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec/hashtable"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/index"
)

const (
	// shortList is how many IDs are faster to look through than to hash.
	shortList = 12
	// checkEvery is how many vertices a search expands between looks at its context.
	checkEvery = 1024
)

// visits is a set that remembers the order of its members, and so is also a search's queue.
type visits struct {
	ids      []index.ID
	expanded int
	// set has the members, once they are more than shortList.
	set hashtable.IDSet
}

func (v *visits) has(id index.ID) bool {
	if len(v.ids) > shortList {
		return v.set.Has(id)
	}
	return slices.Contains(v.ids, id)
}

func (v *visits) addAll(ids []index.ID) {
	for _, id := range ids {
		if len(v.ids) > shortList {
			if v.set.Add(id) {
				v.ids = append(v.ids, id)
			}
		} else if !slices.Contains(v.ids, id) {
			if v.ids = append(v.ids, id); len(v.ids) > shortList {
				for _, id := range v.ids {
					v.set.Add(id)
				}
			}
		}
	}
}

func (v *visits) reset() {
	if len(v.ids) > shortList {
		v.set.Reset(v.ids)
	}
	v.ids, v.expanded = v.ids[:0], 0
}

// searcher does breadth-first searches along a path, one start at a time, on one worker.
type searcher struct {
	*plan.Automaton
	pool   *workerPool
	memory *budget.Account
	// in has the vertices reached in each state. found has those where the path
	// may end, and is the first of in if the path is one repeated step.
	in      []visits
	found   *visits
	steps   int
	charged int64
}

// repeats reports whether a path is one step, repeated.
func repeats(a *plan.Automaton) bool { return len(a.States) == 1 && len(a.States[0].Next) == 1 }

func (op *operator) searcher(w *worker, a *plan.Automaton) *searcher {
	s := &searcher{Automaton: a, pool: w.pool, memory: &op.memory, in: make([]visits, len(a.States)+1)}
	for i := range s.in {
		s.in[i].set.Stored = op.program.x.terms.Stored
	}
	if s.found = &s.in[len(a.States)]; repeats(a) {
		s.in = s.in[:1]
		s.found = &s.in[0]
	}
	return s
}

// goal says when a search may end early.
type goal struct {
	// target, if not 0, is the only vertex of interest. first says that any one will do.
	target index.ID
	first  bool
}

func (g goal) met(found *visits) bool {
	return g.first && len(found.ids) > 0 || g.target != 0 && found.has(g.target)
}

// search leaves in s.found the ends of the paths from start, and start itself if stay is set.
func (s *searcher) search(start index.ID, stay bool, g goal) error {
	for i := range s.in {
		s.in[i].reset()
	}
	if stay {
		s.found.ids, s.found.expanded = append(s.found.ids, start), 1
	}
	s.step(start, s.First)
	for progress := true; progress; {
		progress = false
		for state := range s.States {
			v, next := &s.in[state], s.States[state].Next
			for ; v.expanded < len(v.ids) && len(next) > 0; v.expanded++ {
				if g.met(s.found) {
					return nil
				}
				if s.steps++; s.steps%checkEvery == 0 {
					if err := s.check(); err != nil {
						return err
					}
				}
				s.step(v.ids[v.expanded], next)
				progress = len(s.States) > 1
			}
		}
	}
	return nil
}

func (s *searcher) step(from index.ID, states []int) {
	for _, i := range states {
		state, v := &s.States[i], &s.in[i]
		before := len(v.ids)
		for _, a := range state.Along {
			if at := a.Find(from); at >= 0 {
				v.addAll(a.RunAt(at))
			}
		}
		if state.Final && v != s.found {
			s.found.addAll(v.ids[before:])
		}
	}
}

func (s *searcher) check() error {
	var size int64
	for i := range s.in {
		size += idBytes*int64(cap(s.in[i].ids)) + s.in[i].set.Bytes()
	}
	if err := s.memory.Track(&s.charged, size); err != nil {
		return err
	}
	return s.pool.stopped()
}

// unionOfKeys returns, in order, the IDs that are a key of any of the adjacencies.
func (op *operator) unionOfKeys(pool *workerPool, adjacencies []*index.Adjacency) ([]index.ID, error) {
	if len(adjacencies) == 1 {
		return adjacencies[0].Keys, nil
	}
	stored, most := int(op.program.x.terms.Stored), 0
	for _, a := range adjacencies {
		most += len(a.Keys)
	}
	if err := op.memory.Charge(idBytes * int64(min(most, stored))); err != nil {
		return nil, err
	}
	ids := make([]index.ID, 0, min(most, stored))
	if most < stored/hashtable.BitmapShare {
		for _, a := range adjacencies {
			ids = append(ids, a.Keys...)
		}
		slices.Sort(ids)
		return slices.Compact(ids), nil
	}
	bitmap := make([]uint32, stored>>5+1)
	for _, a := range adjacencies {
		if err := pool.stopped(); err != nil {
			return nil, err
		}
		for i, word := range a.Ranks {
			bitmap[int(a.Keys[0]>>5)+i] |= uint32(word)
		}
		if len(a.Ranks) == 0 {
			for _, id := range a.Keys {
				bitmap[id>>5] |= 1 << (id & 31)
			}
		}
	}
	for i, word := range bitmap {
		for ; word != 0; word &= word - 1 {
			ids = append(ids, index.ID(i<<5+bits.TrailingZeros32(word)))
		}
	}
	return ids, nil
}

// isVertex reports whether a term is the subject or the object of a triple.
func isVertex(g *index.Graph, id index.ID) (bool, error) {
	for _, d := range [...]index.Direction{index.Out, index.In} {
		for _, predicate := range g.PredicatesOf(id, d) {
			part, err := g.Partition(predicate)
			if err != nil || part != nil && part.Edges[d].Find(id) >= 0 {
				return err == nil, err
			}
		}
	}
	return false, nil
}
