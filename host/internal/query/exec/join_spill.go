package exec

import (
	"cmp"

	"github.com/sprinkledb/sprinkle/host/internal/query/exec/rowfile"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
)

// A side that is past the join's share is partitioned by key. A batch that probes it loads each
// partition that it needs, which is right in any order, even inside OPTIONAL or EXISTS, where no
// row may be held back. To make it fast, the stage that the rows enter by partitions them alike.

// joinRowBytes is about the most that an index spends on a row.
const joinRowBytes = 64

// spilledSide is a join's side on disk.
type spilledSide struct {
	*rowfile.Partitions
	keys plan.Vars
	// loadRows is the most rows that a worker holds. A partition with more is joined a piece at a time.
	loadRows int
}

// collectSide returns the side's rows, or nil if it has spilled them.
func (j *join) collectSide(w *worker, pool *workerPool) (*table, error) {
	side := j.sides[0]
	most := j.rowsInShare(2*idBytes*len(side.Out) + joinRowBytes)
	unsorted := &sortedRuns{operator: j.operator, width: len(side.Out)}
	defer unsorted.close()
	all, err := j.collectOrSpill(pool, side, most, unsorted.writeTable)
	if all != nil || err != nil {
		return all, err
	}
	s := &spilledSide{keys: j.shared.Intersect(side.Certain).Intersect(j.input.Certain), loadRows: max(most/w.pool.size(), batchRows)}
	entry := w.entry
	if entry != nil && len(s.keys.Intersect(entry.input.Certain).Intersect(entry.input.Out)) > 0 {
		s.keys = s.keys.Intersect(entry.input.Certain).Intersect(entry.input.Out)
	} else {
		entry = nil
	}
	scheme := rowfile.Scheme{Count: 1, Depth: rowfile.PagedDepths}
	if len(s.keys) > 0 {
		var rows int64
		for _, run := range unsorted.runs {
			rows += run.Rows
		}
		scheme.Count += int(3 * rows / 2 / int64(s.loadRows))
	}
	if s.Partitions, err = rowfile.Partition(&j.memory, len(side.Out), scheme, j.share); err != nil {
		return nil, err
	}
	j.spilled = s
	j.atClose(s.Close)
	add := j.program.sending(side.Out, partitioning(s.Partitions, side.Out, s.keys))
	for _, run := range unsorted.runs {
		if err := cmp.Or(pool.stopped(), run.Each(add)); err != nil {
			return nil, err
		}
	}
	if err := s.Flush(); err != nil || entry == nil {
		return nil, err
	}
	return nil, entry.cluster(w, s.keys, scheme)
}

// spilledProber is a join with a spilled side, on one worker.
type spilledProber struct {
	*prober
	splitter rowfile.Splitter
	// loaded, if set, is a join whose side is the piece in hand. Only a whole partition is used again.
	loaded    *join
	partition int
	probe     sink
}

func (p *spilledProber) push(b *batch) error {
	p.keys = b.pick(p.keys, p.spilled.keys)
	return p.splitter.Split(p.keys, b.allRows(), func(partition int, numbers []uint32) error {
		rows, run := p.subset.keep(b, p.input.Out, numbers), p.spilled.Runs[partition]
		if p.loaded != nil && p.partition == partition && run.Rows <= int64(p.spilled.loadRows) {
			return p.probe(rows)
		}
		for reader := run.Reader(); reader.Left() > 0; {
			if err := p.loadPiece(reader); err != nil {
				return err
			}
			p.partition = partition
			if err := cmp.Or(p.probe(rows), p.pool.stopped()); err != nil {
				return err
			}
		}
		return nil
	})
}

func (p *spilledProber) loadPiece(reader *rowfile.Reader) (err error) {
	if p.loaded == nil {
		p.loaded = &join{operator: p.lastingPart(p.share / int64(p.pool.size()))}
	}
	p.loaded.memory.Release()
	if p.loaded, err = newJoin(p.loaded.operator, p.Op.(*plan.Join)); err != nil {
		return err
	}
	t, err := readTable(reader, p.sides[0].Out, p.spilled.loadRows, &p.loaded.memory)
	if err != nil {
		return err
	}
	p.loaded.load.Do(func() { err = p.loaded.hold(t) })
	p.probe = p.loaded.open(p.worker, p.next)
	return err
}

// clustering holds back a stage's input, in partitions.
type clustering struct {
	*rowfile.Partitions
	keys plan.Vars
}

// cluster makes the rest of op's input wait for the end, and then come a partition at a time. Only the first call counts.
func (op *operator) cluster(w *worker, keys plan.Vars, scheme rowfile.Scheme) error {
	parts, err := rowfile.Partition(&op.memory, len(op.input.Out), scheme, op.share/2/int64(w.pool.size()))
	if err == nil && !op.clustering.CompareAndSwap(nil, &clustering{parts, keys}) {
		parts.Close()
	}
	return err
}

// runEntry runs a stage that has sides, by which rows may reach a join that spills.
func (pool *workerPool) runEntry(op *operator, out sinkFactory) error {
	enter := pool.once(func(w *worker) sink {
		next := op.openStage(w, out(w))
		return func(b *batch) error {
			outer := w.entry
			w.entry = op
			err := next(b)
			w.entry = outer
			return err
		}
	})
	err := pool.run(op.input, func(w *worker) sink {
		next := enter(w)
		var hold sink
		return func(b *batch) error {
			c := op.clustering.Load()
			if c == nil {
				return next(b)
			}
			if hold == nil {
				hold = partitioning(c.Partitions, op.input.Out, c.keys)
			}
			return hold(b)
		}
	})
	c := op.clustering.Load()
	if c == nil {
		return err
	}
	defer c.Close()
	if err != nil {
		return err
	}
	if err := c.Flush(); err != nil {
		return err
	}
	return pool.each(len(c.Runs), func(w *worker, i int) error {
		return op.work(func() error { return c.Runs[i].Each(op.program.sending(op.input.Out, enter(w))) })
	})
}
