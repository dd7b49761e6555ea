package mine

import (
	"context"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/match/tree"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

// shares is how many parts the values of a place are cut into, where there are more values than that.
const shares = 10

// thresholds proposes bounds that are values at the place. A cut at position j
// gives "at least value j" and "at most value j-1".
func (m *miner) thresholds(ctx context.Context, p *place, _ *findings) (singles []*single, _ error) {
	if p.parent == nil {
		return nil, nil
	}
	var nodes []*tree.Node
	for _, kind := range []term.Kind{term.Number, term.DateTime, term.Date} {
		r := m.Dict.KindRange(kind)
		if r.Lo == r.Hi || p.scope.Highest < r.Lo || p.scope.Lowest >= r.Hi {
			continue
		}
		vertices, err := p.scope.Read()
		if err != nil {
			return nil, err
		}
		ids := vertices.IDs
		lo, hi := index.Search(ids, r.Lo), index.Search(ids, r.Hi)
		var gaps []int
		for j := lo + 1; j < hi; j++ {
			if m.Dict.Value(ids[j-1]) != m.Dict.Value(ids[j]) {
				gaps = append(gaps, j)
			}
		}
		for _, end := range []End{AtLeast, AtMost} {
			cuts, err := m.cuts(p, end, lo, hi, gaps)
			if err != nil {
				return nil, err
			}
			for _, j := range cuts {
				op := sparql.OpGreaterOrEqual
				if end == AtMost {
					op, j = sparql.OpLessOrEqual, j-1
				}
				ranges, err := tree.Threshold(ctx, m.Dict, op, term.Decode(m.Dict.AppendKey(nil, ids[j])))
				if err != nil {
					return nil, err
				}
				singles, nodes = append(singles, &single{end: end, term: ids[j]}), append(nodes, &tree.Node{Ranges: ranges})
			}
		}
	}
	matches, err := p.scope.Match(ctx, nodes)
	if err != nil {
		return nil, err
	}
	for i, s := range singles {
		s.matches = []tree.Bits{matches[i]}
	}
	return singles, nil
}

// cuts chooses among the gaps between the values at positions lo to hi.
func (m *miner) cuts(p *place, end End, lo, hi int, gaps []int) (cuts []int, _ error) {
	if len(gaps) < shares {
		return gaps, nil
	}
	sources, err := p.scope.Sources()
	if err != nil {
		return nil, err
	}
	total, passed := len(sources.Of(lo, hi)), 0
	for _, gap := range gaps {
		// The last gap stands in for the cuts that fall within a common highest value.
		if share := len(sources.Of(lo, gap)) * shares / total; share > passed || gap == gaps[len(gaps)-1] && passed < shares-1 {
			cuts, passed = append(cuts, gap), share
		}
	}
	if len(m.Against) == 0 {
		return cuts, nil
	}
	best, err := m.bestCut(p, end, lo, hi, gaps)
	if best > 0 && !slices.Contains(cuts, best) {
		cuts = append(cuts, best)
	}
	return cuts, err
}

// bestCut returns the gap at which a frequent threshold scores highest, or 0.
// It moves the bound inward from the extreme, and counts the roots that each value adds.
func (m *miner) bestCut(p *place, end End, lo, hi int, gaps []int) (best int, err error) {
	visited, sources := make([]tree.Bits, p.depth), make([]tree.Sources, p.depth)
	for at := p; at.parent != nil; at = at.parent {
		visited[at.depth-1] = tree.NewBits(at.parent.scope.Vertices)
		if sources[at.depth-1], err = at.scope.Sources(); err != nil {
			return 0, err
		}
	}
	var support, against int
	var visit func(at *place, j int)
	visit = func(at *place, j int) {
		if at.parent == nil {
			support += int(m.targets[j>>6] >> (j & 63) & 1)
			against += int(m.against[j>>6] >> (j & 63) & 1)
			return
		}
		for _, i := range sources[at.depth-1].Of(j, j+1) {
			if above := visited[at.depth-1]; !above.Has(int(i)) {
				above.Add(int(i))
				visit(at.parent, int(i))
			}
		}
	}
	var highest int64
	for i, gap := range gaps {
		if end == AtLeast {
			for gap = gaps[len(gaps)-1-i]; hi > gap; hi-- {
				visit(p, hi-1)
			}
		} else {
			for ; lo < gap; lo++ {
				visit(p, lo)
			}
		}
		if score := m.score(support, against); support >= m.MinSupport && (best == 0 || score > highest) {
			best, highest = gap, score
		}
	}
	return best, nil
}
