package decompress

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"io"
	"slices"

	"github.com/klauspost/compress/zstd"
)

const (
	zstdMagic = "\x28\xb5\x2f\xfd"
	// maxZstdWindow is that of zstd --long=31.
	maxZstdWindow = 1 << 31
	// zstdBlock is the most text in a block. Frames are decoded apart if they have at most
	// zstdFrameBlocks, and short ones together until they have zstdJobBlocks.
	zstdBlock, zstdFrameBlocks, zstdJobBlocks = 128 << 10, 256, 16
)

func isSkippableFrame(head []byte) bool {
	return len(head) >= 4 && head[0]&0xf0 == 0x50 && string(head[1:4]) == "\x2a\x4d\x18"
}

// zstdFrames finds where frames end by the headers of their blocks.
type zstdFrames struct {
	in     *bufio.Reader
	data   []byte
	blocks int
	// checked says that the frame ends with a checksum.
	checked bool
	// While it is streamed, rest is what is left of data.
	rest  *bytes.Reader
	ended bool
}

func splitZstd(in *bufio.Reader, q *queue) error {
	decoder, err := zstd.NewReader(nil, zstd.WithDecoderConcurrency(cap(q.pool.cores)), zstd.WithDecoderMaxWindow(maxZstdWindow),
		zstd.WithDecoderMaxMemory(2*maxZstdWindow), zstd.WithDecodeAllCapLimit(true))
	if err != nil {
		return err
	}
	for {
		f, ended := &zstdFrames{in: in}, true
		for ended && f.blocks < zstdJobBlocks && len(f.data) < zstdBlock && skipPadding(in) != io.EOF { //nolint:errorlint // any other error comes again
			if ended, err = f.frame(); err != nil {
				return whole(err)
			}
		}
		size := f.blocks * zstdBlock
		decode := func(dst []byte) ([]byte, error) { return decoder.DecodeAll(f.data, slices.Grow(dst, size)) }
		switch {
		case len(f.data) == 0 && skipPadding(in) == io.EOF: //nolint:errorlint // as above
			return nil
		case ended && q.reserve(int64(1+size+len(f.data))):
			err = q.start(&block{charged: int64(1 + size + len(f.data))}, decode)
		case ended && f.blocks <= 2*zstdJobBlocks: // a stream would take the window that the frame declares, which may be gigabytes
			err = q.start(&block{}, decode)
		default:
			err = f.stream(q, ended)
		}
		if err != nil {
			return err
		}
	}
}

func (f *zstdFrames) take(n int) ([]byte, error) {
	at := len(f.data)
	f.data = slices.Grow(f.data, n)[:at+n]
	_, err := io.ReadFull(f.in, f.data[at:])
	return f.data[at:], whole(err)
}

// frame reads a frame's header and its first blocks, and reports whether those were all.
func (f *zstdFrames) frame() (ended bool, err error) {
	head, err := f.in.Peek(zstd.HeaderMaxSize)
	if len(head) >= 8 && isSkippableFrame(head) {
		_, err = f.in.Discard(8 + int(binary.LittleEndian.Uint32(head[4:])))
		return true, err
	}
	var header zstd.Header
	if err = nilIfEOF(err); err == nil {
		err = header.Decode(head)
	}
	if err == nil {
		_, err = f.take(header.HeaderSize)
	}
	for f.checked = header.HasCheckSum; err == nil && !ended && f.blocks < zstdFrameBlocks; f.blocks++ {
		ended, err = f.block()
	}
	return ended, err
}

func (f *zstdFrames) block() (last bool, err error) {
	header, err := f.take(3)
	if err != nil {
		return false, err
	}
	last, size := header[0]&1 != 0, int(header[0])>>3|int(header[1])<<5|int(header[2])<<13
	if header[0]>>1&3 == 1 { // a run of one byte
		size = 1
	}
	if last && f.checked {
		size += 4
	}
	_, err = f.take(size)
	return last, err
}

// stream decodes the frames in order, with the rest of the last if that has not ended.
func (f *zstdFrames) stream(q *queue, ended bool) error {
	f.rest, f.ended = bytes.NewReader(f.data), ended
	decoder, err := zstd.NewReader(f, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxZstdWindow), zstd.WithDecoderLowmem(false))
	if err != nil {
		return err
	}
	defer decoder.Close()
	return q.copy(decoder)
}

func (f *zstdFrames) Read(p []byte) (n int, err error) {
	if f.rest.Len() == 0 && !f.ended {
		f.data = f.data[:0]
		if f.ended, err = f.block(); err != nil {
			return 0, err
		}
		f.rest.Reset(f.data)
	}
	return f.rest.Read(p)
}
