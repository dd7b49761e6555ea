package gpu

import (
	"slices"

	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// runs holds, for each row, where its run starts in an array of IDs, and its length.
type runs struct {
	starts, lengths *block
	slices          []slice
	// edges is the array on the host. It is nil for a set, which is tested through its bitmap.
	edges []index.ID
}

// locate finds the runs of the n IDs of a column, and leaves the work-items' sums
// of their lengths in sums. Rows that are dead in live, if given, get empty runs.
func (s *session) locate(a *index.Adjacency, column *block, n int, live, sums *block) runs {
	d := s.adjacency(a)
	r := runs{s.own.scratch(n), s.own.scratch(n), d.neighbours, d.edges}
	for i, k := range d.directory {
		s.each("locate", n, in(live), in(column), in(k.keys), u32(k.count), u32(k.first),
			in(k.ranks), u32(k.rankCount), u32(k.firstRank), in(k.offsets), u32(len(d.edges)), flag(i == 0),
			out(r.starts), out(r.lengths), out(sums))
	}
	return r
}

// matches finds what an extension gives for each row of a table. A row's
// candidates are its shortest run, and they are tested against all the rest.
type matches struct {
	s     *session
	rows  int
	lists []runs
	// located is how many of lists are adjacencies. One more may be a set.
	located int
	among   []*set
	// chosen is nil while there is one list, and shortest is then that list's lengths.
	shortest, chosen, sums *block
}

// match locates the runs of a table that is not empty.
func (s *session) match(t *table, e *kernels.Extension, live *block) *matches {
	m := &matches{s: s, rows: t.rows, sums: s.newSums(t.rows), located: len(e.Lists)}
	for _, each := range e.Among {
		m.among = append(m.among, each.(*set))
	}
	slices.SortStableFunc(m.among, func(a, b *set) int { return a.len - b.len })
	for _, l := range e.Lists {
		m.addList(s.locate(l.Edges, t.columns[l.Column], t.rows, live, m.sums))
	}
	if len(e.Lists) == 0 {
		m.addSet(m.among[0])
		m.among = m.among[1:]
	}
	return m
}

func (m *matches) addList(r runs) {
	if m.lists = append(m.lists, r); len(m.lists) == 1 {
		m.shortest = r.lengths
		return
	}
	if m.chosen == nil {
		m.shortest, m.chosen = m.s.own.scratch(m.rows), m.s.own.scratch(m.rows)
	}
	m.choose(len(m.lists) - 1)
}

// choose lets each row prefer a list to those before it.
func (m *matches) choose(list int) {
	best := m.shortest
	if list == 1 {
		best = m.lists[0].lengths
	}
	m.s.each("shorten", m.rows, in(best), in(m.lists[list].lengths), u32(list), out(m.shortest), out(m.chosen), out(m.sums))
}

// trim narrows each list by the one before it. Each must be in one slice.
func (m *matches) trim() {
	for i, r := range m.lists {
		other := m.lists[(i+len(m.lists)-1)%len(m.lists)]
		m.s.each("trim", m.rows, out(r.starts), out(r.lengths), in(r.slices[0].block), in(other.starts), in(other.lengths), in(other.slices[0].block))
	}
	for list := 1; list < len(m.lists); list++ {
		m.choose(list)
	}
}

// addSet offers every row the whole of a set as a run.
func (m *matches) addSet(t *set) {
	s := m.s
	r := runs{starts: s.filled(s.own, m.rows, 0), lengths: s.filled(s.own, m.rows, uint32(t.len)), slices: t.slices}
	if m.addList(r); len(m.lists) == 1 {
		// Nothing has summed the lengths yet.
		products := s.own.scratch(2 * m.rows)
		s.each("multiply", m.rows, in(r.lengths), flag(true), out(products), out(m.sums))
		s.free(products)
	}
}

func (m *matches) free() {
	for _, r := range m.lists {
		m.s.free(r.starts, r.lengths)
	}
	m.s.free(m.shortest, m.chosen, m.sums)
}

// exact reports whether every candidate is a match.
func (m *matches) exact() bool { return len(m.lists) == 1 && len(m.among) == 0 }

// candidates returns how many there are. It, or else batches, may be called once.
func (m *matches) candidates() uint64 {
	// longRun is the mean number of candidates that pays for the searches of a trim.
	const longRun = 16
	total := m.s.scan(m.sums)
	if m.located > 1 && total >= longRun*uint64(m.rows) && !slices.ContainsFunc(m.lists, func(r runs) bool { return len(r.slices) != 1 }) {
		m.trim()
		total = m.s.scan(m.sums)
	}
	if m.located > 0 && len(m.among) > 0 && total/2 > uint64(m.rows)*uint64(m.among[0].len) {
		// The runs are long beside the smallest set, so hubs take their candidates from that.
		m.addSet(m.among[0])
		total = m.s.scan(m.sums)
	}
	return total
}

// batches calls visit with each batch of candidates, tested, until it returns false.
// It frees them afterwards, so that only one batch is held however many there are.
func (m *matches) batches(visit func(v *selection, ids *block) bool) {
	s, total := m.s, m.candidates()
	items, grain := s.share(m.rows)
	for first, more := uint64(0), true; more && first < total && s.err == nil; first += uint64(s.batch) {
		n := int(min(uint64(s.batch), total-first))
		v, ids := &selection{s: s, n: n, rows: s.own.scratch(n)}, s.own.scratch(n)
		for list, r := range m.lists {
			for _, part := range r.slices {
				s.each("expand", n, u64(first), in(m.sums), u32(items), u32(grain), in(m.shortest), in(m.chosen), u32(list),
					in(r.starts), in(part.block), u32(part.start), u32(part.len), out(v.rows), out(ids))
			}
		}
		for _, t := range m.among {
			v.among(ids, t)
		}
		if len(m.lists) > 1 {
			for list, r := range m.lists[:m.located] {
				v.inRun(ids, r, m.chosen, list)
			}
		}
		more = visit(v, ids)
		v.free()
		s.free(ids)
	}
}

// total returns the number of matches of all the rows.
func (m *matches) total() (total uint64) {
	if m.exact() {
		return m.candidates()
	}
	m.batches(func(v *selection, _ *block) bool {
		total += uint64(v.count())
		return true
	})
	return total
}

// countMatches calls use with each row's number of matches.
func (m *matches) countMatches(use func(counts *block)) {
	if m.exact() {
		use(m.shortest)
		return
	}
	counts := m.s.filled(m.s.own, m.rows, 0)
	defer m.s.free(counts)
	m.batches(func(v *selection, _ *block) bool {
		m.s.each("count_matches", v.n, in(v.rows), out(counts))
		return true
	})
	use(counts)
}
