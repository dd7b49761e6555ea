package match

import (
	"cmp"
	"math"
	"slices"

	"github.com/sprinkledb/sprinkle/index"
)

// goal is what a program is for.
type goal uint8

const (
	listRows goal = iota
	countRows
	probeRows
)

// plan orders the joins of q. For probeRows, seed is a sample of the given rows.
//
// It builds a greedy order from each start in turn, smallest first, judging
// every move on a sample of the rows so far. It gives up on further starts once
// planning has cost a fair share of the best order found.
func plan(q *query, strategy Strategy, goal goal, seed sample) (*program, error) {
	if q.empty {
		return &program{query: q}, nil
	}
	est := &estimator{query: q}
	best := &program{query: q, cost: math.Inf(1)}
	loose := q.dangling(strategy, goal)
	starts := slices.DeleteFunc(q.starts(), func(s start) bool { return s.split == nil && loose.avoids(q, s.v) })
	if strategy == Naive || len(q.given) > 0 || len(starts) == 0 {
		starts = []start{{v: -1}}
	}
	for i, first := range starts {
		if i > 0 && (q.isLarge() || est.effort > min(best.cost/4, maxEffort) || float64(first.size)*scanCost > best.cost) {
			break
		}
		o := orderer{draft: newDraft(q), est: est, goal: goal, dangling: loose, sample: seed}
		o.sample.columns = append(make([][]index.ID, 0, len(q.vars)), seed.columns...)[:len(q.vars)]
		if strategy == Naive {
			o.follow(writtenOrder(q))
		} else {
			o.search(first, best.cost)
		}
		if err := q.meter.Add(0); err != nil {
			return nil, err
		}
		if i == 0 || o.cost < best.cost {
			best = &program{query: q, steps: o.steps, cost: o.cost, rows: o.sample.total}
		}
	}
	return best, cmp.Or(est.err, best.layOut(goal))
}

// isPlain reports whether q is one whole list or partition, of which a sample would tell no more than its sizes do.
func (q *query) isPlain() bool {
	return len(q.given) == 0 && len(q.triples) == 1 && len(q.sources) == len(q.vars) &&
		(len(q.edges) == 0 || q.edges[0].partition != nil) &&
		!slices.ContainsFunc(q.vars, func(v variable) bool { return v.ranges != nil })
}

// isTiny reports whether q has one order, and so few candidates that a sample would do all of its work.
func (q *query) isTiny() bool {
	return len(q.vars) == 1 && len(q.edges) == 0 && len(q.sources) > 0 && q.vars[0].sources[0].size <= 2*sampleRows
}

// maxEffort, about 50 ms, bounds the search for a start, since estimates of cost have no bound.
const maxEffort = 25e6

// start is a first move: to bind v, to split by an edge's predicate, or with neither, whatever is best.
type start struct {
	v, size int
	split   *edge
}

func (q *query) starts() []start {
	var all []start
	for v := range q.vars {
		if sources := q.vars[v].sources; len(sources) > 0 {
			all = append(all, start{v: v, size: sources[0].size})
		}
	}
	for _, e := range q.edges {
		if e.partition == nil {
			all = append(all, start{v: -1, split: e, size: int(q.graph.Len() / uint64(max(1, len(q.graph.Predicates()))))})
		}
	}
	slices.SortStableFunc(all, func(a, b start) int { return a.size - b.size })
	return all
}

// orderer builds one order.
type orderer struct {
	draft
	est      *estimator
	goal     goal
	dangling dangling
	sample   sample
	cost     float64
	backlog  backlog
}

// move is a possible next step and what the sample says of it.
type move struct {
	step
	outcome
	// leaf marks a move that nothing later depends on.
	leaf bool
}

// maxSampledSteps bounds the sampling of an order.
const maxSampledSteps = 100

func (o *orderer) follow(steps []step) {
	if len(steps) > maxSampledSteps {
		o.sample.weights = nil
	}
	for _, s := range steps {
		o.take(o.judge(s))
	}
}

