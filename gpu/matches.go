package gpu

import (
	"math"
	"slices"

	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// runs holds, for each row, where its run starts in an array of IDs, and its length.
type runs struct {
	// starts and lengths are nil for a set, all of which is every row's run.
	starts, lengths *block
	slices          []slice
	// longest bounds the lengths.
	longest int
	// edges is the array on the host. It is nil for a set, which is tested through its bitmap.
	edges []index.ID
}

// args passes the runs as a kernel's list, through in or out. It has IDs only if they are in one slice.
func (r runs) args(pass func(*block) arg, withIDs bool) []arg {
	var ids *block
	if withIDs && len(r.slices) == 1 {
		ids = r.slices[0].block
	}
	return []arg{pass(r.starts), pass(r.lengths), in(ids)}
}

func (k keySlice) args(d *adjacency) []arg {
	return []arg{in(k.keys), u32(k.count), u32(k.first), in(k.ranks), u32(k.rankCount), u32(k.firstRank), in(k.offsets), u32(len(d.edges))}
}

// locate finds the runs of the IDs of a column. Rows that are dead in live, if given, get empty runs.
func (s *session) locate(a *index.Adjacency, column *block, rows extent, live *block) runs {
	d := s.adjacency(a)
	r := runs{s.own.scratch(rows.most), s.own.scratch(rows.most), d.neighbours, d.longest, d.edges}
	for i, k := range d.directory {
		s.spans("locate", rows, slices.Concat([]arg{in(live), in(column)}, k.args(d), []arg{flag(i == 0), out(r.starts), out(r.lengths)})...)
	}
	return r
}

// longestRun returns the largest degree, given an adjacency's offsets and its number of edges.
func longestRun(offsets []uint32, edges int) int {
	longest := uint32(min(1, edges))
	for i := 1; i < len(offsets); i++ {
		longest = max(longest, offsets[i]-offsets[i-1])
	}
	return int(longest)
}

// matches finds what an extension gives for each row of a table. A row's
// candidates are its shortest run, and they are tested against all the rest.
type matches struct {
	s     *session
	rows  extent
	lists []runs
	among []*set
	// longest bounds a row's candidates.
	longest int
	// chosen is nil while there is one list, and shortest is then that list's lengths.
	shortest, chosen *block
}

// match locates the runs of a table that has room for some rows.
func (s *session) match(t input, e *kernels.Extension, live *block) *matches {
	m := &matches{s: s, rows: t.rows, longest: math.MaxInt}
	for _, each := range e.Among {
		m.among = append(m.among, each.(*set))
	}
	slices.SortStableFunc(m.among, func(a, b *set) int { return a.len - b.len })
	for _, l := range e.Lists {
		m.addList(s.locate(l.Edges, t.columns[l.Column], t.rows, live))
	}
	// Where a run may be long beside the smallest set, hubs take their candidates from that.
	if len(m.among) > 0 && m.among[0].len <= m.longest/4 {
		m.addList(runs{slices: m.among[0].slices, longest: m.among[0].len})
	}
	if len(e.Lists) == 0 {
		m.among = m.among[1:]
	}
	return m
}

// addList lets each row prefer a list to those before it.
func (m *matches) addList(r runs) {
	s, list := m.s, len(m.lists)
	m.lists, m.longest = append(m.lists, r), min(m.longest, r.longest)
	switch list {
	case 0:
		m.shortest = r.lengths
		return
	case 1:
		m.shortest, m.chosen = s.own.scratch(m.rows.most), s.own.scratch(m.rows.most)
	}
	trims := r.starts != nil
	s.spans("shorten", m.rows, slices.Concat(m.lists[list-1].args(out, trims), r.args(out, trims), []arg{u32(r.longest), u32(list), out(m.shortest), out(m.chosen)})...)
}

func (m *matches) free() {
	for _, r := range m.lists {
		m.s.free(r.starts, r.lengths)
	}
	m.s.free(m.shortest, m.chosen)
}

// exact reports whether every candidate is a match.
func (m *matches) exact() bool { return len(m.lists) == 1 && len(m.among) == 0 }

// each calls visit with the row and the ID of the matches, a batch at a time, until it returns false.
// A batch may be empty. visit may free the blocks, which are freed after it.
func (m *matches) each(visit func(n extent, rows, ids *block) bool) {
	c := m.partition(0, m.longest, nil)
	defer c.free()
	if m.exact() && c.most > uint64(m.s.unsizedRows()) {
		c.total()
	}
	for b := range c.batches {
		n, rows, ids := b.write()
		more := visit(n, rows, ids)
		if m.s.free(rows, ids); !more {
			return
		}
	}
}

// total returns the number of matches of all the rows.
func (m *matches) total() (total uint64) {
	c := m.partition(0, m.longest, nil)
	defer c.free()
	if m.exact() {
		return c.total()
	}
	var counts []*size
	addUp := func() {
		for _, n := range counts {
			total += m.s.await(n)
		}
		counts = counts[:0]
	}
	for b := range c.batches {
		if counts = append(counts, b.count()); len(counts) == sizeSlots {
			addUp()
		}
	}
	addUp()
	return total
}

// countMatches calls use with each row's number of matches. With oneEnough, that is exact only in being
// zero or not: rows are tried in rounds of ever more candidates, and leave at their first match.
func (m *matches) countMatches(oneEnough bool, use func(counts *block)) {
	const growth = 16
	s := m.s
	if m.exact() && m.shortest != nil {
		use(m.shortest)
		return
	}
	if m.exact() || m.longest == 0 {
		counts := s.filled(s.own, m.rows.most, uint32(m.longest))
		defer s.free(counts)
		use(counts)
		return
	}
	counts, end := s.own.scratch(m.rows.most), m.longest
	defer s.free(counts)
	if oneEnough {
		end = growth
	}
	for skip := 0; skip < m.longest; skip, end = end, end*growth {
		c := m.partition(skip, min(end, m.longest), counts)
		for b := range c.batches {
			b.countByRow(oneEnough, counts)
		}
		if c.free(); c.most == 0 {
			break
		}
	}
	use(counts)
}
