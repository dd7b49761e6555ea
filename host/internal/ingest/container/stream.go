// Package container gets at the text of an input: it walks folders and archives, undoes compression
// and UTF-16, and cuts files and streams into chunks of whole lines.
package container

import (
	"bytes"
	"errors"
	"io"
	"slices"
)

// Stream is an input's text as UTF-8, decompressed and without a byte order mark.
type Stream struct {
	r     io.Reader
	Rest  []byte // read from r and not yet handed on
	Ended bool
	Plain bool  // the text is the input's own bytes
	Mark  int64 // the length of the UTF-8 byte order mark that was dropped
	Wide  bool  // the input is UTF-16
	// Archive is "zip" or "tar" if it is one, and so is not text.
	Archive string
	Close   func()

	// held says that the last byte read was a Ctrl-Z, which is dropped if the text ends there.
	isText, held bool
}

// Fill reads until buf holds n bytes or the text ends.
func (s *Stream) Fill(buf []byte, n int) ([]byte, error) {
	for len(buf) < n && !s.Ended {
		buf = slices.Grow(buf, n-len(buf))
		got, err := s.r.Read(buf[len(buf):n])
		if buf = buf[:len(buf)+got]; got > 0 && s.isText {
			if s.held {
				buf = slices.Insert(buf, len(buf)-got, EndMark)
			}
			buf = s.holdEnd(buf)
		}
		if s.Ended = errors.Is(err, io.EOF); err != nil && !s.Ended {
			return buf, err
		}
	}
	return buf, nil
}

// EndMark is Ctrl-Z, with which DOS tools end a text.
const EndMark = 0x1a

func (s *Stream) holdEnd(text []byte) []byte {
	text, s.held = bytes.CutSuffix(text, []byte{EndMark})
	return text
}

// detach returns a reader of all the text that is left, and leaves s with none of it.
func (s *Stream) detach() io.Reader {
	if s.held && !s.Ended {
		s.Rest, s.held = append(s.Rest, EndMark), false
	}
	r := io.Reader(bytes.NewReader(s.Rest))
	if !s.Ended {
		r = io.MultiReader(r, s.r)
	}
	s.r, s.Rest, s.Ended = nil, nil, false
	return r
}

// Cut returns about size bytes of whole lines, in buf. boundary chooses where
// they end, and gives 0 if there is no place yet.
func (s *Stream) Cut(buf *[]byte, size, limit int, boundary func([]byte) int) (text []byte, last bool, err error) {
	text, ahead := (*buf)[:0], s.Rest
	for ; ; size = min(2*size, limit+2) {
		n := min(len(s.Rest), size-len(text))
		text, s.Rest = append(text, s.Rest[:n]...), s.Rest[n:]
		if text, err = s.Fill(text, size); err != nil {
			return nil, true, err
		}
		*buf = text
		if s.Ended && len(s.Rest) == 0 {
			return text, true, nil
		}
		if end := boundary(text); end > 0 {
			if len(text) <= len(ahead) { // which may be megabytes, of a member that was read at once
				s.Rest = ahead[end:]
			} else {
				s.Rest = slices.Clone(text[end:])
			}
			return text[:end], false, nil
		}
		if len(text) >= limit+2 {
			return nil, true, lineTooLong(text, 0, limit)
		}
	}
}