// search completes the order, unless its cost passes limit.
func (o *orderer) search(first start, limit float64) {
	switch {
	case first.split != nil:
		o.advance(o.judge(step{split: first.split}))
	case first.v >= 0:
		o.sample.ascending = first.v
		o.advance(o.judge(o.stepFor(first.v)))
	default:
		o.settle(o.given, o.edges, true)
	}
	for o.cost <= limit && o.meter.Add(0) == nil {
		if s, ok := o.dequeue(); ok {
			o.advance(o.judge(s))
			continue
		}
		moves, all := o.moves()
		if len(moves) == 0 {
			return
		}
		if all && !slices.ContainsFunc(moves, func(m move) bool { return !m.leaf }) {
			o.finish(moves)
			return
		}
		o.advance(slices.MinFunc(moves, func(a, b move) int { return cmp.Compare(o.score(&a), o.score(&b)) }))
	}
}

// score weighs a move's own work and the rows that it leaves for later moves.
// A leaf that adds rows is left to the end of a count, which multiplies it out.
func (o *orderer) score(m *move) float64 {
	if o.goal == countRows && m.leaf && m.total > 1.5*o.sample.total {
		return math.Inf(1)
	}
	return m.work + 4*m.total
}

// finish adds moves that are all leaves, taking them to be independent.
func (o *orderer) finish(moves []move) {
	slices.SortStableFunc(moves, func(a, b move) int { return cmp.Compare(a.total, b.total) })
	before := o.sample.total
	for _, m := range moves {
		scale := o.sample.total / before
		if o.goal == countRows {
			m.cost = m.work
		} else {
			m.cost = (m.work + m.total*rowCost) * scale
		}
		m.rows = m.total * scale
		o.cost += m.cost
		o.sample.total = bounded(m.rows)
		o.add(m.pruned())
	}
}

// maxMoves bounds the moves judged for one step, so that planning a huge pattern stays quick.
const maxMoves = 16

// moves judges the steps that extend the rows without a cross product, or
// failing those, any step. all says that they are all that remains to do.
func (o *orderer) moves() (moves []move, all bool) {
	type option struct {
		step
		rank int
	}
	vars, all := o.nextVariables()
	options := make([]option, 0, len(vars))
	for _, v := range vars {
		s := o.stepFor(v)
		s.extensions(func(e *extension) {
			switch {
			case len(e.lists) > 0:
				options = append(options, option{s, 2 + 4*len(e.lists) + len(e.sources)})
			case e.keysOf.edge != nil || len(e.sources) > 0 && e.sources[0].size == 1:
				options = append(options, option{s, 2})
			default:
				options = append(options, option{s, 0})
			}
		})
	}
	for _, e := range o.edges {
		switch {
		case o.open[e.id]:
		case o.bound[e.ends[0]] || o.bound[e.ends[1]] || o.bound[e.predicate]:
			options = append(options, option{step{split: e}, 2})
		default:
			options = append(options, option{step{split: e}, 0})
		}
	}
	slices.SortStableFunc(options, func(a, b option) int { return b.rank - a.rank })
	moves = make([]move, 0, min(len(options), maxMoves))
	for _, opt := range options {
		if len(moves) == maxMoves || opt.rank == 0 && options[0].rank > 0 {
			return moves, false
		}
		moves = append(moves, o.judge(opt.step))
	}
	return moves, all
}

// nextVariables returns the unbound variables worth a look, and whether those are all of them.
func (o *orderer) nextVariables() (near []int, all bool) {
	o.est.effort += float64(len(o.vars))
	far, unbound := -1, 0
	for v := range o.vars {
		if o.bound[v] {
			continue
		}
		unbound++
		sources := o.vars[v].sources
		linked := slices.ContainsFunc(o.vars[v].edges, func(e *edge) bool {
			return o.open[e.id] && (e.partition == nil || o.bound[e.ends[0]] || o.bound[e.ends[1]])
		})
		switch {
		case o.dangling.avoids(o.query, v) && !o.bound[o.vars[v].edges[0].towards(v).from()]:
		case linked, len(sources) > 0 && sources[0].size == 1 && len(near) < maxMoves/2:
			if near = append(near, v); len(near) == 4*maxMoves {
				return near, false
			}
		case len(sources) > 0 && (far < 0 || sources[0].size < o.vars[far].sources[0].size):
			far = v
		}
	}
	if len(near) == 0 && far >= 0 {
		near = append(near, far)
	}
	return near, len(near) == unbound
}

