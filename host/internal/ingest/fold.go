package ingest

import (
	"context"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/load"
)

// To fold a store is to write it again with its updates in its indexes. It keeps its inferred triples and its settings.

// FoldToDraft folds a store into the target's draft. Of opts, it heeds Memory, Threads and Files.
func FoldToDraft(ctx context.Context, s *load.Store, target *load.Target, opts Options) error {
	l := newFold(s, opts)
	space := l.newSpace(target.Dir)
	defer func() { _ = space.Close() }()
	return l.build(ctx, space, space.FileBuffer(target.Draft))
}

// FoldToMemory returns a folded copy of a store, as ToMemory does.
func FoldToMemory(ctx context.Context, s *load.Store, opts Options) (*load.Store, error) {
	return newFold(s, opts).inMemory(ctx)
}

func newFold(s *load.Store, opts Options) *job {
	l := newJob(nil, Options{Memory: opts.Memory, Threads: opts.Threads, Files: opts.Files, TextIndex: s.Text != nil})
	l.folded, l.meta, l.Limits.KeepInferred = s, s.Meta, true
	return l
}
