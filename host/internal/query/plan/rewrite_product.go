package plan

import (
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/match"
)

// splitProduct plans apart the parts of a BGP that share no variable. It is always sound, as a BGP is the join of its triples.
const splitProduct Rewrite = "split-product"

// components splits a BGP into parts that share no variable. Other operators may
// be what connects them, and if none does, their product is held within the memory budget.
func (p *planner) components(l *logical) []*logical {
	if l.kind != kindBGP || len(l.triples) < 2 {
		return []*logical{l}
	}
	// leader links triples into trees, and first has the first triple of each variable, plus one.
	leader, first := make([]int, len(l.triples)), make([]int, len(l.maybe))
	root := func(i int) int {
		for leader[i] != i {
			leader[i], i = leader[leader[i]], leader[i]
		}
		return i
	}
	count := len(l.triples)
	for i, t := range l.triples {
		leader[i] = i
		for _, n := range [...]match.Node{t.S, t.P, t.O} {
			if n.ID != 0 {
				continue
			}
			if at, _ := slices.BinarySearch(l.maybe, Var(n.Var)); first[at] == 0 {
				first[at] = i + 1
			} else if a, b := root(first[at]-1), root(i); a != b {
				leader[max(a, b)] = min(a, b)
				count--
			}
		}
	}
	if count == 1 || !p.use(splitProduct) {
		return []*logical{l}
	}
	groups := make([][]match.Triple, len(l.triples))
	for i, t := range l.triples {
		groups[root(i)] = append(groups[root(i)], t)
	}
	var parts []*logical
	for _, triples := range groups {
		if triples != nil {
			part := newBGP(triples, nil)
			part.conditions, _ = split(l.conditions, func(c *Condition) bool { return part.maybe.Has(c.Var) })
			parts = append(parts, part)
		}
	}
	return parts
}
