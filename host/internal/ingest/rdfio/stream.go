package rdfio

import (
	"bytes"
	"errors"
	"io"
	"slices"
)

// stream is an input's text as UTF-8, decompressed and without a byte order mark.
type stream struct {
	r     io.Reader
	rest  []byte // read from r and not yet handed on
	ended bool
	plain bool  // the text is the input's own bytes
	mark  int64 // the length of the UTF-8 byte order mark that was dropped
	wide  bool  // the input is UTF-16
	close func()
}

// fill reads until buf holds n bytes or the text ends.
func (s *stream) fill(buf []byte, n int) ([]byte, error) {
	for len(buf) < n && !s.ended {
		buf = slices.Grow(buf, n-len(buf))
		got, err := s.r.Read(buf[len(buf):n])
		buf = buf[:len(buf)+got]
		if s.ended = errors.Is(err, io.EOF); err != nil && !s.ended {
			return buf, err
		}
	}
	return buf, nil
}

// detach returns a reader of all the text that is left, and leaves s with none of it.
func (s *stream) detach() io.Reader {
	r := io.Reader(bytes.NewReader(s.rest))
	if !s.ended {
		r = io.MultiReader(r, s.r)
	}
	s.r, s.rest, s.ended = nil, nil, false
	return r
}

// cut returns about size bytes of whole lines, in buf. boundary chooses where
// they end, and gives 0 if there is no place yet.
func (s *stream) cut(buf *[]byte, size, limit int, boundary func([]byte) int) (text []byte, last bool, err error) {
	text = (*buf)[:0]
	for ; ; size = min(2*size, limit+2) {
		n := min(len(s.rest), size-len(text))
		text, s.rest = append(text, s.rest[:n]...), s.rest[n:]
		if text, err = s.fill(text, size); err != nil {
			return nil, true, err
		}
		*buf = text
		if s.ended && len(s.rest) == 0 {
			return text, true, nil
		}
		if end := boundary(text); end > 0 {
			s.rest = slices.Concat(text[end:], s.rest)
			return text[:end], false, nil
		}
		if len(text) >= limit+2 {
			return nil, true, lineTooLong(text, 0, limit)
		}
	}
}

// lastLineEnd passes over a final CR, which an LF may follow.
func lastLineEnd(text []byte) int {
	return lineStart(text, len(bytes.TrimSuffix(text, []byte{'\r'})))
}

// lastStatementEnd prefers the end of a line that seems to finish a Turtle
// statement. A wrong guess costs time and nothing else.
func lastStatementEnd(text []byte) int {
	last := lastLineEnd(text)
	for end := last; end > last/2; {
		i := end - 1
		for i > 0 && isSpace(text[i]) {
			i--
		}
		if text[i] == '.' || text[i] == '}' {
			return end
		}
		for end = i; end > 0 && !lineEnds.Has(text[end-1]); {
			end--
		}
	}
	return last
}
