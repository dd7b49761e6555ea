package offload

import (
	"cmp"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/match"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/kernels"
)

// pattern is a Match: a source, or a probe of the index for each row.
type pattern struct {
	*Pipeline
	// node is the Match, and out what is wanted of the rows that it makes.
	node  *plan.Node
	out   plan.Vars
	stats *Stats
	// matchers has one for each set of variables that rows have come with.
	matchers []*match.Matcher
	givens   []plan.Vars
}

func (m *pattern) spec() *plan.Match { return m.node.Op.(*plan.Match) }

func numbers(vars plan.Vars) (list []match.Var) {
	for _, v := range vars {
		list = append(list, int(v))
	}
	return list
}

func (m *pattern) output(given plan.Vars) plan.Vars {
	return m.out.Intersect(m.spec().Vars).Minus(given)
}

func (m *pattern) newMatcher(given plan.Vars, restrictions []match.Restriction, o match.Options) (*match.Matcher, error) {
	return match.New(m.spec().Graph, match.Pattern{
		Triples: m.spec().Triples, Restrictions: restrictions, Given: numbers(given), Output: numbers(m.output(given)), Distinct: m.node.AnyCount,
	}, o)
}

// estimate is match.Matcher.Work. ok is false if the pattern can't stay on a device.
func (m *pattern) estimate(given plan.Vars) (w kernels.Work, solutions float64, ok bool, err error) {
	matcher, err := m.newMatcher(given, m.spec().Restrictions, m.Match)
	if err == nil {
		ok, err = matcher.CanReside()
	}
	if !ok {
		return w, 0, false, err
	}
	w, solutions, err = matcher.Work()
	return w, solutions, err == nil, err
}

func (m *pattern) matcher(given plan.Vars) (*match.Matcher, error) {
	if at := slices.IndexFunc(m.givens, func(vars plan.Vars) bool { return slices.Equal(vars, given) }); at >= 0 {
		return m.matchers[at], nil
	}
	restrictions, err := m.Restrictions(m.node)
	if err != nil {
		return nil, err
	}
	o := m.Match
	o.Chooser = m.within
	matcher, err := m.newMatcher(given, restrictions, o)
	if err != nil {
		return nil, err
	}
	if ok, err := matcher.CanReside(); !ok {
		return nil, cmp.Or(err, errProduct)
	}
	m.matchers, m.givens = append(m.matchers, matcher), append(m.givens, given)
	m.Pipeline.matchers = append(m.Pipeline.matchers, usedMatcher{matcher, m.stats})
	return matcher, nil
}

// match returns the flow of n, which is the Match at node or a join with it.
func (p *Pipeline) match(n *plan.Node, in *flow, node *plan.Node) (*flow, error) {
	f := above(n, in)
	m := &pattern{Pipeline: p, node: node, out: n.Out, stats: f.stats[0]}
	var shared plan.Vars
	if f.gains = in != nil; in == nil {
		f.rows = 1
	} else if shared = m.spec().Vars.Intersect(n.Input.Maybe); len(shared) == 0 || !in.kinds.all(shared, class.isID) {
		return nil, nil
	}
	w, solutions, ok, err := m.estimate(shared)
	if !ok {
		return nil, err
	}
	f.add(w, f.rows)
	f.rows, f.patterns = f.rows*solutions, true
	for _, v := range m.spec().Vars.Minus(shared) {
		f.kinds[v] = kind{}
	}
	if in == nil {
		return f.source(func(_ *batch, emit sink) error { return m.extend(newBatch(1), nil, emit) }), nil
	}
	if node != n {
		m.stats = &Stats{Node: node}
		f.stats = append(f.stats, m.stats)
	}
	f.spend(1, passCost)
	certain := shared.Intersect(n.Input.Certain)
	return f.stage(in, func(b *batch, emit sink) error { return m.split(b, n.Input.Out, certain, shared.Minus(certain), emit) }), nil
}

// split parts rows by which of the doubtful variables they bind, and extends each part.
func (m *pattern) split(b *batch, vars, given, doubtful plan.Vars, emit sink) error {
	if len(doubtful) == 0 {
		if len(given) == 0 {
			return errProduct
		}
		return m.extend(b, given, emit)
	}
	without := func(b *batch) error { return m.split(b, vars, given, doubtful[1:], emit) }
	c := b.columns[doubtful[0]]
	if c == nil {
		return without(b)
	}
	bound := apply(kernels.Bound, load(c, &kernels.Lexicon{}))
	if err := m.keepWhere(b, vars, apply(kernels.Not, bound), without); err != nil {
		return err
	}
	return m.keepWhere(b, vars, bound, func(b *batch) error { return m.split(b, vars, given.Union(doubtful[:1]), doubtful[1:], emit) })
}

func (m *pattern) extend(b *batch, given plan.Vars, emit sink) error {
	matcher, err := m.matcher(given)
	if err != nil {
		return err
	}
	output := m.output(given)
	carried, rows := m.out.Minus(output), match.Resident{Rows: b.rows, Columns: b.bound(given)}
	if len(given) > 0 {
		if b, err = m.numbered(b, carried); err != nil {
			return err
		}
		defer b.free()
		rows.Origin = b.numbers
	}
	return matcher.Reside(m.ctx, rows, func(found match.Resident) error {
		out := newBatch(found.Rows)
		defer out.free()
		for i, v := range output {
			out.columns[v] = found.Columns[i]
		}
		if err := m.take(out, b, carried, found.Origin); err != nil {
			return err
		}
		return emit(out)
	})
}
