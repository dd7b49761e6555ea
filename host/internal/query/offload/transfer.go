package offload

import (
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/exec/termtable"
	"github.com/sprinkledb/sprinkle/host/internal/query/expr"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// download reads some columns of b, and gives IDs to the values among them.
func (p *Pipeline) download(b *batch, vars plan.Vars, kinds kinds) (Rows, error) {
	rows := Rows{Len: b.rows, Columns: make([][]index.ID, len(vars))}
	read := slices.DeleteFunc(kinds.withCounts(vars), func(v plan.Var) bool { return b.columns[v] == nil })
	words, err := p.session.ReadColumns(b.bound(read)...)
	if err != nil {
		return rows, err
	}
	for i, v := range vars {
		if b.columns[v] == nil {
			continue
		}
		var counts []uint32
		if k := kinds[v]; k.class == average {
			counts = words[slices.Index(read, k.count)]
		}
		if rows.Columns[i] = words[slices.Index(read, v)]; b.columns[v].Wide() {
			rows.Columns[i] = p.intern(rows.Columns[i], counts, kinds[v].exact)
		}
	}
	return rows, nil
}

// intern returns the IDs of some values, each divided by its count if there are counts.
func (p *Pipeline) intern(values, counts []uint32, exact bool) []index.ID {
	ids, terms := make([]index.ID, len(values)/kernels.ValueWords), p.Terms.Reader()
	var keys expr.FixedKeys
	for row := 0; row < len(ids) && p.ctx.Err() == nil; row++ {
		v, count := kernels.ValueAt(values, row), int64(0)
		if counts != nil {
			count = kernels.ValueAt(counts, row).Units
		}
		if !exact && count == 0 && v.Kind == kernels.Integer && uint64(v.Units) < termtable.SmallIntegers {
			ids[row] = termtable.FirstInteger + index.ID(v.Units)
		} else {
			ids[row] = terms.IDFor(0, keys.Key(v, count), exact)
		}
	}
	return ids
}

// upload returns rows as a batch, which is to be freed. They must not change until then.
func (p *Pipeline) upload(rows Rows, vars plan.Vars) (b *batch, err error) {
	b = newBatch(rows.Len)
	for i := 0; i < len(vars) && err == nil; i++ {
		b.columns[vars[i]], err = b.own(p.session.NewColumn(rows.Columns[i], false))
	}
	return b, err
}

// collect runs n on the CPU, and passes on its rows as many at a time as most allows. They
// are the receiver's to keep, and it gives back their memory. It is called on any goroutine.
func (p *Pipeline) collect(n *plan.Node, most int, receive func(Rows) error) error {
	held := Rows{Columns: make([][]index.ID, len(n.Out))}
	flush := func() error {
		full := held
		if held = (Rows{Columns: make([][]index.ID, len(n.Out))}); full.Len == 0 {
			return nil
		}
		return receive(full)
	}
	err := p.Host.Run(&plan.Plan{Root: n, Width: p.Width}, func(rows Rows) error {
		if !p.Hold(rows.bytes()) {
			return errTooLarge
		}
		for from := 0; from < rows.Len; {
			to := min(rows.Len, from+most-held.Len)
			for i, column := range rows.Columns {
				held.Columns[i] = append(held.Columns[i], column[from:to]...)
			}
			if held.Len, from = held.Len+to-from, to; held.Len == most {
				if err := flush(); err != nil {
					return err
				}
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	return flush()
}

func (r Rows) bytes() int64 { return idBytes * int64(r.Len) * int64(len(r.Columns)) }

// hosted is a source whose rows come from the CPU.
func (p *Pipeline) hosted(n *plan.Node) *flow {
	f := above(n, nil)
	stats := f.stats[0]
	stats.Hosted, f.rows, f.work.RowsUp = true, n.Rows, n.Rows
	for _, v := range n.Out {
		f.kinds[v] = kind{class: uploaded}
	}
	return f.source(func(_ *batch, emit sink) error {
		return p.collect(n, p.within.BatchRows(), func(rows Rows) error {
			defer p.Hold(-rows.bytes())
			stats.Up += uint64(rows.Len)
			b, err := p.upload(rows, n.Out)
			if err != nil {
				return err
			}
			defer b.free()
			return emit(b)
		})
	})
}

// askHost has the CPU run a FILTER or a BIND once for each distinct value of the variables that it
// reads, and returns a column with an entry for each row of b: what it binds to v, or if it is a
// FILTER, 1 for a row that passes. The column is to be freed.
func (p *Pipeline) askHost(b *batch, op any, reads plan.Vars, v plan.Var, kinds kinds, stats *Stats) (kernels.Column, error) {
	distinct, groups, err := p.groups(b, reads)
	if err != nil {
		return nil, err
	}
	defer distinct.free()
	if groups != nil {
		defer groups.Free()
		stats.Down += uint64(distinct.rows)
		stats.Up += uint64(distinct.rows)
	}
	bytes := idBytes * int64(distinct.rows) * int64(len(reads)+2)
	if !p.Hold(bytes) {
		return nil, errTooLarge
	}
	defer p.Hold(-bytes)
	rows, err := p.download(distinct, reads, kinds)
	if err != nil {
		return nil, err
	}
	number, numbers := plan.Var(p.Width), make([]index.ID, rows.Len)
	for i := range numbers {
		numbers[i] = index.ID(i)
	}
	vars := append(slices.Clone(reads), number)
	values := &plan.Node{Op: &plan.Values{Vars: vars, Columns: append(rows.Columns, numbers), Rows: rows.Len}, Maybe: vars, Out: vars}
	root := &plan.Node{Op: op, Input: values, Maybe: vars, Out: plan.Vars{number}}
	_, binds := op.(*plan.Extend)
	if binds {
		root.Maybe, root.Out = vars.Union(plan.Vars{v}), plan.Vars{v, number}
	}
	answers := make([]index.ID, rows.Len)
	if err := p.Host.Run(&plan.Plan{Root: root, Width: p.Width + 1}, func(rows Rows) error {
		for i, number := range rows.Columns[len(rows.Columns)-1] {
			if answers[number] = 1; binds {
				answers[number] = rows.Columns[0][i]
			}
		}
		return nil
	}); err != nil {
		return nil, err
	}
	if groups == nil {
		return p.session.Sequence(b.rows, answers[0], 0)
	}
	byGroup, err := distinct.own(p.session.NewColumn(answers, false))
	if err != nil {
		return nil, err
	}
	return p.session.Gather(byGroup, groups)
}
