package plan

import (
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/match"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
)

const (
	// startFromAnchors starts a path, or a pattern with a variable predicate, from each term that a filter allows
	// for one end. It is sound since that end is a stored term, and the filter is still tested.
	startFromAnchors Rewrite = "start-from-anchors"
	// orToUnion matches a BGP once for each operand of an ||. It is sound since each
	// branch leaves out the rows for which an earlier operand is true, so that none comes twice.
	orToUnion Rewrite = "or-to-union"
)

// anchors returns a table of every stored term that conditions allow for one of
// vars, so that a search can start from them. It is nil unless they are few.
func (p *planner) anchors(vars Vars, conditions []*Condition) *Node {
	var best *Condition
	fewest := int64(briefWork + 1)
	for _, c := range conditions {
		if n := size(c.Ranges) + int64(len(c.IDs)); c.restricts() && vars.Has(c.Var) && n < fewest {
			best, fewest = c, n
		}
	}
	if best == nil || !p.use(startFromAnchors) {
		return nil
	}
	ids := p.restriction(best).IDs
	for _, r := range best.Ranges {
		for id := r.Lo; id < r.Hi; id++ {
			ids = append(ids, id)
		}
	}
	if len(ids) == 0 {
		return empty()
	}
	return listing(best.Var, ids)
}

// unlisted returns the subjects and objects that occur only with variable
// predicates. No list in the index holds their values, so a restriction on one
// can only be tested against those of every predicate.
func unlisted(triples []match.Triple) Vars {
	var open, listed []match.Node
	for _, t := range triples {
		if t.P.ID == 0 {
			open, listed = append(open, t.S, t.O), append(listed, t.P)
		} else {
			listed = append(listed, t.S, t.O)
		}
	}
	return nodeVars(open...).Minus(nodeVars(listed...))
}

const (
	// mostBranches bounds the operands of an || that becomes a union.
	mostBranches = 8
	// branchRatio is how many times fewer rows than the whole pattern such a union must have.
	branchRatio = 8
)

// branches turns a BGP of some rows, filtered by a || b, into the union of its
// matches for a and of those for b but not a, if that restricts each to a few. It
// returns the union and the condition that it stands for, or nil.
func (p *planner) branches(l *logical, rows float64, conditions []*Condition, s scope) (*logical, *Condition) {
	for _, c := range conditions {
		or, ok := c.Expr.(*sparql.Call)
		if !ok || or.Op != sparql.OpOr || c.restricts() || len(or.Args) > mostBranches {
			continue
		}
		var inputs []*logical
		var earlier []*Condition
		total := 0.0
		for _, arg := range or.Args {
			own := p.withTextCandidates(l, nil, p.conditions(arg, substitution{}), s)
			if !slices.ContainsFunc(own, (*Condition).restricts) {
				break
			}
			total += max(1, p.estimateBGP(l, slices.Concat(conditions, own), s.graph))
			inputs = append(inputs, newLogical(kindFilter, l).filtering(slices.Concat(own, earlier)))
			untrue := call(sparql.OpCoalesce, call(sparql.OpNot, arg), truth())
			earlier = append(earlier, p.conditions(untrue, substitution{})...)
		}
		if len(inputs) == len(or.Args) && branchRatio*total < rows && p.use(orToUnion) {
			return newUnion(inputs), c
		}
	}
	return nil, nil
}
