package plan

import (
	"cmp"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/match"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
)

// An operator has a set of the variables bound so far, and copies the columns that are read later.
// Thousands in a row would take the square of their number, which these two avoid.
const (
	// nestOptionals makes a tree of a long run of OPTIONALs, in which each is given only the variables that
	// its own bundle mentions. It is sound since a bundle extends each row as the same OPTIONALs would.
	nestOptionals Rewrite = "nest-optionals"
	// matchInPieces matches a long BGP a piece at a time. It is sound as [splitProduct] is.
	matchInPieces Rewrite = "match-in-pieces"
)

const (
	// longRun is the most OPTIONALs that stay in a row, and bundleSize how many OPTIONALs or bundles make a bundle.
	longRun, bundleSize = 64, 8
	// longPattern is the most triples that are matched at once, and pieceSize how many make a piece.
	longPattern, pieceSize = 256, 32
)

// lowerOptionals lowers a run of them.
func (p *planner) lowerOptionals(pattern sparql.Pattern, fixed substitution) *logical {
	var run []*sparql.LeftJoin
	for join, ok := pattern.(*sparql.LeftJoin); ok; join, ok = pattern.(*sparql.LeftJoin) {
		pattern, run = join.Left, append(run, join)
	}
	l, sides := p.lower(pattern, fixed), make([]*logical, 0, len(run))
	for _, join := range slices.Backward(run) {
		sides = append(sides, newLogical(kindFilter, p.lower(join.Right, fixed)).filtering(p.conditions(join.Expr, fixed)))
	}
	size := len(sides)
	if size > 2 && p.pays(size > longRun) && !slices.ContainsFunc(sides, func(l *logical) bool { return l.remote }) && p.use(nestOptionals) {
		size = min(bundleSize, size-1)
	}
	return p.nest(l, sides, size)
}

// nest returns l with an OPTIONAL for each of some filtered sides, and at most size of them, or of their bundles, in a row.
func (p *planner) nest(l *logical, sides []*logical, size int) *logical {
	for bundle := range slices.Chunk(sides, (len(sides)+size-1)/size) {
		if side := bundle[0]; len(bundle) == 1 {
			l = newLogical(kindLeftJoin, l, side.inputs[0]).binding(side.maybe, nil).filtering(side.conditions)
		} else {
			mentions := unionOf(bundle, func(l *logical) Vars { return l.mentions })
			inner := p.nest(newLogical(kindIncoming).binding(l.maybe.Intersect(mentions), l.certain.Intersect(mentions)), bundle, size)
			l = newLogical(kindBundle, l, inner).binding(inner.maybe, nil)
		}
		p.affords(nodeBytes + varBytes*(len(l.maybe)+len(l.mentions)))
	}
	return l
}

// buildBundle makes an Optional whose side has a row for each that comes.
func (p *planner) buildBundle(l *logical, in *Node, conditions []*Condition, s scope) *Node {
	a, b := l.inputs[0], l.inputs[1]
	inner, rest := ready(conditions, a.certain.Union(in.certain()), b.maybe)
	left := p.build(a, in, inner, s).orUnit()
	if left.isEmpty() {
		return left
	}
	op, within := &Optional{Seed: seedOf(left), Origin: p.fresh(), Binds: b.maybe.Minus(left.Certain)}, s
	op.Seed.Maybe, op.Seed.Certain = left.Maybe.Intersect(b.mentions).with(op.Origin), left.Certain.Intersect(b.mentions).with(op.Origin)
	within.incoming, within.long = op.Seed, true
	n := over(left, op).binding(b.maybe, nil)
	n.Sides = []*Node{p.build(b, nil, nil, within)}
	n.Rows = max(n.Rows, n.Sides[0].Rows)
	return p.filter(n, rest, s)
}

// matchInPieces returns the join of in with a connected BGP, filtered by conditions, or nil if that is short. The
// pieces spread out from the rows of in, or else from the triple with fewest matches, and take the smallest first.
func (p *planner) matchInPieces(l *logical, in *Node, conditions []*Condition, s scope) *Node {
	if len(l.triples) < 6 || !p.pays(len(l.triples) > longPattern) || l == s.counted || s.long || p.Match.Strategy != match.Auto || !p.use(matchInPieces) {
		return nil
	}
	sizes, bySize := make([]float64, len(l.triples)), make([]int, len(l.triples))
	for i, t := range l.triples {
		if bySize[i], sizes[i] = i, float64(s.graph.Len()); t.P.ID != 0 {
			sizes[i] = p.scanRows(l.triples[i:i+1], s.graph)
		}
	}
	slices.SortStableFunc(bySize, func(a, b int) int { return cmp.Compare(sizes[a], sizes[b]) })
	waiting := map[Var][]int{}
	for _, i := range bySize {
		for _, v := range tripleVars(l.triples[i : i+1]) {
			waiting[v] = append(waiting[v], i)
		}
	}
	order, taken := make([]match.Triple, 0, len(l.triples)), make([]bool, len(l.triples))
	take := func(triples ...int) {
		for _, i := range triples {
			if !taken[i] {
				order, taken[i] = append(order, l.triples[i]), true
			}
		}
	}
	reach := func(vars Vars) {
		for _, v := range vars {
			take(waiting[v]...)
			delete(waiting, v)
		}
	}
	reach(l.maybe.Intersect(in.certain()))
	for i := 0; i < len(l.triples); i++ {
		for ; i == len(order); bySize = bySize[1:] {
			take(bySize[0])
		}
		reach(tripleVars(order[i : i+1]))
	}
	var pieces []*logical
	rank := map[*logical]float64{}
	s.long, s.alone, s.pieces = true, false, map[*logical]bool{}
	for triples := range slices.Chunk(order, min(pieceSize, len(order)/2)) {
		piece := newBGP(triples, nil)
		piece.conditions, _ = split(l.conditions, func(c *Condition) bool { return piece.maybe.Has(c.Var) })
		pieces, rank[piece], s.pieces[piece] = append(pieces, piece), float64(len(pieces)), true
	}
	return p.joinParts(pieces, rank, in, conditions, s)
}
