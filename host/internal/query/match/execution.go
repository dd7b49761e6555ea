package match

import (
	"context"
	"errors"
	"sync"

	"github.com/sprinkledb/sprinkle/kernels"
)

// execution is a program at work on a backend, and on the spare one if that fails.
type execution struct {
	*program
	ctx     context.Context
	options *Options
	record  *record
	// prepare sprinkles a backend's candidates.
	prepare func(*candidates) error

	mu             sync.Mutex
	backend, spare kernels.Backend
	current        *candidates
	made           []*candidates
}

func newExecution(ctx context.Context, p *program, options *Options, r *record) (*execution, error) {
	backend, spare, err := options.Chooser.Choose(kernels.Work{Edges: p.cost, Rows: p.readBack(), Adjacencies: p.adjacencies()})
	return &execution{
		program: p, ctx: ctx, options: options, record: r, backend: backend, spare: spare,
		prepare: func(c *candidates) error { return c.sprinkle(p, options.Strategy) },
	}, err
}

// readBack estimates the rows that leave the backend.
func (p *program) readBack() float64 {
	rows := 0.0
	for i := range p.steps {
		if p.steps[i].split != nil {
			rows += p.steps[i].rows
		}
	}
	if p.counted == len(p.steps) {
		rows += p.rows
	}
	return rows
}

// candidates returns the sprinkled sets on the backend in use.
func (x *execution) candidates() (*candidates, error) {
	x.mu.Lock()
	defer x.mu.Unlock()
	for x.current == nil {
		session, err := x.backend.Begin(kernels.WithWorkers(x.ctx, x.options.Workers))
		if err == nil {
			c := newCandidates(x.query, x.backend, session, x.options.Timed)
			x.made = append(x.made, c)
			if err = x.prepare(c); err == nil {
				x.current = c
				x.record.sprinkled(c.backend.Name(), c.query, c.report)
			}
		}
		if err != nil && !x.abandon(err) {
			return nil, err
		}
	}
	return x.current, nil
}

// recovers reports whether work that failed on c with err can be done again elsewhere.
func (x *execution) recovers(c *candidates, err error) bool {
	x.mu.Lock()
	defer x.mu.Unlock()
	if c != x.current {
		return errors.Is(err, kernels.ErrDevice)
	}
	return x.abandon(err)
}

func (x *execution) abandon(err error) bool {
	if x.spare == nil || !errors.Is(err, kernels.ErrDevice) {
		return false
	}
	x.backend, x.spare, x.current = x.spare, nil, nil
	if x.options.Warn != nil {
		x.options.Warn(err)
	}
	return true
}

func (x *execution) close() {
	for _, c := range x.made {
		x.record.used(c.session.Usage())
		c.session.Close()
	}
	x.made = nil
}
