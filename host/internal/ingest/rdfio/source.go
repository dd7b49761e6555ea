package rdfio

import (
	"context"
	"errors"
	"io"
	"os"
	"sync/atomic"
)

// source is one file or stream.
type source struct {
	index   int
	input   Input
	size    int64 // 0 unless it is a regular file
	metered atomic.Int64
	ctx     context.Context
	cancel  context.CancelFunc

	// Guarded by run.mu.
	busy, drained bool
	users         int
	ledger        ledger

	// Owned by the worker that made the source busy.
	doc    document
	chunks int
	empty  bool
	file   *os.File
	text   *stream
	ranges *ranges // set if the chunks are read straight from file
	relay  *relay  // set for Turtle and TriG
}

func failed(err error) job { return func() outcome { return outcome{err: err} } }

// cut takes the next chunk of s. The job that it returns must be run on w.
func (r *run) cut(s *source, w *worker) (parse job, last bool) {
	if s.text == nil {
		if mine, err := r.begin(s); err != nil || !mine {
			return failed(err), true
		}
	}
	switch {
	case s.ranges != nil:
		from, to, last := s.ranges.cut(r.sizes.lines)
		return func() outcome {
			text, err := s.ranges.read(&w.buf, from, to, s.doc.maxTerm)
			if err != nil {
				return outcome{err: err}
			}
			r.meter.advance(s, to-from)
			w.start(&s.doc, text, 0)
			return parseLines(&w.lexer)
		}, last
	case s.doc.format == RDFXML:
		return func() outcome { return parseRDFXML(&s.doc, s.text, &w.output) }, true
	case s.doc.format == JSONLD:
		return func() outcome { return parseJSONLD(s.ctx, &s.doc, s.text, r.opts.Contexts, &w.output) }, true
	}
	size, boundary := r.sizes.lines, lastLineEnd
	if s.relay != nil {
		size, boundary = r.sizes.turtle, lastStatementEnd
	}
	text, last, err := s.text.cut(&w.buf, size, s.doc.maxTerm, boundary)
	switch {
	case err != nil:
		return failed(err), true
	case s.relay != nil:
		return s.relay.join(&w.lexer, text, last), last
	}
	return func() outcome {
		w.start(&s.doc, text, 0)
		return parseLines(&w.lexer)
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
		raw = newPump(s.ctx, func() (io.ReadCloser, error) { return io.NopCloser(s.input.Reader), nil })
	case s.size == 0: // opening a named pipe can block as well
		raw = newPump(s.ctx, func() (io.ReadCloser, error) { return os.Open(s.input.Path) })
	default:
		if s.file, err = os.Open(s.input.Path); err != nil {
			return false, err
		}
		raw = s.file
	}
	counted := &countingReader{ctx: s.ctx, r: raw}
	if s.text, err = openText(counted, r.sizes.head); err != nil {
		return false, err
	}
	if looksLikeOWL(s.text.rest) {
		return false, errors.New("this OWL syntax is not RDF: save the ontology as RDF/XML or Turtle")
	}
	s.empty = mine && len(s.text.rest) == 0
	s.chooseFormat()
	if s.file != nil && s.text.plain && s.doc.format.lineBased() {
		s.ranges = newRanges(s.file, s.text.mark, s.size, r.opts.Part, parts)
		return true, nil
	}
	if s.doc.format == Turtle || s.doc.format == TriG {
		s.relay = newRelay(&s.doc)
	}
	counted.report = func(n int64) { r.meter.advance(s, n) }
	return mine, nil
}

func (s *source) chooseFormat() {
	if s.doc.format != Auto {
		return
	}
	named := FormatOf(s.input.Path)
	s.doc.guessed = true
	if s.doc.strict && NTriples <= named && named <= TriG {
		s.doc.format = named
	} else {
		s.doc.format, _ = detect(s.text.rest, s.text.ended, named)
	}
}

func (s *source) close() {
	s.cancel()
	if s.text != nil {
		s.text.close()
	}
	if s.file != nil {
		_ = s.file.Close() // it was only read
	}
	s.text, s.relay = nil, nil
}

// numberFromStart corrects the line numbers of a part that began inside the file.
// Counting the lines before it is left until there is something to report.
func (s *source) numberFromStart() error {
	l := &s.ledger
	errs := l.bad[:len(l.bad):len(l.bad)]
	if l.warning != nil {
		errs = append(errs, l.warning)
	}
	if e, ok := errors.AsType[*Error](l.err); ok {
		errs = append(errs, e)
	}
	if s.ranges == nil || len(errs) == 0 {
		return nil
	}
	lines, err := s.ranges.linesBefore(s.input.Path, s.doc.maxTerm)
	if err != nil {
		return pathError(s.input.Path, err)
	}
	for _, e := range errs {
		e.shift(lines)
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
