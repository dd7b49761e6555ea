package container

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"golang.org/x/text/transform"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/syntax"
	"github.com/sprinkledb/sprinkle/index"
)

const (
	magicSize = 512
	// maxLayers allows for a download that was compressed again on its way.
	maxLayers = 3
	// maxZstdWindow is that of zstd --long=31.
	maxZstdWindow = 1 << 31
)

var ErrNotText = errors.New("not RDF text")

// Open undoes compression and UTF-16, and reads ahead head bytes.
func Open(r io.Reader, head int) (*Stream, error) {
	s := &Stream{r: r, Plain: true, Close: func() {}}
	err := s.decompress()
	if err == nil {
		err = s.decode()
	}
	if err == nil {
		s.Rest, err = s.Fill(s.Rest, head)
	}
	if err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

func (s *Stream) startsWith(magic string) bool { return bytes.HasPrefix(s.Rest, []byte(magic)) }

func (s *Stream) compression() string {
	switch {
	case s.startsWith("\x1f\x8b"):
		return "gzip"
	case s.startsWith("BZh") && len(s.Rest) >= 10 &&
		(string(s.Rest[4:10]) == "1AY&SY" || string(s.Rest[4:10]) == "\x17\x72\x45\x38\x50\x90"):
		return "bzip2"
	case s.startsWith("\xfd7zXZ\x00"):
		return "xz"
	case s.startsWith("\x28\xb5\x2f\xfd"),
		len(s.Rest) >= 4 && s.Rest[0]&0xf0 == 0x50 && string(s.Rest[1:4]) == "\x2a\x4d\x18": // a skippable frame
		return "zstd"
	}
	return ""
}

func (s *Stream) decompress() (err error) {
	for layers := 0; ; layers++ {
		if s.Rest, err = s.Fill(nil, magicSize); err != nil {
			return err
		}
		name := s.compression()
		if name == "" {
			return nil
		}
		if layers == maxLayers {
			return fmt.Errorf("%w: it is compressed more than %d times over", ErrNotText, maxLayers)
		}
		d := &decompressor{name: name, in: watchedReader{r: s.detach()}}
		if d.out, err = s.newDecoder(name, &d.in); err != nil {
			return d.explain(err)
		}
		s.r, s.Plain = d, false
	}
}

func buffered(r io.Reader) *bufio.Reader { return bufio.NewReaderSize(r, 64<<10) }

func (s *Stream) newDecoder(name string, r io.Reader) (io.Reader, error) {
	switch name {
	case "gzip":
		return gzip.NewReader(buffered(r))
	case "bzip2":
		return bzip2.NewReader(buffered(r)), nil
	case "xz":
		return newXZReader(r)
	}
	d, err := zstd.NewReader(buffered(r), zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxZstdWindow),
		zstd.WithDecoderLowmem(false))
	if err == nil {
		outer := s.Close
		s.Close = func() { d.Close(); outer() }
	}
	return d, err
}

// decompressor says whether a failure is the data's or that of the reader below.
type decompressor struct {
	name string
	in   watchedReader
	out  io.Reader
}

func (d *decompressor) Read(p []byte) (int, error) {
	n, err := d.out.Read(p)
	if err != nil && err != io.EOF { //nolint:errorlint // a wrapped EOF is a failure
		err = d.explain(err)
	}
	return n, err
}

func (d *decompressor) explain(err error) error {
	switch {
	case d.in.err != nil:
		return d.in.err
	case errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF):
		return &syntax.Error{Cause: "the " + d.name + " data is cut short"}
	}
	return &syntax.Error{Cause: "the " + d.name + " data is damaged (" + err.Error() + ")"}
}

type watchedReader struct {
	r   io.Reader
	err error
}

func (w *watchedReader) Read(p []byte) (int, error) {
	n, err := w.r.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		w.err = err
	}
	return n, err
}

// decode drops a byte order mark and converts UTF-16.
func (s *Stream) decode() error {
	var order binary.ByteOrder
	switch b := s.Rest; {
	case s.startsWith("PK\x03\x04"), s.startsWith("7z\xbc\xaf"), len(b) > 262 && string(b[256:262]) == "\x00ustar":
		return fmt.Errorf("%w: it is an archive, so unpack it and load the folder", ErrNotText)
	case s.startsWith(index.Magic):
		return fmt.Errorf("%w: it is a Sprinkle store, so name it as a source, in an uncompressed file", ErrNotText)
	case s.startsWith("\xff\xfe\x00\x00"), s.startsWith("\x00\x00\xfe\xff"):
		return errors.New("the text is UTF-32: convert it to UTF-8")
	case s.startsWith(syntax.ByteOrderMark):
		s.Rest, s.Mark = b[len(syntax.ByteOrderMark):], int64(len(syntax.ByteOrderMark))
	case s.startsWith("\xff\xfe"):
		s.Rest, order = b[2:], binary.LittleEndian
	case s.startsWith("\xfe\xff"):
		s.Rest, order = b[2:], binary.BigEndian
	case len(b) >= 4 && b[0] > 0 && b[1] == 0 && b[2] > 0 && b[3] == 0:
		order = binary.LittleEndian
	case len(b) >= 4 && b[0] == 0 && b[1] > 0 && b[2] == 0 && b[3] > 0:
		order = binary.BigEndian
	}
	if order != nil {
		s.Transcode(utf16Decoder{order: order})
		s.Wide = true
	}
	return nil
}

// Transcode puts the rest of the text through a decoder.
func (s *Stream) Transcode(decoder transform.Transformer) {
	r := transform.NewReader(s.detach(), decoder)
	s.r, s.Plain = r, false
}

// utf16Decoder refuses what the one in x/text would turn into U+FFFD.
type utf16Decoder struct {
	transform.NopResetter
	order binary.ByteOrder
}

func (d utf16Decoder) Transform(dst, src []byte, atEOF bool) (written, read int, err error) {
	for read < len(src) {
		size := 2
		if len(src)-read >= 2 && utf16.IsSurrogate(rune(d.order.Uint16(src[read:]))) {
			size = 4
		}
		switch {
		case len(src)-read < size && atEOF:
			return written, read, &syntax.Error{Cause: "the UTF-16 text ends in the middle of a character"}
		case len(src)-read < size:
			return written, read, transform.ErrShortSrc
		case len(dst)-written < utf8.UTFMax:
			return written, read, transform.ErrShortDst
		}
		r := rune(d.order.Uint16(src[read:]))
		if size == 4 {
			if r = utf16.DecodeRune(r, rune(d.order.Uint16(src[read+2:]))); r == utf8.RuneError {
				return written, read, &syntax.Error{Cause: "the UTF-16 text holds half of a surrogate pair"}
			}
		}
		written += utf8.EncodeRune(dst[written:], r)
		read += size
	}
	return written, read, nil
}
