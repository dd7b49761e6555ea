package rdfio

import (
	"context"
	"errors"
	"io"
	"os"
	"sync/atomic"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/container"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/jsonld"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/ntriples"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/rdfxml"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/syntax"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/turtle"
)

// source is one file or stream.
type source struct {
	index    int
	input    Input
	size     int64 // 0 unless it is a regular file
	reported atomic.Int64
	ctx      context.Context
	cancel   context.CancelFunc

	// Guarded by run.mu.
	busy, drained bool
	users         int
	totals        totals

	// Owned by the worker that made the source busy.
	doc        syntax.Document
	chunks     int
	empty      bool
	file       *os.File
	text       *container.Stream
	ranges     *container.Ranges  // set if the chunks are read straight from file
	speculator *turtle.Speculator // set for Turtle and TriG
}

func failed(err error) job { return func() syntax.Result { return syntax.Result{Err: err} } }

// cut takes the next chunk of s. The job that it returns must be run on w.
func (r *run) cut(s *source, w *worker) (parse job, last bool) {
	if s.text == nil {
		if mine, err := r.begin(s); err != nil || !mine {
			return failed(err), true
		}
	}
	switch {
	case s.ranges != nil:
		from, to, last := s.ranges.Cut(r.sizes.lines)
		return func() syntax.Result {
			text, err := s.ranges.Read(&w.buf, from, to, s.doc.MaxTerm)
			if err != nil {
				return syntax.Result{Err: err}
			}
			r.progress.advance(s, to-from)
			w.Start(&s.doc, text, 0)
			return ntriples.Parse(&w.Lexer)
		}, last
	case s.doc.Format == RDFXML:
		return func() syntax.Result { return rdfxml.Parse(&s.doc, s.text, &w.Output) }, true
	case s.doc.Format == JSONLD:
		opts := jsonld.Options{Contexts: r.opts.Contexts, ShareBlanks: r.opts.ShareBlanks}
		return func() syntax.Result { return jsonld.Parse(s.ctx, &s.doc, s.text, opts, &w.Output) }, true
	}
	size, boundary := r.sizes.lines, syntax.LastLineEnd
	if s.speculator != nil {
		size, boundary = r.sizes.turtle, turtle.LastStatementEnd
	}
	text, last, err := s.text.Cut(&w.buf, size, s.doc.MaxTerm, boundary)
	switch {
	case err != nil:
		return failed(err), true
	case s.speculator != nil:
		return s.speculator.Next(&w.Lexer, text, last), last
	}
	return func() syntax.Result {
		w.Start(&s.doc, text, 0)
		return ntriples.Parse(&w.Lexer)
	}, last
}

// begin opens s and settles its format. It reports whether any of s is in this part.
func (r *run) begin(s *source) (mine bool, err error) {
	parts := max(r.opts.Parts, 1)
	mine = s.index%parts == r.opts.Part
	if !mine && s.size == 0 {
		return false, nil
	}
	raw := s.input.Reader
	switch {
	case raw != nil:
		raw = container.ReadAhead(s.ctx, func() (io.ReadCloser, error) { return io.NopCloser(s.input.Reader), nil })
	case s.size == 0: // opening a named pipe can block as well
		raw = container.ReadAhead(s.ctx, func() (io.ReadCloser, error) { return os.Open(s.input.Path) })
	default:
		if s.file, err = os.Open(s.input.Path); err != nil {
			return false, err
		}
		raw = s.file
	}
	counted := &countingReader{ctx: s.ctx, r: raw}
	if s.text, err = container.Open(counted, r.sizes.head); err != nil {
		return false, err
	}
	if looksLikeOWL(s.text.Rest) {
		return false, errors.New("this OWL syntax is not RDF: save the ontology as RDF/XML or Turtle")
	}
	s.empty = mine && len(s.text.Rest) == 0
	s.chooseFormat()
	if s.file != nil && s.text.Plain && s.doc.Format.LineBased() {
		s.ranges = container.NewRanges(s.file, s.text.Mark, s.size, r.opts.Part, parts)
		return true, nil
	}
	if s.doc.Format == Turtle || s.doc.Format == TriG {
		s.speculator = turtle.NewSpeculator(&s.doc)
	}
	counted.report = func(n int64) { r.progress.advance(s, n) }
	return mine, nil
}

func (s *source) chooseFormat() {
	if s.doc.Format != Auto {
		return
	}
	named := syntax.FormatOf(s.input.Path)
	s.doc.Guessed = true
	if s.doc.Strict && NTriples <= named && named <= TriG {
		s.doc.Format = named
	} else {
		s.doc.Format, _ = detect(s.text.Rest, s.text.Ended, named)
	}
}

func (s *source) close() {
	s.cancel()
	if s.text != nil {
		s.text.Close()
	}
	if s.file != nil {
		_ = s.file.Close() // it was only read
	}
	s.text, s.speculator = nil, nil
}

// numberFromStart corrects the line numbers of a part that began inside the file.
// Counting the lines before it is left until there is something to report.
func (s *source) numberFromStart() error {
	l := &s.totals
	errs := l.Bad[:len(l.Bad):len(l.Bad)]
	if l.Warning != nil {
		errs = append(errs, l.Warning)
	}
	if e, ok := errors.AsType[*Error](l.Err); ok {
		errs = append(errs, e)
	}
	if s.ranges == nil || len(errs) == 0 {
		return nil
	}
	lines, err := s.ranges.LinesBefore(s.input.Path, s.doc.MaxTerm)
	if err != nil {
		return syntax.PathError(s.input.Path, err)
	}
	for _, e := range errs {
		e.Shift(lines)
	}
	return nil
}

// countingReader reports the bytes read through it, and stops when its context does.
type countingReader struct {
	ctx     context.Context
	r       io.Reader
	pending int64
	report  func(n int64)
}

func (c *countingReader) Read(p []byte) (int, error) {
	if err := c.ctx.Err(); err != nil {
		return 0, err
	}
	n, err := c.r.Read(p)
	if c.pending += int64(n); c.report != nil {
		c.report(c.pending)
		c.pending = 0
	}
	return n, err
}
