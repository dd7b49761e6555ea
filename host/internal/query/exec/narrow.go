package exec

import "github.com/sprinkledb/sprinkle/host/internal/query/plan"

type narrow struct {
	*operator
	*plan.Deferred
}

func (n *narrow) run(c *crew, out outlet) error {
	t, err := c.hire(c.size()).collect(n.input, n.input.Out, &n.memory)
	if err != nil || t.rows == 0 {
		return err
	}
	p, err := n.Plan(&plan.Values{Vars: t.vars, Columns: t.columns, Rows: t.rows}, n.Out, n.AnyCount)
	if err != nil {
		return err
	}
	inner, err := n.program.x.compile(p, n.program.timed)
	if err != nil {
		return err
	}
	defer inner.close()
	n.sides = []*operator{inner.root}
	return c.run(inner.root, out)
}
