package exec

import (
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/exec/vector"
	"github.com/sprinkledb/sprinkle/host/internal/query/expr"
	"github.com/sprinkledb/sprinkle/host/internal/query/match"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/index"
)

// valueScan is a group's input where that is one triple pattern of which one end is read, under any BINDs.
// The index has that end's distinct values in order, each with its number of rows, so each is computed once.
type valueScan struct {
	*group
	// binds are in the order that they run.
	binds    []*operator
	pattern  *operator
	edges    *index.Adjacency
	variable plan.Var
}

// valueScan returns the group's input as a valueScan, or nil.
func (g *group) valueScan() (*valueScan, error) {
	s, x := &valueScan{group: g, pattern: g.input}, g.program.x
	for e, ok := s.pattern.stage.(*extend); ok; e, ok = s.pattern.stage.(*extend) {
		if slices.ContainsFunc(e.programs, func(p *expr.Program) bool { return !p.Deterministic() }) {
			return nil, nil
		}
		s.binds, s.pattern = slices.Insert(s.binds, 0, s.pattern), s.pattern.input
	}
	m, ok := s.pattern.source.(*patternMatch)
	if !ok || len(m.spec.Triples) != 1 || len(m.spec.Vars) != 2 || len(m.Out) != 1 || m.spec.Triples[0].P.ID == 0 ||
		len(m.spec.Restrictions)+len(m.spec.Prefilters) > 0 || x.options.Strategy != match.Auto || x.options.Forms == nil || m.named ||
		slices.ContainsFunc(g.Aggregates, func(a plan.Aggregate) bool { return a.Distinct || a.Function == sparql.GroupConcat }) ||
		len(s.binds) == 0 && !slices.ContainsFunc(g.Aggregates, func(a plan.Aggregate) bool { return a.Expr != nil }) {
		return nil, nil
	}
	t := m.spec.Triples[0]
	part, err := m.spec.Graph.Partition(t.P.ID)
	if part == nil || part.Edges[index.Out].EdgeCount() < typedRows {
		return nil, err
	}
	if s.variable, s.edges = m.Out[0], &part.Edges[index.In]; t.S.Var == int(s.variable) {
		s.edges = &part.Edges[index.Out]
	}
	return s, nil
}

// inMemory is aggregate, by way of a valueScan where one serves. The order of groups must not show.
func (g *group) inMemory(pool *workerPool, out sinkFactory) error {
	if len(g.Keys) > 0 && pool.size() == 1 {
		return g.aggregate(pool, out)
	}
	s, err := g.valueScan()
	if err != nil {
		return err
	} else if s == nil {
		return g.aggregate(pool, out)
	}
	s.pattern.rows.Store(uint64(s.edges.EdgeCount()))
	s.pattern.matches = []MatchStats{{Backend: "cpu"}}
	inner := pool.subpool(pool.maxSize)
	parts, err := s.scan(inner)
	if err != nil {
		return err
	}
	return g.sendGroups(pool, inner, parts, out)
}

// ends returns the least and the greatest value, if the aggregates need no others.
func (s *valueScan) ends() []index.ID {
	keys, order := s.edges.KeyList(), s.program.x.comparer()
	ends := []index.ID{keys.At(0), keys.At(keys.Len() - 1)}
	for _, a := range s.Aggregates {
		if a.Function != sparql.Sample && (a.Function != sparql.Min || !order.Settled(ends[0])) && (a.Function != sparql.Max || !order.Settled(ends[1])) {
			return nil
		}
	}
	if len(s.binds)+len(s.Keys) > 0 {
		return nil
	}
	return ends
}

func (s *valueScan) scan(pool *workerPool) ([]*groups, error) {
	parts, times := make([]*groups, pool.size()), make([][]uint32, pool.size())
	s.summed = s.takeNumbers(pool.size())
	feed := pool.once(func(w *worker) sink {
		p := s.newGroups(w)
		parts[w.index] = p
		next := sink(func(b *batch) error { return p.addRepeated(b, times[w.index]) })
		for _, op := range slices.Backward(s.binds) {
			next = op.openStage(w, op.report(w, next))
		}
		return next
	})
	send := func(w *worker, ids []index.ID) error {
		return s.work(func() error { return s.program.sending(plan.Vars{s.variable}, feed(w))([][]index.ID{ids}, len(ids)) })
	}
	if ends := s.ends(); ends != nil {
		return parts, send(&pool.workers[0], ends)
	}
	edges := s.edges.Arrays()
	return parts, pool.morsels(len(edges.Keys), batchRows, func(w *worker, from, to int) error {
		counts := vector.Sized(times[w.index], to-from)
		for i := range counts {
			counts[i] = uint32(len(edges.RunAt(from + i)))
		}
		times[w.index] = counts
		return send(w, edges.Keys[from:to])
	})
}

// addRepeated is add for rows that each come some number of times.
func (p *groups) addRepeated(b *batch, times []uint32) error {
	p.columns = b.pick(p.columns, p.Keys)
	p.numbers = p.index.Add(p.numbers, p.columns, b.rows)
	if err := p.grow(); err != nil {
		return err
	}
	for i := range p.Aggregates {
		a, spec := &p.aggregates[i], &p.Aggregates[i]
		var values []index.ID
		if spec.Expr != nil {
			values = b.column(spec.Args[0])
		}
		switch {
		case isPlainSum(spec):
			a.accumulator.(expr.NumberAccumulator).AddRepeated(p.numbers, p.typedColumn(spec.Args[0]), values, times)
		case a.accumulator != nil:
			a.accumulator.Add(p.numbers, values)
		default:
			for r, n := range p.numbers {
				if values == nil || values[r] != 0 {
					a.counts[n] += uint64(times[r])
				}
			}
		}
	}
	return nil
}
