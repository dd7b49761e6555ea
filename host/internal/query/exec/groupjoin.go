package exec

import (
	"cmp"
	"slices"
	"sync"
	"time"

	"github.com/sprinkledb/sprinkle/host/internal/query/exec/hashtable"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec/vector"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/index"
)

// groupJoin aggregates, for each row, the rows of its side that meet some comparisons. With the side sorted,
// those are a few spans and a few doubtful rows that have to be tested, and a tree has the totals of any span.
type groupJoin struct {
	*operator
	*plan.GroupJoin
	shared     plan.Vars
	conditions []*condition

	load sync.Once
	err  error
	side *rankedSide
	// spilled takes the place of a side that is past the join's share.
	spilled *spilledGroupJoin
}

func newGroupJoin(op *operator, spec *plan.GroupJoin) (j *groupJoin, err error) {
	op.memory.Operator = "A join"
	j = &groupJoin{operator: op, GroupJoin: spec, shared: op.input.Maybe.Intersect(op.sides[0].Maybe)}
	j.conditions, err = op.program.x.conditions(spec.Conditions)
	return j, err
}

// groupProber is a groupJoin on one worker.
type groupProber struct {
	*groupJoin
	hashtable.Finder
	*ranker
	next    sink
	pool    *workerPool
	out     *builder
	testers []tester
	in      *batch
	keys    [][]index.ID
	bounds  []rank
	doubts  []leaves

	// asked and askedLeaves are the pairs that wait to be tested.
	asked, askedLeaves []uint32
	columns            [][]index.ID
	// rows and nodes are the pairs that wait to be emitted.
	rows, nodes []uint32
	matched     []bool
	// earlier, if set, marks the rows that another piece of the side has matched.
	earlier []bool
	// sums has each row's counts, if the totals are all counts.
	sums [][]uint64
}

// leaves is a span of the sorted side.
type leaves struct{ from, to int }

func (j *groupJoin) open(w *worker, next sink) sink {
	p := j.prober(w, next)
	return func(b *batch) error {
		start := time.Now()
		j.load.Do(func() { j.err = guard(func() error { return j.readSide(w.pool) }) })
		j.working.Add(-int64(time.Since(start))) // the side's operators count that time
		if j.err != nil {
			return j.err
		} else if j.spilled != nil {
			return j.spilled.hold(w, b)
		}
		return p.push(b)
	}
}

func (j *groupJoin) prober(w *worker, next sink) *groupProber {
	p := &groupProber{groupJoin: j, ranker: j.program.x.ranker(), next: next, pool: w.pool, out: j.builder(), testers: j.testers(w, j.conditions)}
	p.bounds = make([]rank, len(j.Above)+len(j.Below)+len(j.Unequal))
	return p
}

func (p *groupProber) push(b *batch) error {
	p.in, p.keys, p.matched = b, b.pick(p.keys, p.shared), vector.Sized(p.matched, b.rows)
	clear(p.matched)
	if p.side.onlyCounts {
		p.sums = vector.Extended(p.sums, len(p.Totals))
		for i := range p.sums {
			p.sums[i] = vector.Sized(p.sums[i], b.rows)
			clear(p.sums[i])
		}
	}
	if len(p.side.ranks) > 0 {
		operands := b.pick(nil, slices.Concat(p.Above, p.Below, p.Unequal))
		for r, key := range p.Find(p.side.keys, p.keys, b.rows) {
			if key == hashtable.Absent {
				continue
			}
			for i, column := range operands {
				p.bounds[i] = p.rank(column[r], p.bounds[i].text[:0])
			}
			if err := p.probe(uint32(r), leaves{int(p.side.offsets[key]), int(p.side.offsets[key+1])}); err != nil {
				return err
			}
		}
	}
	if err := p.testAsked(); err != nil {
		return err
	}
	return p.endBatch()
}

// probe takes those of a key's leaves that row r compares with as it must, one class of values at a time.
func (p *groupProber) probe(r uint32, rest leaves) error {
	for rest.from < rest.to {
		class := p.side.firstClass(rest)
		rest.from = class.to
		span := p.narrow(class)
		slices.SortFunc(p.doubts, func(a, b leaves) int { return cmp.Compare(a.from, b.from) })
		for _, doubt := range p.doubts {
			doubt.from, doubt.to = max(doubt.from, span.from), min(doubt.to, span.to)
			if doubt.from >= doubt.to {
				continue
			}
			if err := cmp.Or(p.take(r, leaves{span.from, doubt.from}), p.ask(r, doubt)); err != nil {
				return err
			}
			span.from = doubt.to
		}
		if err := p.take(r, span); err != nil {
			return err
		}
	}
	return nil
}

