// Package decompress undoes gzip, bzip2, xz and zstd. Where the data is in blocks that stand alone, it decodes them on all cores.
package decompress

import (
	"bufio"
	"bytes"
	"errors"
	"io"

	"github.com/klauspost/compress/gzip"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/syntax"
)

// Method returns the name of the compression that data starts with, or "".
func Method(head []byte) string {
	starts := func(magic string) bool { return bytes.HasPrefix(head, []byte(magic)) }
	switch {
	case starts("\x1f\x8b"):
		return "gzip"
	case starts("BZh") && len(head) >= 10 && (string(head[4:10]) == "1AY&SY" || string(head[4:10]) == "\x17\x72\x45\x38\x50\x90"):
		return "bzip2"
	case starts(xzMagic):
		return "xz"
	case starts(zstdMagic), isSkippableFrame(head):
		return "zstd"
	}
	return ""
}

// NewReader returns the data that r holds compressed by a Method. Zeros after it are padding. Errors in it are *syntax.Error.
func NewReader(method string, r io.Reader, pool *Pool) io.ReadCloser {
	d := &reader{method: method, in: watchedReader{r: r}}
	in := bufio.NewReaderSize(&d.in, 64<<10)
	switch method {
	case "gzip":
		d.ReadCloser = io.NopCloser(&gzipReader{in: in})
	case "bzip2":
		d.ReadCloser = newBzip2Reader(in, pool)
	case "xz":
		d.ReadCloser = pool.queue(func(q *queue) error { return splitXZ(in, q) })
	default:
		d.ReadCloser = pool.queue(func(q *queue) error { return splitZstd(in, q) })
	}
	return d
}

// reader says whether a failure is the data's or that of the reader below.
type reader struct {
	io.ReadCloser
	method string
	in     watchedReader
}

func (d *reader) Read(p []byte) (int, error) {
	n, err := d.ReadCloser.Read(p)
	if below, ok := errors.AsType[readError](err); ok {
		return n, below.error
	} else if err != nil && err != io.EOF { //nolint:errorlint // a wrapped EOF is a failure
		err = Explain(d.method, err)
	}
	return n, err
}

// Explain words a decoder's error for the user.
func Explain(format string, err error) error {
	if errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF) {
		return &syntax.Error{Cause: "the " + format + " data is cut short"}
	}
	return &syntax.Error{Cause: "the " + format + " data is damaged (" + syntax.Printable(err.Error()) + ")"}
}

type readError struct{ error }

type watchedReader struct{ r io.Reader }

func (w *watchedReader) Read(p []byte) (int, error) {
	n, err := w.r.Read(p)
	if err != nil && err != io.EOF {
		err = readError{err}
	}
	return n, err
}

// whole is for an error that came where the data may not end.
func whole(err error) error {
	if err == io.EOF { //nolint:errorlint // as above
		return io.ErrUnexpectedEOF
	}
	return err
}

// skipPadding passes zeros, and returns io.EOF if nothing else is left.
func skipPadding(in *bufio.Reader) error {
	for {
		if c, err := in.ReadByte(); err != nil {
			return err
		} else if c != 0 {
			return in.UnreadByte()
		}
	}
}

type gzipReader struct {
	in     *bufio.Reader
	member gzip.Reader
	open   bool
}

func (g *gzipReader) Read(p []byte) (n int, err error) {
	for n == 0 && err == nil && len(p) > 0 {
		if !g.open {
			if err := skipPadding(g.in); err != nil {
				return 0, err
			}
			if err := g.member.Reset(g.in); err != nil {
				return 0, whole(err)
			}
			g.member.Multistream(false)
		}
		n, err = g.member.Read(p)
		if g.open = err != io.EOF; !g.open { //nolint:errorlint // as above
			err = nil
		}
	}
	return n, err
}
