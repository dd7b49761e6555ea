// Package server is an engine part: the SPARQL 1.1 and Graph Store Protocols, the routes behind the
// browser page, and the guards and limits around them. Package host gives it a Store.
package server

import (
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"log/slog"
	"net/http"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/load"
	"github.com/sprinkledb/sprinkle/host/internal/mine/report"
	"github.com/sprinkledb/sprinkle/host/internal/query/explain"
	"github.com/sprinkledb/sprinkle/host/internal/server/page"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

// Store is a host.Store, with the options that its queries run under.
type Store interface {
	Query(ctx context.Context, q Query) (Result, error)
	Plan(ctx context.Context, q Query) (*explain.Operator, error)
	// Warnings returns those of a query, which it runs only if asked to.
	Warnings(ctx context.Context, q Query, run bool) ([]string, error)
	// Mine returns what it found by a limit of time or memory as a partial report.
	Mine(ctx context.Context, m Mining) (*report.Report, error)
	// Why returns a host.Explanation.
	Why(ctx context.Context, triple string) (any, error)
	// AreInferred gives nil for a triple that it cannot read, and says whether the store has any that is inferred.
	AreInferred(ctx context.Context, triples []string) (each []*bool, hasAny bool, err error)
	// Select runs a query of the server's own.
	Select(ctx context.Context, text string) iter.Seq2[[]rdf.Term, error]
	// Read runs f with the store held open, and guarded against damage.
	Read(ctx context.Context, f func(context.Context, *load.Store) error) error
	Triples() int64

	// File returns the file that the store was opened from, which is nil for a store in memory.
	File() (path string, file os.FileInfo)
	// Reopen opens what is now at that path.
	Reopen() (Store, error)
	// Extends reports whether the store is an older one with more in its log, as an update leaves it.
	Extends(older Store) bool
	Close() error
	Closed() bool
}

// Query is a query operation of the protocol.
type Query struct {
	Text            string
	From, FromNamed []string
	// Endpoint is the URL that it was sent to, which the protocol allows as its base IRI.
	Endpoint string
}

// Result is a parsed query, which runs when it is read.
type Result interface {
	IsGraph() bool
	// Write takes the name of a host.Format.
	Write(w io.Writer, format string) error
}

// Config has no defaults: host.HandlerOptions describes its fields, and fills them in.
type Config struct {
	// ErrClosed is the error of a request that finds the server or its store closed.
	ErrClosed error
	// Status returns the HTTP status for an error from a Store.
	Status func(error) int
	// Gauges returns the metrics that only the store's owner knows.
	Gauges func() []Gauge
	// Writer is nil for a server that takes no updates.
	Writer Writer

	Concurrency, Queue int
	RequestSize        int64
	// Patience is the longest wait for a turn, or for a client to take the next part of a result.
	Patience       time.Duration
	Hosts, Origins []string
	Token          string
	Reload         bool
	// UnionDefaultGraph and NamedDataset say what a query sees: the latter, that the options name its graphs.
	UnionDefaultGraph, NamedDataset bool
	Logger                          *slog.Logger
}

// Server is an http.Handler.
type Server struct {
	Config
	stores  *servedStores
	page    http.Handler
	lanes   []*lane
	metrics metrics
	// updating counts the updates that run or wait.
	updating atomic.Int64
}

// New returns a server, or says what is wrong with an origin or the token.
func New(c Config) (*Server, error) {
	if err := c.checkGuards(); err != nil {
		return nil, err
	}
	stores := &servedStores{errClosed: c.ErrClosed, reload: c.Reload, writer: c.Writer, log: c.Logger}
	return &Server{Config: c, stores: stores, page: page.Handler(), lanes: newLanes(c.Concurrency)}, nil
}

// Start gives the server its first store, before any request. One that is a Writer's snapshot is the server's to close.
func (s *Server) Start(store Store) { s.stores.start(store) }

// Close refuses new requests. The stores that the server opened close when their last request ends.
func (s *Server) Close() { s.stores.close() }

// refusal is an error that knows its status.
type refusal struct {
	status  int
	message string
}

func (e *refusal) Error() string { return e.message }

func refuse(status int, format string, args ...any) error {
	return &refusal{status, fmt.Sprintf(format, args...)}
}

const (
	readMethods  = "GET, HEAD, OPTIONS"
	allMethods   = "GET, HEAD, POST, OPTIONS"
	graphMethods = "GET, HEAD, POST, PUT, DELETE, OPTIONS"
)

// route returns nil for the paths that the page takes.
func (s *Server) route(path string) (serve func(*Server, *exchange) error, methods string) {
	if isGraphStore(path) && s.Writer == nil {
		return (*Server).graphStore, readMethods
	} else if isGraphStore(path) {
		return (*Server).graphStore, graphMethods
	}
	switch path {
	case "/sparql", "/sparql/":
		return (*Server).sparql, allMethods
	case "/api/plan":
		return (*Server).plan, allMethods
	case "/api/warnings":
		return (*Server).warnings, allMethods
	case "/api/mine":
		return (*Server).mine, allMethods
	case "/api/why":
		return (*Server).why, allMethods
	case "/api/inferred":
		return (*Server).inferred, allMethods
	case "/api/overview":
		return (*Server).overview, readMethods
	case "/api/complete":
		return (*Server).complete, readMethods
	case "/metrics":
		return (*Server).writeMetrics, readMethods
	case healthPath:
		return (*Server).health, readMethods
	}
	return nil, ""
}

const healthPath = "/health"

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	x := &exchange{w: w, r: r, start: time.Now(), patience: s.Patience}
	defer x.recycle()
	serve, methods := s.route(r.URL.Path)
	err := s.checkHost(r)
	switch {
	case err != nil:
	case serve == nil && (r.Method == http.MethodPost || r.URL.Query().Has("query")):
		err = refuse(http.StatusNotFound, "queries go to /sparql")
	case serve == nil:
		s.page.ServeHTTP(w, r)
		return
	default:
		err = s.dispatch(x, serve, methods)
	}
	if err == nil {
		err = x.finish()
	}
	status := s.statusOf(x, err)
	s.record(x, status, err)
	switch {
	case err == nil:
	case x.sent || status == statusClientGone:
		x.abort()
	default:
		x.fail(status, err)
	}
}

