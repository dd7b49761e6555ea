package exec

import (
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/exec/hashtable"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec/termtable"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec/vector"
	"github.com/sprinkledb/sprinkle/host/internal/query/expr"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/index"
)

// group has each worker aggregate the rows that it sees, and then merges their groups.
type group struct {
	*operator
	*plan.Group
	// seen has, for each DISTINCT aggregate, the keys and arguments that some worker has taken.
	seen []*distinctSet
	// depth is how often the input has been partitioned, and unsplittable says that once more would not help.
	depth        int
	unsplittable bool
	// others, if set, takes the rows that are in none of the first groups.
	others sink
	// summed is from takeNumbers.
	summed [][]summedColumn
}

// groups are one worker's groups.
type groups struct {
	*group
	worker     *worker
	index      *hashtable.Index
	terms      *termtable.Reader
	aggregates []aggregate
	charged    int64

	columns       [][]index.ID
	numbers, some []uint32
	values        []index.ID
}

// aggregate is one set function, for all of a worker's groups. COUNT needs no accumulator.
type aggregate struct {
	counts      []uint64
	accumulator expr.Accumulator
	adder       *distinctAdder
	// distinctBy are the keys and the arguments.
	distinctBy plan.Vars
	// times has the weights of the rows in hand.
	times []uint64
}

// aggregate makes the groups in memory.
func (g *group) aggregate(pool *workerPool, out sinkFactory) error {
	if !slices.ContainsFunc(g.Aggregates, func(a plan.Aggregate) bool { return a.Expr != nil || a.Distinct || len(a.Weights) > 0 }) {
		if !g.Grouped {
			return g.countRows(pool, out)
		}
		if c, d, ok := g.countsByEnd(); ok {
			return g.countEnds(pool, c, d, out)
		}
		if g.Degrees != nil {
			return g.countDegrees(pool, out)
		}
		if g.Few != nil && len(g.Aggregates) > 0 {
			return g.countEach(pool, out)
		}
		if g.depth == 0 && g.others == nil && g.suitsDenseCount() {
			return g.countDense(pool, out)
		}
		if g.depth == 0 && g.others == nil && suitsPairCount(g.Keys, g.input) {
			return g.countPairs(pool, g.Keys, g.Aggregates, out)
		}
	}
	size := pool.size()
	if len(g.Keys) == 0 && !g.HeedsOrder() {
		size = pool.maxSize
	}
	g.makeDistinctSets(size)
	g.summed = g.takeNumbers(size)
	inner, parts := pool.subpool(size), make([]*groups, size)
	if err := inner.run(g.input, func(w *worker) sink {
		parts[w.index] = g.newGroups(w)
		if g.First > 0 && size == 1 {
			return parts[w.index].addToFirst()
		}
		return parts[w.index].add
	}); err != nil {
		return err
	}
	return g.sendGroups(pool, inner, parts, out)
}

// sendGroups merges the workers' groups on inner, and sends a row for each.
func (g *group) sendGroups(pool, inner *workerPool, parts []*groups, out sinkFactory) error {
	all, err := g.merge(inner, slices.DeleteFunc(parts, func(p *groups) bool { return p == nil }))
	if err == nil {
		err = all.finishDistinct(inner)
	}
	if err != nil {
		return err
	}
	result := &batch{rows: all.index.Len, columns: make([][]index.ID, g.program.width)}
	for i, v := range g.Keys {
		result.columns[v] = all.index.Keys[i]
	}
	for i, a := range g.Aggregates {
		if result.columns[a.Var], err = all.results(pool, i); err != nil {
			return err
		}
	}
	return g.emit(pool, result, g.Out, out)
}

func (g *group) makeDistinctSets(workers int) {
	g.seen = make([]*distinctSet, len(g.Aggregates))
	var sets int64
	for _, a := range g.Aggregates {
		if a.Distinct {
			sets++
		}
	}
	for i, a := range g.Aggregates {
		if a.Distinct {
			g.seen[i] = g.newDistinctSet(len(g.Keys.Union(a.Args)), g.share/sets, workers, workers == 1 && a.Function == sparql.GroupConcat)
		}
	}
}

func (g *group) newGroups(w *worker) *groups {
	x := g.program.x
	p := &groups{group: g, worker: w, index: g.groupIndex(), terms: x.terms.Reader(), aggregates: make([]aggregate, len(g.Aggregates))}
	for i, a := range g.Aggregates {
		if a.Function != sparql.Count {
			p.aggregates[i].accumulator = x.accumulator(a, p.terms)
		}
		if a.Distinct {
			p.aggregates[i].adder, p.aggregates[i].distinctBy = g.seen[i].adder(w), g.Keys.Union(a.Args)
		}
	}
	return p
}

// grow makes room in the aggregates for the groups in the index.
func (p *groups) grow() error {
	var size int64
	for i := range p.aggregates {
		if a := &p.aggregates[i]; a.accumulator == nil {
			a.counts = vector.Extended(a.counts, p.index.Len)
			size += 8 * int64(cap(a.counts))
		} else {
			a.accumulator.Grow(p.index.Len)
			size += a.accumulator.Bytes()
			if err := a.accumulator.Err(); err != nil {
				return err
			}
		}
	}
	if err := p.index.Charge(&p.memory); err != nil {
		return err
	}
	return p.memory.Track(&p.charged, size)
}

