package path

import (
	"slices"

	"github.com/sprinkledb/sprinkle/index"
)

// Searcher answers questions about a relation on one goroutine.
type Searcher struct {
	*Relation
	// Stays reports whether a path of no steps matches a vertex. It is asked only if the path may have none.
	Stays func(index.ID) (bool, error)

	stopped  func() error
	searches [2]*search
	sweeps   [2]*sweep
	cycles   *search
	// unreported is waste that is not yet in the relation's sum.
	unreported int64
	edges      int64
	// run is the neighbours of the last start, which is key number at.
	run []index.ID
	at  int
	// Scratch space.
	near, searched, kept []index.ID
	order                []uint64
	returns              []bool
}

// Searcher returns a searcher that ends its work with the error of stopped, once it has one.
func (r *Relation) Searcher(stopped func() error) *Searcher {
	return &Searcher{Relation: r, stopped: stopped, edges: r.Walks[index.Out].Edges()}
}

func (s *Searcher) search(d index.Direction) *search {
	if s.searches[d] == nil {
		s.searches[d] = newSearch(s.Walks[d], s.Stored, s.Memory, s.stopped)
	}
	return s.searches[d]
}

// Work returns how many vertices and edges the searcher has looked at.
func (s *Searcher) Work() (n int64) {
	if s.cycles != nil {
		n = s.cycles.work
	}
	for d := range s.searches {
		if s.searches[d] != nil {
			n += s.searches[d].work
		}
		if s.sweeps[d] != nil {
			n += s.sweeps[d].work
		}
	}
	return n
}

const (
	// fairWork is how much a search may do for each answer without that counting as waste.
	fairWork = 4
	// condenseCost is the cost of finding the components, in searches over every edge.
	condenseCost = 4
	// sortWork is the cost of bringing a pair beside the others with its start.
	sortWork = 12
	// wasteStep is how much waste a searcher keeps to itself.
	wasteStep = 256
)

// excess counts a search's work beyond what its answers are worth. It returns
// the waste of this searcher since it last returned some, if that is enough to act on.
func (s *Searcher) excess(work int64, answers int) (waste int64) {
	if s.unreported = max(0, s.unreported+work-fairWork*int64(answers)); s.unreported >= wasteStep {
		waste, s.unreported = s.unreported, 0
	}
	return waste
}

// spend is told of each search, and how many like it are to come. It finds the
// components once the waste so far, or that in sight, has passed their cost.
func (s *Searcher) spend(d index.Direction, work int64, answers, toCome int) error {
	waste := s.excess(work, answers)
	if waste == 0 {
		return nil
	}
	total, inSight := s.waste.Add(waste), float64(work-fairWork*int64(answers))*float64(toCome)
	if total < s.edges/condenseCost || float64(total)+inSight < float64(condenseCost*s.edges) {
		return nil
	}
	return s.condense(d)
}

func (s *Searcher) condense(d index.Direction) error {
	w := &s.ways[d]
	c, err := w.condense.get(func() (*components, error) { return s.findComponents(d, s.stopped) })
	w.condensed.Store(c)
	return err
}

// components returns those of a direction, or nil while searching is the better way.
func (s *Searcher) components(d index.Direction) *components {
	if s.eager {
		_ = s.condense(d) // a search meets the same error
	}
	return s.ways[d].condensed.Load()
}

// stays reports whether a path of no steps leads from start to a target.
func (s *Searcher) stays(start index.ID) (bool, error) {
	if !s.Walks[index.Out].Nullable || !s.isTarget(start) {
		return false, nil
	}
	return s.Stays(start)
}

// Ends passes emit the vertices that the path leads to from each start, by its
// number. Each pair comes once, in lists that last until emit returns.
func (s *Searcher) Ends(d index.Direction, starts []index.ID, emit func(i int, ends []index.ID) error) error {
	return s.searchEach(d, starts, 1, emit, func(c *components, first int) error {
		return s.sweepEnds(d, c, starts[first:], func(i int, ends []index.ID) error { return emit(first+i, ends) })
	})
}

// Count sets, for each start, the number of vertices that Ends would give.
func (s *Searcher) Count(d index.Direction, starts []index.ID, counts []uint64) error {
	clear(counts)
	add := func(i int, ends []index.ID) error {
		counts[i] += uint64(len(ends))
		return nil
	}
	return s.searchEach(d, starts, 0, add, func(c *components, first int) error {
		return s.sweepCounts(d, c, starts[first:], counts[first:])
	})
}

// searchEach searches from each start until there are components, and leaves the rest to bulk.
// listed is how many answers an end counts as.
func (s *Searcher) searchEach(d index.Direction, starts []index.ID, listed int, emit func(int, []index.ID) error, bulk func(c *components, first int) error) error {
	search := s.search(d)
	var ends []index.ID
	for i, start := range starts {
		if c := s.components(d); c != nil {
			return bulk(c, i)
		}
		if !s.sameFirstStep(search, start) || i == 0 {
			before := search.work
			search.from(start)
			err := search.finish(nil)
			if ends = s.targetsAmong(search.found.ids); err == nil {
				err = s.spend(d, search.work-before, fairWork+listed*len(ends), len(starts)-i-1)
			}
			if err != nil {
				return err
			}
		}
		if search.Nullable && !search.found.has(start) {
			stay, err := s.stays(start)
			if stay {
				err = emit(i, starts[i:i+1])
			}
			if err != nil {
				return err
			}
		}
		if err := emit(i, ends); err != nil {
			return err
		}
	}
	return nil
}

