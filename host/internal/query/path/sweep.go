package path

import (
	"math/bits"
	"slices"

	"github.com/sprinkledb/sprinkle/index"
)

// lanes is how many components one sweep starts from: one for each bit of a word.
const lanes = 64

// sweep is a bit-parallel search of a condensation. It takes components from the
// highest number down, so each is expanded once, for all the sources that reach it.
type sweep struct {
	*condensation
	cyclic  []bool
	stopped func() error
	// from has for each component a bit for each source that leads to it by one or more edges.
	from []uint64
	// reached are the components that have a bit, from the highest down.
	reached []uint32
	// pending marks components to expand, and summary the words of pending that are not 0.
	pending, summary []uint64
	sources          []uint32
	work             int64
}

func (s *Searcher) sweep(d index.Direction, c *components) (*sweep, error) {
	if s.sweeps[d] == nil {
		g, err := c.condensation(s.Relation, s.stopped)
		if err != nil {
			return nil, err
		}
		n := len(c.cyclic)
		if err := s.Memory.Charge(13 * int64(n)); err != nil {
			return nil, err
		}
		s.sweeps[d] = &sweep{
			condensation: g, cyclic: c.cyclic, stopped: s.stopped,
			from: make([]uint64, n), pending: make([]uint64, n>>6+1), summary: make([]uint64, n>>12+1),
		}
	}
	return s.sweeps[d], nil
}

// each takes pairs of a component and a number, and sweeps from as many of the components at a time as it can,
// as far as floor allows. After each sweep it passes use the pairs of each lane.
func (w *sweep) each(pairs []uint64, floor func(pair uint64) uint32, use func(byLane [][]uint64) error) error {
	slices.Sort(pairs)
	var byLane [lanes][]uint64
	for len(pairs) > 0 {
		lowest := uint32(none)
		for w.sources = w.sources[:0]; len(pairs) > 0 && len(w.sources) < lanes; {
			n := 0
			for ; n < len(pairs) && pairs[n]>>32 == pairs[0]>>32; n++ {
				lowest = min(lowest, floor(pairs[n]))
			}
			byLane[len(w.sources)], w.sources, pairs = pairs[:n], append(w.sources, uint32(pairs[0]>>32)), pairs[n:]
		}
		if err := w.run(lowest); err != nil {
			return err
		}
		if err := use(byLane[:len(w.sources)]); err != nil {
			return err
		}
	}
	return nil
}

func noFloor(uint64) uint32 { return 0 }

// run finds what the sources, which ascend, lead to among the components from floor up.
func (w *sweep) run(floor uint32) error {
	for _, c := range w.reached {
		w.from[c] = 0
	}
	w.reached = w.reached[:0]
	for lane, c := range w.sources {
		if w.cyclic[c] {
			w.mark(w.sources[lane:lane+1], 1<<lane, floor)
		} else {
			w.mark(w.next.of(c), 1<<lane, floor)
		}
	}
	for top := int(w.sources[len(w.sources)-1] >> 12); top >= int(floor>>12); top-- {
		for w.summary[top] != 0 {
			word := top<<6 + bits.Len64(w.summary[top]) - 1
			c := uint32(word<<6 + bits.Len64(w.pending[word]) - 1)
			if w.pending[word] &^= 1 << (c & 63); w.pending[word] == 0 {
				w.summary[top] &^= 1 << (word & 63)
			}
			w.reached = append(w.reached, c)
			w.mark(w.next.of(c), w.from[c], floor)
		}
	}
	return w.stopped()
}

func (w *sweep) mark(list []uint32, from uint64, floor uint32) {
	w.work += 1 + int64(len(list))
	for _, c := range list {
		if c >= floor {
			w.from[c] |= from
			w.pending[c>>6] |= 1 << (c & 63)
			w.summary[c>>12] |= 1 << (c >> 6 & 63)
		}
	}
}

// eachEnds passes use the ends that the last sweep reached, with the lanes that reach them.
func (w *sweep) eachEnds(use func(ends []index.ID, from uint64) error) error {
	for i := 0; i < len(w.reached); {
		high, low := w.reached[i], w.reached[i]
		for i++; i < len(w.reached) && w.reached[i] == low-1 && w.from[low-1] == w.from[high]; i++ {
			low--
		}
		if ends := w.ends.items[w.ends.offsets[low]:w.ends.offsets[high+1]]; len(ends) > 0 {
			if err := use(ends, w.from[high]); err != nil {
				return err
			}
		}
	}
	return nil
}

// sweepLinks is Links for pairs of a start and a row, which it overwrites.
func (s *Searcher) sweepLinks(d index.Direction, c *components, pairs []uint64, to []index.ID, linked []bool) error {
	var known *labels
	open := pairs[:0]
	for _, pair := range pairs {
		i := index.ID(pair)
		source, target := c.source(index.ID(pair>>32)), c.target(to[i])
		if source == none || source <= target {
			linked[i] = source != none && source == target && c.cyclic[source]
			continue
		}
		if known == nil {
			g, err := c.condensation(s.Relation, s.stopped)
			if err != nil {
				return err
			}
			if known, err = c.labels.get(func() (*labels, error) { return newLabels(&g.next), nil }); err != nil {
				return err
			}
		}
		var sure bool
		if linked[i], sure = known.reaches(source, target); !sure {
			open = append(open, index.Pair(source, i))
		}
	}
	if len(open) == 0 {
		return nil
	}
	w, err := s.sweep(d, c)
	if err != nil {
		return err
	}
	target := func(pair uint64) uint32 { return c.target(to[index.ID(pair)]) }
	return w.each(open, target, func(byLane [][]uint64) error {
		for lane, pairs := range byLane {
			for _, pair := range pairs {
				linked[index.ID(pair)] = w.from[target(pair)]>>lane&1 != 0
			}
		}
		return nil
	})
}

// sources pairs the component of each start that has one with the start's number.
func (s *Searcher) sources(c *components, starts []index.ID) []uint64 {
	s.order = s.order[:0]
	for i, start := range starts {
		if source := c.source(start); source != none {
			s.order = append(s.order, index.Pair(source, index.ID(i)))
		}
	}
	return s.order
}

// onlyStays passes use the number of each start that leads to itself by no steps, and not by more.
func (s *Searcher) onlyStays(d index.Direction, c *components, starts []index.ID, use func(i int) error) error {
	if !s.Walks[d].Nullable {
		return nil
	}
	s.order, s.returns = s.order[:0], append(s.returns[:0], make([]bool, len(starts))...)
	for i, start := range starts {
		if s.isTarget(start) {
			s.order = append(s.order, index.Pair(start, index.ID(i)))
		}
	}
	if err := s.sweepLinks(d, c, s.order, starts, s.returns); err != nil {
		return err
	}
	for i, start := range starts {
		stay, err := s.stays(start)
		if stay && !s.returns[i] {
			err = use(i)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *Searcher) sweepEnds(d index.Direction, c *components, starts []index.ID, emit func(int, []index.ID) error) error {
	w, err := s.sweep(d, c)
	if err == nil {
		err = s.onlyStays(d, c, starts, func(i int) error { return emit(i, starts[i:i+1]) })
	}
	if err != nil {
		return err
	}
	return w.each(s.sources(c, starts), noFloor, func(byLane [][]uint64) error {
		return w.eachEnds(func(ends []index.ID, from uint64) error {
			for ; from != 0; from &= from - 1 {
				for _, pair := range byLane[bits.TrailingZeros64(from)] {
					if err := emit(int(index.ID(pair)), ends); err != nil {
						return err
					}
				}
			}
			return nil
		})
	})
}
