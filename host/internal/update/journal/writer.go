// Package journal is an engine part: it makes the updates to a store file atomic and durable, and folds them into its indexes.
package journal

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"

	"github.com/sprinkledb/sprinkle/host/internal/base/spill"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/load"
	"github.com/sprinkledb/sprinkle/host/internal/update/txn"
	"github.com/sprinkledb/sprinkle/index"
)

// ErrClosed is the error of an update or a fold after Close.
var ErrClosed = errors.New("the store is closed")

// Options says how a Writer works. The zero value works.
type Options struct {
	// Memory and Threads are for folds, as for a load.
	Memory  int64
	Threads int
	// FoldAt is the size of the log, in bytes, at which a fold starts in the background. Zero picks it by the store's size, and a negative one is never.
	FoldAt int64
	// Folded, unless nil, hears how each background fold has ended. After a failure nothing is lost, and the fold is tried again later.
	Folded func(error)

	// Files and Open, if set, stand in for the file system, for tests.
	Files spill.FS
	Open  func(path string) (File, error)
}

// Writer is the sole right to change a store. It is safe for concurrent use.
//
// Updates take turns, and each starts from the one before without waiting for that to reach the disk.
// Those that end during one sync share the next, and readers see them only after it.
type Writer struct {
	opts   Options
	target *load.Target
	// turn is held by the running update, and folding by the running fold. Both are taken before syncing, and that before mu.
	turn, folding chan struct{}

	syncing sync.Mutex
	log     *log
	// unsyncedName says that a fold's rename may not be on disk.
	unsyncedName bool

	mu   sync.Mutex
	file *mapped
	// durable is what readers see, and head what the next update starts from.
	durable, head *load.Store
	end           load.LogEnd
	// open gathers the updates for the next sync. last is the batch that leads to head, or nil.
	open, last *batch
	// tail has the durable updates since the running fold began, and is nil if there is none.
	tail   *[]load.Update
	foldAt int64
	closed bool

	background context.Context
	stop       context.CancelFunc
}

// A batch is the updates that share a sync. done and err are guarded by Writer.syncing.
type batch struct {
	updates []load.Update
	encoded []byte
	store   *load.Store
	done    bool
	err     error
}

// mapped counts those who use a store file's mapping.
type mapped struct {
	store *load.Store
	users atomic.Int64
}

func (m *mapped) use() *user {
	m.users.Add(1)
	return &user{mapped: m}
}

type user struct {
	*mapped
	gone atomic.Bool
}

func (u *user) Close() error { return u.leave(!u.gone.Swap(true)) }

func (m *mapped) leave(counted bool) error {
	if counted && m.users.Add(-1) == 0 {
		return m.store.Close()
	}
	return nil
}