// narrow returns the span of a class outside which no leaf passes. Within it, all pass but those that it puts in p.doubts.
func (p *groupProber) narrow(class leaves) leaves {
	span, sample := class, &p.side.ranks[class.from]
	p.doubts = p.doubts[:0]
	for i := range p.bounds {
		bound, ordered := &p.bounds[i], i < len(p.Above)+len(p.Below)
		switch {
		case bound.unbound, ordered && (!bound.isOrdered() || !bound.sameClass(sample)):
			return leaves{}
		case bound.at != 0 && bound.sameClass(sample):
			doubt := p.side.around(class, bound)
			if p.doubts = append(p.doubts, doubt); i < len(p.Above) {
				span.from = max(span.from, doubt.from)
			} else if ordered {
				span.to = min(span.to, doubt.to)
			}
		case !bound.differsFromClass(sample):
			p.doubts = append(p.doubts, class)
		}
	}
	return span
}

func (p *groupProber) ask(r uint32, doubt leaves) error {
	for leaf := doubt.from; leaf < doubt.to; leaf++ {
		if p.asked, p.askedLeaves = append(p.asked, r), append(p.askedLeaves, uint32(leaf)); len(p.asked) == batchRows {
			if err := p.testAsked(); err != nil {
				return err
			}
		}
	}
	return nil
}

func (p *groupProber) testAsked() error {
	p.program.x.spend(len(p.asked))
	for i := 0; i < len(p.testers) && len(p.asked) > 0; i++ {
		t := &p.testers[i]
		p.columns = vector.Extended(p.columns, len(t.vars))
		for at, v := range t.vars {
			if v == p.Var {
				p.columns[at] = vector.Gather(p.columns[at], p.side.values, p.askedLeaves)
			} else {
				p.columns[at] = vector.Gather(p.columns[at], p.in.column(v), p.asked)
			}
		}
		verdicts, err := t.test(p.columns, len(p.asked))
		if err != nil {
			return err
		}
		p.asked, p.askedLeaves = passing(p.asked, p.asked, verdicts), passing(p.askedLeaves, p.askedLeaves, verdicts)
	}
	for i, leaf := range p.askedLeaves {
		if err := p.take(p.asked[i], leaves{int(leaf), int(leaf) + 1}); err != nil {
			return err
		}
	}
	p.asked, p.askedLeaves = p.asked[:0], p.askedLeaves[:0]
	return p.pool.stopped()
}

// take gives row r the totals of a span: as sums if they are counts, and else as the nodes of the tree that cover it.
func (p *groupProber) take(r uint32, span leaves) error {
	if span.from >= span.to {
		return nil
	}
	p.matched[r] = true
	if p.side.onlyCounts {
		for i, before := range p.side.before {
			p.sums[i][r] += before[span.to] - before[span.from]
		}
		return nil
	}
	n := len(p.side.ranks)
	switch {
	case span.to-span.from == 1 || !p.isOneSided():
		p.cover(r, span.from+n, span.to+n)
	case len(p.Below) > 0:
		p.rows, p.nodes = append(p.rows, r), append(p.nodes, uint32(span.to-1))
	default:
		p.rows, p.nodes = append(p.rows, r), append(p.nodes, uint32(span.from))
	}
	if len(p.rows) > batchRows-2*treeDepth {
		return p.flush()
	}
	return nil
}

// isOneSided reports whether every span of several leaves reaches the same end of its class.
func (j *groupJoin) isOneSided() bool {
	return len(j.Unequal) == 0 && min(len(j.Above), len(j.Below)) == 0
}

// cover pairs row r with the fewest nodes of the tree that cover some leaves.
func (p *groupProber) cover(r uint32, from, to int) {
	for ; from < to; from, to = (from+1)/2, to/2 {
		if from&1 == 1 {
			p.rows, p.nodes = append(p.rows, r), append(p.nodes, uint32(from))
		}
		if to&1 == 1 {
			p.rows, p.nodes = append(p.rows, r), append(p.nodes, uint32(to-1))
		}
	}
}

// flush emits the rows in hand, each with the totals of its node.
func (p *groupProber) flush() error {
	p.out.take(p.in, p.Out.Intersect(p.input.Maybe), p.rows)
	for i, total := range p.Totals {
		vector.Gather(p.out.own(total.Var), p.side.trees[i], p.nodes)
	}
	p.rows, p.nodes = p.rows[:0], p.nodes[:0]
	return p.next(&p.out.batch)
}

// endBatch emits what is left of a batch.
func (p *groupProber) endBatch() error {
	carried := p.Out.Intersect(p.input.Maybe)
	if p.side.onlyCounts {
		p.rows = vector.Where(p.rows, p.matched, true)
		p.out.take(p.in, carried, p.rows)
		for i, sums := range p.sums {
			for at, r := range p.rows {
				sums[at] = sums[r]
			}
			p.terms.Integers(p.out.own(p.Totals[i].Var), sums[:len(p.rows)], false)
		}
		if err := p.next(&p.out.batch); err != nil {
			return err
		}
	} else if err := p.flush(); err != nil {
		return err
	}
	for r, matched := range p.earlier {
		p.matched[r] = p.matched[r] || matched
	}
	if copy(p.earlier, p.matched); !p.Outer {
		return nil
	}
	p.rows = vector.Where(p.rows, p.matched, false)
	p.out.take(p.in, carried, p.rows)
	for _, total := range p.Totals {
		p.out.set(total.Var, nil)
	}
	p.rows = p.rows[:0]
	return p.next(&p.out.batch)
}
