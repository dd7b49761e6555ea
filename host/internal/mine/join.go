package mine

import (
	"cmp"
	"context"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/base/parallel"
	"github.com/sprinkledb/sprinkle/host/internal/query/match/tree"
)

// batchSize is how many subtrees go to the roots together.
const batchSize = 256

// firstToMatch records a set that a subtree matches at a place, and reports whether it is new.
func (m *miner) firstToMatch(p *place, set fingerprint, t *tally) bool {
	if p.seen[set] != nil {
		return false
	}
	if p.seen == nil {
		p.seen = map[fingerprint]*tally{}
	}
	p.seen[set] = t
	m.held += seenBytes
	return true
}

func (p *place) poolOf(size int) []*candidate {
	if size < len(p.pools) {
		return p.pools[size]
	}
	return nil
}

// pool keeps a frequent subtree, if joining it to another may give something new.
func (m *miner) pool(p *place, c *candidate) {
	if c.size == m.Conditions || m.hopeless(c.support) || m.pinned(p, c.matches) {
		return
	}
	if p.pools == nil {
		p.pools = make([][]*candidate, m.Conditions)
	}
	m.held += c.bytes()
	if p.pools[c.size] = append(p.pools[c.size], c); len(p.pools[c.size]) > 2*m.width(p) {
		m.cutPool(p, c.size)
	}
}

func (m *miner) cutPool(p *place, size int) {
	if len(p.poolOf(size)) == 0 {
		return
	}
	before, each := len(p.pools[size]), p.pools[size][0].bytes()
	pool := slices.DeleteFunc(p.pools[size], func(c *candidate) bool { return m.hopeless(c.support) })
	slices.SortFunc(pool, byRank)
	width := min(len(pool), m.width(p))
	for _, c := range pool[width:] {
		m.lost = max(m.lost, c.support)
	}
	p.pools[size] = slices.Delete(pool, width, len(pool))
	m.held -= int64(before-width) * each
}

// joinAll finds the patterns of one size, from the subtrees that are smaller.
func (m *miner) joinAll(ctx context.Context, size int) error {
	m.cutBest()
	for _, p := range m.places {
		m.cutPool(p, size-1)
	}
	for _, p := range m.places {
		for small := 1; 2*small <= size; small++ {
			if err := m.join(ctx, p, size-small, small); err != nil {
				return err
			}
		}
	}
	return nil
}

// A pair is two subtrees at one place, and the set that they match together.
type pair struct {
	left, right *candidate
	set         fingerprint
	tally       tally
}

// join tries each subtree of one size with each of another. Workers only fingerprint
// the pairs, since most match a set that is known.
func (m *miner) join(ctx context.Context, p *place, leftSize, rightSize int) error {
	for rows := range slices.Chunk(p.rows(leftSize, rightSize), 32) {
		pairs := make([][]pair, len(rows))
		err := parallel.For(ctx, m.Match.Workers, len(rows), func(_, i int) error {
			pairs[i] = m.pairUp(p, rows[i])
			return nil
		})
		if err != nil {
			return err
		}
		for batch := range slices.Chunk(slices.Concat(pairs...), batchSize) {
			if err := m.admitPairs(ctx, p, batch); err != nil {
				return err
			}
		}
		for _, r := range rows {
			m.count(leftSize+rightSize, len(r.rights))
		}
	}
	return nil
}

// A row is a subtree and the ones to join it with.
type row struct {
	left   *candidate
	rights []*candidate
}

func (p *place) rows(leftSize, rightSize int) (rows []row) {
	for i, left := range p.poolOf(leftSize) {
		rights := p.poolOf(rightSize)
		if leftSize == rightSize {
			rights = rights[i+1:]
		}
		rows = append(rows, row{left, rights})
	}
	return rows
}

// pairUp returns the pairs of a row that may be new and frequent.
func (m *miner) pairUp(p *place, r row) (pairs []pair) {
	both := make(tree.Bits, len(r.left.matches))
	for _, right := range r.rights {
		if subset(r.left.matches, right.matches) || subset(right.matches, r.left.matches) {
			continue
		}
		each := pair{left: r.left, right: right}
		intersect(both, r.left.matches, right.matches)
		if p.parent == nil {
			if each.tally = m.tallyOf(both); each.tally.support < m.MinSupport {
				continue
			}
		}
		if each.set = fingerprintOf(both); p.seen[each.set] == nil {
			pairs = append(pairs, each)
		}
	}
	return pairs
}

func (m *miner) admitPairs(ctx context.Context, p *place, pairs []pair) error {
	var fresh []*candidate
	var tallies []*tally
	for _, each := range pairs {
		size, t := each.left.size+each.right.size, each.tally
		// A pattern of the last size is of use only if it is among the best.
		if p.parent == nil && size == m.Conditions && m.worst != nil && t.score < m.worst.score || !m.firstToMatch(p, each.set, &t) {
			continue
		}
		both := intersect(make(tree.Bits, len(each.left.matches)), each.left.matches, each.right.matches)
		fresh = append(fresh, m.newCandidate(slices.Concat(each.left.edges, each.right.edges), size, both))
		tallies = append(tallies, &t)
	}
	return m.admit(ctx, p, fresh, tallies)
}

// admit takes subtrees that are new at a place, fills in their tallies, and keeps the frequent ones.
func (m *miner) admit(ctx context.Context, p *place, fresh []*candidate, tallies []*tally) error {
	if p.parent != nil && len(fresh) > 0 {
		if err := m.lift(ctx, p, fresh, tallies); err != nil {
			return err
		}
	}
	for i, c := range fresh {
		if c.tally = *tallies[i]; c.support >= m.MinSupport {
			if m.pool(p, c); p.parent == nil {
				m.report(c)
			}
		}
	}
	return cmp.Or(ctx.Err(), m.checkMemory())
}

// lift hangs subtrees on the edge from the parent, where they have the same tallies.
func (m *miner) lift(ctx context.Context, p *place, subtrees []*candidate, tallies []*tally) error {
	sets := make([]tree.Bits, len(subtrees))
	for i, c := range subtrees {
		sets[i] = c.matches
	}
	sets, err := p.step.Pull(ctx, sets)
	if err != nil {
		return err
	}
	var fresh []*candidate
	var freshTallies []*tally
	above := make([]*tally, len(subtrees))
	for i, c := range subtrees {
		set := fingerprintOf(sets[i])
		if m.firstToMatch(p.parent, set, tallies[i]) {
			if p.depth == 1 {
				*tallies[i] = m.tallyOf(sets[i])
			}
			fresh, freshTallies = append(fresh, m.newCandidate(p.edgeTo(Subtree, 0, c.edges), c.size, sets[i])), append(freshTallies, tallies[i])
		}
		above[i] = p.parent.seen[set]
	}
	err = m.admit(ctx, p.parent, fresh, freshTallies)
	for i, t := range above {
		*tallies[i] = *t
	}
	return err
}