// sameFirstStep reports whether start has the neighbours of the start before
// it, as siblings in a hierarchy do. One search then serves both.
func (s *Searcher) sameFirstStep(search *search, start index.ID) bool {
	if !search.Repeats() {
		return false
	}
	if along := search.States[0].Along; len(along) == 1 {
		// Starts are often all the keys in order, and then need no look-up.
		before, keys := s.run, along[0].KeyList()
		if s.at++; s.at >= keys.Len() || keys.At(s.at) != start {
			s.at = along[0].Find(start)
		}
		if s.run = nil; s.at >= 0 {
			s.run = along[0].RunAt(s.at)
		}
		return slices.Equal(s.run, before)
	}
	s.near, s.searched = s.searched[:0], s.near
	for _, a := range search.States[0].Along {
		s.near = append(s.near, a.Run(start)...)
	}
	return slices.Equal(s.near, s.searched)
}

func (s *Searcher) targetsAmong(ids []index.ID) []index.ID {
	if s.Targets == nil {
		return ids
	}
	s.kept = s.kept[:0]
	for _, id := range ids {
		if s.isTarget(id) {
			s.kept = append(s.kept, id)
		}
	}
	return s.kept
}

// Spread passes emit what the path leads to from any of the starts, and leaves out most of what
// earlier calls gave. A searcher that spreads answers no other question in that direction.
func (s *Searcher) Spread(d index.Direction, starts []index.ID, emit func(ends []index.ID) error) error {
	search := s.search(d)
	known := len(search.found.ids)
	search.starts = append(search.starts[:0], index.InMemory(starts))
	if err := search.finish(nil); err != nil {
		return err
	}
	s.near = s.near[:0]
	for _, start := range starts {
		if stay, err := s.stays(start); err != nil {
			return err
		} else if stay {
			s.near = append(s.near, start)
		}
	}
	if err := emit(s.near); err != nil {
		return err
	}
	return emit(s.targetsAmong(search.found.ids[known:]))
}

// Leads sets, for each start, whether the path leads anywhere from it.
// Beside the searches from the starts, one runs back from all the targets, and takes over when it ends.
func (s *Searcher) Leads(d index.Direction, starts []index.ID, leads []bool) (err error) {
	search, seen := s.search(d), 0
	arrived := func() bool {
		for ; seen < len(search.found.ids); seen++ {
			if s.isTarget(search.found.ids[seen]) {
				return true
			}
		}
		return false
	}
	if s.eager {
		err = s.searchBack(d, s.edges+1)
	}
	for i := 0; i < len(starts) && err == nil; i++ {
		if leads[i], err = s.stays(starts[i]); leads[i] || err != nil {
			continue
		}
		if leading := s.ways[d].leading.Load(); leading != nil {
			leads[i] = leading.has(starts[i])
			continue
		}
		before := search.work
		seen = 0
		search.from(starts[i])
		if err = search.finish(arrived); err == nil {
			leads[i] = arrived()
			err = s.searchBack(d, fairWork*s.excess(search.work-before, 1))
		}
	}
	return err
}

// searchBack puts some work into the search from the targets, against a direction.
func (s *Searcher) searchBack(d index.Direction, work int64) error {
	if work == 0 {
		return nil
	}
	w := &s.ways[d]
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.leading.Load() != nil {
		return nil
	}
	if w.backward == nil {
		w.backward = newSearch(s.Walks[d.Reverse()], s.Stored, s.Memory, nil)
		if w.backward.starts = []index.Array[index.ID]{index.InMemory(s.Targets)}; s.Targets == nil {
			for _, a := range w.backward.FirstSteps() {
				w.backward.starts = append(w.backward.starts, a.KeyList())
			}
		}
	}
	w.backward.stopped = s.stopped
	ended, err := w.backward.run(w.backward.work+work, nil)
	if ended {
		w.leading.Store(w.backward.found)
	}
	return err
}

// Links sets, for each pair, whether the path leads from one to the other. The relation must have no Targets.
func (s *Searcher) Links(d index.Direction, from, to []index.ID, linked []bool) (err error) {
	s.order = s.order[:0]
	for i, start := range from {
		if linked[i] = false; start == to[i] {
			if linked[i], err = s.stays(start); err != nil {
				return err
			}
		}
		if !linked[i] {
			s.order = append(s.order, index.Pair(start, index.ID(i)))
		}
	}
	if s.components(d) == nil {
		slices.Sort(s.order)
	}
	search := s.search(d)
	var target index.ID
	arrived := func() bool { return search.found.has(target) }
	for n, pair := range s.order {
		if c := s.components(d); c != nil {
			return s.sweepLinks(d, c, s.order[n:], to, linked)
		}
		before, i := search.work, index.ID(pair)
		if n == 0 || s.order[n-1]>>32 != pair>>32 {
			search.from(from[i])
		}
		target = to[i]
		if err := search.finish(arrived); err != nil {
			return err
		}
		linked[i] = arrived()
		if err := s.spend(d, search.work-before+sortWork, 1, len(s.order)-n-1); err != nil {
			return err
		}
	}
	return nil
}
