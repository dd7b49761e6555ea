package path

import (
	"math"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/base/idset"
	"github.com/sprinkledb/sprinkle/index"
)

const (
	// shortList is how many IDs are faster to look through than to hash.
	shortList = 12
	// checkEvery is how much work is done between looks at the clock and the budget.
	checkEvery = 1 << 14
	idBytes    = 4
)

// visits is a set that remembers the order of its members, and so is also a search's queue.
type visits struct {
	ids      []index.ID
	expanded int
	// set has the members, once they are more than shortList.
	set idset.Set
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

// search is a breadth-first search for paths of one or more steps. It can be stopped and taken up again.
type search struct {
	*Automaton
	memory  Memory
	stopped func() error
	// starts are those that it has yet to leave.
	starts []index.Array[index.ID]
	// in has the vertices reached in each state. found has those where the path
	// may end, and is the first of in if the path is one repeated step.
	in    []visits
	found *visits
	// barrier has vertices that it does not go on from.
	barrier bitmap
	// work counts the vertices and edges looked at, over all searches.
	work, checked, charged int64
	// A search for a sample has an allowance of work. It counts in skipped the edges of a hub that has more.
	allowance, skipped int
}

func newSearch(a *Automaton, stored index.ID, memory Memory, stopped func() error) *search {
	s := &search{Automaton: a, memory: memory, stopped: stopped, in: make([]visits, len(a.States)+1)}
	for i := range s.in {
		s.in[i].set.Stored = stored
	}
	if s.found = &s.in[len(a.States)]; a.Repeats() {
		s.in = s.in[:1]
		s.found = &s.in[0]
	}
	return s
}

// from forgets what was found, and takes the first step from a start.
func (s *search) from(start index.ID) {
	for i := range s.in {
		s.in[i].reset()
	}
	s.step(start, s.First)
}

// finish goes on until nothing is left, or until enough, which may be nil, says so.
func (s *search) finish(enough func() bool) error {
	_, err := s.run(math.MaxInt64, enough)
	return err
}

// run goes on until its work reaches a limit, or enough says so. It reports whether nothing is left.
func (s *search) run(limit int64, enough func() bool) (bool, error) {
	for ; len(s.starts) > 0; s.starts = s.starts[1:] {
		for left := &s.starts[0]; left.Len() > 0; *left = left.Sub(1, left.Len()) {
			if err := s.check(); err != nil || s.work >= limit {
				return false, err
			}
			s.step(left.At(0), s.First)
		}
	}
	for progress := true; progress; {
		progress = false
		for state := range s.States {
			v, next := &s.in[state], s.States[state].Next
			for ; v.expanded < len(v.ids) && len(next) > 0; v.expanded++ {
				if s.work >= limit || enough != nil && enough() {
					return false, nil
				}
				if err := s.check(); err != nil {
					return false, err
				}
				s.step(v.ids[v.expanded], next)
				progress = len(s.States) > 1
			}
		}
	}
	return true, s.check()
}

func (s *search) step(from index.ID, states []int) {
	if s.barrier.has(from) {
		return
	}
	for _, i := range states {
		state, v := &s.States[i], &s.in[i]
		before := len(v.ids)
		s.work += int64(len(state.Along))
		for _, a := range state.Along {
			if s.allowance > 0 && a.Degree(from) > s.allowance {
				s.work, s.skipped = s.work+int64(s.allowance), s.skipped+a.Degree(from)
			} else if run := a.Run(from); len(run) > 0 {
				s.work += int64(len(run))
				v.addAll(run)
			}
		}
		if state.Final && v != s.found {
			s.found.addAll(v.ids[before:])
		}
	}
}

func (s *search) check() error {
	if s.work-s.checked < checkEvery {
		return nil
	}
	return s.account()
}

func (s *search) account() error {
	s.checked = s.work
	var size int64
	for i := range s.in {
		size += idBytes*int64(cap(s.in[i].ids)) + s.in[i].set.Bytes()
	}
	if err := s.memory.Charge(size - s.charged); err != nil {
		return err
	}
	s.charged = size
	return s.stopped()
}
