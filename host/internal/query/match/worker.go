package match

import (
	"context"
	"math/bits"
	"slices"
	"time"

	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// emitRows is the size of the batches that are put together on the host.
const emitRows = 4096

// worker pushes rows through a program, depth first, on one goroutine at a time.
type worker struct {
	*execution
	ctx       context.Context
	id        int
	scheduler *scheduler
	// emit is nil when counting.
	emit  func(worker int, b Batch) error
	count uint64
	held  int64
	// keep, if set, gets the finished rows that are still on the backend.
	keep func(kernels.Table) error

	sessions []*workerSession
	// partitions is, for each edge, the partition that the rows in hand use.
	partitions []*index.Partition
	output     [][]index.ID

	stats []stepStats
	// clocked is the step whose time has been running since then.
	clocked int
	since   time.Time
}

// workerSession is a worker's session on the backend of some candidates.
type workerSession struct {
	*candidates
	kernels.Session
}

// segment is a trip of some rows through the backend, from one visit to the
// host to the next. Its rows come out in the same order on every backend, so
// after a failure it is run again and skips those that were already sent on.
type segment struct {
	*workerSession
	// morsel, if set, stands in for the smallest set of the first step.
	morsel     kernels.Set
	skip, sent int
	count      uint64
	// passed marks an error that came from beyond the segment.
	passed bool
}

func (x *execution) newWorker(ctx context.Context, id int, emit func(int, Batch) error) *worker {
	w := &worker{execution: x, ctx: ctx, id: id, emit: emit, stats: make([]stepStats, len(x.steps)+1), clocked: len(x.steps)}
	w.partitions = make([]*index.Partition, len(x.edges))
	for i, e := range x.edges {
		w.partitions[i] = e.partition
	}
	return w
}

func (w *worker) close() {
	for _, l := range w.sessions {
		w.record.used(l.Usage())
		l.Close()
	}
	w.record.joined(w.program, w.stats)
}

// clock charges the time from now on to step i. Time outside all steps goes to the place after the last.
func (w *worker) clock(i int) {
	if w.options.Timed {
		now := time.Now()
		w.stats[w.clocked].time += now.Sub(w.since)
		w.clocked, w.since = i, now
	}
}

func (w *worker) sessionOn(c *candidates) (*workerSession, error) {
	if n := len(w.sessions); n > 0 && w.sessions[n-1].candidates == c {
		return w.sessions[n-1], nil
	}
	session, err := c.backend.Begin(w.ctx)
	if err != nil {
		return nil, err
	}
	w.sessions = append(w.sessions, &workerSession{c, session})
	return w.sessions[len(w.sessions)-1], nil
}

// task is rows on the host that have yet to go through a step.
type task struct {
	step, rows int
	columns    [][]index.ID
	// morsel, for the first step, is the share of its smallest set to take.
	morsel []index.ID
}

func (t task) slice(lo, hi int) task {
	columns := make([][]index.ID, len(t.columns))
	for i, c := range t.columns {
		columns[i] = c[lo:hi]
	}
	return task{t.step, hi - lo, columns, t.morsel}
}

// run takes a task through the rest of the program.
func (w *worker) run(t task) error {
	if t.step == len(w.steps) {
		return w.deliver(t)
	}
	if w.steps[t.step].split != nil {
		held, err := w.hold(t.step)
		defer w.letGo(held)
		if err != nil {
			return err
		}
		return w.split(t)
	}
	for sent := 0; ; {
		c, err := w.candidates()
		if err != nil || c.none {
			return err
		}
		seg := segment{skip: sent}
		if seg.workerSession, err = w.sessionOn(c); err == nil {
			err = w.upload(&seg, t)
		}
		if err == nil {
			w.stats[len(w.steps)-1].rows += seg.count
			return addCount(&w.count, seg.count)
		}
		if seg.passed || !w.recovers(c, err) {
			return err
		}
		sent = seg.sent
	}
}

func addCount(total *uint64, n uint64) error {
	var carry uint64
	if *total, carry = bits.Add64(*total, n, 0); carry != 0 {
		return kernels.ErrCountOverflow
	}
	return nil
}

func (w *worker) upload(seg *segment, t task) (err error) {
	w.clock(t.step)
	if t.morsel != nil {
		if seg.morsel, err = seg.NewSet(t.morsel); err != nil {
			return err
		}
		defer seg.morsel.Free()
	}
	for lo, most := 0, seg.backend.BatchRows(); lo < t.rows && err == nil; lo += most {
		part := t
		if t.rows > most {
			part = t.slice(lo, min(t.rows, lo+most))
		}
		var table kernels.Table
		if table, err = seg.NewTable(part.rows, part.columns); err == nil {
			err = w.apply(seg, t.step, table)
			table.Free()
		}
	}
	return err
}

// apply runs step i on a table.
func (w *worker) apply(seg *segment, i int, in kernels.Table) error {
	w.clock(i)
	held, err := w.hold(i)
	defer w.letGo(held)
	if err != nil {
		return err
	}
	s := &w.steps[i]
	if i >= w.counted {
		return w.multiplyOut(seg, i, in)
	}
	if s.bind != nil {
		e, keys, err := w.extension(seg, i, s.bind)
		if err != nil {
			return err
		}
		defer free(keys)
		return w.operations(seg, i).Join(in, &e, s.keep, func(out kernels.Table) error { return w.forward(seg, i, out) })
	}
	conditions := w.conditions(seg, s)
	if s.check.exists != nil {
		e, _, err := w.extension(seg, i, s.check.exists)
		if err != nil {
			return err
		}
		conditions = append(conditions, kernels.Condition{Exists: &e})
	}
	out, err := w.operations(seg, i).Filter(in, conditions, s.keep)
	if err != nil {
		return err
	}
	defer out.Free()
	return w.forward(seg, i, out)
}

// defers reports whether the output of step i goes to the next without the host learning its size.
func (w *worker) defers(seg *segment, i int) bool {
	return w.scheduler == nil && !seg.backend.Parallel() && i+1 < len(w.steps) && w.steps[i+1].split == nil
}

func (w *worker) operations(seg *segment, i int) kernels.RowOperations {
	if w.defers(seg, i) {
		return seg.Deferred()
	}
	return seg.Session
}

func free(s kernels.Set) {
	if s != nil {
		s.Free()
	}
}

// multiplyOut counts what the steps from i on would make of a table.
func (w *worker) multiplyOut(seg *segment, i int, in kernels.Table) error {
	var extensions []kernels.Extension
	for _, s := range w.steps[i:] {
		e, keys, err := w.extension(seg, i, s.bind)
		if err != nil {
			return err
		}
		defer free(keys)
		extensions = append(extensions, e)
	}
	n, err := seg.Count(in, extensions)
	if err != nil {
		return err
	}
	return addCount(&seg.count, n)
}

// extension puts e in the backend's terms, for the columns of step i. The caller frees keys.
func (w *worker) extension(seg *segment, i int, e *extension) (out kernels.Extension, keys kernels.Set, err error) {
	out.Among = seg.among(e)
	if seg.morsel != nil && e == w.steps[0].bind {
		out.Among[smallest(out.Among)] = seg.morsel
	}
	for _, l := range e.lists {
		out.Lists = append(out.Lists, kernels.List{Edges: w.adjacency(l), Column: w.steps[i].column(l.from())})
	}
	if e.keysOf.edge != nil {
		keys, err = seg.Keys(w.adjacency(e.keysOf))
		if ranges := w.vars[e.v].ranges; err == nil && ranges != nil && w.options.Strategy != Naive {
			defer keys.Free()
			keys, err = seg.Clip(keys, ranges)
		}
		out.Among = append(out.Among, keys)
	}
	return out, keys, err
}

func smallest(sets []kernels.Set) int {
	at := 0
	for i, s := range sets {
		if s.Len() < sets[at].Len() {
			at = i
		}
	}
	return at
}

func (w *worker) adjacency(l link) *index.Adjacency { return &w.partitions[l.id].Edges[l.direction] }

func (w *worker) conditions(seg *segment, s *step) []kernels.Condition {
	var all []kernels.Condition
	for _, v := range s.check.ranged {
		all = append(all, kernels.Condition{Ranges: w.vars[v].ranges, Column: s.column(v)})
	}
	for _, m := range s.check.members {
		for _, set := range seg.among(&m) {
			all = append(all, kernels.Condition{Among: set, Column: s.column(m.v)})
		}
	}
	for _, e := range s.check.edges {
		l := e.shorter(w.partitions[e.id])
		all = append(all, kernels.Condition{Edges: w.adjacency(l), Column: s.column(l.from()), Target: s.column(l.to())})
	}
	return all
}

const (
	// uncounted is the bytes of rows that a worker may have in hand before they count against a budget.
	uncounted = 4 << 20
	// listColumns is about how many columns a backend works with for each list of an extension.
	listColumns = 5
)

// hold counts the columns of step i, which last while the later steps run. That is quadratic in a long program.
// The caller passes the result to letGo, even after an error.
func (w *worker) hold(i int) (bytes int64, err error) {
	steps := w.steps[i : i+1]
	if i >= w.counted {
		steps = w.steps[i:]
	}
	columns := len(steps[0].in) + 1
	if steps[0].split != nil { // which copies them to the host and back
		columns *= 3
	}
	for i := range steps {
		steps[i].extensions(func(e *extension) { columns += listColumns * len(e.lists) })
	}
	return w.holdBytes(int64(columns) * 4 * emitRows)
}

func (w *worker) holdBytes(bytes int64) (_ int64, err error) {
	if w.held += bytes; w.held > uncounted {
		err = w.meter.Add(bytes)
	}
	return bytes, err
}

func (w *worker) letGo(bytes int64) {
	if w.held > uncounted {
		_ = w.meter.Add(-bytes)
	}
	w.held -= bytes
}

// forward sends on the output of step i.
func (w *worker) forward(seg *segment, i int, out kernels.Table) error {
	if w.defers(seg, i) {
		// The size comes down with the first that a later step waits for.
		err := w.apply(seg, i+1, out)
		w.clock(i)
		w.stats[i].rows += uint64(out.Len())
		return err
	}
	if out.Len() == 0 {
		return nil
	}
	defer w.clock(i)
	w.stats[i].rows += uint64(out.Len())
	return w.advance(seg, i+1, out)
}

// advance takes rows on to step i, by way of the host if they have to go there.
func (w *worker) advance(seg *segment, i int, out kernels.Table) error {
	if i == len(w.steps) && w.keep != nil {
		return w.keep(out)
	}
	next := task{step: i, rows: out.Len()}
	if next.step < len(w.steps) && w.steps[next.step].split == nil && !w.scheduler.wants(next) {
		return w.apply(seg, next.step, out)
	}
	var err error
	if next.columns, err = seg.ReadTable(out); err != nil {
		return err
	}
	if seg.sent += next.rows; seg.sent <= seg.skip {
		return nil
	}
	if fresh := seg.sent - seg.skip; fresh < next.rows {
		next = next.slice(next.rows-fresh, next.rows)
	}
	err = w.share(next)
	seg.passed = err != nil
	return err
}

// deliver hands finished rows to the caller.
func (w *worker) deliver(t task) error {
	if w.emit == nil {
		return addCount(&w.count, uint64(t.rows))
	}
	w.clock(len(w.steps))
	w.output = w.output[:0]
	for _, v := range w.query.output {
		w.output = append(w.output, t.columns[slices.Index(w.columns, v)][:t.rows:t.rows])
	}
	b := Batch{Rows: t.rows, Columns: w.output}
	if c := slices.Index(w.columns, origin); c >= 0 {
		b.Origin = t.columns[c][:t.rows:t.rows]
	}
	return w.emit(w.id, b)
}
