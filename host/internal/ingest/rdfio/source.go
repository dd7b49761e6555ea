package rdfio

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"sync"
	"sync/atomic"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/container"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/jsonld"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/ntriples"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/rdfxml"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/syntax"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/turtle"
)

// source is one file or stream, or a member of an archive.
type source struct {
	index    int
	input    Input
	size     int64 // 0 unless it is a regular file
	reported atomic.Int64
	ctx      context.Context
	cancel   context.CancelFunc
	inFolder bool
	inArchive

	// Guarded by run.mu.
	busy, drained bool
	users         int
	totals        totals

	// Owned by the worker that made the source busy.
	doc        syntax.Document
	chunks     int
	empty      bool
	file       *os.File
	counted    *countingReader
	text       *container.Stream
	ranges     *container.Ranges  // set if the chunks are read straight from file
	speculator *turtle.Speculator // set for Turtle and TriG
}

func failed(err error) job { return func() syntax.Result { return syntax.Result{Err: err} } }

// cut takes the next chunk of s. The job that it returns must be run on w.
func (r *run) cut(s *source, w *worker) (parse job, last bool) {
	if s.text == nil {
		if mine, err := r.begin(s); err != nil || !mine || s.archive != nil {
			return failed(err), err != nil || !mine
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
	s.counted = counted
	if s.text, err = container.Open(counted, r.sizes.head, r.pool); err != nil {
		return false, err
	}
	if s.text.Archive != "" {
		if !mine {
			return false, nil
		}
		counted.reportTo(func(n int64) { r.progress.advance(s, n) })
		return true, r.openArchive(s)
	}
	if err := s.prepare(); err != nil {
		return false, err
	}
	s.empty = s.empty && mine
	if s.file != nil && s.text.Plain && s.doc.Format.LineBased() {
		s.ranges = container.NewRanges(s.file, s.text.Mark, container.TextEnd(s.file, s.size), r.opts.Part, parts)
		return true, nil
	}
	counted.reportTo(func(n int64) { r.progress.advance(s, n) })
	return mine, nil
}

// prepare settles the format of a source whose text is open, or refuses it.
func (s *source) prepare() error {
	head, named := s.text.Rest, syntax.FormatOf(s.input.Path)
	s.empty, s.doc.Guessed = len(bytes.TrimSpace(head)) == 0 && s.text.Ended, s.doc.Format == Auto
	s.doc.N3 = syntax.Extension(s.input.Path) == "n3" && !s.doc.Strict
	format, sure := detect(head, s.text.Ended, named)
	if what := foreign(head); what != "" {
		return errors.New(what)
	}
	if s.doc.Guessed {
		if s.doc.Format = format; s.doc.Strict && NTriples <= named && named <= TriG {
			s.doc.Format = named
		}
		if format == RDFXML && !sure && foreignXML(head) != "" {
			return errors.New(foreignXML(head))
		}
	}
	if !sure && s.doc.Format <= TriG && format <= TriG {
		if what := otherText(head); what != "" {
			return errors.New(what)
		}
	}
	if s.doc.Format == Turtle || s.doc.Format == TriG {
		s.speculator = turtle.NewSpeculator(&s.doc)
	}
	return nil
}

func (s *source) close() {
	s.cancel()
	if s.archive != nil {
		s.archive.Close()
	}
	if s.text != nil {
		s.text.Close()
	}
	if s.counted != nil {
		s.counted.reportTo(nil)
	}
	if s.file != nil {
		_ = s.file.Close() // it was only read
	}
	s.text, s.speculator, s.archive = nil, nil, nil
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
	ctx context.Context
	r   io.Reader
	// A decompressor may read on a goroutine of its own.
	mu      sync.Mutex
	pending int64
	report  func(n int64)
}

func (c *countingReader) reportTo(report func(n int64)) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.report = report
}

func (c *countingReader) Read(p []byte) (int, error) {
	if err := c.ctx.Err(); err != nil {
		return 0, err
	}
	n, err := c.r.Read(p)
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.pending += int64(n); c.report != nil {
		c.report(c.pending)
		c.pending = 0
	}
	return n, err
}
