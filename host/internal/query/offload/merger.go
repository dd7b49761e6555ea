package offload

import (
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/kernels"
)

// groups returns a row for each distinct value of some keys, and the group of each row of b,
// which is nil if no key is bound. Both are to be freed.
func (p *Pipeline) groups(b *batch, keys plan.Vars) (distinct *batch, groups kernels.Column, err error) {
	columns := b.bound(keys)
	if len(columns) == 0 {
		return newBatch(1), nil, nil
	}
	groups, firsts, err := p.session.Group(columns)
	if err != nil {
		return nil, nil, err
	}
	defer firsts.Free()
	distinct, b = newBatch(firsts.Len()), b.view(keys)
	b.numbers = nil
	return distinct, groups, p.take(distinct, b, keys, firsts)
}

// fold makes one column of a group's row from a column of its members.
type fold struct {
	kernels.Reduction
	// from is everyRow for a count of rows.
	from, to plan.Var
}

const everyRow plan.Var = -1

// reduce returns a row for each distinct value of some keys, with the results of some folds. It is to be freed.
func (p *Pipeline) reduce(b *batch, keys plan.Vars, folds []fold) (*batch, error) {
	out, groups, err := p.groups(b, keys)
	if err != nil {
		return nil, err
	}
	if groups != nil {
		defer groups.Free()
	}
	for _, f := range folds {
		switch c := b.columns[f.from]; {
		case c != nil || f.from == everyRow && groups != nil:
			out.columns[f.to], err = out.own(p.session.Reduce(f.Reduction, c, groups, out.rows))
		case f.from == everyRow:
			out.columns[f.to], err = out.own(p.constants(1, int64(b.rows)))
		case f.Reduction == kernels.Count:
			out.columns[f.to], err = out.own(p.constants(out.rows, 0))
		}
		if err != nil {
			return nil, err
		}
	}
	return out, nil
}

// constants returns a column of one integer.
func (p *Pipeline) constants(rows int, n int64) (kernels.Column, error) {
	v := kernels.Value{Units: n}
	if rows == 1 {
		return p.session.NewColumn(v.Append(nil), true)
	}
	return p.session.Evaluate(rows, constant(v))
}

// merger combines the groups of many batches. When they are more than a batch can hold, it
// splits them by a hash of their keys, again and again, and merges each part on its own.
type merger struct {
	*Pipeline
	keys plan.Vars
	// folds combine the rows that one group has in different batches.
	folds []fold
	depth int64

	// open are batches that fit in one together, and full those that were set aside.
	open, full []*batch
	openRows   int
}

func (m *merger) vars() plan.Vars {
	vars := m.keys
	for _, f := range m.folds {
		vars = vars.Union(plan.Vars{f.to})
	}
	return vars
}

// bytes is the host's memory that a batch takes if the device has no room for it.
func (m *merger) bytes(b *batch) int64 {
	return idBytes * kernels.ValueWords * int64(b.rows) * int64(len(m.keys)+len(m.folds))
}

// addRows adds the distinct rows of b, to a merger that has no folds.
func (m *merger) addRows(b *batch) error {
	distinct, err := m.reduce(b, m.keys, nil)
	if err != nil {
		return err
	}
	return m.add(distinct)
}

// add takes over a batch in which no group has two rows.
func (m *merger) add(b *batch) error {
	// Each part costs a launch for each column when it is merged, and a little memory until then.
	const mostParts = 64
	if m.openRows+b.rows > m.within.BatchRows() || len(m.open) == mostParts {
		if err := m.merge(); err != nil {
			return err
		}
		if m.openRows+b.rows > m.within.BatchRows() {
			if !m.Hold(m.bytes(m.open[0])) {
				return errTooLarge
			}
			m.full, m.open, m.openRows = append(m.full, m.open[0]), nil, 0
		}
	}
	m.open, m.openRows = append(m.open, b), m.openRows+b.rows
	return nil
}

// merge makes the open batches one.
func (m *merger) merge() error {
	if len(m.open) < 2 {
		return nil
	}
	all, err := m.concat(m.open, m.vars())
	if err != nil {
		return err
	}
	defer all.free()
	for _, b := range m.open {
		b.free()
	}
	merged, err := m.reduce(all, m.keys, m.folds)
	if err == nil {
		m.open, m.openRows = []*batch{merged}, merged.rows
	}
	return err
}

// finish passes on every group once.
func (m *merger) finish(emit sink) error {
	if err := m.merge(); err != nil || len(m.open) == 0 {
		return err
	}
	if len(m.full) == 0 {
		defer m.open[0].free()
		return emit(m.open[0])
	}
	var halves [2]merger
	for i := range halves {
		halves[i] = merger{Pipeline: m.Pipeline, keys: m.keys, folds: m.folds, depth: m.depth + 1}
	}
	for i, b := range append(m.full, m.open[0]) {
		if err := m.split(b, &halves); err != nil {
			return err
		}
		if b.free(); i < len(m.full) {
			m.Hold(-m.bytes(b))
		}
	}
	if err := halves[0].finish(emit); err != nil {
		return err
	}
	return halves[1].finish(emit)
}

func (m *merger) split(b *batch, halves *[2]merger) error {
	hash := constant(kernels.Value{Units: m.depth})
	for _, v := range m.keys {
		hash = apply(kernels.Hash, hash, load(b.columns[v], &kernels.Lexicon{}))
	}
	low, err := b.own(m.session.Evaluate(b.rows, apply(kernels.Less, hash, constant(kernels.Value{Units: 1 << 31}))))
	if err != nil {
		return err
	}
	for i, test := range []*kernels.Expression{load(low, nil), apply(kernels.Not, load(low, nil))} {
		rows, err := b.own(m.session.Where(b.rows, test))
		if err != nil {
			return err
		} else if rows.Len() == 0 {
			continue
		}
		half := newBatch(rows.Len())
		if err := m.take(half, b, m.vars(), rows); err != nil {
			return err
		}
		if err := halves[i].add(half); err != nil {
			return err
		}
	}
	return nil
}
