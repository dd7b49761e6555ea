package plan

import (
	"context"
	"math/bits"
	"slices"
	"sort"

	"github.com/sprinkledb/sprinkle/host/internal/base/idset"
	"github.com/sprinkledb/sprinkle/host/internal/query/path"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

// These two write a relation with many pairs as the join of two small tables, on the number of a biclique. The rewrites
// for joins can then aggregate, compare or rank its ends without listing the pairs. Each pair is in just one biclique.
const (
	// factorPath does so for a repeated path. It is sound between two variables that nothing substitutes.
	factorPath Rewrite = "factor-path"
	// factorComparison does so for !=, <, <=, > or >= between two variables of triples, where
	// a group join has another comparison to take. It is sound if that puts their values in one total order.
	factorComparison Rewrite = "factor-comparison"
)

const (
	// factorRatio is how many pairs a path must list for each of its edges before it is worth a cover.
	factorRatio = 16
	// factorBytes is about what a row of a cover takes, and what is held for it by the join.
	factorBytes = 64
)

// factor is one table of a cover. Its second column numbers the bicliques.
type factor struct {
	// even is how many bicliques of one size would have as many pairs.
	even float64
	// vertices is how many values its first column has.
	vertices float64
}

// tables returns the two of a cover, for the variables at its ends.
func (p *planner) tables(cover *path.Cover, ends [2]Var) []*logical {
	sizes, pairs := make([]float64, cover.Count), 1.0
	for _, number := range cover.Bicliques[0] {
		sizes[number]++
	}
	for _, number := range cover.Bicliques[1] {
		pairs += sizes[number]
	}
	key, tables := p.fresh(), make([]*logical, 2)
	even := float64(len(cover.Vertices[0])) * float64(len(cover.Vertices[1])) / pairs
	for end, v := range ends {
		vars, numbers := varsOf(v, key), slices.Clone(cover.Bicliques[end])
		f, seen := &factor{even: even}, idset.Set{Stored: index.ID(p.Dataset.Dict.Len())}
		for i, id := range cover.Vertices[end] {
			if numbers[i] += p.Integers.Lo; seen.Add(id) {
				f.vertices++
			}
		}
		tables[end] = newLogical(kindValues).binding(vars, vars)
		tables[end].op = &Values{Vars: []Var{v, key}, Columns: [][]index.ID{cover.Vertices[end], numbers}, Rows: len(numbers), factor: f}
	}
	p.affords(3 * varBytes * cover.Rows())
	return tables
}

// valuesIn estimates how many values of v the rows of l are spread over. It is 0 unless l is a table of a cover.
func valuesIn(l *logical, v Var) float64 {
	switch table, ok := l.op.(*Values); {
	case !ok || table.factor == nil:
		return 0
	case v == table.Vars[0]:
		return max(1, table.factor.vertices)
	default:
		return max(1, table.factor.even)
	}
}

// bicliquesOf returns the variable that numbers them, if l is a table of a cover.
func bicliquesOf(l *logical) Vars {
	if table, ok := l.op.(*Values); ok && table.factor != nil {
		return table.Vars[1:]
	}
	return nil
}

// mostFactorRows is the most rows of a cover for which there are memory and numbers.
func (p *planner) mostFactorRows() int {
	return int(min(p.plan.Meter.Room()/(2*factorBytes), int64(p.Integers.Hi-p.Integers.Lo)/2))
}

// spareRoom lets a cover be made in memory that the plan has no other use for.
type spareRoom struct{ *planner }

func (r spareRoom) Charge(int64) error { return nil }
func (r spareRoom) Spare(n int64) bool { return 2*n < r.plan.Meter.Room() }

// factorPaths returns l, which conditions are to filter, with a cover in the place of each path whose pairs
// it would otherwise list in numbers. What comes after reads some variables, and may count the rows.
// It spends no more than about some work.
func (p *planner) factorPaths(l *logical, conditions []*Condition, read Vars, counts bool, work float64, s scope) *logical {
	if !p.restructures(s) || len(s.outer) > 0 || !holdsPath(l) {
		return l
	}
	b, ok := takeApart(l)
	for i := 0; ok && i < len(b.atoms); i++ {
		c, _ := b.atoms[i].op.(*Closure)
		if c == nil || len(b.atoms[i].maybe) < 2 {
			continue
		}
		rest, ends := block{slices.Delete(slices.Clone(b.atoms), i, i+1), b.layers}, [2]Var{Var(c.Subject.Var), Var(c.Object.Var)}
		sides, needed := rest.sidesOf(ends, conditions, read, counts)
		if !needed {
			continue
		}
		if cover := p.coverOf(b.atoms[i], sides, slices.Concat(conditions, b.movable()), work, s); cover != nil && p.use(factorPath) {
			b.atoms, i = append(rest.atoms, p.tables(cover, ends)...), i-1
			l = b.whole()
		}
	}
	return l
}

// holdsPath reports whether a repeated path is among the atoms of l.
func holdsPath(l *logical) bool {
	for i := 0; isLayer(l) && i <= mostBlockParts; i++ {
		l = l.inputs[0]
	}
	isPath := func(l *logical) bool { return l.kind == kindClosure && len(l.maybe) == 2 }
	return isPath(l) || l.kind == kindJoin && slices.ContainsFunc(l.inputs, isPath)
}

// sidesOf returns the atoms at each end of a path, and whether only the path joins them and both matter.
// If one does not, a search for each start, or one from them all, has the answer.
func (b block) sidesOf(ends [2]Var, conditions []*Condition, read Vars, counts bool) (sides [2][]*logical, needed bool) {
	var vars [2]Vars
	for end, v := range ends {
		probe := block{atoms: append([]*logical{newLogical(kindValues).binding(Vars{v}, nil)}, b.atoms...)}
		side, _ := probe.cut(probe.linkedTo(1, nil))
		vars[end], _ = side.vars()
		sides[end] = side.atoms[1:]
	}
	if vars[0].meets(vars[1]) {
		return sides, false
	}
	layers, met := slices.Clip(b.layers), [2]bool{len(sides[0]) > 0, len(sides[1]) > 0}
	for _, c := range conditions {
		layers = append(layers, conditionLayer(c))
	}
	for _, y := range layers {
		if y.reads.meets(vars[0]) && y.reads.meets(vars[1]) {
			read = read.Union(y.reads)
		}
		for end := range vars {
			if y.reads.meets(vars[end]) {
				vars[end], met[end] = vars[end].Union(y.binds), true
			}
		}
	}
	both := [2]bool{read.meets(vars[0]), read.meets(vars[1])}
	return sides, both[0] && both[1] || counts && (met[0] || met[1]) && (both[0] || met[0]) && (both[1] || met[1])
}

// coverOf returns that of a path with some atoms at its ends, or nil if it has none or listing its pairs is as quick.
func (p *planner) coverOf(l *logical, sides [2][]*logical, conditions []*Condition, work float64, s scope) *path.Cover {
	f := p.facts(l.op.(*Closure), s.graph)
	edges := float64(f.walks[index.Out].Edges())
	if f.walks[index.Out].Nullable {
		edges += float64(p.Dataset.Dict.Len())
	}
	for d, side := range sides {
		starts, reach := 0.0, p.reach(l, index.Direction(d), s)
		for _, a := range f.walks[d].FirstSteps() {
			starts += float64(a.KeyCount())
		}
		pairs := starts * reach.Mean
		if len(side) > 0 {
			pairs = min(pairs, p.joinRows(side, conditions, s)*reach.Most)
		}
		if !p.pays(pairs > max(fewListed, factorRatio*edges) && work > edges) {
			return nil
		}
	}
	f.covering.Do(func() {
		var stays []index.ID
		if f.walks[index.Out].Nullable {
			stays = p.vertices(s.graph)
		}
		r := path.Relation{Walks: f.walks, Stored: index.ID(p.Dataset.Dict.Len()), Memory: spareRoom{p}}
		cover, err := r.Cover(stays, p.mostFactorRows(), func() error { return context.Cause(p.ctx) })
		if p.fail(err); p.err == nil {
			f.cover = cover
		}
	})
	return f.cover
}

// vertices returns the subjects and objects of a graph.
func (p *planner) vertices(graph *index.Graph) []index.ID {
	var all []*index.Adjacency
	for _, predicate := range graph.Predicates() {
		if part := p.partition(graph, predicate); part != nil {
			all = append(all, &part.Edges[index.Out], &part.Edges[index.In])
		}
	}
	return path.Keys(all)
}

// factorComparison returns a block of some rows with a cover in the place of one of its comparisons, or nil.
func (p *planner) factorComparison(b block, rows float64, s scope) *logical {
	_, across := reading(b.movable(), b.whole().maybe)
	pattern := newBGP(b.triples(), nil)
	// An inequality of terms needs no sorting, so it is tried first.
	unequal, others := split(across, func(c *Condition) bool { return p.differsAsTerms(c, pattern, s) })
	for i, c := range slices.Concat(unequal, others) {
		if len(across) < 2 || len(c.reads) != 2 || !slices.ContainsFunc(across, func(other *Condition) bool { return !other.reads.meets(c.reads) }) {
			continue
		}
		ends, op := [2]Var(c.reads), sparql.OpNotEqual
		if i >= len(unequal) {
			if ends, op = lesser(c); op == sparql.OpNotEqual {
				continue
			}
		}
		first, ok1 := p.domain(pattern.triples, ends[0], s.graph)
		second, ok2 := p.domain(pattern.triples, ends[1], s.graph)
		values := first.Len() + second.Len()
		levels := bits.Len(uint(values))
		if !ok1 || !ok2 || values*(levels+1) > p.mostFactorRows() || !p.pays(float64(levels)*(float64(values)+p.scanRows(pattern.triples, s.graph)) < rows) {
			continue
		}
		domains := [2][]index.ID{first.All(), second.All()}
		all := slices.Compact(slices.Sorted(slices.Values(slices.Concat(domains[0], domains[1]))))
		ranks := p.ranks(all, op)
		if ranks == nil || !p.use(factorComparison) {
			continue
		}
		b.layers = slices.DeleteFunc(slices.Clone(b.layers), func(y layer) bool { return y.kind == kindFilter && y.conditions[0] == c })
		b.atoms = slices.Concat(b.atoms, p.tables(halvings(domains, all, ranks, op), ends))
		return b.whole()
	}
	return nil
}

// lesser returns the variables of ?a < ?b or ?a <= ?b, however it is written, and which it is. For any other condition it returns !=.
func lesser(c *Condition) (ends [2]Var, op sparql.Op) {
	e, ok := c.Expr.(*sparql.Call)
	if !ok || e.Op < sparql.OpLess || e.Op > sparql.OpGreaterOrEqual || !isVariable(e.Args[0]) || !isVariable(e.Args[1]) {
		return ends, sparql.OpNotEqual
	}
	switch a, b := e.Args[0].(Var), e.Args[1].(Var); e.Op {
	case sparql.OpGreater:
		return [2]Var{b, a}, sparql.OpLess
	case sparql.OpGreaterOrEqual:
		return [2]Var{b, a}, sparql.OpLessOrEqual
	default:
		return [2]Var{a, b}, e.Op
	}
}

// ranks numbers some terms so that op holds of two just when it does of their numbers. It returns nil
// if they may have no such order: unless they are of one type, and each is less than or equal to the next.
func (p *planner) ranks(ids []index.ID, op sparql.Op) []uint32 {
	ranks, vars := make([]uint32, len(ids)), Vars{0, 1}
	if op == sparql.OpNotEqual {
		for i := range ranks {
			ranks[i] = uint32(i)
		}
		return ranks
	}
	less, atMost := p.Test(call(sparql.OpLess, vars[0], vars[1]), vars), p.Test(call(sparql.OpLessOrEqual, vars[0], vars[1]), vars)
	typeOf := func(id index.ID) string {
		if datatype := p.Terms.Term(id).Datatype(); datatype != term.XSD+"integer" {
			return datatype
		}
		return term.XSD + "decimal"
	}
	order, pair := make([]int, len(ids)), make([]index.ID, 2)
	holds := func(test func([]index.ID) bool, a, b int) bool {
		pair[0], pair[1] = ids[a], ids[b]
		return !p.stopped() && test(pair)
	}
	for i, id := range ids {
		if order[i] = i; !holds(atMost, i, i) || typeOf(id) != typeOf(ids[0]) {
			return nil
		}
	}
	sort.Slice(order, func(i, j int) bool { return holds(less, order[i], order[j]) })
	for i := 1; i < len(order); i++ {
		a, b := order[i-1], order[i]
		if ranks[b] = ranks[a]; holds(less, a, b) {
			ranks[b]++
		} else if !holds(atMost, a, b) {
			return nil
		}
	}
	return ranks
}

// halvings covers the pairs from two domains whose ranks meet op. Two ranks that differ lie in
// the two halves of just one node of a binary tree, and each half of each node is a biclique.
func halvings(domains [2][]index.ID, all []index.ID, ranks []uint32, op sparql.Op) *path.Cover {
	leaves := uint32(1)
	if len(ranks) > 0 {
		leaves <<= bits.Len32(slices.Max(ranks))
	}
	cover := &path.Cover{Count: 3 * leaves}
	for end, ids := range domains {
		for _, id := range ids {
			leaf := leaves + ranks[index.Search(all, id)]
			if op == sparql.OpLessOrEqual {
				cover.Add(index.Direction(end), leaves+leaf, id)
			}
			for node := leaf; node > 1; node /= 2 {
				if op == sparql.OpNotEqual || int(node&1) == end {
					cover.Add(index.Direction(end), node^uint32(end), id)
				}
			}
		}
	}
	return cover
}
