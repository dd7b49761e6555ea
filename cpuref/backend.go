// Package cpuref is an engine part: the backend's operations in Go. It is the
// reference for the devices, and what most queries run on.
//
// Joins work a stage at a time over a batch (find the runs, intersect them,
// filter, gather), so that the cache misses of many rows overlap. The hottest
// loops have AVX2 versions, each with a plain twin that the noasm tag selects.
package cpuref

import (
	"context"
	"runtime/debug"
	"sync"
	"sync/atomic"

	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// batchRows keeps the columns of a few nested joins inside a core's own cache.
const batchRows = 4096

// Backend runs operations on the CPU. As a kernels.Chooser it always picks itself.
type Backend struct{}

// New returns the CPU backend.
func New() *Backend { return &Backend{} }

// Name implements kernels.Backend.
func (*Backend) Name() string { return "cpu" }

// Parallel implements kernels.Backend.
func (*Backend) Parallel() bool { return true }

// BatchRows implements kernels.Backend.
func (*Backend) BatchRows() int { return batchRows }

// Begin implements kernels.Backend.
func (*Backend) Begin(ctx context.Context) (kernels.Session, error) {
	return &session{ctx: ctx}, nil
}

// Choose implements kernels.Chooser.
func (b *Backend) Choose(kernels.Work) (backend, spare kernels.Backend, err error) {
	return b, nil, nil
}

type session struct {
	ctx  context.Context
	idle []*column
}

func (s *session) Usage() kernels.Usage { return kernels.Usage{} }

func (s *session) Deferred() kernels.RowOperations { return s }

func (s *session) Close() {
	for _, c := range s.idle {
		columns.Put(c)
	}
	s.idle = nil
}

func (s *session) stopped() error {
	if s.ctx.Err() != nil {
		return context.Cause(s.ctx)
	}
	return nil
}

// column has room for a batch, and for a vector store that starts at its last row.
type column [batchRows + lanes]index.ID

var columns = sync.Pool{New: func() any { return new(column) }}

func (s *session) take() *column {
	if n := len(s.idle) - 1; n >= 0 {
		c := s.idle[n]
		s.idle = s.idle[:n]
		return c
	}
	return columns.Get().(*column)
}

func (s *session) release(cs ...*column) { s.idle = append(s.idle, cs...) }

// pieceSize is how many members of a set make one unit of parallel work, and
// how often a set operation looks for cancellation.
const pieceSize = 1 << 14

func pieces(ids []index.ID) int { return (len(ids) + pieceSize - 1) / pieceSize }

// spread calls do for each piece of ids, on as many goroutines as the session may use.
func (s *session) spread(ids []index.ID, do func(worker, piece int, ids []index.ID)) error {
	return s.spreadTasks(pieces(ids), func(worker, piece int) {
		do(worker, piece, ids[piece*pieceSize:min(len(ids), (piece+1)*pieceSize)])
	})
}

// spreadTasks is spread for n tasks of about a piece each. A panic, as from a
// damaged store, is raised again on the caller's goroutine.
func (s *session) spreadTasks(n int, do func(worker, task int)) error {
	var next atomic.Int64
	work := func(worker int) {
		for s.ctx.Err() == nil {
			piece := int(next.Add(1) - 1)
			if piece >= n {
				return
			}
			do(worker, piece)
		}
	}
	workers := s.workersFor(n)
	if workers == 1 {
		work(0)
		return s.stopped()
	}
	var group sync.WaitGroup
	panics := make([]any, workers)
	for worker := range workers {
		group.Go(func() {
			debug.SetPanicOnFault(true)
			defer func() { panics[worker] = recover() }()
			work(worker)
		})
	}
	group.Wait()
	for _, p := range panics {
		if p != nil {
			panic(p)
		}
	}
	return s.stopped()
}

func (s *session) workersFor(tasks int) int {
	if tasks < 4 {
		return 1
	}
	return min(kernels.Workers(s.ctx), tasks/2)
}
