package server

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"os"
	"sync"
	"sync/atomic"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/load"
	"github.com/sprinkledb/sprinkle/index"
)

// errOverwritten is the answer while the file is being written over.
var errOverwritten = refuse(http.StatusServiceUnavailable, "the store file was overwritten in place; replace it by renaming, as sprinkle load does")

// errWriterOverwritten is the answer from then on, if the file is a writer's.
var errWriterOverwritten = refuse(http.StatusInternalServerError, "the store file was overwritten while it was open for updates; start the server again")

// servedStores gives each request the store that is current when its turn comes.
type servedStores struct {
	errClosed error
	reload    bool
	log       *slog.Logger
	writer    Writer
	// given is the caller's store, or nil if there is a writer.
	given Store
	path  string

	mu sync.Mutex
	// current is nil once the handler is closed.
	current *servedStore
	// seen is the file that was last at the path, whether or not it could be opened.
	seen    os.FileInfo
	reloads int64
	// first is a writer's first snapshot, which is kept until it has been checked. Its fault is that of the later ones too.
	first     *servedStore
	stopCheck func()
}

// servedStore is a store with the requests that use it.
type servedStore struct {
	Store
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

func (ss *servedStores) start(store Store) {
	ss.path, ss.seen = store.File()
	if ss.writer == nil {
		ss.given = store
	}
	ss.reload = ss.reload && ss.seen != nil && ss.writer == nil
	ss.serve(store)
}

func newServedStore(store Store) *servedStore {
	s := &servedStore{Store: store, retire: func() { _ = store.Close() }} // which also ends the check
	s.users.Store(1)
	return s
}

func (ss *servedStores) serve(store Store) {
	ctx, cancel := context.WithCancel(context.Background())
	s, checked := newServedStore(store), cancel
	if ss.current = s; store == ss.given {
		s.retire = cancel
	}
	if _, file := store.File(); file == nil {
		return
	}
	if ss.writer != nil {
		s.users.Add(1)
		ss.first, ss.stopCheck, checked = s, cancel, s.release
	}
	// Queries check only small pieces of a file, so damage elsewhere could give a wrong answer.
	go func() {
		defer checked()
		err := store.Read(ctx, func(ctx context.Context, stored *load.Store) error { return stored.Verify(ctx, 1) })
		if errors.Is(err, index.ErrDamaged) && s.fault.CompareAndSwap(nil, &err) {
			ss.log.Error("refusing queries", "store", ss.path, "error", err.Error())
		}
	}()
}

// catchUp moves to the writer's latest snapshot, so that no query sent after an update sees the data from before it.
func (ss *servedStores) catchUp() error {
	if err := ss.damage(); err != nil || ss.writer == nil || ss.writer.IsLatest(ss.current.Store) {
		return err
	}
	next, err := ss.writer.Snapshot()
	if err != nil {
		return err
	}
	go ss.current.release() // after a fold, that unmaps a file
	ss.current = newServedStore(next)
	return nil
}

// damage returns what was found wrong with a writer's file.
func (ss *servedStores) damage() error {
	if ss.first != nil {
		if fault := ss.first.fault.Load(); fault != nil {
			return *fault
		}
	}
	return nil
}

// watchWriter looks at a writer's file, whose bytes every snapshot reads. The caller does not hold mu.
func (ss *servedStores) watchWriter() {
	if ss.writer == nil || !ss.writer.Overwritten() {
		return
	}
	ss.mu.Lock()
	defer ss.mu.Unlock()
	if ss.current != nil && ss.first.fault.Swap(&errWriterOverwritten) != &errWriterOverwritten {
		ss.log.Error("refusing queries", "store", ss.path, "error", errWriterOverwritten.Error())
		_ = ss.current.Close() // which ends its queries
	}
}

// acquire looks at the file for every request, so that no query sent after a load sees the data from before it.
func (ss *servedStores) acquire() (*servedStore, func(), error) {
	var file os.FileInfo
	if ss.reload {
		file, _ = os.Stat(ss.path) // a store whose file is gone is still good
	}
	ss.watchWriter()
	ss.mu.Lock()
	defer ss.mu.Unlock()
	if ss.current == nil {
		return nil, nil, ss.errClosed
	}
	if file != nil && !unchanged(file, ss.seen) {
		ss.follow()
	}
	if err := ss.catchUp(); err != nil {
		return nil, nil, err
	}
	s := ss.current
	if fault := s.fault.Load(); fault != nil {
		return nil, nil, *fault
	}
	if s.Closed() {
		return nil, nil, ss.errClosed
	}
	s.users.Add(1)
	return s, s.release, nil
}

func unchanged(a, b os.FileInfo) bool {
	return os.SameFile(a, b) && a.Size() == b.Size() && a.ModTime().Equal(b.ModTime())
}

// follow opens the file that is now at the path. If that fails, the old store stays.
func (ss *servedStores) follow() {
	old, path := ss.current, ss.path
	file, err := os.Stat(path) // again, as the caller's look may be older than seen
	if err != nil || unchanged(file, ss.seen) {
		return
	}
	ss.seen = file
	next, err := ss.given.Reopen()
	if _, was := old.File(); os.SameFile(file, was) && !unchanged(file, was) && (err != nil || !next.Extends(old.Store)) {
		// The old store's bytes are changing under its queries, so none may finish.
		old.fault.Store(&errOverwritten)
		_ = old.Close()
	}
	if err != nil {
		ss.log.Error("cannot use the new store file", "store", path, "error", err.Error())
		return
	}
	_, ss.seen = next.File()
	ss.reloads++
	ss.serve(next)
	ss.log.Info("serving a new store", "store", path, "triples", next.Triples())
	old.retire = func() { _ = old.Close() }
	go old.release() // unmapping a large file takes a while
}

// takesUpdates returns an error if the server is closed, or its store is damaged.
func (ss *servedStores) takesUpdates() error {
	ss.watchWriter()
	ss.mu.Lock()
	defer ss.mu.Unlock()
	if ss.current == nil {
		return ss.errClosed
	}
	return ss.damage()
}

func (ss *servedStores) close() {
	ss.mu.Lock()
	defer ss.mu.Unlock()
	if ss.current != nil {
		ss.current.release()
		ss.current = nil
	}
	if ss.stopCheck != nil {
		ss.stopCheck()
	}
}

func (ss *servedStores) gauges() []Gauge {
	ss.mu.Lock()
	defer ss.mu.Unlock()
	var triples int64
	if ss.current != nil {
		_ = ss.catchUp() // /health tells
		triples = ss.current.Triples()
	}
	return []Gauge{
		{"sprinkle_store_triples", "Triples in the current store.", triples},
		{"sprinkle_store_generation", "Times that the store has been replaced.", ss.reloads},
	}
}
