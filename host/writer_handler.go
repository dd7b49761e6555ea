package host

import (
	"cmp"
	"context"

	"github.com/sprinkledb/sprinkle/host/internal/server"
	"github.com/sprinkledb/sprinkle/host/internal/update"
)

// NewWritableHandler is NewHandler for a store that clients may change, by SPARQL Update and the Graph Store Protocol. Each query
// sees the latest snapshot, and Reload has no effect. Updates run under opts.Query, and never read a file.
// Without a Token, they are taken only over loopback. Close the handler, and then the writer.
func NewWritableHandler(w *Writer, opts HandlerOptions) (*Handler, error) {
	if err := opts.complete(); err != nil {
		return nil, err
	}
	first, err := w.Snapshot()
	if err != nil {
		return nil, err
	}
	h, err := newHandler(first, &servedWriter{w, opts.Query}, opts)
	if err != nil {
		_ = first.Close() // it was only read
	}
	return h, err
}

// servedWriter is a server.Writer.
type servedWriter struct {
	writer  *Writer
	options QueryOptions
}

func (s *servedWriter) Snapshot() (server.Store, error) {
	store, err := s.writer.Snapshot()
	return &servedStore{store, s.options}, err
}

func (s *servedWriter) IsLatest(store server.Store) bool {
	return store.(*servedStore).graph == s.writer.journal.Current()
}

func (s *servedWriter) Overwritten() bool { return s.writer.journal.Overwritten() }

func (s *servedWriter) Update(ctx context.Context, u server.Update) (update.Report, error) {
	options := s.options
	if options.Base, options.Warn = cmp.Or(options.Base, u.Endpoint), u.Warn; len(u.From)+len(u.FromNamed) > 0 {
		options.From, options.FromNamed = u.From, u.FromNamed
	}
	return s.writer.update(ctx, u, UpdateOptions{Query: options})
}
