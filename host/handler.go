package host

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"log/slog"
	"net/http"
	"os"
	"slices"
	"time"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/load"
	"github.com/sprinkledb/sprinkle/host/internal/mine/report"
	"github.com/sprinkledb/sprinkle/host/internal/query/explain"
	"github.com/sprinkledb/sprinkle/host/internal/query/results"
	"github.com/sprinkledb/sprinkle/host/internal/query/service"
	"github.com/sprinkledb/sprinkle/host/internal/server"
	"github.com/sprinkledb/sprinkle/host/internal/update"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

// HandlerOptions say how a Handler serves. The zero value works.
type HandlerOptions struct {
	// Query applies to every query. Here a zero Timeout means 5 minutes and a negative one
	// means no bound, a zero Memory means half of the shared memory, and a nil
	// SharedMemory means half of the machine's memory.
	// From and FromNamed give way to a request's dataset parameters, and an empty Base
	// means the URL that the query was sent to.
	Query QueryOptions
	// Concurrency is how many queries run at once. As many again may run for
	// a moment, so that small ones get past heavy ones. Zero means one for each core, and at least 4.
	Concurrency int
	// Queue is how many queries may wait for a turn before the next gets status 503. Zero means 256.
	Queue int
	// Patience is the longest that a query waits for a turn, or for its
	// client to take more of the result. Zero means 30 seconds.
	Patience time.Duration
	// RequestSize bounds the bytes of a request's body or parameters. Zero means 8 MiB.
	RequestSize int64

	// Hosts are the names that the Host header may have, besides localhost and loopback
	// addresses, or "*" for any. If there are none, only connections to a loopback address are checked.
	Hosts []string
	// Origins are the sites whose pages may send queries, such as "https://example.org", or "*" for any.
	// They may never send updates.
	Origins []string
	// Token, if set, must come as a bearer token with every request but those for /health and the page's files.
	Token string

	// Reload makes the handler follow the file that the store was opened from, if there is one.
	// When that is replaced, new queries see the new store and running ones finish on the
	// old, which the handler then closes, even if it is the store given to NewHandler.
	Reload bool
	// Logger receives failed and slow requests, and at the debug level all of them. Nil means no log.
	Logger *slog.Logger
}

// Handler serves the SPARQL 1.1 Protocol at /sparql, the Graph Store at /graph, a page to explore from at /,
// and /health and /metrics, as docs/server.md describes. Use http.StripPrefix to put it under a path.
// When a query fails after part of its result has gone, it panics with http.ErrAbortHandler.
type Handler struct {
	server *server.Server
	memory *MemoryBudget
}

// NewHandler returns a handler for a store. It checks a store file in the
// background, and refuses queries from the moment that it finds damage.
func NewHandler(store *Store, opts HandlerOptions) (*Handler, error) {
	if err := opts.complete(); err != nil {
		return nil, err
	}
	return newHandler(store, nil, opts)
}

func newHandler(store *Store, writer server.Writer, opts HandlerOptions) (*Handler, error) {
	memory := opts.Query.SharedMemory
	s, err := server.New(server.Config{
		Writer:    writer,
		ErrClosed: ErrClosed, Status: httpStatus, Gauges: memory.gauges, Reload: opts.Reload,
		Concurrency: opts.Concurrency, Queue: opts.Queue, Patience: opts.Patience, RequestSize: opts.RequestSize,
		Hosts: slices.Clone(opts.Hosts), Origins: slices.Clone(opts.Origins), Token: opts.Token,
		UnionDefaultGraph: opts.Query.DefaultGraph != DefaultGraphStrict, Logger: opts.Logger,
		NamedDataset: len(opts.Query.From)+len(opts.Query.FromNamed) > 0,
	})
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrOption, err)
	}
	// A device that was named and cannot be used is better found now than by every query.
	if _, err := (&preparedQuery{store: store, options: opts.Query}).chooser(context.Background()); err != nil {
		return nil, err
	}
	s.Start(&servedStore{store, opts.Query})
	return &Handler{server: s, memory: memory}, nil
}

// complete checks the options, and fills in the defaults.
func (o *HandlerOptions) complete() error {
	if o.Concurrency < 0 || o.Queue < 0 || o.Patience < 0 || o.RequestSize < 0 {
		return fmt.Errorf("%w: a limit of the handler is negative", ErrOption)
	}
	o.Concurrency, o.Queue = cmp.Or(o.Concurrency, max(4, threadsOr(0))), cmp.Or(o.Queue, 256)
	o.Patience, o.RequestSize = cmp.Or(o.Patience, 30*time.Second), cmp.Or(o.RequestSize, 8<<20)
	o.Logger = cmp.Or(o.Logger, slog.New(slog.DiscardHandler))
	q, log := &o.Query, o.Logger
	if q.SharedMemory == nil {
		q.SharedMemory = NewMemoryBudget(max(defaultQueryMemory(), q.Memory))
	}
	q.Timeout, q.Memory = max(cmp.Or(q.Timeout, 5*time.Minute), 0), cmp.Or(q.Memory, q.SharedMemory.Limit()/2)
	if q.Warn == nil && log.Enabled(context.Background(), slog.LevelDebug) {
		q.Warn = func(message string) { log.Debug(message) }
	}
	return (&preparedQuery{options: *q}).check()
}

// ServeHTTP answers one request.
func (h *Handler) ServeHTTP(w http.ResponseWriter, r *http.Request) { h.server.ServeHTTP(w, r) }

// Memory returns the budget that the handler's queries share.
func (h *Handler) Memory() *MemoryBudget { return h.memory }

