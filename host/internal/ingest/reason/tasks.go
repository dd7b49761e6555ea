package reason

import (
	"slices"

	"github.com/sprinkledb/sprinkle/index"
)

// run offers what follows from a task's facts. It only reads the tables.
func (e *engine) run(t task) {
	head := t.rule.head.table
	switch m := t.rule.method; {
	case m == byCopy:
		e.offerMembers(head, t.members)
		e.offerRun(head, t.pairs, nil)
	case m == byFlip:
		e.offerRun(head, e.flipped(t.pairs), t.rule.body[0].table)
	case m == byProjection && t.atom == 0:
		e.project(t.rule, t.pairs)
	case m == byIntersection:
		e.intersect(t)
	case m == byGroup:
		e.group(t)
	default:
		e.join(t)
	}
}

// batch is how many IDs are filtered at a time, on the stack.
const batch = 1024

// project offers a column of the pairs to a class.
func (e *engine) project(r *rule, pairs []uint64) {
	shift := 0
	if r.head.s == r.body[0].s {
		shift = 32
	}
	var filter *idSet
	if len(r.body) > 1 {
		filter = &r.body[1].table.members
	}
	var room [batch]index.ID
	var found []index.ID
	for part := range slices.Chunk(pairs, batch) {
		ids := r.head.table.members.keep(column(room[:], part, shift, filter), false)
		found = appendBatch(found, ids, len(pairs))
		pairs = pairs[len(part):]
	}
	e.offerMembers(r.head.table, found)
}

// column writes to dst one half of each pair whose object passes the filter, if
// there is one, leaving out repeats that are side by side.
func column(dst []index.ID, pairs []uint64, shift int, filter *idSet) []index.ID {
	n, last := 0, index.ID(0)
	for _, pair := range pairs {
		if filter != nil && !filter.has(index.ID(pair)) {
			continue
		}
		id := index.ID(pair >> (shift & 63))
		dst[n] = id
		if id != last {
			n++
		}
		last = id
	}
	return dst[:n]
}

// intersect offers the members that are in every class of the body.
func (e *engine) intersect(t task) {
	var room [batch]index.ID
	var found []index.ID
	left := len(t.members)
	for part := range slices.Chunk(t.members, batch) {
		ids := t.rule.head.table.members.keep(append(room[:0], part...), false)
		for i, a := range t.rule.body {
			if i != t.atom {
				ids = a.table.members.keep(ids, true)
			}
		}
		found, left = appendBatch(found, ids, left), left-len(part)
	}
	e.offerMembers(t.rule.head.table, found)
}

// appendBatch appends what a batch gave, and expects as much of the facts that are left.
func appendBatch(found, ids []index.ID, left int) []index.ID {
	if len(found)+len(ids) > cap(found) {
		found = slices.Grow(found, len(ids)*max(1, left/batch))
	}
	return append(found, ids...)
}

// match calls found for each match of the rule's body that uses the task's facts.
func (t task) match(m *matcher, found func() bool) {
	m.found = found
	if t.members == nil && t.pairs == nil {
		m.solve(0)
		return
	}
	m.startWith(t.atom)
	for _, id := range t.members {
		m.try(0, id, id)
	}
	for _, pair := range t.pairs {
		s, o := split(pair)
		m.try(0, s, o)
	}
}

// join offers the head of the rule for each match.
func (e *engine) join(t task) {
	var (
		m       = newMatcher(e.facts, t.rule)
		head    = t.rule.head
		members []index.ID
		pairs   []uint64
		// A join may find one fact very many times, so repeats are dropped whenever this many are held.
		most = 4 * morsel
	)
	t.match(m, func() bool {
		s, o := m.bindings[head.s], m.bindings[head.o]
		switch {
		case head.table.has(s, o):
		case head.table.isClass:
			members = append(members, s)
		default:
			pairs = append(pairs, index.Pair(s, o))
		}
		if len(members)+len(pairs) >= most {
			slices.Sort(members)
			members, pairs = slices.Compact(members), e.sort(pairs)
			most = max(most, 2*(len(members)+len(pairs)))
			e.checkGrowth(head.table, len(pairs))
		}
		return true
	})
	e.offerMembers(head.table, members)
	e.offerList(head.table, pairs)
}
