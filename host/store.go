package host

import (
	"context"
	"errors"
	"io"
	"sync"

	"github.com/sprinkledb/sprinkle/gpu"
	"github.com/sprinkledb/sprinkle/host/internal/dict"
	"github.com/sprinkledb/sprinkle/index"
)

// Errors that a store gives, to be tested with errors.Is.
var (
	// ErrClosed reports the use of a store after Close, or a query that Close stopped.
	ErrClosed = errors.New("the store is closed")
	// ErrDamaged reports a store file that is cut short or has wrong bytes.
	ErrDamaged = index.ErrDamaged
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
	backing  io.Closer

	closing context.Context
	stop    context.CancelCauseFunc

	mu   sync.Mutex
	pins int
}

func newStore(d *dict.Dict, g *index.Graph, prefixes map[string]string, backing io.Closer) *Store {
	s := &Store{dict: d, graph: g, prefixes: prefixes, backing: backing}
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
	return s.backing.Close()
}
