package journal

import (
	"context"
	"errors"
	"fmt"

	"github.com/sprinkledb/sprinkle/host/internal/ingest"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/load"
	"github.com/sprinkledb/sprinkle/host/internal/update/txn"
	"github.com/sprinkledb/sprinkle/index"
)

// A fold is due once the log is a share of the store, which spreads its cost over the updates. The upper bound
// is for every process that opens the store, and so reads the log.
const (
	logShare          = 16
	leastLog, mostLog = 1 << 20, 32 << 20
)

func (w *Writer) logLimit() int64 {
	if w.opts.FoldAt != 0 {
		return w.opts.FoldAt
	}
	return min(max(w.log.marks.Start/logShare, leastLog), mostLog)
}

// foldIfDue is called with syncing and mu held.
func (w *Writer) foldIfDue() {
	if w.opts.FoldAt < 0 || w.log.end.Length < w.foldAt || w.background.Err() != nil {
		return
	}
	select {
	case w.folding <- struct{}{}:
	default:
		return
	}
	w.foldAt = w.log.end.Length + w.logLimit() // in case it fails
	go func() {
		defer func() { <-w.folding }()
		if err := w.fold(w.background); w.opts.Folded != nil && !errors.Is(err, context.Canceled) {
			w.opts.Folded(err)
		}
	}()
}

// Fold writes the store again with the updates so far in its indexes. Later ones go on meanwhile.
func (w *Writer) Fold(ctx context.Context) error {
	if err := take(ctx, w.folding); err != nil {
		return err
	}
	defer func() { <-w.folding }()
	return w.fold(ctx)
}

func (w *Writer) fold(ctx context.Context) error {
	w.mu.Lock()
	s := w.snapshot()
	w.tail = new([]load.Update)
	w.mu.Unlock()
	defer func() {
		w.mu.Lock()
		defer w.mu.Unlock()
		w.tail = nil
	}()
	if s == nil {
		return ErrClosed
	}
	defer func() { _ = s.Close() }()
	if !s.Updated && s.File.Version > 1 {
		return nil
	}
	defer w.target.DropDraft()
	if err := w.foldFrom(ctx, s); err != nil {
		return fmt.Errorf("cannot fold the updates into %s, which keeps them as they are: %w", w.target.Path, err)
	}
	return nil
}

func (w *Writer) foldFrom(ctx context.Context, s *load.Store) error {
	if err := w.target.NewDraft(); err != nil {
		return err
	}
	if err := ingest.FoldToDraft(ctx, s, w.target, ingest.Options{Memory: w.opts.Memory, Threads: w.opts.Threads, Files: w.opts.Files}); err != nil {
		return err
	}
	if err := w.target.Draft.Sync(); err != nil { // now, so that updates need not wait for it
		return err
	}
	folded, err := load.Open(w.target.DraftPath())
	if err != nil {
		return err
	}
	l, err := openLog(w.opts.Open, w.target.DraftPath(), folded)
	if err == nil {
		if err = w.replace(ctx, folded, l); err != nil {
			_ = l.file.Close()
		}
	}
	if err != nil {
		_ = folded.Close()
	}
	return err
}

// replace gives the draft the updates that came during the fold, and puts it in the store's place.
func (w *Writer) replace(ctx context.Context, folded *load.Store, l *log) error {
	if err := take(ctx, w.turn); err != nil {
		return err
	}
	defer func() { <-w.turn }()
	w.syncing.Lock()
	defer w.syncing.Unlock()
	w.sync()
	// With the turn and syncing held, nothing else changes the writer.
	current, encoded := folded, []byte(nil)
	err := index.Guard(func() error {
		t := txn.Begin(folded)
		t.Replay(*w.tail, w.durable.Dict)
		var updates []load.Update
		current, updates = t.Finish()
		for i := range updates {
			encoded = load.AppendUpdate(encoded, &updates[i])
		}
		return nil
	})
	if err == nil && len(encoded) > 0 {
		err = l.append(encoded)
	}
	if err == nil {
		err = w.log.isAt(w.target.Path)
	}
	if err != nil {
		return err
	}
	warning, err := w.target.Commit()
	if err != nil {
		return err
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	_, _ = w.log.file.Close(), w.file.leave(true) // the file that they had is gone
	w.adopt(folded, current, l)
	w.unsyncedName = warning != ""
	return nil
}
