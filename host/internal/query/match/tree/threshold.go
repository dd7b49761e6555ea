package tree

import (
	"context"

	"github.com/sprinkledb/sprinkle/host/internal/dict"
	"github.com/sprinkledb/sprinkle/host/internal/query/expr"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// Threshold returns, as ranges for a Node, exactly the terms ?v that pass FILTER(?v op bound).
func Threshold(ctx context.Context, d *dict.Dict, op sparql.Op, bound rdf.Term) ([]index.Range, error) {
	filter := &sparql.Call{Op: op, Args: []sparql.Expr{sparql.Var(0), &sparql.Constant{Term: bound}}}
	program, err := expr.Compile(filter, expr.NewEnv("", index.ID(d.Len()), d.Lookup))
	if err != nil {
		return nil, err
	}
	idsOf := func(intervals []expr.Interval) (ranges []index.Range) {
		for _, i := range intervals {
			ranges = kernels.AppendRun(ranges, d.LowerBound(i.From), d.LowerBound(i.To))
		}
		return ranges
	}
	possible, certain := []index.Range{{Lo: 1, Hi: index.ID(d.Len()) + 1}}, []index.Range(nil)
	if b, ok := expr.Analyze(filter); ok {
		possible, certain = idsOf(b.Possible), idsOf(b.Certain)
	}
	passing, evaluator, row := []index.Range{}, program.NewEvaluator(ctx, d), make([]index.ID, 1)
	for _, r := range possible {
		for id := r.Lo; id < r.Hi; {
			if len(certain) > 0 && certain[0].Lo == id {
				passing, id, certain = kernels.AppendRun(passing, id, certain[0].Hi), certain[0].Hi, certain[1:]
				continue
			}
			if row[0] = id; evaluator.Test(row) {
				passing = kernels.AppendRun(passing, id, id+1)
			}
			id++
		}
	}
	return passing, evaluator.Err()
}
