package host

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"sync"
	"sync/atomic"

	"github.com/sprinkledb/sprinkle/host/internal/server"
)

var errOverwritten = errors.New("the store file was overwritten in place; replace it by renaming, as sprinkle load does")

// servedStores gives each request the store that is current when its turn comes.
type servedStores struct {
	options QueryOptions
	reload  bool
	log     *slog.Logger
	// given is the caller's store.
	given *Store

	mu sync.Mutex
	// current is nil once the handler is closed.
	current *servedStore
	// seen is the file that was last at the path, whether or not it could be opened.
	seen    os.FileInfo
	reloads int64
}

// servedStore is a store with the requests that use it.
type servedStore struct {
	*Store
	options QueryOptions
	// users counts requests, and one more while the store is current. The last calls retire.
	users  atomic.Int64
	retire func()
	// fault, once set, is the answer to every request.
	fault    atomic.Pointer[error]
	overview atomic.Pointer[overview]
}

func (s *servedStore) release() {
	if s.users.Add(-1) == 0 {
		s.retire()
	}
}

func (ss *servedStores) start(store *Store) {
	ss.given, ss.seen = store, store.origin.file
	ss.reload = ss.reload && ss.seen != nil
	ss.serve(store)
}

func (ss *servedStores) serve(store *Store) {
	ctx, cancel := context.WithCancel(context.Background())
	s := &servedStore{Store: store, options: ss.options, retire: cancel}
	if store != ss.given {
		s.retire = func() { _ = store.Close() } // which also ends the check
	}
	s.users.Store(1)
	ss.current = s
	if store.origin.file == nil {
		return
	}
	// Queries check only small pieces of a file, so damage elsewhere could give a wrong answer.
	go func() {
		defer cancel()
		err := store.read(ctx, func(ctx context.Context) error { return store.stored.Verify(ctx, 1) })
		if errors.Is(err, ErrDamaged) && s.fault.CompareAndSwap(nil, &err) {
			ss.log.Error("refusing queries", "store", store.origin.path, "error", err.Error())
		}
	}()
}

// acquire looks at the file for every request, so that no query sent after a load sees the data from before it.
func (ss *servedStores) acquire() (server.Store, func(), error) {
	var file os.FileInfo
	if ss.reload {
		file, _ = os.Stat(ss.given.origin.path) // a store whose file is gone is still good
	}
	ss.mu.Lock()
	defer ss.mu.Unlock()
	if ss.current == nil {
		return nil, nil, ErrClosed
	}
	if file != nil && !unchanged(file, ss.seen) {
		ss.follow()
	}
	s := ss.current
	if fault := s.fault.Load(); fault != nil {
		return nil, nil, *fault
	}
	if s.closing.Err() != nil {
		return nil, nil, ErrClosed
	}
	s.users.Add(1)
	return s, s.release, nil
}

func unchanged(a, b os.FileInfo) bool {
	return os.SameFile(a, b) && a.Size() == b.Size() && a.ModTime().Equal(b.ModTime())
}

// follow opens the file that is now at the path. If that fails, the old store stays.
func (ss *servedStores) follow() {
	old, path := ss.current, ss.given.origin.path
	file, err := os.Stat(path) // again, as the caller's look may be older than seen
	if err != nil || unchanged(file, ss.seen) {
		return
	}
	ss.seen = file
	if os.SameFile(file, old.origin.file) && !unchanged(file, old.origin.file) {
		// The old store's bytes are changing under its queries, so none may finish.
		old.fault.Store(&errOverwritten)
		_ = old.Close()
	}
	next, err := ss.given.reopen()
	if err != nil {
		ss.log.Error("cannot use the new store file", "store", path, "error", err.Error())
		return
	}
	ss.seen = next.origin.file
	ss.reloads++
	ss.serve(next)
	ss.log.Info("serving a new store", "store", path, "triples", next.stored.Triples)
	old.retire = func() { _ = old.Close() }
	go old.release() // unmapping a large file takes a while
}

// reopen opens what is now at the path that the store came from.
func (s *Store) reopen() (*Store, error) {
	next, err := Open(s.origin.path)
	if err == nil && !next.wasLoadedWith(s.origin.wanted) {
		_ = next.Close()
		return nil, fmt.Errorf("%s was loaded with other reasoning than was asked for", s.origin.path)
	}
	return next, err
}

func (ss *servedStores) close() {
	ss.mu.Lock()
	defer ss.mu.Unlock()
	if ss.current != nil {
		ss.current.release()
		ss.current = nil
	}
}

func (ss *servedStores) gauges() []server.Gauge {
	ss.mu.Lock()
	defer ss.mu.Unlock()
	var triples int64
	if ss.current != nil {
		triples = ss.current.stored.Triples
	}
	memory := ss.options.SharedMemory
	return []server.Gauge{
		{Name: "sprinkle_store_triples", Help: "Triples in the current store.", Value: triples},
		{Name: "sprinkle_store_generation", Help: "Times that the store has been replaced.", Value: ss.reloads},
		{Name: "sprinkle_query_memory_bytes", Help: "Bytes that running queries hold.", Value: memory.Used()},
		{Name: "sprinkle_query_memory_limit_bytes", Help: "Bytes that running queries may hold.", Value: memory.Limit()},
	}
}
