package plan

import (
	"math/rand/v2"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/match"
	"github.com/sprinkledb/sprinkle/index"
)

// sampleFilters estimates a filter by trying it on values drawn from the index. It changes only estimates.
const sampleFilters Rewrite = "sample-filters"

const (
	// selectivity is the share of rows that a test is taken to keep where they are few, or it cannot be sampled.
	// If much comes to depend on that, the rest is planned again: see [replan].
	selectivity = 0.5
	// filterSamples is how many rows a condition is tried on.
	filterSamples = 128
	// sampledRows is the fewest rows for which that pays.
	sampledRows = 24 * filterSamples
)

// kept estimates the share of some rows, which match triples, that conditions keep beyond what their restrictions do.
// Those that cannot be sampled are taken to keep the share guess, all together.
func (p *planner) kept(conditions []*Condition, triples []match.Triple, rows, guess float64, s scope) float64 {
	share, sampled := 1.0, true
	for _, c := range conditions {
		if c.Expr == nil || c.nearlyRanges() {
			continue
		}
		if passed := p.sample(c, triples, rows, s); passed > 0 {
			share *= passed
		} else {
			sampled = false
		}
	}
	if !sampled {
		share *= guess
	}
	return share
}

// sample returns the share of rows that a condition keeps, if its variables are independent, or else 0.
func (p *planner) sample(c *Condition, triples []match.Triple, rows float64, s scope) float64 {
	if s.alone || !p.pays(rows >= sampledRows) || !c.movable() || len(c.reads) == 0 || p.Test == nil {
		return 0
	}
	if known := c.sampled.Load(); known != nil {
		return *known
	}
	random, columns := rand.New(rand.NewPCG(1, 2)), make([][]index.ID, len(c.reads))
	for i, v := range c.reads {
		if columns[i] = p.draw(triples, v, random, s.graph); columns[i] == nil {
			return 0
		}
	}
	test := p.Test(c.Expr, c.reads)
	if test == nil || !p.use(sampleFilters) {
		return 0
	}
	row, tried, passed := make([]index.ID, len(columns)), 0.0, 0.0
	for r := 0; r < filterSamples && !p.stopped(); r++ {
		for i, column := range columns {
			row[i] = column[r]
		}
		if c.restricts() && !InRanges(c.Ranges, row[0]) {
			continue
		}
		if tried++; test(row) {
			passed++
		}
	}
	share := max(passed, 0.5) / max(tried, 1)
	c.sampled.Store(&share)
	return share
}

// draw returns values of v from the triple that has fewest matches among those with v at an end, or nil.
func (p *planner) draw(triples []match.Triple, v Var, random *rand.Rand, graph *index.Graph) (ids []index.ID) {
	var at func(int) index.ID
	fewest := 0
	for _, t := range triples {
		ends := [2]match.Node{index.Out: t.S, index.In: t.O}
		d := slices.Index(ends[:], match.Node{Var: int(v)})
		if d < 0 || t.P.ID == 0 {
			continue
		}
		part := p.partition(graph, t.P.ID)
		if part == nil {
			return nil
		}
		n, value := part.Edges[d].EdgeCount(), part.Edges[d].KeyOf
		if other := ends[1-d].ID; other != 0 {
			run := part.Edges[1-d].RunList(other)
			n, value = run.Len(), run.At
		}
		if at == nil || n < fewest {
			at, fewest = value, n
		}
	}
	for i := 0; i < filterSamples && fewest > 0; i++ {
		ids = append(ids, at(random.IntN(fewest)))
	}
	return ids
}

// matched returns the triples that the last few operators up to n have matched, if its rows are enough to sample.
func (p *planner) matched(n *Node) (triples []match.Triple) {
	if !p.pays(n.Rows >= sampledRows) {
		return nil
	}
	for i, open := 0, []*Node{n}; i < min(len(open), mostBlockParts); i++ {
		if m, ok := open[i].Op.(*Match); ok {
			triples = append(triples, m.Triples...)
		}
		if open[i].Input != nil {
			open = append(open, open[i].Input)
		}
		open = append(open, open[i].Sides[:min(1, len(open[i].Sides))]...)
	}
	return triples
}

// reading returns the conditions on some variables that read one of them, and those that read several.
func reading(conditions []*Condition, vars Vars) (one, several []*Condition) {
	for _, c := range conditions {
		switch {
		case c.Expr == nil || !c.mentions.within(vars):
		case len(c.reads) == 1:
			one = append(one, c)
		default:
			several = append(several, c)
		}
	}
	return one, several
}
