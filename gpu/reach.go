package gpu

import (
	"slices"

	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// Reach searches breadth first. A level costs its own edges, not the size of the graph.
func (s *session) Reach(along []*index.Adjacency, from kernels.Set) (kernels.Set, error) {
	var ends []index.ID
	var all []*adjacency
	most := 0
	for _, a := range along {
		d := s.adjacency(a)
		all, ends, most = append(all, d), append(ends, d.cover().ends()...), most+len(d.edges)
	}
	seen := s.newBitmap(s.own, coverOf(ends, s.windowShift()))
	whole := len(seen) == 1 && !slices.ContainsFunc(all, func(d *adjacency) bool { return len(d.directory) > 1 || len(d.neighbours) > 1 })
	frontier := from.(*set)
	advance := func(next *set) {
		if frontier != from {
			frontier.Free()
		}
		frontier = next
	}
	for frontier.len > 0 && s.err == nil {
		if whole && len(frontier.slices) == 1 && frontier.len <= wideLevel {
			advance(s.followNarrow(all, frontier.slices[0], seen[0], min(frontier.len+most, queueRoom, s.batch)))
		}
		next := &set{backend: s.backend, owner: s.own}
		for _, a := range along {
			s.eachNeighbour(a, frontier.slices, func(ids *block, n extent) {
				v := &selection{s: s, n: n}
				defer v.free()
				v.unclaimed(ids, seen)
				s.extendFrontier(next, v, ids, min(most, s.batch))
			})
		}
		advance(next)
	}
	return s.setResult(s.setOf(seen))
}

// extendFrontier appends the living IDs, in no order, to blocks with the room given.
// Filling each block keeps the slices from multiplying level by level.
func (s *session) extendFrontier(frontier *set, v *selection, ids *block, room int) {
	n := v.count()
	if n == 0 {
		return
	}
	if last := len(frontier.slices) - 1; last < 0 || frontier.slices[last].len+n > room {
		frontier.add(s.own.scratch(max(room, n)), 0)
	}
	last := &frontier.slices[len(frontier.slices)-1]
	v.compact(ids, last.len, nil, last.block)
	last.len += n
	frontier.len += n
}

const (
	// wideLevel is the most vertices, or edges, that one group follows sooner than a join would.
	wideLevel = 4096
	// queueRoom bounds the vertices that a join follows again after a narrow search.
	queueRoom = 1 << 16
	// tilesPerLaunch keeps a launch of follow to about a millisecond, and well inside llvmpipe's limit on loops.
	tilesPerLaunch = 256
	// launchesPerWait bounds the launches that find nothing left to do.
	launchesPerWait = 32
)

// followNarrow has one group search on from a frontier, with a queue that stays on the device. If
// a level grows wide, it returns the whole queue as the next frontier, and otherwise an empty one.
func (s *session) followNarrow(along []*adjacency, frontier slice, seen window, room int) *set {
	// The words of the state, as in path.cl.
	const queueEnd, tooWide, queueHeads = 0, 1, 2
	budget := tilesPerLaunch
	if s.grain == 0 {
		// A core's tile is one vertex or edge.
		budget *= tilesPerLaunch
	}
	queue, words := s.own.scratch(room), make([]uint32, queueHeads+len(along))
	s.copyRows(exactly(frontier.len), nil, []*block{frontier.block}, []*block{queue})
	words[queueEnd] = uint32(frontier.len)
	state := s.own.hold(bytesOf(slices.Clone(words)))
	defer s.free(state)
	unfinished := func(head uint32) bool { return head < words[queueEnd] }
	for rounds := 1; s.err == nil && words[tooWide] == 0 && slices.ContainsFunc(words[queueHeads:], unfinished); rounds = min(2*rounds, launchesPerWait) {
		for range rounds {
			for list, d := range along {
				var neighbours *block
				if len(d.neighbours) > 0 {
					neighbours = d.neighbours[0].block
				}
				s.launch("follow", 1, slices.Concat(d.directory[0].args(d), []arg{in(neighbours)}, seen.args(out),
					[]arg{out(queue), u32(room), out(state), u32(list), u32(wideLevel), u32(budget)})...)
			}
		}
		s.read(state, 0, bytesOf(words))
	}
	next := &set{backend: s.backend, owner: s.own}
	if s.err == nil && words[tooWide] != 0 {
		next.add(queue, int(words[queueEnd]))
	} else {
		s.free(queue)
	}
	return next
}
