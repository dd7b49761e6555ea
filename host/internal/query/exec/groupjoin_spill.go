package exec

import (
	"math"

	"github.com/sprinkledb/sprinkle/host/internal/query/exec/rowfile"
	"github.com/sprinkledb/sprinkle/index"
)

// spilledGroupJoin is a group join with both inputs on disk. The join may give a row's totals in
// several parts, so it takes the side a piece at a time, and reads the whole input for each.
type spilledGroupJoin struct {
	*groupJoin
	sideRows  *rowfile.Run
	pieceRows int
	// inputs has an entry for each worker.
	inputs []heldInput
}

type heldInput struct {
	rows    *rowfile.Run
	writer  *rowfile.Writer
	columns [][]index.ID
	// matched has a flag for each row of an outer join.
	matched []bool
}

// readSide ranks the side, or spills it.
func (j *groupJoin) readSide(pool *workerPool) error {
	side := j.sides[0]
	most := j.rowsInShare(2*idBytes*len(side.Out) + j.sideRowBytes())
	if j.isSeeded() { // nothing may be held back
		most = math.MaxInt32
	}
	unsorted := &sortedRuns{operator: j.operator, width: len(side.Out)}
	defer unsorted.close()
	all, err := j.collectOrSpill(pool.subpool(pool.size()), side, most, unsorted.writeTable)
	if err != nil {
		return err
	} else if all != nil {
		return j.rankSide(pool, all)
	}
	file, err := rowfile.Create(&j.memory, len(j.input.Out))
	if err != nil {
		return err
	}
	j.atClose(file.Close)
	j.atClose(unsorted.file.Close)
	j.spilled = &spilledGroupJoin{groupJoin: j, sideRows: rowfile.Concat(unsorted.runs), pieceRows: most, inputs: make([]heldInput, pool.size())}
	unsorted.file = nil
	for i := range j.spilled.inputs {
		rows := file.NewRun()
		j.spilled.inputs[i] = heldInput{rows: rows, writer: rows.Writer(runBlockBytes/idBytes/max(len(j.input.Out), 1) + 1)}
	}
	return nil
}

func (s *spilledGroupJoin) hold(w *worker, b *batch) error {
	in := &s.inputs[w.index]
	in.columns = b.pick(in.columns, s.input.Out)
	return in.writer.Add(in.columns, b.allRows())
}

func (j *groupJoin) finish(pool *workerPool, out sinkFactory) error {
	s := j.spilled
	if s == nil {
		return nil
	}
	for i := range s.inputs {
		in := &s.inputs[i]
		if err := in.writer.Flush(); err != nil {
			return err
		}
		if j.Outer {
			if err := j.memory.Charge(in.rows.Rows); err != nil {
				return err
			}
			in.matched = make([]bool, in.rows.Rows)
		}
	}
	for side := s.sideRows.Reader(); side.Left() > 0; {
		if err := j.work(func() error { return s.joinPiece(pool, side, out) }); err != nil {
			return err
		}
	}
	return nil
}

// joinPiece joins the input with the next rows of the side. Only the last piece knows which rows meet none.
func (s *spilledGroupJoin) joinPiece(pool *workerPool, side *rowfile.Reader, out sinkFactory) error {
	spec := *s.GroupJoin
	piece := &groupJoin{operator: s.part(s.share), GroupJoin: &spec, shared: s.shared, conditions: s.conditions}
	defer piece.close()
	t, err := readTable(side, s.sides[0].Out, s.pieceRows, &piece.memory)
	if err != nil {
		return err
	}
	if err := piece.rankSide(pool, t); err != nil {
		return err
	}
	spec.Outer = s.Outer && side.Left() == 0
	return pool.each(len(s.inputs), func(w *worker, i int) error {
		p, matched := piece.prober(w, out(w)), s.inputs[i].matched
		return s.inputs[i].rows.Each(s.program.sending(s.input.Out, func(b *batch) error {
			if s.Outer {
				p.earlier, matched = matched[:b.rows], matched[b.rows:]
			}
			return p.push(b)
		}))
	})
}
