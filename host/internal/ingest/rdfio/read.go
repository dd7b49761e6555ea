package rdfio

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/decompress"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/syntax"
	"github.com/sprinkledb/sprinkle/host/internal/term/iri"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

// Read parses the inputs with one worker for each sink. Statements arrive in no
// fixed order, or in input order if there is one sink. A sink never sees a statement
// that is not in an input, but after an error it has seen only some of them. The
// error is the earliest in input order, and is an *Error if the text is at fault.
func Read(ctx context.Context, inputs []Input, opts Options, sinks []Sink) (Report, error) {
	return read(ctx, inputs, opts, sinks, sizes{lines: 256 << 10, turtle: 64 << 10, head: 64 << 10, maxTerm: syntax.MaxTermSize})
}

// ReadQuads returns the statements of a small input, in order.
func ReadQuads(ctx context.Context, input Input, opts Options) ([]rdf.Quad, error) {
	var quads []rdf.Quad
	_, err := Read(ctx, []Input{input}, opts, []Sink{SinkFunc(func(batch []Statement) error {
		for i := range batch {
			quads = append(quads, batch[i].Quad())
		}
		return nil
	})})
	if err != nil {
		return nil, err
	}
	return quads, nil
}

// sizes are in bytes. Tests shrink them to cut small documents at every place.
type sizes struct {
	lines, turtle int // of a chunk
	head          int // of the text that decides the format
	maxTerm       int
}

// run is one call of Read. Workers take turns at a source to cut a chunk from it,
// which is where it is decompressed, and then parse side by side. A worker that
// finds every open source in use opens the next, so many files decompress at once.
type run struct {
	opts     Options
	sizes    sizes
	pool     *decompress.Pool
	sources  []*source
	progress progress

	mu      sync.Mutex
	freed   sync.Cond
	open    []*source // those that may have more chunks, in order
	started int
	// stopped is the order of the first source that failed. Earlier ones are read
	// to their end, since they may hold an earlier error.
	stopped int64
}

// worker holds the buffers of one goroutine.
type worker struct {
	syntax.Lexer
	buf []byte
}

// job parses one chunk.
type job func() syntax.Result

func read(ctx context.Context, inputs []Input, opts Options, sinks []Sink, sizes sizes) (Report, error) {
	if len(sinks) == 0 {
		return Report{}, errors.New("reading RDF needs at least one sink")
	}
	if err := opts.check(); err != nil {
		return Report{}, err
	}
	r := &run{opts: opts, sizes: sizes, pool: decompress.NewPool(len(sinks), cmp.Or(opts.Memory, 256<<20))}
	r.freed.L = &r.mu
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	warnings, err := r.list(ctx, inputs)
	if err != nil {
		return Report{}, err
	}
	workers := make([]*worker, len(sinks))
	var wg sync.WaitGroup
	for i, sink := range sinks {
		w := &worker{Lexer: syntax.Lexer{Output: syntax.Output{Sink: sink}}}
		workers[i] = w
		wg.Go(func() { r.work(ctx, cancel, w) })
	}
	wg.Wait()
	for _, s := range r.open {
		s.close()
	}
	if ctx.Err() != nil {
		return Report{}, context.Cause(ctx)
	}
	report := Report{Warnings: warnings, NextScope: opts.FirstScope + len(r.sources)}
	for _, w := range workers {
		report.Statements += w.Sent
	}
	if err := r.sum(&report); err != nil {
		return Report{}, err
	}
	return report, nil
}

func (o *Options) check() error {
	switch {
	case o.Base != "" && !iri.Valid(o.Base):
		return fmt.Errorf("the base %s is not an absolute IRI, like http://example.org/", syntax.Brief(o.Base))
	case o.Graph != "" && !iri.Valid(o.Graph):
		return fmt.Errorf("the graph name %s is not an absolute IRI, like http://example.org/graph", syntax.Brief(o.Graph))
	case o.Part < 0 || o.Part >= max(o.Parts, 1):
		return fmt.Errorf("there is no part %d of %d", o.Part, o.Parts)
	}
	return nil
}

func (r *run) work(ctx context.Context, cancel context.CancelCauseFunc, w *worker) {
	for {
		s := r.take(ctx)
		if s == nil {
			return
		}
		if s.archive != nil {
			r.nextMember(ctx, s)
			continue
		}
		chunk := s.chunks
		s.chunks++
		parse, last := r.cut(s, w)
		r.release(s, last)
		out := parse()
		if w.Err != nil {
			cancel(w.Err)
		}
		r.settle(s, chunk, out)
		if cap(w.buf)+cap(w.Arena) > 4*syntax.ArenaSize {
			*w = worker{Lexer: syntax.Lexer{Output: syntax.Output{Sink: w.Sink, Sent: w.Sent}}}
		}
	}
}

// take returns a source for the caller alone to cut from, or nil when the work is done.
func (r *run) take(ctx context.Context) *source {
	r.mu.Lock()
	defer r.mu.Unlock()
	for ctx.Err() == nil {
		wait := false
		for _, s := range r.open {
			if s.order() >= r.stopped {
				break
			}
			if !s.busy {
				s.busy = true
				s.users++
				return s
			}
			wait = true
		}
		switch {
		case r.started < len(r.sources) && r.sources[r.started].order() < r.stopped:
			s := r.sources[r.started]
			s.ctx, s.cancel = context.WithCancel(ctx)
			r.open = append(r.open, s)
			r.started++
		case wait:
			r.freed.Wait()
		default:
			return nil
		}
	}
	return nil
}

func (r *run) release(s *source, last bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if s.busy = false; last {
		s.drained = true
		r.open = slices.DeleteFunc(r.open, func(o *source) bool { return o == s })
		if s.doc.Format != RDFXML && s.doc.Format != JSONLD { // which are read as they are parsed
			s.leaveArchive()
		}
	}
	r.freed.Broadcast()
}

func (r *run) settle(s *source, chunk int, out syntax.Result) {
	r.mu.Lock()
	s.totals.settle(chunk, out)
	if out.Err != nil && s.order() < r.stopped {
		r.stopped = s.order()
		s.cancel()
		for _, later := range r.sources[s.index:r.started] {
			later.cancel()
		}
	}
	s.users--
	finished := s.drained && s.users == 0
	r.mu.Unlock()
	if finished {
		s.close()
		r.progress.advance(s, s.size-s.reported.Load())
	}
	if s.parent != nil {
		r.mu.Lock()
		defer r.mu.Unlock()
		if finished {
			s.finished = true
			s.leaveArchive()
			s.parent.foldMembers(false)
		}
		r.freed.Broadcast()
	}
}

// sum adds the sources' totals to the report, or returns the first error in them.
func (r *run) sum(report *Report) error {
	var all summary
	for _, s := range r.sources {
		if s.members != nil {
			s.foldMembers(true)
			all.merge(s.members)
		}
		if all.add(s); all.err != nil {
			return all.err
		}
	}
	all.write(report)
	return nil
}

// progress reports progress.
type progress struct {
	mu          sync.Mutex
	done, total int64
	report      func(done, total int64)
}

func (m *progress) advance(s *source, n int64) {
	if m.report == nil || n <= 0 {
		return
	}
	s.reported.Add(n)
	m.mu.Lock()
	defer m.mu.Unlock()
	m.done += n
	m.report(m.done, m.total)
}
