package exec

import (
	"cmp"
	"sync"
	"sync/atomic"

	"github.com/sprinkledb/sprinkle/host/internal/query/exec/hashtable"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec/rowfile"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec/vector"
	"github.com/sprinkledb/sprinkle/index"
)

// distinctSet picks the first of each distinct row, for DISTINCT and for aggregates with it. Once it
// has filled its share, it takes no more members: rows that it lacks go to partitions, and finish picks among those.
type distinctSet struct {
	// operator has the set's own share and memory.
	*operator
	// A row has keys columns to compare, and if ordered, its number after them once it has been spilled.
	keys, depth int
	ordered     bool

	// mu is held for reading while rows are added, and for writing to start rest.
	mu      sync.RWMutex
	seen    *hashtable.RowSet
	rest    *rowfile.Partitions
	spilled atomic.Uint64
}

// newDistinctSet returns a set that the operator closes. If ordered, rows must come from one worker, and are picked in that order.
func (op *operator) newDistinctSet(keys int, share int64, workers int, ordered bool) *distinctSet {
	s := &distinctSet{operator: op.lastingPart(share), keys: keys, ordered: ordered}
	stored := op.program.x.terms.Stored
	if int64(stored/8) > share/2 { // too many for a bitmap
		stored = 0
	}
	s.seen = hashtable.NewRowSet(keys, workers, stored, &s.memory)
	return s
}

func (s *distinctSet) width() int {
	if s.ordered {
		return s.keys + 1
	}
	return s.keys
}

// distinctAdder is one worker's way into a distinctSet.
type distinctAdder struct {
	set         *distinctSet
	workers     int
	adder       *hashtable.RowAdder
	partitioner *rowfile.Partitioner
	columns     [][]index.ID
	numbers     []index.ID
}

func (s *distinctSet) adder(w *worker) *distinctAdder {
	return &distinctAdder{set: s, workers: w.pool.size(), adder: s.seen.Adder(w.index)}
}

// Add adds n rows, and returns in order those that are known to be new.
func (a *distinctAdder) Add(columns [][]index.ID, n int) ([]uint32, error) {
	s := a.set
	fresh, full, err := a.addToSeen(columns[:s.keys], n)
	switch {
	case err != nil:
		return nil, err
	case full:
		return nil, a.spill(columns, n, fresh)
	case 2*s.memory.Held() > s.share && s.canSpill(): // the next growth would double it
		return fresh, s.fill(a.workers)
	}
	return fresh, nil
}

func (a *distinctAdder) addToSeen(keys [][]index.ID, n int) (fresh []uint32, full bool, err error) {
	a.set.mu.RLock()
	defer a.set.mu.RUnlock()
	fresh, err = a.adder.Add(keys, n)
	return fresh, a.set.rest != nil, err
}

func (s *distinctSet) fill(workers int) (err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.rest == nil {
		if s.rest, err = rowfile.Partition(&s.memory, s.width(), rowfile.Scheme{Depth: rowfile.PagedDepths + s.depth}, s.share/2/int64(workers)); err == nil {
			s.seen.Freeze()
			s.atClose(s.rest.Close)
		}
	}
	return err
}

func (a *distinctAdder) spill(columns [][]index.ID, n int, rows []uint32) error {
	s := a.set
	if a.partitioner == nil {
		a.partitioner = s.rest.Partitioner()
	}
	if len(columns) < s.width() {
		first := number(&s.spilled, len(rows))
		if first+batchRows > hashtable.MostRows {
			return hashtable.ErrTooManyRows
		}
		a.numbers = vector.Sized(a.numbers, n)
		for i, r := range rows {
			a.numbers[r] = index.ID(first) + index.ID(i)
		}
		a.columns = append(append(a.columns[:0], columns...), a.numbers)
		columns = a.columns
	}
	return a.partitioner.Add(columns, columns[:s.keys], rows)
}

// finish passes on the new rows that Add has held back, and frees the set.
func (s *distinctSet) finish(pool *workerPool, out func(*worker) sortedSink) error {
	defer s.memory.Release()
	if s.seen.Drop(); s.rest == nil {
		return nil
	}
	defer s.rest.Close()
	if err := s.rest.Flush(); err != nil {
		return err
	}
	s.memory.Release()
	if !s.ordered {
		return pool.eachPartition(s.rest, s.share, func(w *worker, i int, share int64) error { return s.pick(w, s.rest.Runs[i], share, out(w)) })
	}
	runs := &sortedRuns{operator: s.operator, keys: []sortKey{{column: s.keys, number: true}}, width: s.width()}
	inner := pool.subpool(pool.maxSize)
	if err := inner.eachPartition(s.rest, s.share, func(w *worker, i int, share int64) error {
		return runs.write(func(next sortedSink) error { return s.pick(w, s.rest.Runs[i], share, next) })
	}); err != nil {
		return err
	}
	s.rest.Close()
	return runs.merge(inner, out(&pool.workers[0]))
}

// pick passes on the first of each distinct row of a partition.
func (s *distinctSet) pick(w *worker, rows *rowfile.Run, share int64, next sortedSink) error {
	pool, owner := w.alone(), s.part(share)
	defer owner.close()
	set := owner.newDistinctSet(s.keys, share, 1, s.ordered)
	set.depth = s.depth + 1
	adder := set.adder(&pool.workers[0])
	if err := rows.Each(func(columns [][]index.ID, n int) error {
		fresh, err := adder.Add(columns, n)
		if err = cmp.Or(err, pool.stopped()); err != nil {
			return err
		}
		return next(columns, fresh)
	}); err != nil {
		return err
	}
	return set.finish(pool, func(*worker) sortedSink { return next })
}
