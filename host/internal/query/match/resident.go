package match

import (
	"context"
	"slices"

	"github.com/sprinkledb/sprinkle/kernels"
)

// Resident is a Batch that is still on its backend.
type Resident struct {
	Rows    int
	Columns []kernels.Column
	Origin  kernels.Column
}

// Within is a chooser and a backend that does all work in one open session, and leaves it open.
type Within struct {
	kernels.Backend
	Session kernels.Session
}

// Choose implements kernels.Chooser.
func (w Within) Choose(kernels.Work) (backend, spare kernels.Backend, err error) { return w, nil, nil }

// Begin implements kernels.Backend.
func (w Within) Begin(context.Context) (kernels.Session, error) { return lent{w.Session}, nil }

// lent is a session whose owner counts its usage and closes it.
type lent struct{ kernels.Session }

func (lent) Usage() kernels.Usage { return kernels.Usage{} }
func (lent) Close()               {}

// CanReside reports whether the solutions come from graph joins alone, so that Reside may be called.
func (m *Matcher) CanReside() (bool, error) {
	if m.tree != nil || len(m.parts) > 1 || m.options.Strategy == BitMat {
		return false, nil
	} else if len(m.pattern.Given) > 0 || m.isEmpty() {
		return true, nil
	}
	r, err := m.treeForDevice()
	return r == nil && err == nil, err
}

// Work estimates what Reside asks of a backend, and the solutions that it finds: both for
// each given row, if the pattern has given variables.
func (m *Matcher) Work() (w kernels.Work, solutions float64, err error) {
	p, err := m.parts[0].program(listRows)
	if err != nil {
		return w, 0, err
	}
	return kernels.Work{Edges: p.cost, Rows: max(0, p.readBack()-p.rows), Adjacencies: p.adjacencies()}, p.rows, nil
}

// Reside is Run, or Probe if the pattern has given variables, on the caller's goroutine and with
// rows that stay on the backend. Options.Chooser must be a Within. The Origin of given numbers its rows from 0.
func (m *Matcher) Reside(ctx context.Context, given Resident, emit func(Resident) error) error {
	p, in := m.parts[0], m.options.Chooser.(Within)
	if p.empty {
		return nil
	}
	x, err := p.startResiding(ctx, in.Session, given)
	if err != nil || x.empty {
		return err
	}
	if len(p.given) == 0 {
		defer x.close()
	}
	w := x.newWorker(ctx, 0, func(_ int, b Batch) error { return in.upload(b, emit) })
	defer w.close()
	defer w.clock(len(x.steps))
	w.keep = func(t kernels.Table) error {
		w.clock(len(x.steps))
		columns, found := in.Session.ColumnsOf(t), Resident{Rows: t.Len()}
		for _, v := range x.output {
			found.Columns = append(found.Columns, columns[slices.Index(x.columns, v)])
		}
		if c := slices.Index(x.columns, origin); c >= 0 {
			found.Origin = columns[c]
		}
		return emit(found)
	}
	c, err := x.candidates()
	if err != nil || c.none {
		return err
	}
	if len(p.given) == 0 {
		return w.run(task{rows: 1})
	}
	var seg segment
	if seg.workerSession, err = w.sessionOn(c); err != nil {
		return err
	}
	return w.advance(&seg, 0, in.Session.TableOf(given.Rows, append(slices.Clone(given.Columns), given.Origin)))
}

func (p *part) startResiding(ctx context.Context, s kernels.Session, given Resident) (_ *execution, err error) {
	var planned *program
	switch {
	case p.probing != nil:
		return p.probing, nil
	case len(p.given) == 0:
		if planned, err = p.program(listRows); err == nil {
			planned, err = p.withoutTrees(ctx, planned, &p.options)
		}
		if err != nil {
			return nil, err
		}
		return newExecution(ctx, planned, &p.options, &p.record)
	}
	seed, err := residentSample(p.query, s, given)
	if err == nil {
		planned, err = plan(p.query, p.options.Strategy, probeRows, seed)
	}
	if err == nil {
		p.probing, err = newExecution(ctx, planned, &p.options, &p.record)
	}
	return p.probing, err
}

// residentSample is givenSample for rows on a backend. It reads none where there is no order to choose.
func residentSample(q *query, s kernels.Session, given Resident) (sample, error) {
	var rows []uint32
	for i, n := 0, min(given.Rows, sampleRows); i < n && len(q.triples) > 1; i++ {
		rows = append(rows, uint32(stratified(i, n, given.Rows, 0)))
	}
	numbers, err := s.NewColumn(rows, false)
	if err != nil {
		return sample{}, err
	}
	defer numbers.Free()
	var drawn []kernels.Column
	for _, c := range given.Columns {
		if c, err = s.Gather(c, numbers); err != nil {
			return sample{}, err
		}
		defer c.Free()
		drawn = append(drawn, c)
	}
	columns, err := s.ReadColumns(drawn...)
	if err != nil {
		return sample{}, err
	}
	seed := givenSample(q, len(rows), columns)
	for i := range seed.weights {
		seed.weights[i] = float64(given.Rows) / float64(len(rows))
	}
	seed.total = float64(given.Rows)
	return seed, nil
}

// upload sends back rows whose last step, a split by predicate, was on the host.
func (w Within) upload(b Batch, emit func(Resident) error) error {
	columns := b.Columns
	if b.Origin != nil {
		columns = append(slices.Clip(columns), b.Origin)
	}
	for lo := 0; lo < b.Rows; lo += w.BatchRows() {
		r := Resident{Rows: min(b.Rows-lo, w.BatchRows())}
		var all []kernels.Column
		for _, ids := range columns {
			c, err := w.Session.NewColumn(slices.Clone(ids[lo:lo+r.Rows]), false)
			if err != nil {
				return err
			}
			all = append(all, c)
		}
		if r.Columns = all[:len(b.Columns)]; b.Origin != nil {
			r.Origin = all[len(b.Columns)]
		}
		err := emit(r)
		for _, c := range all {
			c.Free()
		}
		if err != nil {
			return err
		}
	}
	return nil
}
