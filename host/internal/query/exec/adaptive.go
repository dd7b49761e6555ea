package exec

import (
	"errors"
	"sync"
	"sync/atomic"

	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
)

// replanner watches the rows that a seeded pipeline makes on the way to its results. When those that
// come to nothing have cost as much as its other plan would cost to set up, that plan takes over.
// So neither is chosen on an estimate alone, and the choice costs at most a constant factor.
type replanner struct {
	*operator
	replan plan.Replan
	// seeds and results count the rows at the pipeline's ends, and made those of each of its stages, from the last.
	seeds, results atomic.Int64
	made           []atomic.Int64
	// patience is how many rows may be wasted before the choice is looked at again.
	patience atomic.Int64

	mu    sync.Mutex
	taken atomic.Pointer[program]
}

const (
	// firstSeeds is how many rows a watched pipeline is fed at first, so that a bad plan shows early.
	firstSeeds = 64
	// mostFilteredSeeds bounds how many rows of a hub can reach a filter at once, where a change of plan has to wait for them all.
	mostFilteredSeeds = 256
	// leastWaste is how many rows take as long as planning.
	leastWaste = 1 << 14
	// patienceGrowth is how many times more may be wasted before planning again, when the last new plan was no better.
	patienceGrowth = 4
	// fairRows is how many rows a pipeline may make for each at its ends, and waste none.
	fairRows = 4
	// holdCost is how many rows can be passed on in the time that it takes to hold one, and heldBytes what one takes.
	holdCost, heldBytes = 4, 64
)

var errReplanned = errors.New("the plan has changed")

// watch returns nil if a seeded side has no other plan.
func (op *operator) watch(replan plan.Replan) *replanner {
	if replan == nil {
		return nil
	}
	r := &replanner{operator: op, replan: replan}
	stages := 0
	for side := op.sides[0]; side.stage != nil; side = side.input {
		stages++
	}
	r.made = make([]atomic.Int64, stages)
	r.patience.Store(leastWaste)
	return r
}

// replanned returns the program that has taken over from an operator's side, or nil.
func (op *operator) replanned() *program {
	if op.replanner == nil {
		return nil
	}
	return op.replanner.taken.Load()
}

// eachStage visits the stages of the first plan with the rows that they have made, those of adaptive joins in it too.
func (r *replanner) eachStage(visit func(op *operator, rows int64)) {
	op := r.sides[0]
	for i := range r.made {
		visit(op, r.made[i].Load())
		if _, joins := op.stage.(*adaptive); joins {
			op.replanner.eachStage(visit)
		}
		op = op.input
	}
	visit(op, r.seeds.Load())
}

// wasted returns the rows made beyond a fair share.
func (r *replanner) wasted() (rows int64) {
	r.eachStage(func(op *operator, made int64) {
		switch stage := op.stage.(type) {
		case nil, *adaptive:
		case *patternMatch:
			rows += made + stage.joined()
		default:
			rows += made
		}
	})
	return rows - fairRows*(r.seeds.Load()+r.results.Load())
}

// progress returns what the first plan has done.
func (r *replanner) progress(wasted int64) plan.Progress {
	made := map[*plan.Node]int64{}
	r.eachStage(func(op *operator, rows int64) { made[op.Node] = rows })
	return plan.Progress{Seeds: float64(r.seeds.Load()), Wasted: float64(wasted), Rows: func(n *plan.Node) float64 {
		for ; n != nil; n = n.Input { // it may have been pruned
			if rows, ok := made[n]; ok {
				return float64(rows)
			}
		}
		return 0
	}}
}

// seedsToReview returns how many more rows, like those so far, would use up the patience that is left.
func (r *replanner) seedsToReview() int {
	wasted := float64(max(1, r.wasted()))
	left := (float64(r.patience.Load()) - wasted) / wasted * float64(r.seeds.Load())
	return int(min(max(left, 0)+firstSeeds, batchRows))
}

// review changes to the other plan if it is time.
func (r *replanner) review() error {
	x, wasted := r.program.x, r.wasted()
	eager := x.Plan.Trace.IsEager()
	if wasted < r.patience.Load() && !eager {
		return nil
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.taken.Load() != nil || wasted < r.patience.Load() && !eager {
		return nil
	}
	r.patience.Store(patienceGrowth * max(wasted, leastWaste))
	p, err := r.replan(r.progress(wasted), r.sides[0].Out, r.sides[0].AnyCount)
	if p == nil || err != nil {
		return err
	}
	fits, cost := heldBytes*p.Held() <= float64(x.budget.Most()/sharesPerBudget), holdCost*p.SetUp
	if !fits || float64(wasted) < cost && !eager {
		if fits && cost < float64(r.patience.Load()) {
			r.patience.Store(int64(cost))
		}
		p.Meter.Release()
		return nil
	}
	other, err := x.compile(p, r.program.timed)
	if err == nil {
		r.atClose(other.close)
		r.taken.Store(other)
	}
	return err
}

// feedSide returns the sink at the seed of an operator's side, whichever plan that has. If
// the side is only a test, rows may come again, so a change of plan need not wait for the batch to end.
func (op *operator) feedSide(w *worker, seed *plan.Node, test bool, next sink) sink {
	r := op.replanner
	if r == nil {
		return w.feed(op.sides[0], next)
	}
	first, size, view := r.feedWatched(w, test, next), firstSeeds, op.builder()
	if op.program.x.Plan.Trace.IsEager() {
		size = 1
	}
	most := batchRows
	if _, filters := op.sides[0].Op.(*plan.Filter); filters && !test {
		most = mostFilteredSeeds
	}
	var second sink
	return func(b *batch) error {
		for from := 0; from < b.rows; {
			if other := r.taken.Load(); other != nil {
				if second == nil {
					second, view = w.feed(other.root, next), other.root.builder()
				}
				view.share(b, seed.Out, from, b.rows)
				return second(&view.batch)
			}
			to := min(from+size, b.rows)
			view.share(b, seed.Out, from, to)
			r.seeds.Add(int64(to - from))
			err := first(&view.batch)
			if err == nil {
				from, err = to, r.review()
				size = min(4*size, most, r.seedsToReview())
			}
			if err != nil && (!test || !errors.Is(err, errReplanned)) {
				return err
			}
		}
		return nil
	}
}

// feedWatched is worker.feed for the first plan.
func (r *replanner) feedWatched(w *worker, test bool, next sink) sink {
	unseen := 0
	watched := func(total *atomic.Int64, next sink) sink {
		return func(b *batch) error {
			total.Add(int64(b.rows))
			if unseen += b.rows; test && unseen >= leastWaste {
				unseen = 0
				if err := r.review(); err != nil {
					return err
				}
				if r.taken.Load() != nil {
					return errReplanned
				}
			}
			return next(b)
		}
	}
	if !test {
		next = watched(&r.results, next)
	}
	op := r.sides[0]
	for i := range r.made {
		next, op = op.openStage(w, op.report(w, watched(&r.made[i], next))), op.input
	}
	return w.feed(op, next)
}

// adaptive is a join that may change its plan.
type adaptive struct {
	*operator
	*plan.Adaptive
}

func (a *adaptive) open(w *worker, next sink) sink { return a.feedSide(w, a.Seed, false, next) }
