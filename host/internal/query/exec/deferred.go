package exec

import "github.com/sprinkledb/sprinkle/host/internal/query/plan"

// deferred reads its input, and then plans and runs the rest with those rows in hand.
type deferred struct {
	*operator
	*plan.Deferred
}

func (d *deferred) run(pool *workerPool, out sinkFactory) error {
	t, err := pool.subpool(pool.size()).collect(d.input, d.input.Out, &d.memory)
	if err != nil || t.rows == 0 {
		return err
	}
	p, err := d.Plan(&plan.Values{Vars: t.vars, Columns: t.columns, Rows: t.rows}, d.Out, d.AnyCount)
	if err != nil {
		return err
	}
	inner, err := d.program.x.compile(p, d.program.timed)
	if err != nil {
		return err
	}
	defer inner.close()
	d.sides = []*operator{inner.root}
	return pool.run(inner.root, out)
}
