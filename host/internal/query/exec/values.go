package exec

import "github.com/sprinkledb/sprinkle/host/internal/query/plan"

type values struct {
	*operator
	spec *plan.Values
}

func (v *values) run(pool *workerPool, out sinkFactory) error {
	t := table{vars: v.spec.Vars, columns: v.spec.Columns, rows: v.spec.Rows}
	return v.emit(pool, t.asBatch(v.program.width), v.Out, out)
}