// stepFor returns the step that would bind v now, or test for it where only its existence matters.
func (o *orderer) stepFor(v int) step {
	e := &extension{v: v}
	for _, edge := range o.vars[v].edges {
		if l := edge.towards(v); o.open[edge.id] && o.bound[l.from()] {
			e.lists = append(e.lists, l)
		} else if o.open[edge.id] && edge.partition == nil {
			e.keysOf = l.reverse()
		}
	}
	if len(e.lists) > 0 {
		e.keysOf = link{}
	}
	for _, s := range o.vars[v].sources {
		if !slices.ContainsFunc(e.lists, func(l link) bool { return l.edge == s.implied }) {
			e.sources = append(e.sources, s)
		}
	}
	if o.distinct && o.goal != countRows && !o.vars[v].output && o.isLeaf(e) {
		return step{check: &check{exists: e}}
	}
	return step{bind: e}
}

func (q *query) isLeaf(e *extension) bool {
	v := &q.vars[e.v]
	return len(e.lists) == len(v.edges) && !v.predicate && v.ranges == nil
}

func (o *orderer) judge(s step) move {
	m := move{step: s}
	switch {
	case s.bind != nil:
		m.outcome, m.leaf = o.est.extend(&o.sample, s.bind, false), o.isLeaf(s.bind)
	case s.split != nil:
		m.outcome = o.est.split(&o.sample, s.split, o.bound)
	case s.check.exists != nil:
		m.outcome, m.leaf = o.est.extend(&o.sample, s.check.exists, true), true
	default:
		m.outcome = o.est.check(&o.sample, s.check)
	}
	return m
}

// pruned returns the move's step without the redundant sources that removed nothing from the sample.
func (m *move) pruned() step {
	m.extensions(func(e *extension) {
		if len(m.useful) == 0 {
			return
		}
		kept := e.sources[:0:0]
		for i, s := range e.sources {
			if s.implied == nil || m.useful[i] || i == 0 && len(e.lists) == 0 {
				kept = append(kept, s)
			}
		}
		e.sources = kept
	})
	return m.step
}

func (o *orderer) take(m move) {
	m.cost, m.rows = m.work+m.total*rowCost, m.total
	o.cost += m.cost
	v := -1
	if m.bind != nil {
		v = m.bind.v
	} else if m.split != nil {
		v = m.split.predicate
	}
	o.sample.advance(&m.outcome, v)
	o.add(m.pruned())
}

// advance takes a move and then checks whatever it made checkable.
func (o *orderer) advance(m move) {
	o.take(m)
	o.dropDangling(&m.step)
	if m.bind != nil {
		o.settle([]int{m.bind.v}, o.vars[m.bind.v].edges, false)
	} else if e := m.split; e != nil {
		o.enqueue(e.predicate)
		others := slices.DeleteFunc(slices.Clone(o.vars[e.predicate].edges), func(other *edge) bool { return other == e })
		o.settle(nil, append(others, e), false)
	}
	for v, column := range o.sample.columns {
		if column != nil && !o.vars[v].predicate && !slices.ContainsFunc(o.vars[v].edges, func(e *edge) bool { return !o.joined[e.id] }) {
			o.sample.columns[v] = nil
		}
	}
}

// settle adds a check for the ranges of newly bound variables, their sources
// too if they were given, and those of some edges whose ends are both bound.
func (o *orderer) settle(fresh []int, edges []*edge, given bool) {
	var c check
	for _, v := range fresh {
		o.enqueue(v)
		if o.vars[v].ranges != nil {
			c.ranged = append(c.ranged, v)
		}
		if !given {
			continue
		}
		// A set of keys grows a bitmap as it is used, which spares a search of keys that have no ranks.
		sources := slices.DeleteFunc(slices.Clone(o.vars[v].sources), func(s *source) bool { return s.implied != nil && s.edges().HasRanks() })
		if len(sources) > 0 {
			c.members = append(c.members, extension{v: v, sources: sources})
		}
	}
	for _, e := range edges {
		if o.open[e.id] && !o.joined[e.id] && o.bound[e.ends[index.Out]] && o.bound[e.ends[index.In]] {
			c.edges = append(c.edges, e)
		}
	}
	if len(c.edges)+len(c.members)+len(c.ranged) > 0 {
		o.take(o.judge(step{check: &check{edges: c.edges, members: c.members, ranged: c.ranged}}))
	}
}
