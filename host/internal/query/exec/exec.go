// Package exec is an engine part: it runs a plan on batches of ID columns.
//
// A source pushes batches through a chain of stages on each of a pool's
// workers. A stage keeps its state for each worker, so most need no lock, and
// holds no row back unless it spills (spill.go). An operator that has to see all
// of its input runs that with a pool of its own, and then acts as a source.
package exec

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/sprinkledb/sprinkle/host/internal/base/spill"
	"github.com/sprinkledb/sprinkle/host/internal/query/budget"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec/termtable"
	"github.com/sprinkledb/sprinkle/host/internal/query/expr"
	"github.com/sprinkledb/sprinkle/host/internal/query/match"
	"github.com/sprinkledb/sprinkle/host/internal/query/offload"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// Options say what a query runs on, and within what.
type Options struct {
	Dataset  plan.Dataset
	Bindings map[sparql.Var]rdf.Term
	Strategy match.Strategy
	// TreeLevels is that of match.Options.
	TreeLevels int
	Chooser    kernels.Chooser
	// Lexicons is nil if only patterns and paths may run on a device.
	Lexicons *offload.Lexicons
	// Forms is the store's. Without it, expressions are evaluated a row at a time.
	Forms   *expr.Forms
	Threads int
	// Memory bounds this query. Shared, if set, bounds it together with others.
	Memory int64
	Shared *budget.Pool
	// Disk, if set, takes what is past that bound. Run closes it.
	Disk    *spill.Disk
	Explain bool
	// Warn hears of a device that failed. It must be safe for concurrent use.
	Warn     func(error)
	Services Services
}

// Execution is one run of a query.
type Execution struct {
	Plan *plan.Plan

	options  Options
	ctx      context.Context
	cancel   context.CancelCauseFunc
	budget   *budget.Query
	terms    termtable.Table
	env      func() *expr.Env
	main     *program
	matching *budget.Meter
	// countedNone says that a COUNT found no rows.
	countedNone atomic.Bool
	// solutions numbers the rows that expressions see.
	solutions atomic.Uint64
}

// Run plans a query and calls read, which may call Ask or Stream once. It turns
// a panic into an error, and gives back the query's memory when read returns.
func Run(ctx context.Context, q *sparql.Query, o Options, read func(*Execution) error) error {
	x := &Execution{options: o}
	x.ctx, x.cancel = context.WithCancelCause(ctx)
	defer x.cancel(nil)
	x.budget = budget.Open(o.Memory, o.Shared, x.cancel)
	x.budget.UseDisk(o.Disk)
	defer x.budget.Close()
	x.terms.Init(o.Dataset.Dict, &budget.Account{Query: x.budget, Operator: "Computing values"})
	x.env = sync.OnceValue(func() *expr.Env {
		env := expr.NewEnv(q.Base, x.terms.Sorted, o.Dataset.Dict.LookupSorted)
		env.Meter = x.budget.Meter(x.ctx, "An expression")
		env.Forms, env.Dict, env.FirstInteger = o.Forms, o.Dataset.Dict, termtable.FirstInteger
		return env
	})
	x.matching = x.budget.Meter(x.ctx, "Matching")
	return guard(func() error {
		defer x.closeMain()
		if err := x.budget.Meter(x.ctx, "Planning").Add(q.Bytes); err != nil {
			return err
		}
		if err := x.Prepare(q); err != nil {
			return err
		}
		return read(x)
	})
}

func (x *Execution) newPlan(q *sparql.Query, estimates bool) (*plan.Plan, error) {
	o := &x.options
	return plan.New(x.ctx, q, &plan.Options{
		Dataset: o.Dataset, Terms: &x.terms, Match: x.matchOptions(1), Bindings: o.Bindings, Estimates: estimates,
		Meter: x.budget.Meter(x.ctx, "Planning"), Threads: o.Threads,
		Test: x.rowTest, Integers: index.Range{Lo: termtable.FirstInteger, Hi: termtable.FirstInteger + termtable.SmallIntegers},
	})
}

// Prepare plans a query in place of the last one. IDs keep their meaning from one to the next.
func (x *Execution) Prepare(q *sparql.Query) (err error) {
	x.closeMain()
	if x.Plan, err = x.newPlan(q, x.options.Explain); err != nil {
		return err
	}
	if x.main, err = x.compile(x.Plan, x.options.Explain); err == nil {
		x.main.findSites(q.Form == sparql.Ask)
	}
	return err
}

func (x *Execution) closeMain() {
	if x.main != nil {
		x.main.close()
		x.main = nil
	}
}

// Terms returns the terms of the plan's IDs.
func (x *Execution) Terms() plan.Terms { return &x.terms }

// FromNothing reports whether an aggregate is known to have been made of no rows.
func (x *Execution) FromNothing() bool { return x.Plan.EmptyAggregate || x.countedNone.Load() }

// Context ends when the query fails, times out or is cancelled.
func (x *Execution) Context() context.Context { return x.ctx }

// Ask reports whether the plan has a row.
func (x *Execution) Ask() (bool, error) {
	return x.main.root.hasRow(x.workerPool())
}

func (x *Execution) workerPool() *workerPool {
	return newWorkerPool(x.ctx, x.options.Threads, x.options.Threads)
}

func (x *Execution) matchOptions(workers int) match.Options {
	o := &x.options
	return match.Options{Strategy: o.Strategy, TreeLevels: o.TreeLevels, Chooser: o.Chooser, Workers: workers, Timed: o.Explain, Warn: o.Warn, Meter: x.matching}
}

// hasRow runs op as far as its first row.
func (op *operator) hasRow(pool *workerPool) (bool, error) {
	found := errors.New("found a row")
	err := pool.run(op, func(*worker) sink { return func(*batch) error { return found } })
	if errors.Is(err, found) {
		return true, nil
	}
	return false, err
}

// guard keeps a damaged store, or a bug, from ending the process.
func guard(f func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("internal error: %v", cause)
		}
	}()
	return index.Guard(f)
}
