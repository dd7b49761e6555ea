package plan

import (
	"math"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

// bestFirst matches the input of a top-k for the best values of its first key, and for worse ones only while it lacks rows.
// It is sound if a pattern binds that variable in every row, and all the terms of one range of IDs sort before those of the next.
const bestFirst Rewrite = "best-first"

// topBeforeJoin keeps only the best k rows of a branch for each value of the variables that anything else reads. It is sound
// since those rows meet the same partners, and sort among themselves in the same order, ties included, whichever they meet.
const topBeforeJoin Rewrite = "top-before-join"

const (
	// bestGrowth is how many times more values each step takes, and how many times more rows than are wanted the input must have.
	bestGrowth = 32
	// bestMargin is how many times more rows than are wanted the first step aims at.
	bestMargin = 4
	// mostTied is how far a step may be stretched to end between values that differ.
	mostTied = 256
)

// bestFirst returns the input of a top-k, or nil if it is better matched whole.
func (p *planner) bestFirst(order *Order, l *logical, conditions []*Condition, s scope) *Node {
	if len(order.Keys) == 0 || !p.restructures(s) || !l.certain.Has(order.Keys[0].Var) {
		return nil
	}
	key, input := order.Keys[0], l
	if input.kind == kindDistinct {
		input = input.inputs[0]
	}
	b, ok := takeApart(input)
	// Anything else would be evaluated again at each step.
	if !ok || slices.ContainsFunc(b.atoms, func(atom *logical) bool {
		return atom.kind == kindGroup || atom.kind == kindSlice || atom.kind == kindDistinct
	}) {
		return nil
	}
	values, ok := p.domain(b.triples(), key.Var, s.graph)
	if !ok || values.Len() < 2 || len(b.atoms) == 1 && !p.pays(p.scanRows(b.triples(), s.graph) > fewListed) {
		return nil
	}
	s.alone = false
	rows := p.listed(b, conditions, s)
	first := math.Ceil(bestMargin * float64(order.Top) * float64(values.Len()) / max(rows, 1))
	if l.kind == kindDistinct {
		first = max(first, float64(order.Top))
	}
	if !p.pays(rows > fewListed && bestMargin*first < float64(values.Len())) || p.onDevice() && rows < blowUp*p.scanRows(b.triples(), s.graph) {
		return nil
	}
	steps := p.steps(values, int(min(first, float64(values.Len()/bestMargin+1))), key.Descending)
	if len(steps) < 2 || !p.use(bestFirst) {
		return nil
	}
	op := &BestFirst{Key: key, Top: order.Top, Steps: len(steps), Plan: func(step int, out Vars) (*Plan, error) {
		q, within := p.spawn(), &Condition{Var: key.Var, Ranges: p.withAdded(steps[step])}
		within.mentions = Vars{key.Var}
		root := q.buildTop(order, l, append(slices.Clip(conditions), within), s)
		breakTies(root, order, out)
		return q.finish(root, out, false)
	}}
	return &Node{Op: op, Maybe: l.maybe, Certain: l.certain, Rows: rows}
}

// withAdded returns a step's range, and those of the terms from updates that sort within it.
func (p *planner) withAdded(step index.Range) []index.Range {
	d := p.Dataset.Dict
	if d.Len() == d.Sorted() {
		return []index.Range{step}
	}
	// A cut leaves the terms that share a value, or a kind that is not sorted by its keys, on one side.
	cut := func(id index.ID) []byte {
		if id == 1 || id == d.Added().Lo {
			return nil
		}
		switch key := term.Identity(d.AppendKey(nil, id)); {
		case term.KindOf(key).HasValue():
			return key[:1+8]
		case term.KindOf(key) >= term.Typed:
			return key[:1]
		default:
			return key
		}
	}
	return merged(d.AppendAddedRanges([]index.Range{step}, cut(step.Lo), cut(step.Hi)))
}

// steps cuts the IDs that are in term order into ranges, best first, that hold ever more of some values.
func (p *planner) steps(values index.Array[index.ID], size int, descending bool) (steps []index.Range) {
	rest := index.Range{Lo: 1, Hi: p.Dataset.Dict.Added().Lo}
	values = index.Within(values, rest)
	n := values.Len()
	for taken := size; taken < n && (taken == size || taken < n/bestMargin); taken *= bestGrowth {
		for limit := min(n, taken+mostTied); taken < limit; taken++ {
			at := taken
			if descending {
				at = n - taken
			}
			cut := values.At(at)
			if !p.sortsBefore(values.At(at-1), cut) {
				continue
			}
			if descending {
				steps, rest.Hi = append(steps, index.Range{Lo: cut, Hi: rest.Hi}), cut
			} else {
				steps, rest.Lo = append(steps, index.Range{Lo: rest.Lo, Hi: cut}), cut
			}
			break
		}
	}
	return append(steps, rest)
}

// sortsBefore reports whether every stored term up to a sorts before every one from b on, which is a greater ID.
func (p *planner) sortsBefore(a, b index.ID) bool {
	d := p.Dataset.Dict
	switch kind := d.Kind(a); {
	case d.Kind(b) >= term.DateTime && d.HasPrefix(term.AppendTyped(nil, nil, []byte(term.XSD+"dateTimeStamp"))): // they sort among the dateTimes, far from their IDs
		return false
	case kind != d.Kind(b):
		return true
	case kind.HasValue():
		return d.Value(a) != d.Value(b)
	default:
		return kind == term.IRI || kind == term.Blank || kind == term.String || kind == term.Lang
	}
}

// buildTop plans the input of a top-k.
func (p *planner) buildTop(order *Order, l *logical, conditions []*Condition, s scope) *Node {
	if fewer := p.fewerForTop(order, l, conditions, s); fewer != nil {
		l, conditions, s.alone = fewer, nil, false
	}
	return p.build(l, nil, conditions, s).orUnit()
}

// fewerForTop returns a pattern with the best rows of l, filtered by conditions, and not many others, or nil.
func (p *planner) fewerForTop(order *Order, l *logical, conditions []*Condition, s scope) (fewest *logical) {
	for p.restructures(s) && !p.stopped() {
		fewer := p.topBeforeJoin(order, l, conditions, s)
		if fewer == nil {
			break
		}
		fewest, l, conditions, s.alone = fewer, fewer, nil, false
	}
	return fewest
}

// topBeforeJoin is one step of fewerForTop.
func (p *planner) topBeforeJoin(order *Order, l *logical, conditions []*Condition, s scope) *logical {
	s.alone, l = false, newLogical(kindFilter, l).filtering(conditions)
	if factored := p.factorPaths(l, nil, l.maybe, true, s.work(), s); factored != l {
		return factored
	}
	b, ok := takeApart(l)
	if !ok || !b.joins() {
		return nil
	}
	whole, top := p.listed(b, nil, s), float64(order.Top)
	if !p.pays(whole > fewListed) {
		return nil
	}
	g, best := grouping{block: b, ranks: true}, branch{cost: math.Inf(1)}
	for _, b := range g.branches(p) {
		inner, _ := takeApart(b.pattern)
		rows := p.listed(inner, nil, s)
		b.groups = max(1, min(rows, top*p.tuplesOf(b.pattern, b.keys, rows, s.graph)))
		after := whole * b.groups / max(rows, 1)
		if joined, _ := b.rest.vars(); b.keys.within(joined) {
			after = min(after, top*p.listed(b.others(), nil, s))
		}
		if b.cost = rows + after; b.cost < best.cost && rankedBytes*b.groups < float64(p.plan.Meter.Room()) {
			best = b
		}
	}
	if best.pattern == nil || !p.pays(blowUp*best.cost < whole) || !p.use(topBeforeJoin) {
		if fewer := p.rankOneSide(order, b, whole, s); fewer != nil {
			return fewer
		}
		return p.splitTop(order, b, s)
	}
	keys := slices.DeleteFunc(slices.Clone(order.Keys), func(key OrderKey) bool { return !best.pattern.maybe.Has(key.Var) })
	each := newLogical(kindOrder, best.pattern)
	each.op, each.summary, each.rows = &TopEach{Per: best.keys, Keys: keys, Top: order.Top}, true, best.groups
	return best.replaced(each)
}
