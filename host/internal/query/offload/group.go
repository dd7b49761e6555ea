package offload

import (
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/kernels"
)

// hasShortcut reports whether the executor counts a group's rows without making them.
func (p *Pipeline) hasShortcut(n *plan.Node, op *plan.Group) bool {
	if slices.ContainsFunc(op.Aggregates, func(a plan.Aggregate) bool { return a.Expr != nil || a.Distinct }) {
		return false
	} else if op.Grouped {
		return op.Few != nil && len(op.Aggregates) > 0 || op.Degrees != nil && !p.Named
	}
	switch in := n.Input; in.Op.(type) {
	case *plan.Match, *plan.Union:
		return in.Input == nil
	case *plan.Join:
		return len(in.Input.Maybe.Intersect(in.Sides[0].Maybe)) == 0
	}
	return len(op.Aggregates) == 0
}

// distinct is a grouping with nothing to fold.
func (p *Pipeline) distinct(n *plan.Node, op *plan.Distinct, in *flow) *flow {
	if !in.kinds.all(op.Keys, class.isKey) {
		return nil
	}
	f := above(n, in)
	f.spend(2, hashCost)
	f.rows *= selectivity
	return f.source(func(_ *batch, emit sink) error {
		m := &merger{Pipeline: p, keys: op.Keys}
		if err := in.run(nil, m.addRows); err != nil {
			return err
		}
		return m.finish(emit)
	})
}

// grouping reduces each batch on its own, and merges the results.
type grouping struct {
	merger
	kinds kinds
	// plain folds all the rows, and each of distinct those that differ in some arguments.
	plain    []fold
	distinct []*distinctFolds
	// totals holds the counts of a grouping without keys, which are not worth merging on a device.
	totals map[plan.Var]int64
	// byID are the columns whose least or greatest term is taken to be that of the least or greatest ID.
	byID plan.Vars
	// summed maps the columns of IDs that are added up to the columns for their values.
	summed map[plan.Var]plan.Var
}

type distinctFolds struct {
	rows  merger
	folds []fold
}

func (p *Pipeline) group(n *plan.Node, op *plan.Group, in *flow) *flow {
	if !in.kinds.all(op.Keys, class.isKey) {
		return nil
	}
	f := above(n, in)
	g := &grouping{merger: merger{Pipeline: p, keys: op.Keys}, kinds: in.kinds, totals: map[plan.Var]int64{}, summed: map[plan.Var]plan.Var{}}
	if len(op.Keys) > 0 {
		f.spend(2, hashCost)
	}
	for _, a := range op.Aggregates {
		k, ok := g.aggregate(a)
		if !ok {
			return nil
		}
		f.kinds[a.Var], f.last = k, f.last || k.class == average
		if f.spend(1, passCost); a.Distinct || a.Function == sparql.Sum || a.Function == sparql.Avg {
			f.spend(2, hashCost)
		}
	}
	f.numeric = f.numeric || len(g.summed) > 0
	if f.rows = max(1, min(f.rows*selectivity, op.Most)); len(op.Keys) == 0 {
		f.rows = 1
	}
	return f.source(func(_ *batch, emit sink) error {
		err := in.run(nil, g.addRows)
		for i := 0; i < len(g.distinct) && err == nil; i++ {
			d := g.distinct[i]
			err = d.rows.finish(func(b *batch) error { return g.fold(b, d.folds) })
		}
		if err == nil && !op.Grouped && len(g.open) == 0 {
			err = g.fold(newBatch(0), nil)
		}
		if err != nil {
			return err
		}
		return g.finish(func(b *batch) (err error) {
			for v, total := range g.totals {
				if b.columns[v], err = b.own(p.constants(1, total)); err != nil {
					return err
				}
			}
			return emit(b)
		})
	})
}

