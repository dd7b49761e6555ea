// Package offload is an engine part: it runs a subtree of a plan on a device, in
// batches of the device's size, so that only the subtree's result comes back.
//
// A run is all or nothing. Its rows are held until it has ended, so when the device
// fails, or meets a value that it cannot compute exactly, the caller drops the
// attempt and runs its own operators, and no row is lost or repeated.
package offload

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/sprinkledb/sprinkle/host/internal/query/exec/termtable"
	"github.com/sprinkledb/sprinkle/host/internal/query/expr"
	"github.com/sprinkledb/sprinkle/host/internal/query/match"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

var (
	errTooLarge = errors.New("the rows are too many to hold")
	errWaste    = errors.New("the join makes many rows that come to nothing")
	errProduct  = errors.New("some rows share no variable with a pattern")
)

// GaveUp reports whether a run failed only because it met work that the CPU has to do. The device still works.
func GaveUp(err error) bool {
	return errors.Is(err, kernels.ErrInexact) || errors.Is(err, errTooLarge) || errors.Is(err, errWaste) || errors.Is(err, errProduct)
}

// Rows are on the host, with a column for each variable of some node's Out. A nil column is unbound.
type Rows struct {
	Len     int
	Columns [][]index.ID
}

// Host is the query that a pipeline is part of.
type Host struct {
	Terms    *termtable.Table
	Lexicons *Lexicons
	Env      func() *expr.Env
	// Width is the number of the plan's variables.
	Width int
	// Match says how to match patterns.
	Match match.Options
	// Named says that the device was asked for, and so gets work that the CPU has a shortcut for.
	Named bool
	// Restrictions returns those of a Match, with the outcome of its prefilters.
	Restrictions func(*plan.Node) ([]match.Restriction, error)
	// Run runs a plan on the CPU. Calls of emit do not overlap, and its rows last until it returns.
	Run func(p *plan.Plan, emit func(Rows) error) error
	// Hold draws bytes of the host's memory, or gives them back. It reports whether there were enough.
	Hold func(bytes int64) bool
}

// Pipeline is a subtree of a plan in a backend's operations. It runs once.
type Pipeline struct {
	Host
	root *flow

	ctx      context.Context
	session  kernels.Session
	within   match.Within
	matchers []usedMatcher
}

type usedMatcher struct {
	*match.Matcher
	stats *Stats
}

// Stats say what one operator of a pipeline did.
type Stats struct {
	Node *plan.Node
	// Hosted marks a source that runs on the CPU.
	Hosted bool
	Rows   uint64
	// Down and Up count the rows that left the device here, and those that came to it.
	Down, Up uint64
	Matches  []match.Report

	// checks report whether Rows are still few enough to go on.
	checks []func() bool
}

// New returns the pipeline that ends in n, or nil if a device has nothing to gain there. If order
// is not nil, it is the ORDER BY with a LIMIT that reads n, and rows that it can't keep may be left out.
func New(h Host, n, order *plan.Node) (*Pipeline, error) {
	p := &Pipeline{Host: h}
	f, err := p.onDevice(n, nil)
	if f == nil || err != nil || !f.patterns || slices.ContainsFunc(n.Out, func(v plan.Var) bool { return f.kinds[v].class == operand }) {
		return nil, err
	}
	if order != nil {
		f = p.top(f, order)
	}
	if p.root = f; !f.gains {
		return nil, nil
	}
	return p, nil
}

// Work describes the whole pipeline, for choosing its backend.
func (p *Pipeline) Work() kernels.Work {
	w := p.root.work
	w.Rows += p.root.rows
	return w
}

// Stats returns an entry for each operator, with the last one first.
func (p *Pipeline) Stats() []*Stats { return p.root.stats }

// Result is what a run made, and what it cost even if it failed.
type Result struct {
	Rows  []Rows
	Usage kernels.Usage
	Time  time.Duration
}

// Run returns all the pipeline's rows, in no set order.
func (p *Pipeline) Run(ctx context.Context, backend kernels.Backend) (r Result, err error) {
	began := time.Now()
	if p.session, err = backend.Begin(ctx); err != nil {
		return r, err
	}
	defer p.session.Close()
	p.ctx, p.within = ctx, match.Within{Backend: backend, Session: p.session}
	last := p.root.stats[0]
	err = p.root.run(nil, func(b *batch) error {
		if !p.Hold(idBytes * int64(b.rows) * int64(len(last.Node.Out))) {
			return errTooLarge
		}
		rows, err := p.download(b, last.Node.Out, p.root.kinds)
		r.Rows, last.Down = append(r.Rows, rows), last.Down+uint64(b.rows)
		return err
	})
	for _, m := range p.matchers {
		m.Close()
		m.stats.Matches = append(m.stats.Matches, m.Report())
	}
	r.Usage, r.Time = p.session.Usage(), time.Since(began)
	return r, err
}

// fresh returns a variable that the plan does not use.
func (p *Pipeline) fresh() plan.Var {
	p.Width++
	return plan.Var(p.Width - 1)
}
