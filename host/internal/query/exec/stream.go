package exec

import (
	"slices"
	"sync"

	"github.com/sprinkledb/sprinkle/host/internal/query/budget"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec/termtable"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/index"
)

// Output turns rows into items, such as bytes, and hands those on.
type Output[T any] struct {
	// Encode appends a row, given as a key for each column, nil where that is
	// unbound. Several goroutines call it at once.
	Encode func(dst []T, keys [][]byte) ([]T, error)
	// Deliver gets the items of whole rows, and must not keep them. Calls do not overlap.
	Deliver func(items []T, rows int) error
	// Chunk is how many items are worth a delivery.
	Chunk int
}

// stream decodes and encodes on all workers.
type stream[T any] struct {
	Output[T]
	x        *Execution
	encoders []*encoder[T]

	mu   sync.Mutex
	rows int64
	// turn is the number of the span that may deliver, when order matters.
	turn     int
	nextTurn sync.Cond
}

type encoder[T any] struct {
	*stream[T]
	terms   *termtable.Rows
	columns [][]index.ID
	items   []T
	rows    int
}

// Stream runs the plan and sends its rows to out. It returns how many were delivered.
func Stream[T any](x *Execution, out Output[T]) (int64, error) {
	pool := x.workerPool()
	s := &stream[T]{Output: out, x: x, encoders: make([]*encoder[T], pool.size())}
	s.nextTurn.L = &s.mu
	var err error
	if inOrder(x.main.root) && pool.size() > 1 {
		err = s.ordered(pool)
	} else {
		err = s.unordered(pool)
	}
	for _, e := range s.encoders {
		if e != nil {
			e.terms.Close()
		}
	}
	return s.rows, err
}

// inOrder reports whether op's rows all come on one worker, in an order to keep.
func inOrder(op *operator) bool {
	for op.stage != nil {
		op = op.input
	}
	switch op.Op.(type) {
	case *plan.Order, *plan.Slice:
		return true
	}
	return false
}

func (s *stream[T]) encoder(w *worker) *encoder[T] {
	if s.encoders[w.index] == nil {
		s.encoders[w.index] = &encoder[T]{stream: s, terms: s.x.terms.Rows(len(s.x.Plan.Columns))}
	}
	return s.encoders[w.index]
}

func (s *stream[T]) unordered(pool *workerPool) error {
	err := pool.run(s.x.main.root, func(w *worker) sink {
		e := s.encoder(w)
		return func(b *batch) error {
			e.columns = b.pick(e.columns, s.x.Plan.Columns)
			return e.encode(pool, e.columns, 0, b.rows, s.Chunk, anyTurn)
		}
	})
	for _, e := range s.encoders {
		if e != nil && err == nil {
			err = e.deliver(pool, anyTurn)
		}
	}
	return err
}

const (
	anyTurn = -1
	// spansPerWorker is how many spans of rows are gathered for each worker before they are encoded.
	spansPerWorker = 8
	// orderedChunks is how many chunks a worker may encode ahead of its turn.
	orderedChunks = 16
	// manyRows get room for a whole chunk at once.
	manyRows = 256
)

func (s *stream[T]) ordered(pool *workerPool) error {
	pending, memory := newTable(s.x.Plan.Columns), &budget.Account{Query: s.x.budget, Operator: "Writing the result"}
	flush := func() error {
		rows := pending.rows
		pending.rows, s.turn = 0, 0
		return pool.morsels(rows, batchRows, func(w *worker, from, to int) error {
			turn, e := from/batchRows, s.encoder(w)
			defer s.pass(turn)
			return pool.fail(guard(func() error {
				if err := e.encode(pool, pending.columns, from, to, orderedChunks*s.Chunk, turn); err != nil {
					return err
				}
				return e.deliver(pool, turn)
			}))
		})
	}
	most := min(spansPerWorker*pool.size()*batchRows, int(s.x.budget.Limit/memoShare/idBytes/int64(1+len(pending.vars))))
	if err := pool.subpool(1).run(s.x.main.root, func(*worker) sink {
		return func(b *batch) error {
			if err := pending.add(b, memory); err != nil || pending.rows < most {
				return err
			}
			return flush()
		}
	}); err != nil {
		return err
	}
	return flush()
}

func (s *stream[T]) await(turn int) {
	for turn != anyTurn && s.turn != turn {
		s.nextTurn.Wait()
	}
}

// pass ends a span's turn. Every span that starts gets here, so none waits for ever.
func (s *stream[T]) pass(turn int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.await(turn)
	s.turn++
	s.nextTurn.Broadcast()
}

// encode encodes some rows, and delivers whenever it has a chunk of items.
func (e *encoder[T]) encode(pool *workerPool, columns [][]index.ID, from, to, chunk, turn int) error {
	if to-from >= manyRows && cap(e.items) < e.Chunk {
		e.items = slices.Grow(e.items, e.Chunk+e.Chunk/8)
	}
	return e.terms.Each(columns, from, to, func(keys [][]byte) (err error) {
		if e.items, err = e.Encode(e.items, keys); err != nil {
			return err
		}
		if e.rows++; len(e.items) >= chunk || e.rows >= chunk {
			return e.deliver(pool, turn)
		}
		return nil
	})
}

func (e *encoder[T]) deliver(pool *workerPool, turn int) error {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.await(turn)
	items, rows := e.items, e.rows
	e.items, e.rows = items[:0], 0
	if err := pool.stopped(); err != nil || rows == 0 {
		return err
	}
	e.stream.rows += int64(rows)
	return pool.fail(e.Deliver(items, rows))
}