// Close refuses new queries, and lets running ones finish. It closes the stores that the
// handler opened itself, but not the one given to NewHandler.
func (h *Handler) Close() error {
	h.server.Close()
	return nil
}

func httpStatus(err error) int {
	memory, _ := errors.AsType[*MemoryError](err)
	switch {
	case errors.As(err, new(*QueryError)), errors.As(err, new(*InputError)), errors.Is(err, ErrOption), errors.Is(err, ErrNoEntities):
		return http.StatusBadRequest
	case errors.Is(err, results.ErrNotRDFXML), errors.Is(err, results.ErrNotJSONLD):
		return http.StatusNotAcceptable
	case errors.As(err, new(*service.Error)), errors.As(err, new(*update.FetchError)):
		return http.StatusBadGateway
	case errors.Is(err, ErrTimeout):
		return http.StatusGatewayTimeout
	case errors.Is(err, ErrClosed), memory != nil && memory.Shared:
		return http.StatusServiceUnavailable
	}
	return http.StatusInternalServerError
}

func (b *MemoryBudget) gauges() []server.Gauge {
	return []server.Gauge{
		{Name: "sprinkle_query_memory_bytes", Help: "Bytes that running queries hold.", Value: b.Used()},
		{Name: "sprinkle_query_memory_limit_bytes", Help: "Bytes that running queries may hold.", Value: b.Limit()},
	}
}

// servedStore is a server.Store.
type servedStore struct {
	*Store
	options QueryOptions
}

func (s *servedStore) prepare(ctx context.Context, q server.Query, explained bool) (*Result, error) {
	options := s.options
	options.Base = cmp.Or(options.Base, q.Endpoint)
	if options.Explain = explained; len(q.From)+len(q.FromNamed) > 0 {
		options.From, options.FromNamed = q.From, q.FromNamed
	}
	return s.Store.Query(ctx, q.Text, options)
}

func (s *servedStore) Query(ctx context.Context, q server.Query) (server.Result, error) {
	result, err := s.prepare(ctx, q, false)
	return servedResult{result}, err
}

type servedResult struct{ *Result }

func (r servedResult) IsGraph() bool { return r.isGraph() }

func (r servedResult) Write(w io.Writer, format string) error {
	_, err := r.Result.Write(w, Format(format))
	return err
}

func (s *servedStore) Warnings(ctx context.Context, q server.Query, run bool) (warnings []string, _ error) {
	listening := *s
	listening.options.Warn = func(message string) { warnings = append(warnings, message) }
	result, err := listening.prepare(ctx, q, false)
	if err == nil && run {
		_, err = result.Write(io.Discard, "")
	}
	return warnings, err
}

func (s *servedStore) Plan(ctx context.Context, q server.Query) (*explain.Operator, error) {
	result, err := s.prepare(ctx, q, true)
	if err != nil {
		return nil, err
	}
	if _, err := result.Write(io.Discard, ""); err != nil {
		return nil, err
	}
	return result.plan.Load(), nil
}

func (s *servedStore) Select(ctx context.Context, text string) iter.Seq2[[]rdf.Term, error] {
	options := s.options
	options.Strategy, options.Bindings = StrategyAuto, nil
	result, err := s.Store.Query(ctx, text, options)
	if err != nil {
		return func(yield func([]rdf.Term, error) bool) { yield(nil, err) }
	}
	return result.Rows()
}

const mostMiningTime = 20 * time.Second

// miningTime bounds the page's search even where queries have no timeout.
func miningTime(timeout time.Duration) time.Duration {
	return min(cmp.Or(timeout, mostMiningTime), mostMiningTime)
}

func (s *servedStore) Mine(ctx context.Context, m server.Mining) (*report.Report, error) {
	o := &s.options
	result, err := s.mine(ctx, MineOptions{
		Class: m.Class, Targets: m.Targets, Against: m.Against, againstClass: m.AgainstClass, Thin: m.Thin, Cover: m.Cover,
		MinSupport: m.MinSupport, Depth: m.Depth, Conditions: m.Conditions, Top: cmp.Or(m.Top, 100),
		Timeout: miningTime(o.Timeout), Memory: o.Memory, Device: o.Device, DeviceMemory: o.DeviceMemory, DefaultGraph: o.DefaultGraph, Threads: o.Threads, Warn: o.Warn,
	})
	if err != nil && (result == nil || !errors.Is(err, ErrTimeout) && !errors.As(err, new(*MemoryError))) {
		return nil, err
	}
	return result, nil
}

func (s *servedStore) Read(ctx context.Context, f func(context.Context, *load.Store) error) error {
	return s.read(ctx, func(ctx context.Context) error { return f(ctx, s.stored) })
}

func (s *servedStore) Triples() int64              { return s.stored.Triples }
func (s *servedStore) File() (string, os.FileInfo) { return s.origin.path, s.origin.file }
func (s *servedStore) Closed() bool                { return s.closing.Err() != nil }

func (s *servedStore) Extends(older server.Store) bool {
	was := older.(*servedStore).stored
	return s.stored.File.Version > 1 && s.stored.File.Log.Seed == was.File.Log.Seed && s.stored.LogEnd.Length >= was.LogEnd.Length
}

func (s *servedStore) Reopen() (server.Store, error) {
	next, err := Open(s.origin.path)
	if err != nil {
		return nil, err
	}
	if !next.wasLoadedWith(s.origin.wanted) {
		_ = next.Close()
		return nil, fmt.Errorf("%s was loaded with other reasoning than was asked for", s.origin.path)
	}
	return &servedStore{next, s.options}, nil
}
