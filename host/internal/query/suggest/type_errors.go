package suggest

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/sprinkledb/sprinkle/host/internal/query/exec"
	"github.com/sprinkledb/sprinkle/host/internal/query/expr"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/index"
)

// A condition is tried on at most trialRows, for at most trialTime.
const trialRows, trialTime = 1000, 250 * time.Millisecond

// filters looks for a condition that is an error on every row. placed puts a pattern inside the GRAPHs around it.
func (in *inquiry) filters(p sparql.Pattern, placed func(sparql.Pattern) sparql.Pattern) {
	inputs := sparql.Inputs(p)
	switch p := p.(type) {
	case *sparql.Filter:
		in.condition(p.Expr, placed(p.Input))
	case *sparql.Graph:
		outer := placed
		placed = func(inner sparql.Pattern) sparql.Pattern { return outer(&sparql.Graph{Name: p.Name, Input: inner}) }
	case *sparql.LeftJoin, *sparql.Minus:
		inputs = inputs[:1]
	}
	for _, input := range inputs {
		in.filters(input, placed)
	}
}

func (in *inquiry) condition(e sparql.Expr, input sparql.Pattern) {
	call, ok := e.(*sparql.Call)
	switch {
	case !ok || !in.mayLook():
	case call.Op == sparql.OpAnd || call.Op == sparql.OpTruth:
		for _, arg := range call.Args {
			in.condition(arg, input)
		}
	case len(call.Args) <= 4:
		if program, err := expr.Compile(call, expr.NewEnv(in.query.Base, index.ID(in.dict.Sorted()), in.dict.LookupSorted)); err == nil && in.mayFail(program, input) {
			in.try(call, program.Vars(), input)
		}
	}
}

// mayFail tries a condition on the least and the greatest value that the index has for each variable. IDs go by
// kind, so if none of those fails a trial on rows is unlikely to, and a query that is merely empty is spared it.
func (in *inquiry) mayFail(program *expr.Program, input sparql.Pattern) bool {
	vars, grouped := program.Vars(), false
	ends := make([][]index.ID, len(vars))
	walk(input, func(p sparql.Pattern) {
		_, isGroup := p.(*sparql.Group)
		grouped = grouped || isGroup
		bgp, ok := p.(*sparql.BGP)
		for i := 0; ok && i < len(bgp.Triples); i++ {
			if t := bgp.Triples[i]; !t.Predicate.IsVar() {
				edges := in.into(in.id(t.Predicate.Term))
				for node, ids := range map[sparql.Node]index.Array[index.ID]{t.Subject: edges.NeighbourList(), t.Object: edges.KeyList()} {
					if at := slices.Index(vars, node.Var); at >= 0 && node.IsVar() && ids.Len() > 0 {
						ends[at] = []index.ID{ids.At(0), ids.At(ids.Len() - 1)}
					}
				}
			}
		}
	}, func(sparql.Expr) {})
	if len(vars) == 0 || len(vars) > 4 || slices.ContainsFunc(ends, func(ids []index.ID) bool { return ids == nil }) {
		return len(vars) > 0 && !grouped
	}
	evaluator, row := program.NewEvaluator(in.ctx, in.dict), make([]index.ID, len(vars))
	for choice := range 1 << len(vars) {
		for i := range row {
			row[i] = ends[i][choice>>i&1]
		}
		if id, key := evaluator.Eval(row); id == 0 && key == nil {
			return true
		}
	}
	return false
}

// try runs the input of a filter with its condition as a column, and warns if that has no value in any row.
func (in *inquiry) try(call *sparql.Call, vars []sparql.Var, input sparql.Pattern) {
	q := &sparql.Query{Form: sparql.Select, Vars: slices.Clone(in.query.Vars), Base: in.query.Base}
	input = &sparql.Slice{Input: input, Limit: trialRows}
	shown := slices.Concat([]sparql.Expr{call}, call.Args)
	for _, v := range vars {
		shown = append(shown, v)
	}
	for _, e := range shown {
		v := sparql.Var(len(q.Vars))
		q.Vars, q.Columns, input = append(q.Vars, sparql.Variable{Hidden: true}), append(q.Columns, v), &sparql.Extend{Input: input, Var: v, Expr: e}
	}
	q.Pattern = &sparql.Project{Input: input, Vars: q.Columns}
	ctx, cancel := context.WithTimeout(in.ctx, trialTime)
	defer cancel()
	options := in.options
	options.Explain = false
	var example []rdf.Term
	var tried int64
	sound := errors.New("the condition has a value")
	err := exec.Run(ctx, q, options, func(x *exec.Execution) (err error) {
		tried, err = exec.Stream(x, exec.Output[rdf.Term]{Chunk: 1024, Encode: func(dst []rdf.Term, keys [][]byte) ([]rdf.Term, error) {
			if len(keys[0]) > 0 {
				return dst, sound
			}
			for _, key := range keys[1:] {
				dst = append(dst, term.Decode(key))
			}
			return dst, nil
		}, Deliver: func(terms []rdf.Term, _ int) error {
			for row := range slices.Chunk(terms, len(shown)-1) {
				if example == nil && !slices.ContainsFunc(row[len(call.Args):], rdf.Term.IsZero) {
					example = slices.Clone(row)
				}
			}
			return nil
		}})
		return err
	})
	if ctx.Err() != nil {
		in.left = 0
	}
	if err != nil || example == nil {
		return
	}
	rows, values := "every row", "the one where ?"+q.Vars[vars[0]].Name+" is "+show(example[len(call.Args)])
	if tried == trialRows {
		rows = fmt.Sprintf("every row of the %d that were tried", trialRows)
	}
	if operands := example[:len(call.Args)]; len(operands) == 2 && call.Op < sparql.OpFunction && !slices.ContainsFunc(operands, rdf.Term.IsZero) {
		values = show(operands[0]) + " " + call.Op.String() + " " + show(operands[1])
	}
	in.warn("a FILTER was a type error on " + rows + ", such as " + values + "; cast one side, as in xsd:integer(?x), xsd:dateTime(?x) or STR(?x)")
}
