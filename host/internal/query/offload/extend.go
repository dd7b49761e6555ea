package offload

import (
	"maps"

	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// extend is a run of BINDs.
func (p *Pipeline) extend(n *plan.Node, op *plan.Extend, in *flow) *flow {
	f := above(n, in)
	// The CPU has to give the values IDs anyway, so a BIND is worth running here only for what reads it.
	f.gains = false
	var steps []func(*batch) (kernels.Column, error)
	for _, bind := range op.Binds {
		k, step := p.bind(bind, f)
		if step == nil {
			return nil
		}
		steps, f.kinds[bind.Var] = append(steps, step), k
	}
	return f.stage(in, func(b *batch, emit sink) (err error) {
		out := b.view(n.Input.Out)
		defer out.free()
		for _, bind := range op.Binds {
			delete(out.columns, bind.Var) // an earlier BIND may read it
		}
		for i, bind := range op.Binds {
			if out.columns[bind.Var], err = steps[i](out); err != nil {
				return err
			}
		}
		return emit(out)
	})
}

// bind returns the kind of a BIND's column and the step that makes it, which is nil if there is no way.
func (p *Pipeline) bind(bind plan.Bind, f *flow) (kind, func(*batch) (kernels.Column, error)) {
	kinds := maps.Clone(f.kinds)
	if v, ok := bind.Expr.(plan.Var); ok && (!bind.Exact || kinds[v].class == stored || !kinds[v].class.isID()) {
		k := kinds[v]
		k.exact = k.exact || bind.Exact && !k.class.isID()
		return k, func(b *batch) (kernels.Column, error) { return b.columns[v], nil }
	}
	reads, ok := p.reads(bind.Expr)
	if !ok {
		return kind{}, nil
	}
	// An operand can't be a result, so one is made only where no more than its value is read.
	if e, class := p.formula(bind.Expr, kinds), classOf(bind.Expr); e != nil && (class != operand || bind.Loose) {
		f.spend(1, expressionCost)
		f.numeric = f.numeric || e.numeric
		return kind{class: class, exact: bind.Exact}, func(b *batch) (kernels.Column, error) { return b.own(e.on(b, p.session.Evaluate)) }
	}
	if !kinds.all(reads, isTerm) {
		return kind{}, nil
	}
	onHost := func(b *batch) (kernels.Column, error) {
		return b.own(p.askHost(b, &plan.Extend{Binds: []plan.Bind{bind}}, reads, bind.Var, kinds, f.stats[0]))
	}
	if call, ok := bind.Expr.(*sparql.Call); !ok || call.Op != sparql.OpStr || !bind.Loose || len(reads) != 1 || call.Args[0] != sparql.Expr(reads[0]) || !kinds[reads[0]].class.isID() {
		if len(reads) > 0 {
			f.visitHost()
		}
		return kind{class: computed}, onHost
	}
	// STR of a string is that string.
	f.spend(1, passCost)
	return kind{class: uploaded}, func(b *batch) (kernels.Column, error) {
		c := b.columns[reads[0]]
		if c == nil {
			return nil, nil
		}
		if strings, err := p.allWithin(c, kernels.AppendRun([]index.Range{{Hi: 1}}, p.Terms.Strings.Lo, p.Terms.Strings.Hi)); strings || err != nil {
			return c, err
		}
		return onHost(b)
	}
}
