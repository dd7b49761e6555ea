package container

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/transform"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/decompress"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/syntax"
	"github.com/sprinkledb/sprinkle/index"
)

const (
	magicSize = 512
	// maxLayers allows for a download that was compressed again on its way.
	maxLayers = 3
)

var ErrNotText = errors.New("not RDF text")

// Open undoes compression and UTF-16, and reads ahead head bytes. The pool may be nil.
func Open(r io.Reader, head int, pool *decompress.Pool) (*Stream, error) {
	s := &Stream{r: r, Plain: true, Close: func() {}}
	err := s.decompress(pool)
	if err == nil && s.Archive == "" {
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

func (s *Stream) decompress(pool *decompress.Pool) (err error) {
	for layers := 0; ; layers++ {
		if s.Rest, err = s.Fill(nil, magicSize); err != nil {
			return err
		}
		method := decompress.Method(s.Rest)
		if s.Archive = archiveFormat(s.Rest); method == "" || s.Archive != "" {
			return nil
		}
		if layers == maxLayers {
			return fmt.Errorf("%w: it is compressed more than %d times over", ErrNotText, maxLayers)
		}
		r, outer := decompress.NewReader(method, s.detach(), pool), s.Close
		s.r, s.Plain, s.Close = r, false, func() { _ = r.Close(); outer() }
	}
}

// decode drops a byte order mark and converts UTF-16.
func (s *Stream) decode() error {
	var order binary.ByteOrder
	switch b := s.Rest; {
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
	s.isText, s.Rest = true, s.holdEnd(s.Rest)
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
