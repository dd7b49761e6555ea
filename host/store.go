package host

import (
	"context"
	"os"
	"sync"
	"time"

	"github.com/sprinkledb/sprinkle/gpu"
	"github.com/sprinkledb/sprinkle/host/internal/dict"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/load"
	"github.com/sprinkledb/sprinkle/index"
)

// Store is a set of triples, with their graphs, that can be queried. It never
// changes, and is safe for concurrent use.
type Store struct {
	// dict and graph may be read only between acquire and its release.
	dict  *dict.Dict
	graph *index.Graph
	// prefixes maps the prefix names that the input declared, without the colon, to IRIs.
	prefixes map[string]string
	devices  gpu.Devices
	views    viewCache
	stored   *load.Store
	report   *LoadReport
	origin   origin

	closing context.Context
	stop    context.CancelCauseFunc

	mu   sync.Mutex
	pins int
}

// origin says where a mapped store came from. It is zero for one that was loaded into memory.
type origin struct {
	path string
	file os.FileInfo
	// wanted has the reasoning that OpenSources was asked for.
	wanted LoadOptions
}

func newStore(stored *load.Store, report *LoadReport) *Store {
	s := &Store{dict: stored.Dict, graph: stored.Graph, prefixes: stored.Prefixes, stored: stored, report: report}
	s.closing, s.stop = context.WithCancelCause(context.Background())
	return s
}

// acquire keeps the store's memory in place until release, which may be called more
// than once. The context ends at release, and with the cause ErrClosed at Close.
func (s *Store) acquire(ctx context.Context) (_ context.Context, release func(), _ error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closing.Err() != nil {
		return nil, nil, ErrClosed
	}
	s.pins++
	ctx, cancel := context.WithCancelCause(ctx)
	forget := context.AfterFunc(s.closing, func() { cancel(ErrClosed) })
	return ctx, sync.OnceFunc(func() {
		forget()
		cancel(nil)
		s.mu.Lock()
		defer s.mu.Unlock()
		if s.pins--; s.pins == 0 && s.closing.Err() != nil {
			_ = s.free() // Close has returned, so nobody is left to tell
		}
	}), nil
}

// Close makes running queries fail with ErrClosed, and refuses new ones. The
// store's memory is released when the last of them has stopped.
func (s *Store) Close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closing.Err() != nil {
		return nil
	}
	s.stop(ErrClosed)
	if s.pins > 0 {
		return nil
	}
	return s.free()
}

func (s *Store) free() error {
	s.devices.Close()
	return s.stored.Close()
}

// read runs f with the store pinned, and guarded against damage. Damage that has been found fails every later call.
func (s *Store) read(ctx context.Context, f func(ctx context.Context) error) error {
	ctx, release, err := s.acquire(ctx)
	if err != nil {
		return err
	}
	defer release()
	return index.Guard(func() error {
		audit, began := &s.stored.File.Audit, time.Now()
		if err := audit.Err(); err != nil {
			return err
		}
		if err := f(ctx); err != nil {
			return err
		}
		return audit.Pay(time.Since(began))
	})
}
