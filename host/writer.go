package host

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/load"
	"github.com/sprinkledb/sprinkle/host/internal/update/closure"
	"github.com/sprinkledb/sprinkle/host/internal/update/journal"
)

// WriterOptions say how a Writer folds updates into the store's indexes. The zero value works.
type WriterOptions struct {
	// Memory and Threads bound a fold, as those of LoadOptions bound a load.
	Memory  int64
	Threads int
	// Warn hears of a fold that failed in the background. Nothing is lost by that, and it is tried again later.
	Warn func(message string)
}

// Writer changes a store file by SPARQL Update. It is safe for concurrent use: updates take turns, and
// snapshots never wait for them. While it is open, other writers and loads of the file fail with ErrLocked.
type Writer struct {
	journal *journal.Writer
	// keeper is used only in an update's turn.
	keeper closure.Keeper

	mu sync.Mutex
	// anchor is a snapshot of the present file, through which all share devices and caches. It is nil after Close.
	anchor *Store
}

// OpenWriter opens a store file, which Load has made, for updates. One in an older format is first written again in the present one.
func OpenWriter(ctx context.Context, path string, opts WriterOptions) (*Writer, error) {
	if opts.Memory < 0 || opts.Threads < 0 {
		return nil, fmt.Errorf("%w: a memory limit or a number of threads is negative", ErrOption)
	}
	w := &Writer{}
	j, err := journal.Open(ctx, path, journal.Options{Memory: opts.Memory, Threads: threadsOr(opts.Threads), Folded: func(err error) {
		if w.followFold(); err != nil && opts.Warn != nil {
			opts.Warn(err.Error())
		}
	}})
	if err != nil {
		return nil, err
	}
	w.journal, w.anchor = j, newStore(j.Snapshot(), nil)
	w.anchor.origin.path, _ = filepath.Abs(path) // these only name the file
	w.anchor.origin.file, _ = os.Stat(path)
	return w, nil
}

// Snapshot returns the store with every update that has returned, and no part of any other. It costs next to nothing.
// Later updates don't change it, and it lasts until it is closed, even past the Writer.
func (w *Writer) Snapshot() (*Store, error) {
	stored := w.journal.Snapshot()
	if stored == nil {
		return nil, ErrClosed
	}
	return w.wrap(stored)
}

// wrap returns a state of the file as a Store, which closes it.
func (w *Writer) wrap(stored *load.Store) (*Store, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.anchor == nil {
		return nil, errors.Join(ErrClosed, stored.Close())
	}
	return w.anchor.followedBy(stored), nil
}

// followFold lets go of the file that a fold has replaced.
func (w *Writer) followFold() {
	next, err := w.Snapshot()
	if err != nil {
		return
	}
	w.mu.Lock()
	if w.anchor != nil {
		w.anchor, next = next, w.anchor
	}
	w.mu.Unlock()
	_ = next.Close() // it was only read
}

// Fold writes the store again, with the updates so far in its indexes, as happens in the background once there are many.
// That takes about as long as a load, changes no answer, and holds up neither updates nor queries.
func (w *Writer) Fold(ctx context.Context) error {
	defer w.followFold()
	return writerError(w.journal.Fold(ctx))
}

// Close waits for the running update and fold, and then lets others write the file.
func (w *Writer) Close() error {
	err := w.journal.Close()
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.anchor != nil {
		err, w.anchor = errors.Join(err, w.anchor.Close()), nil
	}
	return err
}

// Shutdown is Close, but abandons a running fold once ctx has ended. No update is lost by that.
func (w *Writer) Shutdown(ctx context.Context) error {
	defer context.AfterFunc(ctx, w.journal.StopFolding)()
	return w.Close()
}

func writerError(err error) error {
	if errors.Is(err, journal.ErrClosed) {
		return ErrClosed
	}
	return err
}