// aggregate adds the folds of a set function, and returns the kind of its result. ok is false if a device can't compute it.
func (g *grouping) aggregate(a plan.Aggregate) (k kind, ok bool) {
	if len(a.Weights) > 0 || a.IsStaged() {
		return k, false
	}
	folds, from := &g.plain, everyRow
	if a.Distinct {
		keys := g.keys.Union(a.Args)
		at := slices.IndexFunc(g.distinct, func(d *distinctFolds) bool { return slices.Equal(d.rows.keys, keys) })
		if at < 0 {
			at, g.distinct = len(g.distinct), append(g.distinct, &distinctFolds{rows: merger{Pipeline: g.Pipeline, keys: keys}})
		}
		if folds = &g.distinct[at].folds; !g.kinds.all(a.Args, class.isKey) {
			return k, false
		}
	}
	if a.Expr != nil {
		from = a.Args[0]
	}
	add := func(r kernels.Reduction, from, to plan.Var) {
		*folds = append(*folds, fold{r, from, to})
		switch {
		case r != kernels.Count:
			g.folds = append(g.folds, fold{r, to, to})
		case len(g.keys) > 0:
			g.folds = append(g.folds, fold{kernels.Sum, to, to})
		default:
			g.totals[to] = 0
		}
	}
	k = kind{class: g.kinds[from].class, exact: a.Exact}
	switch a.Function {
	case sparql.Count:
		add(kernels.Count, from, a.Var)
		return kind{class: integer, exact: a.Exact}, true
	case sparql.Sum, sparql.Avg:
		if k.class == computed {
			return k, false
		} else if k.class.isID() {
			if _, known := g.summed[from]; !known {
				g.summed[from] = g.fresh()
			}
			from = g.summed[from]
		}
		if add(kernels.Sum, from, a.Var); a.Function == sparql.Avg {
			k.class, k.count = average, g.fresh()
			add(kernels.Count, everyRow, k.count)
		} else if k.class != integer {
			k.class = number
		}
		return k, true
	case sparql.Min, sparql.Max:
		add(map[bool]kernels.Reduction{false: kernels.Min, true: kernels.Max}[a.Function == sparql.Max], from, a.Var)
		if k.class == stored || k.class == uploaded {
			g.byID = g.byID.Union(a.Args)
			return kind{}, true
		}
		return k, k.class == integer || k.class == number
	case sparql.Sample:
		add(kernels.Min, from, a.Var)
		return kind{}, k.class == stored
	}
	return k, false
}

func (g *grouping) addRows(b *batch) error {
	for _, c := range b.bound(g.byID) {
		if ok, err := g.sortsByID(c); err != nil {
			return err
		} else if !ok {
			return kernels.ErrInexact
		}
	}
	for _, d := range g.distinct {
		if err := d.rows.addRows(b); err != nil {
			return err
		}
	}
	if len(g.plain) == 0 && len(g.distinct) > 0 {
		return nil
	}
	return g.fold(b, g.plain)
}

// fold gives the groups of b their share of some folds, and nothing of the others.
func (g *grouping) fold(b *batch, folds []fold) error {
	values := newBatch(b.rows)
	defer values.free()
	for v, c := range b.columns {
		values.columns[v] = c
		if to, ok := g.summed[v]; ok && c != nil && slices.ContainsFunc(folds, func(f fold) bool { return f.from == to }) {
			l, err := g.withNumbers()
			if err == nil {
				values.columns[to], err = values.own(g.session.Evaluate(b.rows, load(c, l)))
			}
			if err != nil {
				return err
			}
		}
	}
	out, err := g.reduce(values, g.keys, folds)
	if err != nil {
		return err
	}
	for _, f := range folds {
		if _, ok := g.totals[f.to]; ok {
			words, err := g.session.ReadColumns(out.columns[f.to])
			if err != nil {
				return err
			}
			g.totals[f.to] += kernels.ValueAt(words[0], 0).Units
		}
	}
	for _, f := range g.folds {
		if f.Reduction == kernels.Sum && !slices.ContainsFunc(folds, func(own fold) bool { return own.to == f.to }) {
			if out.columns[f.to], err = out.own(g.constants(out.rows, 0)); err != nil {
				return err
			}
		}
	}
	return g.add(out)
}
