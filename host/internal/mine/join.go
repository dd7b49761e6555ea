package mine

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/base/parallel"
	"github.com/sprinkledb/sprinkle/host/internal/query/match/tree"
	"github.com/sprinkledb/sprinkle/kernels"
)

const (
	// batchSize is how many subtrees go to the roots together.
	batchSize = 256
	// joinRows is how many subtrees are paired with all others before the bar for the top is raised.
	joinRows = 32
)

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

// join tries each subtree of one size with each of another. A backend counts the pairs at the root, and
// gives back those that may reach the top. Workers only fingerprint pairs, since most match a set that is known.
func (m *miner) join(ctx context.Context, p *place, leftSize, rightSize int) error {
	// Joining adds only to the pools of a larger size, so these stay as they are.
	lefts, rights := p.poolOf(leftSize), p.poolOf(rightSize)
	pairing := kernels.Pairing{Later: leftSize == rightSize, Labels: m.labels, Gain: uint32(max(1, len(m.Against))), Loss: uint32(len(m.Targets))}
	pairing.Left, pairing.LeftSizes = setsOf(lefts)
	if pairing.Right, pairing.RightSizes = setsOf(rights); pairing.Later {
		pairing.Right = pairing.Left
	}
	for ; pairing.First < len(lefts); pairing.First = pairing.End {
		pairing.End = min(pairing.First+joinRows, len(lefts))
		found, err := m.overlaps(ctx, p, &pairing, leftSize+rightSize)
		if err != nil {
			return err
		}
		parts := slices.Collect(slices.Chunk(found, batchSize))
		pairs := make([][]pair, len(parts))
		err = parallel.For(ctx, m.Match.Workers, len(parts), func(_, i int) error {
			pairs[i] = m.unseen(p, lefts, rights, parts[i])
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
		for i := pairing.First; i < pairing.End; i++ {
			m.count(leftSize+rightSize, len(rights)-one(pairing.Later)*(i+1))
		}
	}
	return nil
}

// setsOf returns the matches of some subtrees, and the counts of their roots.
func setsOf(pool []*candidate) (*kernels.BitSets, []uint32) {
	sets, sizes := make([][]uint64, len(pool)), make([]uint32, len(pool))
	for i, c := range pool {
		sets[i], sizes[i] = c.matches, uint32(c.support+c.against)
	}
	return &kernels.BitSets{Sets: sets}, sizes
}

// overlaps returns the pairs that may be of use. Away from the root that is all of them, and their counts come later.
func (m *miner) overlaps(ctx context.Context, p *place, pairing *kernels.Pairing, size int) (all []kernels.Overlap, _ error) {
	if p.parent != nil {
		for i := pairing.First; i < pairing.End; i++ {
			for j := one(pairing.Later) * (i + 1); j < len(pairing.Right.Sets); j++ {
				all = append(all, kernels.Overlap{Left: uint32(i), Right: uint32(j)})
			}
		}
		return all, nil
	}
	pairing.MinPlus, pairing.Floor = uint32(m.MinSupport), math.MinInt64
	if m.worst != nil {
		pairing.MinPlus = uint32(max(int64(m.MinSupport), m.worst.score/int64(pairing.Gain)))
		if size == m.Conditions {
			pairing.Floor = m.worst.score
		}
	}
	return p.scope.Overlaps(ctx, pairing)
}

// unseen returns the pairs that may match a new set.
func (m *miner) unseen(p *place, lefts, rights []*candidate, overlaps []kernels.Overlap) (pairs []pair) {
	both := tree.NewBits(p.scope.Vertices)
	for _, o := range overlaps {
		each := pair{left: lefts[o.Left], right: rights[o.Right], tally: m.newTally(int(o.Plus), int(o.Minus))}
		if subset(each.left.matches, each.right.matches) || subset(each.right.matches, each.left.matches) {
			continue
		}
		if each.set = fingerprintOf(intersect(both, each.left.matches, each.right.matches)); p.seen[each.set] == nil {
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
	// Next to the roots, those that are not frequent are known at once, and stay on the backend.
	pulling := kernels.Pulling{Steps: 1}
	if p.depth == 1 {
		pulling.Labels, pulling.MinPlus, pulling.MinBoth = m.labels, uint32(m.MinSupport), math.MaxUint32
	}
	pulled, err := p.scope.Pull(sets, pulling)
	if err != nil {
		return err
	}
	var fresh []*candidate
	var freshTallies []*tally
	above := make([]*tally, len(subtrees))
	for i, c := range subtrees {
		if above[i] = tallies[i]; p.depth == 1 {
			*tallies[i] = m.newTally(int(pulled[i].Plus), int(pulled[i].Minus))
		}
		if pulled[i].Sets == nil {
			continue
		}
		sets[i] = pulled[i].Sets[0]
		set := fingerprintOf(sets[i])
		if m.firstToMatch(p.parent, set, tallies[i]) {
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
