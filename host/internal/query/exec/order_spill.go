package exec

import (
	"slices"
	"sort"
	"sync"

	"github.com/sprinkledb/sprinkle/host/internal/query/exec/rowfile"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec/vector"
	"github.com/sprinkledb/sprinkle/index"
)

const (
	// sortRowBytes is what a sort spends on a row beside two copies of it: its items, and its ranks.
	sortRowBytes = 40
	// leastMergeRows is the fewest rows that are worth a read from each run.
	leastMergeRows = 128
	runBlockBytes  = 64 << 10
)

// sortedSink receives some rows of columns, which come next in order.
type sortedSink func(columns [][]index.ID, rows []uint32) error

// sortedRuns are runs in one file, each in the order of keys.
type sortedRuns struct {
	*operator
	keys  []sortKey
	width int

	mu   sync.Mutex
	file *rowfile.File
	runs []*rowfile.Run
}

func (op *operator) mostSorted(width int) int { return op.rowsInShare(2*idBytes*width + sortRowBytes) }

// write adds the run that fill makes. It is safe for concurrent use.
func (s *sortedRuns) write(fill func(sortedSink) error) (err error) {
	s.mu.Lock()
	if s.file == nil {
		s.file, err = rowfile.Create(&s.memory, s.width)
	}
	if err != nil {
		s.mu.Unlock()
		return err
	}
	run := s.file.NewRun()
	s.runs = append(s.runs, run)
	s.mu.Unlock()
	writer := run.Writer(runBlockBytes/idBytes/s.width + 1)
	if err := fill(writer.Add); err != nil {
		return err
	}
	return writer.Flush()
}

// writeTable adds a run of rows that are left in their order.
func (s *sortedRuns) writeTable(_ *worker, t *table) error {
	return s.write(func(next sortedSink) error { return next(t.columns, vector.Sequence(t.rows)) })
}

func (s *sortedRuns) close() {
	if s.file != nil {
		s.file.Close()
	}
}

// merge passes on the rows of all the runs in order, after merging groups of them if they are too many to read at once.
func (s *sortedRuns) merge(pool *workerPool, next sortedSink) error {
	defer s.close()
	fanIn := s.mostSorted(s.width) / leastMergeRows
	if len(s.runs) <= fanIn {
		return s.mergeSome(pool, s.runs, next)
	}
	longer := &sortedRuns{operator: s.operator, keys: s.keys, width: s.width}
	for runs := range slices.Chunk(s.runs, fanIn) {
		if err := longer.write(func(next sortedSink) error { return s.mergeSome(pool, runs, next) }); err != nil {
			return err
		}
	}
	s.close()
	return longer.merge(pool, next)
}

// runHead is the next rows of a run.
type runHead struct {
	*rowfile.Reader
	columns [][]index.ID
}

// mergeSome reads ahead in each run, and sorts together the rows that come no later than the earliest of their last rows.
// That takes few comparisons of terms, which are slow beside the radix sort, and it uses all the workers.
func (s *sortedRuns) mergeSome(pool *workerPool, runs []*rowfile.Run, next sortedSink) error {
	ahead := s.mostSorted(s.width) / max(len(runs), 1)
	held := s.part(0)
	defer held.memory.Release()
	if err := held.memory.Charge(int64(2 * idBytes * s.width * ahead * len(runs))); err != nil {
		return err
	}
	heads, ready := make([]runHead, len(runs)), make([][]index.ID, s.width)
	for i, run := range runs {
		heads[i] = runHead{run.Reader(), make([][]index.ID, s.width)}
		for c := range s.width {
			heads[i].columns[c] = make([]index.ID, 0, min(int64(ahead), run.Rows))
		}
	}
	order := s.program.x.comparer()
	var scratch []index.ID
	for len(heads) > 0 && pool.stopped() == nil {
		var bound *runHead
		for i := range heads {
			h := &heads[i]
			if _, err := h.Read(h.columns, ahead-len(h.columns[0]), &scratch); err != nil {
				return err
			}
			if h.Left() > 0 && (bound == nil || order.compareRows(s.keys, h.columns, ahead-1, bound.columns, ahead-1) < 0) {
				bound = h
			}
		}
		for c := range ready {
			ready[c] = ready[c][:0]
		}
		for i := range heads {
			if h := &heads[i]; h != bound {
				h.moveTo(ready, sort.Search(len(h.columns[0]), func(r int) bool {
					return bound != nil && order.compareRows(s.keys, h.columns, r, bound.columns, ahead-1) > 0
				}))
			}
		}
		if bound != nil {
			bound.moveTo(ready, ahead)
		}
		if err := s.sendSorted(pool, ready, s.keys, next); err != nil {
			return err
		}
		heads = slices.DeleteFunc(heads, func(h runHead) bool { return h.Left() == 0 && len(h.columns[0]) == 0 })
	}
	return pool.stopped()
}

// moveTo moves the first n rows to the end of some columns.
func (h *runHead) moveTo(columns [][]index.ID, n int) {
	for c, column := range h.columns {
		columns[c], h.columns[c] = append(columns[c], column[:n]...), column[:copy(column, column[n:])]
	}
}
