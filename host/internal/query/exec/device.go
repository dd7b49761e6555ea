package exec

import (
	"errors"
	"slices"
	"sync"

	"github.com/sprinkledb/sprinkle/host/internal/query/budget"
	"github.com/sprinkledb/sprinkle/host/internal/query/match"
	"github.com/sprinkledb/sprinkle/host/internal/query/offload"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// Crossing says which rows went between the CPU and a device at an operator.
type Crossing struct {
	ToCPU, FromCPU uint64
	// GaveUp is why the CPU had to do the work again, if it had.
	GaveUp error
}

// placement is an operator's part in running the plan on a device.
type placement struct {
	// site says that a device may run the operator and those below it. See offload.Sites for order.
	site  bool
	order *plan.Node
	// named says that the device was asked for.
	named    bool
	crossing Crossing
	// standIn is the copy of the operator that ran instead, to feed a device.
	standIn *operator
}

// mostOffloaded is the most operators in a plan that is offered to a device, as each site looks at all below it.
const mostOffloaded = 512

// findSites marks the operators at which a device may take over.
func (p *program) findSites(inOrder bool) {
	o := &p.x.options
	if o.Lexicons == nil || len(p.operators) < 2 || len(p.operators) > mostOffloaded {
		return
	}
	// Only a device that was named gets no work at all.
	backend, _, err := o.Chooser.Choose(kernels.Work{})
	if err != nil || backend.Parallel() && !offload.Large(p.root.Node) {
		return
	}
	offload.Sites(p.root.Node, inOrder, func(n, order *plan.Node) {
		p.find(n).placement = placement{site: true, order: order, named: !backend.Parallel()}
	})
}

func (p *program) find(n *plan.Node) *operator {
	if at := slices.IndexFunc(p.operators, func(op *operator) bool { return op.Node == n }); at >= 0 {
		return p.operators[at]
	}
	return nil
}

// attempt is one try at running an operator, and those below it, on a device.
type attempt struct {
	*operator
	pool  *workerPool
	held  budget.Account
	bytes int64
	// hosted are the sources that ran on the CPU. Operators run once, so these are copies.
	hosted []*operator
}

// runOnDevice pushes all the rows of op to out if a device makes them, and otherwise none.
func (op *operator) runOnDevice(pool *workerPool, out sinkFactory) (done bool, err error) {
	x := op.program.x
	a := &attempt{operator: op, pool: pool, held: budget.Account{Query: x.budget}}
	defer a.held.Release()
	p, err := offload.New(offload.Host{
		Terms: &x.terms, Lexicons: x.options.Lexicons, Env: x.env, Width: op.program.width, Match: x.matchOptions(1), Named: op.named,
		Restrictions: a.restrictions, Run: a.runOnCPU, Hold: a.hold,
	}, op.Node, op.order)
	if p == nil {
		return false, err
	}
	backend, spare, err := x.options.Chooser.Choose(p.Work())
	if err != nil || backend.Parallel() || !p.Ready() {
		for _, s := range p.Stats() {
			op.program.find(s.Node).site = s.Hosted
		}
		return false, err
	}
	result, err := p.Run(pool.ctx, backend)
	op.working.Add(int64(result.Time))
	op.matches = append(op.matches, MatchStats{Usage: result.Usage})
	switch {
	case err == nil:
		a.record(p.Stats(), backend.Name())
		return true, a.emitAll(result.Rows, pool.once(out))
	case offload.GaveUp(err):
	case spare == nil || !errors.Is(err, kernels.ErrDevice):
		return false, err
	case x.options.Warn != nil:
		x.options.Warn(err)
	}
	op.crossing.GaveUp = err
	return false, nil
}

// heldShare is the part of a query's memory that rows on their way from or to a device may take.
const heldShare = 4

func (a *attempt) hold(bytes int64) bool {
	if a.bytes += bytes; bytes < 0 {
		return a.held.Charge(bytes) == nil
	}
	return a.bytes <= a.held.Query.Limit/heldShare && a.held.Spare(bytes)
}

func (a *attempt) restrictions(n *plan.Node) ([]match.Restriction, error) {
	op := a.program.find(n)
	m, ok := op.source.(*patternMatch)
	if !ok {
		m = op.stage.(*patternMatch)
	}
	err := m.prefilter(a.pool)
	return m.restrictions, err
}

func (a *attempt) runOnCPU(p *plan.Plan, emit func(offload.Rows) error) error {
	source := a.program.find(p.Root) != nil
	inner, err := a.program.x.compile(p, source && a.program.timed)
	if err != nil {
		return err
	}
	defer inner.close()
	if source {
		inner.findSites(false)
		a.hosted = append(a.hosted, inner.root)
	}
	var mu sync.Mutex
	var columns [][]index.ID
	return a.pool.subpool(a.pool.maxSize).run(inner.root, func(*worker) sink {
		return func(b *batch) error {
			mu.Lock()
			defer mu.Unlock()
			columns = b.pick(columns, p.Root.Out)
			return emit(offload.Rows{Len: b.rows, Columns: columns})
		}
	})
}

// record gives each operator the account of what the device did in its place.
func (a *attempt) record(all []*offload.Stats, backend string) {
	for _, s := range all {
		op := a.program.find(s.Node)
		op.crossing = Crossing{ToCPU: s.Down, FromCPU: s.Up}
		if _, seed := s.Node.Op.(*plan.Seed); !s.Hosted && !seed {
			op.matches = append(append(op.matches, s.Matches...), MatchStats{Backend: backend})
		}
		op.rows.Store(s.Rows)
	}
	// The rows that came down are counted as they are passed on.
	a.rows.Add(-all[0].Down)
	for _, op := range a.hosted {
		original := a.program.find(op.Node)
		original.standIn, op.crossing.FromCPU = op, op.crossing.FromCPU+original.crossing.FromCPU
	}
}

func (a *attempt) emitAll(all []offload.Rows, out sinkFactory) error {
	for _, rows := range all {
		t := table{vars: a.Out, columns: rows.Columns, rows: rows.Len}
		if err := a.emit(a.pool, t.asBatch(a.program.width), a.Out, out); err != nil {
			return err
		}
	}
	return a.pool.stopped()
}