func (s *Server) dispatch(x *exchange, serve func(*Server, *exchange) error, methods string) error {
	if err := s.checkOrigin(x); err != nil {
		return err
	}
	switch method := x.r.Method; {
	case method == http.MethodOptions:
		x.answerOptions(methods)
		return nil
	case method != http.MethodGet && !slices.Contains(strings.Split(methods, ", "), method):
		x.w.Header().Set("Allow", methods)
		if isGraphStore(x.r.URL.Path) && s.Writer == nil {
			return refuse(http.StatusMethodNotAllowed, readOnly)
		}
		return refuse(http.StatusMethodNotAllowed, "this route takes %s", methods)
	}
	if x.r.URL.Path != healthPath {
		if err := s.checkToken(x); err != nil {
			return err
		}
	}
	if err := x.readParameters(s.RequestSize); err != nil {
		return err
	}
	return serve(s, x)
}

// statusClientGone is never sent. Logs and metrics have it for a request that its client gave up, as nginx's do.
const statusClientGone = 499

func (s *Server) statusOf(x *exchange, err error) int {
	if err == nil {
		return x.status()
	}
	if r, ok := errors.AsType[*refusal](err); ok {
		return r.status
	}
	if errors.Is(x.r.Context().Err(), context.Canceled) {
		return statusClientGone
	}
	return s.Status(err)
}

// health takes no turn, so that a busy server is not taken for a dead one.
func (s *Server) health(x *exchange) error {
	_, release, err := s.stores.acquire()
	if err != nil {
		return err
	}
	release()
	x.contentType = plainText
	_, err = io.WriteString(x, "ok\n")
	return err
}