// Open locks a store against loads and other writers, until Close. One of format version 1 is first written again.
func Open(ctx context.Context, path string, opts Options) (_ *Writer, err error) {
	if opts.Files == nil {
		opts.Files = spill.OS{}
	}
	if opts.Open == nil {
		opts.Open = openFile
	}
	if _, err := os.Stat(path); err != nil || ctx.Err() != nil {
		return nil, cmp.Or(context.Cause(ctx), err)
	}
	w := &Writer{opts: opts, turn: make(chan struct{}, 1), folding: make(chan struct{}, 1)}
	if w.target, err = load.Claim(opts.Files, path); err != nil {
		return nil, errors.Join(load.RefuseShards(path), err)
	}
	w.target.DropDraft()
	s, err := load.Open(w.target.Path)
	if err != nil {
		w.target.Release()
		return nil, err
	}
	var l *log
	if err = s.File.Allows(index.ToRewrite); err == nil {
		l, err = openLog(opts.Open, w.target.Path, s)
	}
	if err != nil {
		_ = s.Close()
		w.target.Release()
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	w.background, w.stop = context.WithCancel(context.Background())
	if w.adopt(s, s, l); s.File.Version == 1 {
		if err := w.Fold(ctx); err != nil {
			_ = w.Close()
			return nil, err
		}
	}
	return w, nil
}

// adopt goes on in another file, which was opened as stored, and now holds current.
func (w *Writer) adopt(stored, current *load.Store, l *log) {
	w.file, w.durable, w.head, w.last, w.log = &mapped{store: stored}, current, current, nil, l
	w.file.users.Store(1)
	w.end, w.foldAt = l.end, w.logLimit()
}

// Snapshot returns the store with every update that is on disk, or nil after Close. It never waits for an update. The caller closes it.
// Two snapshots have the same contents if they have the same Graph.
func (w *Writer) Snapshot() *load.Store {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.snapshot()
}

func (w *Writer) snapshot() *load.Store {
	if w.file == nil {
		return nil
	}
	s := *w.durable
	s.Closer, s.LogEnd = w.file.use(), w.end
	return &s
}

// Current returns the Graph that Snapshot would have.
func (w *Writer) Current() *index.Graph {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.durable.Graph
}

// Overwritten reports whether another program has written over the file, so that snapshots no longer hold what they did.
func (w *Writer) Overwritten() bool {
	w.mu.Lock()
	l, length := w.log, w.end.Length
	w.mu.Unlock()
	return l.overwritten(length)
}

func take(ctx context.Context, token chan struct{}) error {
	select {
	case token <- struct{}{}:
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// Update runs change under index.Guard, alone. If that returns nil and so does Update, all of its changes are on disk. Otherwise none is made.
func (w *Writer) Update(ctx context.Context, change func(*txn.Txn) error) error {
	b, err := w.run(ctx, change)
	if b == nil || err != nil {
		return err
	}
	w.syncing.Lock()
	defer w.syncing.Unlock()
	if !b.done {
		w.sync()
	}
	return b.err
}

// run returns the batch that the update must wait for, if any. One that changed nothing may have read what is not yet on disk.
func (w *Writer) run(ctx context.Context, change func(*txn.Txn) error) (*batch, error) {
	if err := take(ctx, w.turn); err != nil {
		return nil, err
	}
	defer func() { <-w.turn }()
	w.mu.Lock()
	before, closed := w.head, w.closed
	w.mu.Unlock()
	if closed {
		return nil, ErrClosed
	}
	var after *load.Store
	var updates []load.Update
	err := index.Guard(func() error {
		t := txn.Begin(before)
		if err := errors.Join(before.File.Audit.Err(), context.Cause(ctx)); err != nil {
			return err
		}
		if err := change(t); err != nil {
			return err
		}
		after, updates = t.Finish()
		return context.Cause(ctx)
	})
	if err != nil {
		return nil, err
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.head != before {
		return nil, w.failure(errors.New("an update before this one could not be written"))
	}
	if len(updates) == 0 {
		return w.last, nil
	}
	if w.open == nil {
		w.open = &batch{}
	}
	b := w.open
	for i := range updates {
		b.encoded = load.AppendUpdate(b.encoded, &updates[i])
	}
	b.updates, b.store, w.head, w.last = append(b.updates, updates...), after, after, b
	return b, nil
}

func (w *Writer) failure(err error) error {
	return fmt.Errorf("cannot update %s: %w", w.target.Path, err)
}

// sync writes the open batch, if there is one. The caller holds syncing.
func (w *Writer) sync() {
	w.mu.Lock()
	b := w.open
	w.open = nil
	w.mu.Unlock()
	if b == nil {
		return
	}
	err := w.write(b.encoded)
	w.mu.Lock()
	defer w.mu.Unlock()
	if b.done = true; err != nil {
		if b.err = w.failure(err); w.open != nil { // it builds on what has failed
			w.open.done, w.open.err = true, b.err
		}
		w.head, w.open, w.last = w.durable, nil, nil
		return
	}
	if w.durable, w.end = b.store, w.log.end; w.tail != nil {
		*w.tail = append(*w.tail, b.updates...)
	}
	b.updates, b.encoded = nil, nil
	w.foldIfDue()
}

func (w *Writer) write(encoded []byte) error {
	if w.unsyncedName {
		if err := w.opts.Files.SyncDir(filepath.Dir(w.target.Path)); err != nil {
			return err
		}
		w.unsyncedName = false
	}
	if err := w.log.isAt(w.target.Path); err != nil {
		return err
	}
	if err := w.log.append(encoded); err != nil {
		return err
	}
	if err := w.log.isAt(w.target.Path); err != nil {
		return fmt.Errorf("%w; it may have this update, whole", err)
	}
	return nil
}

// StopFolding ends the fold that is running in the background, and starts no other, so that Close need not wait.
func (w *Writer) StopFolding() { w.stop() }

// Close waits for the running update and fold, and gives up the lock. Snapshots last until they are closed.
func (w *Writer) Close() error {
	w.folding <- struct{}{}
	w.turn <- struct{}{}
	defer func() { <-w.turn; <-w.folding }()
	w.syncing.Lock()
	defer w.syncing.Unlock()
	w.sync()
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.closed {
		return nil
	}
	err := errors.Join(w.log.close(), w.file.leave(true))
	w.stop()
	w.target.Release()
	w.closed, w.file = true, nil
	return err
}
