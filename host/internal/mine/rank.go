package mine

import (
	"cmp"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/match/tree"
)

// A tally counts the roots from which a pattern or a subtree can be reached.
type tally struct {
	support, against int
	score            int64
}

// A candidate is a pattern, or a subtree at some place, with its matches there.
type candidate struct {
	edges []*Edge
	// size counts conditions, and length edges.
	size, length int
	serial       int
	matches      tree.Bits
	tally
}

func (m *miner) newCandidate(edges []*Edge, size int, matches tree.Bits) *candidate {
	m.serial++
	return &candidate{edges: edges, size: size, length: lengthOf(edges), serial: m.serial, matches: matches}
}

func lengthOf(edges []*Edge) int {
	n := len(edges)
	for _, e := range edges {
		n += lengthOf(e.Below)
	}
	return n
}

// score is the difference of the two shares, scaled to a whole number so that ties are exact.
func (m *miner) score(support, against int) int64 {
	return int64(support)*int64(max(1, len(m.Against))) - int64(against)*int64(len(m.Targets))
}

func (m *miner) newTally(support, against int) tally {
	return tally{support, against, m.score(support, against)}
}

func (m *miner) tallyOf(roots tree.Bits) tally {
	if len(m.Against) == 0 {
		return m.newTally(countBoth(roots, m.targets), 0)
	}
	return m.newTally(countBoth(roots, m.targets), countBoth(roots, m.against))
}

// frequent reports whether a subtree is worth keeping. One that only the others have serves a cover by its absence.
func (m *miner) frequent(t tally) bool {
	return t.support >= m.MinSupport || m.Cover && t.support+t.against >= m.MinSupport
}

// byRank puts the highest score first, and then the simplest.
func byRank(a, b *candidate) int {
	return cmp.Or(cmp.Compare(b.score, a.score), a.size-b.size, a.length-b.length, b.support-a.support, a.serial-b.serial)
}

// hopeless reports whether a pattern with this support misses the top even if it matches
// nothing else. Then so does every pattern that holds it.
func (m *miner) hopeless(support int) bool {
	return m.worst != nil && m.score(support, 0) < m.worst.score
}

// report offers a frequent pattern for the result.
func (m *miner) report(c *candidate) {
	if m.worst != nil && byRank(c, m.worst) > 0 || m.outdone(c) {
		return
	}
	if m.best = append(m.best, c); len(m.best) > 2*m.Top {
		m.cutBest()
	}
}

func (m *miner) cutBest() {
	if slices.SortFunc(m.best, byRank); len(m.best) > m.Top {
		m.best, m.worst = slices.Delete(m.best, m.Top, len(m.best)), m.best[m.Top-1]
	}
}

// outdone reports whether a smaller pattern matches all that c does, and separates the sets as well.
func (m *miner) outdone(c *candidate) bool {
	if len(m.Against) == 0 {
		return false
	}
	for size := 1; size < c.size; size++ {
		for _, smaller := range m.places[0].poolOf(size) {
			if smaller.score < c.score {
				break
			}
			if subset(c.matches, smaller.matches) {
				return true
			}
		}
	}
	return false
}
