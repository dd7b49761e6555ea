package offload

import (
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// probeRatio is how many times a hash join's work a device may spend on probing instead, to keep the side's rows.
const probeRatio = 8

// join is a hash join on variables that both sides always bind.
func (p *Pipeline) join(n *plan.Node, op *plan.Join, in *flow) (*flow, error) {
	side := n.Sides[0]
	shared := n.Input.Maybe.Intersect(side.Maybe)
	if op.Overlap != nil || op.Range != nil || op.First != nil || len(shared) == 0 || !in.kinds.all(shared, class.isID) ||
		len(shared.Intersect(n.Input.Certain).Intersect(side.Certain)) < len(shared) {
		return nil, nil
	}
	if _, ok := side.Op.(*plan.Match); ok && side.Input == nil {
		f, err := p.match(n, in, side)
		if err != nil || f != nil && f.work.Edges-in.work.Edges <= probeRatio*hashCost*(in.rows+side.Rows) {
			return f, err
		}
	}
	f, supplied, stats := above(n, in), n.Out.Intersect(side.Out).Minus(shared), &Stats{Node: side, Hosted: true}
	f.spend(2, hashCost)
	f.stats, f.rows, f.work.RowsUp = append(f.stats, stats), max(f.rows, n.Rows), f.work.RowsUp+side.Rows
	for _, v := range supplied {
		f.kinds[v] = kind{class: uploaded}
	}
	// The side is read when the first batch comes, so an empty input costs nothing.
	var parts []*indexed
	var read bool
	return f.stage(in, func(b *batch, emit sink) (err error) {
		if !read {
			read, err = true, p.collect(side, p.within.BatchRows()-1, func(rows Rows) error {
				stats.Up += uint64(rows.Len)
				part, err := p.index(rows, side.Out, shared)
				parts = append(parts, part)
				return err
			})
		}
		for i := 0; i < len(parts) && err == nil; i++ {
			err = p.pair(b, parts[i], shared, n.Out.Minus(supplied), supplied, emit)
		}
		return err
	}), nil
}

// indexed is rows of a join's side. Each key is an adjacency from its values to their rows,
// so a graph join that intersects them finds the rows that agree on all.
type indexed struct {
	*batch
	keys kernels.Extension
}

func (p *Pipeline) index(rows Rows, vars, keys plan.Vars) (_ *indexed, err error) {
	const pairBytes = 20
	if !p.Hold(pairBytes * int64(rows.Len) * int64(len(keys))) {
		return nil, errTooLarge
	}
	part := &indexed{}
	for i, v := range keys {
		pairs := make([]uint64, rows.Len)
		for row, id := range rows.Columns[slices.Index(vars, v)] {
			pairs[row] = index.Pair(id, index.ID(row+1))
		}
		slices.Sort(pairs)
		part.keys.Lists = append(part.keys.Lists, kernels.List{Edges: new(index.NewAdjacency(pairs)), Column: i})
	}
	// Rows count from 1, as IDs do.
	for i, column := range rows.Columns {
		rows.Columns[i] = slices.Insert(column, 0, 0)
	}
	rows.Len++
	part.batch, err = p.upload(rows, vars)
	return part, err
}

func (p *Pipeline) pair(b *batch, part *indexed, keys, carried, supplied plan.Vars, emit sink) error {
	b, err := p.numbered(b, keys.Union(carried))
	if err != nil {
		return err
	}
	defer b.free()
	t := p.session.TableOf(b.rows, append(b.bound(keys), b.numbers))
	return p.session.Join(t, &part.keys, []int{len(keys)}, func(pairs kernels.Table) error {
		out, rows := newBatch(pairs.Len()), p.session.ColumnsOf(pairs)
		defer out.free()
		if err := p.take(out, b, carried, rows[0]); err != nil {
			return err
		}
		if err := p.take(out, part.batch, supplied, rows[1]); err != nil {
			return err
		}
		return emit(out)
	})
}