func (p *groups) add(b *batch) error {
	p.columns = b.pick(p.columns, p.Keys)
	p.numbers = p.index.Add(p.numbers, p.columns, b.rows)
	if err := p.grow(); err != nil {
		return err
	}
	for i, spec := range p.Aggregates {
		a, numbers := &p.aggregates[i], p.numbers
		if len(spec.Weights) > 0 {
			if err := a.addWeighted(&spec, b, numbers, p.terms); err != nil {
				return err
			}
			continue
		}
		var values []index.ID
		if spec.Expr != nil {
			values = b.column(spec.Args[0])
			if typed := p.typedColumn(spec.Args[0]); typed != nil {
				a.accumulator.(expr.NumberAccumulator).AddNumbers(numbers, typed, values)
				continue
			}
		}
		if spec.Distinct {
			p.columns = b.pick(p.columns, a.distinctBy)
			fresh, err := a.adder.Add(p.columns, b.rows)
			if err != nil {
				return err
			}
			if len(fresh) < b.rows {
				p.some = vector.Gather(p.some, numbers, fresh)
				if numbers = p.some; values != nil {
					p.values = vector.Gather(p.values, values, fresh)
					values = p.values
				}
			}
		}
		a.add(numbers, values)
	}
	return nil
}

// addToFirst is add, but starts no more groups once there are as many as are read.
func (p *groups) addToFirst() sink {
	var f hashtable.Finder
	var kept, left []uint32
	out := p.builder()
	return func(b *batch) error {
		if int64(p.index.Len) < p.First {
			return p.add(b)
		}
		p.columns, kept, left = b.pick(p.columns, p.Keys), kept[:0], left[:0]
		for r, number := range f.Find(p.index, p.columns, b.rows) {
			if number != hashtable.Absent {
				kept = append(kept, uint32(r))
			} else if p.others != nil {
				left = append(left, uint32(r))
			}
		}
		if len(left) > 0 {
			if err := p.others(out.keep(b, p.input.Out, left)); err != nil {
				return err
			}
		}
		if len(kept) == 0 {
			return nil
		}
		return p.add(out.keep(b, p.input.Out, kept))
	}
}

// add adds a value to each of the groups numbered. Without values, it counts rows.
func (a *aggregate) add(numbers []uint32, values []index.ID) {
	switch counts := a.counts; {
	case a.accumulator != nil:
		a.accumulator.Add(numbers, values)
	case values == nil && len(counts) == 1:
		counts[0] += uint64(len(numbers))
	case values == nil:
		for _, n := range numbers {
			counts[n]++
		}
	case len(counts) == 1:
		var bound index.ID
		for _, id := range values {
			bound += min(id, 1)
		}
		counts[0] += uint64(bound)
	default:
		for r, n := range numbers {
			counts[n] += uint64(min(values[r], 1))
		}
	}
}

// merge folds the workers' groups together, in pairs.
func (g *group) merge(pool *workerPool, parts []*groups) (*groups, error) {
	if len(parts) == 0 {
		parts = append(parts, g.newGroups(&pool.workers[0]))
	}
	for len(parts) > 1 {
		half := (len(parts) + 1) / 2
		if err := pool.each(len(parts)-half, func(_ *worker, i int) error {
			return g.work(func() error { return parts[i].absorb(pool, parts[half+i]) })
		}); err != nil {
			return nil, err
		}
		parts = parts[:half]
	}
	if !g.Grouped {
		parts[0].index.Len = 1
	}
	return parts[0], parts[0].grow()
}

func (p *groups) absorb(pool *workerPool, other *groups) error {
	into := make([]uint32, other.index.Len)
	p.columns = vector.Sized(p.columns, len(p.Keys))
	for from := 0; from < len(into) && pool.stopped() == nil; from += batchRows {
		to := min(from+batchRows, len(into))
		for i, column := range other.index.Keys {
			p.columns[i] = column[from:to]
		}
		p.index.Add(into[from:to], p.columns, to-from)
	}
	if err := p.grow(); err != nil || pool.stopped() != nil {
		return err
	}
	for i, a := range p.aggregates {
		if a.accumulator != nil {
			a.accumulator.Merge(other.aggregates[i].accumulator, into)
		}
		for n, count := range other.aggregates[i].counts {
			a.counts[into[n]] += count
		}
	}
	other.aggregates = nil
	other.index.Release(&p.memory)
	return p.memory.Charge(-other.charged)
}

// results returns the column of one aggregate's values.
func (p *groups) results(pool *workerPool, i int) ([]index.ID, error) {
	if err := p.memory.Charge(idBytes * int64(p.index.Len)); err != nil {
		return nil, err
	}
	a, exact, column := &p.aggregates[i], p.Aggregates[i].Exact, make([]index.ID, p.index.Len)
	readers, views := make([]*termtable.Reader, pool.size()), make([]expr.Accumulator, pool.size())
	return column, pool.morsels(len(column), batchRows, func(w *worker, from, to int) error {
		if readers[w.index] == nil {
			if readers[w.index] = p.terms.Reader(); a.accumulator != nil {
				views[w.index] = a.accumulator.View(readers[w.index].Column())
			}
		}
		terms, view := readers[w.index], views[w.index]
		return p.work(func() error {
			if view == nil {
				terms.Integers(column[from:to], a.counts[from:to], exact)
				return nil
			}
			for n := from; n < to && pool.stopped() == nil; n++ {
				id, key := view.Result(uint32(n))
				column[n] = terms.IDFor(id, key, exact)
			}
			return view.Err()
		})
	})
}
