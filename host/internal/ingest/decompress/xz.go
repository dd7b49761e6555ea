package decompress

import (
	"bufio"
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"hash"
	"hash/crc32"
	"hash/crc64"
	"io"
	"slices"

	"github.com/ulikunitz/xz/lzma"
)

const xzMagic = "\xfd7zXZ\x00"

// maxXZWindow is the largest dictionary that xz writes.
const maxXZWindow = 1536 << 20

var errXZ = errors.New("its structure is wrong")

// xzStream reads the container around LZMA2 blocks.
type xzStream struct {
	in    *bufio.Reader
	q     *queue
	flags []byte
	// records are the sizes of the blocks so far, as the index at the end must list them.
	records []byte
	blocks  uint64
}

func splitXZ(in *bufio.Reader, q *queue) error {
	for skipPadding(in) != io.EOF { //nolint:errorlint // any other error comes again
		if err := (&xzStream{in: in, q: q}).read(); err != nil {
			return whole(err)
		}
	}
	return nil
}

func (x *xzStream) take(n int) ([]byte, error) {
	data := make([]byte, n)
	_, err := io.ReadFull(x.in, data)
	return data, whole(err)
}

// sealed reports whether data ends with the checksum of the rest.
func sealed(data []byte) bool {
	return crc32.ChecksumIEEE(data[:len(data)-4]) == binary.LittleEndian.Uint32(data[len(data)-4:])
}

func (x *xzStream) read() error {
	header, err := x.take(12)
	if err != nil {
		return err
	}
	if x.flags = header[6:8]; string(header[:6]) != xzMagic || !sealed(header[6:]) || !slices.Contains([]byte{0, 1, 4, 10}, x.flags[1]) {
		return errXZ
	}
	for {
		first, err := x.in.Peek(1)
		if err != nil {
			return err
		}
		if first[0] == 0 {
			return x.end()
		}
		if header, err = x.take(4 * (int(first[0]) + 1)); err == nil {
			err = x.block(header)
		}
		if err != nil {
			return err
		}
	}
}

// check returns the stream's kind of checksum, and its length.
func (x *xzStream) check() (hash.Hash, int) {
	switch x.flags[1] {
	case 4:
		return crc64.New(crc64.MakeTable(crc64.ECMA)), 8
	case 10:
		return sha256.New(), 32
	}
	return crc32.NewIEEE(), 4 * int(x.flags[1])
}

func (x *xzStream) block(header []byte) (err error) {
	if !sealed(header) {
		return errChecksum
	}
	fields := bytes.NewReader(header[2 : len(header)-4])
	var sizes [2]uint64 // packed and unpacked, if the header has them
	for i := range sizes {
		if header[1]>>(6+i)&1 != 0 {
			sizes[i], _ = binary.ReadUvarint(fields)
		}
	}
	var filter [3]byte
	if _, err := io.ReadFull(fields, filter[:]); err != nil || header[1]&3 != 0 || filter[0] != 0x21 || filter[1] != 1 {
		return errors.New("it uses a filter other than LZMA2")
	}
	window, err := lzma.DecodeDictCap(filter[2])
	if err != nil {
		return err
	}
	if window > maxXZWindow {
		return errors.New("its dictionary is larger than xz can make")
	}
	if sizes[1] > 0 {
		window = int64(min(uint64(window), max(sizes[1], lzma.MinDictCap)))
	}
	_, checkSize := x.check()
	if size := int64(sizes[0]+sizes[1]) + window; min(sizes[0], sizes[1]) > 0 && max(sizes[0], sizes[1]) < 1<<30 && x.q.reserve(size) {
		data, failed := x.take(int(sizes[0]+3)&^3 + checkSize)
		err = x.q.start(&block{charged: size}, func(dst []byte) ([]byte, error) {
			dst = slices.Grow(dst, int(sizes[1]))[:sizes[1]]
			if failed != nil {
				return nil, failed
			}
			got, err := x.unpack(bytes.NewReader(data), window, func(r io.Reader) error {
				if _, err := io.ReadFull(r, dst); err != nil {
					return err
				}
				_, err := io.CopyN(io.Discard, r, 1) // to pass the end mark
				return nilIfEOF(err)
			})
			if err == nil && got != sizes {
				err = errXZ
			}
			return dst, whole(err)
		})
	} else {
		sizes, err = x.unpack(x.in, window, x.q.copy)
	}
	x.records = binary.AppendUvarint(binary.AppendUvarint(x.records, uint64(len(header)+checkSize)+sizes[0]), sizes[1])
	x.blocks++
	return err
}

func nilIfEOF(err error) error {
	if err == io.EOF { //nolint:errorlint // a wrapped EOF is a failure
		return nil
	}
	return err
}

type counter uint64

func (c *counter) Write(p []byte) (int, error) {
	*c += counter(len(p))
	return len(p), nil
}

// unpack passes use the text of a block, checks it, and returns its sizes.
func (x *xzStream) unpack(in io.Reader, window int64, use func(io.Reader) error) (sizes [2]uint64, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%v", cause)
		}
	}()
	chunks := &lzma2Chunks{in: in}
	text, err := lzma.Reader2Config{DictCap: int(window)}.NewReader2(chunks)
	if err != nil {
		return sizes, err
	}
	var unpacked counter
	sum, checkSize := x.check()
	if err := cmp.Or(use(io.TeeReader(text, io.MultiWriter(sum, &unpacked))), chunks.err); err != nil {
		return sizes, cmp.Or(chunks.err, err)
	}
	want := sum.Sum(nil)[:checkSize]
	if checkSize < sha256.Size {
		slices.Reverse(want)
	}
	want = append(make([]byte, -chunks.size&3, 64), want...)
	got := make([]byte, len(want))
	if _, err := io.ReadFull(in, got); err != nil {
		return sizes, whole(err)
	} else if !bytes.Equal(got, want) {
		return sizes, errChecksum
	}
	return [2]uint64{chunks.size, uint64(unpacked)}, nil
}

// lzma2Chunks counts what the decoder reads, and keeps it from taking the end of the input for the end of a block.
type lzma2Chunks struct {
	in   io.Reader
	size uint64
	err  error
}

func (c *lzma2Chunks) Read(p []byte) (int, error) {
	n, err := c.in.Read(p)
	c.size, c.err = c.size+uint64(n), cmp.Or(c.err, whole(err))
	return n, c.err
}

// end checks the index and the footer, which follow from the blocks.
func (x *xzStream) end() error {
	index := append(binary.AppendUvarint([]byte{0}, x.blocks), x.records...)
	index = append(index, make([]byte, -len(index)&3)...)
	index = binary.LittleEndian.AppendUint32(index, crc32.ChecksumIEEE(index))
	footer := append(binary.LittleEndian.AppendUint32(nil, uint32(len(index)/4-1)), x.flags...)
	want := slices.Concat(binary.LittleEndian.AppendUint32(index, crc32.ChecksumIEEE(footer)), footer, []byte("YZ"))
	got, err := x.take(len(want))
	if err == nil && !bytes.Equal(got, want) {
		return errXZ
	}
	return err
}
