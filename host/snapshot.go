package host

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/sprinkledb/sprinkle/gpu"
	"github.com/sprinkledb/sprinkle/host/internal/ingest"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/load"
	"github.com/sprinkledb/sprinkle/host/internal/query/expr"
	"github.com/sprinkledb/sprinkle/host/internal/query/offload"
)

// sharedDevices is the devices of a store and of the snapshots that follow it. They know a partition
// by its address, and so keep each one that an update has left alone.
type sharedDevices struct {
	gpu.Devices
	users atomic.Int64
}

func (d *sharedDevices) use() *sharedDevices {
	d.users.Add(1)
	return d
}

func (d *sharedDevices) leave() {
	if d.users.Add(-1) == 0 {
		d.Close()
	}
}

// termCaches is what queries have learned of a file's sorted terms.
type termCaches struct {
	lexicons offload.Lexicons
	forms    expr.Forms
}

// followedBy returns a later snapshot of s, which is open, as a Store. Closing that closes stored.
func (s *Store) followedBy(stored *load.Store) *Store {
	next := newStore(stored, nil)
	if next.devices, next.origin = s.devices.use(), s.origin; stored.File == s.stored.File {
		next.termCaches = s.termCaches
	}
	return next
}

// foldedCopy is made for the work that needs every ID in term order, and that reads the whole store anyway.
type foldedCopy struct {
	mu    sync.Mutex
	store *Store
}

// readFolded is read, on a copy of the store that has its updates folded in, if it has any. The copy lasts as long as the store.
func (s *Store) readFolded(ctx context.Context, threads int, f func(ctx context.Context, s *Store) error) error {
	return s.read(ctx, func(ctx context.Context) error {
		if !s.stored.Updated {
			return f(ctx, s)
		}
		folded, err := s.fold(ctx, threads)
		if err != nil {
			return err
		}
		return folded.read(ctx, func(ctx context.Context) error { return f(ctx, folded) })
	})
}

func (s *Store) fold(ctx context.Context, threads int) (*Store, error) {
	s.folded.mu.Lock()
	defer s.folded.mu.Unlock()
	if s.folded.store == nil {
		stored, err := ingest.FoldToMemory(ctx, s.stored, ingest.Options{Threads: threads})
		if err != nil {
			return nil, err
		}
		s.folded.store = s.followedBy(stored)
	}
	return s.folded.store, nil
}
