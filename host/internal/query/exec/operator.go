package exec

import (
	"fmt"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sprinkledb/sprinkle/host/internal/query/budget"
	"github.com/sprinkledb/sprinkle/host/internal/query/match"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
)

// source makes rows.
type source interface {
	run(pool *workerPool, out sinkFactory) error
}

// stage turns each batch of its input into batches for next.
type stage interface {
	open(w *worker, next sink) sink
}

// finisher is a stage that may hold rows back, once it has spilled, until its input has ended.
type finisher interface {
	finish(pool *workerPool, out sinkFactory) error
}

// program is a compiled plan. It runs once.
type program struct {
	x         *Execution
	width     int
	timed     bool
	root      *operator
	operators []*operator
	// meter has counted the plan, and counts the operators.
	meter *budget.Meter
	// holders counts the operators that divide the memory, those of the main program included.
	holders int64
}

// operatorBytes is about what an operator holds before it has seen a row.
const operatorBytes = 512

// operator is a plan's node at run time. It is a source or a stage.
type operator struct {
	*plan.Node
	program *program
	input   *operator
	sides   []*operator
	source  source
	stage   stage
	memory  budget.Account
	// share is the memory past which the operator spills, if it can.
	share      int64
	clustering atomic.Pointer[clustering]
	closing    sync.Mutex
	frees      []func()
	placement
	// replanner is set if the side may change its plan.
	replanner *replanner

	rows atomic.Uint64
	// downstream is the time that later operators spent on this one's rows, and
	// working the time spent here, or later, other than on a batch of the input.
	downstream, working atomic.Int64
	matches             []MatchStats
}

func (x *Execution) compile(p *plan.Plan, timed bool) (*program, error) {
	prog := &program{x: x, width: p.Width, timed: timed, meter: p.Meter}
	var err error
	prog.root, err = prog.compile(p.Root)
	prog.divideMemory()
	return prog, err
}

func (p *program) compile(n *plan.Node) (op *operator, err error) {
	op = &operator{Node: n, program: p, memory: budget.Account{Query: p.x.budget, Operator: "Matching"}}
	p.operators = append(p.operators, op)
	if err := p.meter.Add(operatorBytes); err != nil {
		return nil, err
	}
	if n.Input != nil {
		if op.input, err = p.compile(n.Input); err != nil {
			return nil, err
		}
	}
	op.sides = make([]*operator, len(n.Sides))
	for i, side := range n.Sides {
		if op.sides[i], err = p.compile(side); err != nil {
			return nil, err
		}
	}
	switch spec := n.Op.(type) {
	case *plan.Empty, *plan.Seed:
		op.source = &values{op, &plan.Values{}}
	case *plan.Values:
		op.source = &values{op, spec}
	case *plan.Match:
		err = compileMatch(op, spec)
	case *plan.Service:
		op.source, op.memory.Operator = &remote{op, spec}, "SERVICE"
	case *plan.InGraphs:
		op.stage = &inGraphs{op, spec}
	case *plan.EachGraph:
		op.source = &eachGraph{op, spec}
	case *plan.Closure:
		op.memory.Operator = "A property path"
		op.either(newClosure(op, spec))
	case *plan.Filter:
		op.stage, err = newFilter(op, spec)
	case *plan.Extend:
		op.stage, err = newExtend(op, spec)
	case *plan.Join:
		op.stage, err = newJoin(op, spec)
	case *plan.GroupJoin:
		op.stage, err = newGroupJoin(op, spec)
	case *plan.Adaptive:
		op.stage, op.replanner = &adaptive{op, spec}, op.watch(spec.Replan)
	case *plan.TopEach:
		op.source, op.memory.Operator = &topEach{op, spec}, "ORDER BY"
	case *plan.Leading:
		op.source, op.memory.Operator = &leading{op, spec}, "ORDER BY"
	case *plan.BestFirst:
		op.source = &bestFirst{op, spec}
	case *plan.Deferred:
		op.source, op.memory.Operator = &deferred{op, spec}, "A join"
	case *plan.Optional:
		op.stage, op.replanner = &optional{op, spec}, op.watch(spec.Replan)
	case *plan.Exists:
		op.stage, op.replanner = &exists{op, spec}, op.watch(spec.Replan)
	case *plan.Apply:
		op.stage = &apply{op, spec}
	case *plan.Union:
		op.either(&union{op})
	case *plan.Group:
		op.source, op.memory.Operator = &group{operator: op, Group: spec}, "GROUP BY"
	case *plan.Order:
		op.source, op.memory.Operator = &order{op, spec}, "ORDER BY"
	case *plan.Distinct:
		op.memory.Operator = "DISTINCT"
		if spec.Whole && suitsPairCount(spec.Keys, op.input) {
			op.source = &distinctPairs{op, spec}
		} else {
			op.stage = &distinct{operator: op, Distinct: spec}
		}
	case *plan.Slice:
		op.source = &slice{op, spec}
	case *plan.SliceEach:
		op.source = &sliceEach{op, spec}
	case *plan.Construct:
		op.stage = &construct{op, spec}
	case *plan.Describe:
		op.stage = newDescribe(op, spec)
	default:
		err = fmt.Errorf("internal error: no operator for %T", spec)
	}
	return op, err
}

