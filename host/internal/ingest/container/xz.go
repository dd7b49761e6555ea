package container

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"

	"github.com/ulikunitz/xz"
)

const xzFooterSize = 12

// xzReader insists on a stream footer at the end of the data. The library takes
// a file that is cut off between two blocks for a whole one.
type xzReader struct {
	text io.Reader
	tail xzTail
}

func newXZReader(r io.Reader) (*xzReader, error) {
	x := new(xzReader)
	var err error
	// The library reads a byte at a time, so the buffer goes after the tee.
	x.text, err = xz.NewReader(buffered(io.TeeReader(r, &x.tail)))
	return x, err
}

func (x *xzReader) Read(p []byte) (int, error) {
	n, err := x.text.Read(p)
	if errors.Is(err, io.EOF) && !x.tail.isFooter() {
		err = io.ErrUnexpectedEOF
	}
	return n, err
}

// xzTail keeps the last bytes written to it, apart from padding with zeros.
type xzTail struct {
	last  []byte
	zeros int
}

func (t *xzTail) Write(p []byte) (int, error) {
	data := bytes.TrimRight(p, "\x00")
	if len(data) > 0 {
		t.last = append(append(t.last, make([]byte, min(t.zeros, xzFooterSize))...), data[max(len(data)-xzFooterSize, 0):]...)
		t.last, t.zeros = t.last[max(len(t.last)-xzFooterSize, 0):], 0
	}
	t.zeros += len(p) - len(data)
	return len(p), nil
}

func (t *xzTail) isFooter() bool {
	return len(t.last) == xzFooterSize && string(t.last[10:]) == "YZ" &&
		binary.LittleEndian.Uint32(t.last) == crc32.ChecksumIEEE(t.last[4:10])
}
