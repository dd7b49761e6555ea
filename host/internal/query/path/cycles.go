package path

import (
	"math/bits"

	"github.com/sprinkledb/sprinkle/index"
)

// bitmap is a set of stored IDs.
type bitmap []uint64

func (b bitmap) has(id index.ID) bool { return int(id>>6) < len(b) && b[id>>6]>>(id&63)&1 != 0 }

// coreShare is the part of a path's edges past which a search is taken to have met a giant component.
const coreShare = 64

// Returns is Links from each start to itself. The direction is the same in every call.
//
// Where one step is repeated, it first tries two breadth-first searches for the giant component, which miss the cache far
// less than the depth-first one for them all. A cycle is inside that, or else never enters it.
func (s *Searcher) Returns(d index.Direction, starts []index.ID, returns []bool) (err error) {
	if s.cycles == nil {
		s.cycles = newSearch(s.Walks[d], s.Stored, s.Memory, s.stopped)
	}
	search := s.cycles
	var start index.ID
	arrived := func() bool { return search.found.has(start) }
	i, limit := 0, max(s.edges/coreShare, int64(s.Stored)/coreShare, wasteStep)
	for ; i < len(starts) && err == nil && search.Repeats() && !search.Nullable && s.components(d) == nil; i++ {
		if start = starts[i]; search.barrier.has(start) {
			returns[i] = true
			continue
		}
		before := search.work
		search.from(start)
		ended, failed := search.run(before+limit, arrived)
		if err = failed; err == nil && !ended && !arrived() && search.barrier == nil {
			search.barrier, err = s.core.get(func() (bitmap, error) { return s.findCore(search.found.ids) })
		}
		if err == nil && !search.barrier.has(start) {
			err = search.finish(arrived)
		}
		if returns[i] = arrived() || search.barrier.has(start); err == nil {
			err = s.spend(d, search.work-before, 1, 0)
		}
	}
	if err != nil || i == len(starts) {
		return err
	}
	return s.Links(d, starts[i:], starts[i:], returns[i:])
}

// findCore returns the vertices on a cycle with the best linked of a few among some.
func (s *Searcher) findCore(among []index.ID) (bitmap, error) {
	pivot, most := among[0], 0
	for i := range min(len(among), coreShare) {
		v, ways := among[i*len(among)/min(len(among), coreShare)], 1
		for _, walk := range s.Walks {
			degree := 0
			for _, a := range walk.States[0].Along {
				degree += a.Degree(v)
			}
			ways *= degree
		}
		if ways > most {
			pivot, most = v, ways
		}
	}
	if !s.Memory.Spare(2 * idBytes * min(s.edges, int64(s.Stored))) {
		return bitmap{}, nil
	}
	core, err := s.reached(index.Out, pivot)
	if err != nil {
		return nil, err
	}
	back, err := s.reached(index.In, pivot)
	for i := range back {
		core[i] &= back[i]
	}
	return core, err
}

// reached returns what one or more steps lead to from a vertex. It takes a wide level in the order of its IDs, as the index has them.
func (s *Searcher) reached(d index.Direction, from index.ID) (bitmap, error) {
	seen, level := make(bitmap, s.Stored>>6+1), make(bitmap, s.Stored>>6+1)
	var next []index.ID
	for frontier, n := []index.ID{from}, 0; len(frontier) > 0; frontier, next = next, frontier[:0] {
		for _, a := range s.Walks[d].States[0].Along {
			edges := a.Arrays()
			for _, v := range frontier {
				if n++; n%checkEvery == 0 && s.stopped() != nil {
					return nil, s.stopped()
				}
				at := edges.Find(v)
				if at < 0 {
					continue
				}
				for _, to := range edges.RunAt(at) {
					if word := seen[to>>6]; word>>(to&63)&1 == 0 {
						seen[to>>6], next = word|1<<(to&63), append(next, to)
					}
				}
			}
		}
		if 4*len(next) < len(seen) {
			continue
		}
		for _, v := range next {
			level[v>>6] |= 1 << (v & 63)
		}
		next = next[:0]
		for i, word := range level {
			for level[i] = 0; word != 0; word &= word - 1 {
				next = append(next, index.ID(i<<6+bits.TrailingZeros64(word)))
			}
		}
	}
	return seen, nil
}