// either installs an operator that is a stage if it has an input, and else a source.
func (op *operator) either(both interface {
	source
	stage
}) {
	if op.input != nil {
		op.stage = both
	} else {
		op.source = both
	}
}

func (p *program) close() {
	for _, op := range p.operators {
		op.close()
	}
	p.operators = nil
	p.meter.Release()
}

func (op *operator) close() {
	if m, ok := op.stage.(*patternMatch); ok {
		m.close()
	}
	for _, free := range op.frees {
		free()
	}
	op.frees = nil
	op.memory.Release()
}

// isSeeded reports whether the operator is in a side pipeline that its owner feeds a batch at a time.
func (op *operator) isSeeded() bool {
	for op.stage != nil {
		op = op.input
	}
	_, ok := op.Op.(*plan.Seed)
	return ok
}

// rowsPerYield is how often a query that runs beside others lets them have its core.
const rowsPerYield = 8192

// report stands between an operator and the next. It is where cancellation is
// noticed, where empty batches are dropped, and where rows and time are counted.
func (op *operator) report(w *worker, next sink) sink {
	memory, rows := op.program.x.budget, 0
	return func(b *batch) error {
		if err := w.pool.stopped(); err != nil || b.rows == 0 {
			return err
		}
		// Left alone, each worker of each heavy query runs for 10 ms before a small query gets a core.
		if rows += b.rows; rows >= rowsPerYield && memory.Contended() {
			rows = 0
			runtime.Gosched()
		}
		if op.program.x.spend(b.rows); op.program.timed {
			op.rows.Add(uint64(b.rows))
			defer addSince(&op.downstream, time.Now())
		}
		return next(b)
	}
}

// spend counts some work, for a test that asks.
func (x *Execution) spend(n int) {
	if t := x.Plan.Trace; t != nil && t.Work.Add(int64(n)) > t.Most && t.Stop != nil {
		t.Stop()
	}
}

func addSince(total *atomic.Int64, start time.Time) { total.Add(int64(time.Since(start))) }

// work runs a step of a source, on the operator's clock.
func (op *operator) work(step func() error) error {
	if op.program.timed {
		defer addSince(&op.working, time.Now())
	}
	return step()
}

// Stats say what an operator did.
type Stats struct {
	Node *plan.Node
	Rows uint64
	// Time leaves out the other operators, and is summed over workers.
	Time     time.Duration
	Matches  []MatchStats
	Crossing Crossing
	Children []*Stats
}

// MatchStats say what a backend did for a pattern or a path.
type MatchStats = match.Report

// Stats ends the run and returns what it did. It needs Options.Explain.
func (x *Execution) Stats() *Stats {
	x.main.close()
	return x.main.root.stats()
}

func (op *operator) stats() *Stats {
	if op.standIn != nil {
		return op.standIn.stats()
	}
	s := &Stats{Node: op.Node, Rows: op.rows.Load(), Matches: op.matches, Crossing: op.crossing}
	own := op.working.Load() - op.downstream.Load()
	if op.input != nil {
		own += op.input.downstream.Load()
		s.Children = append(s.Children, op.input.stats())
	}
	sides := op.sides
	if other := op.replanned(); other != nil {
		sides = append(slices.Clip(sides), other.root)
	}
	for _, side := range sides {
		own += side.downstream.Load()
		first := side
		for first.stage != nil {
			first = first.input
		}
		if _, ok := first.Op.(*plan.Seed); ok {
			own -= first.downstream.Load()
		}
		s.Children = append(s.Children, side.stats())
	}
	if _, ok := op.source.(*patternMatch); ok {
		own = op.working.Load()
	}
	s.Time = time.Duration(max(own, 0))
	return s
}
