package decompress

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"math/bits"
	"slices"
)

// A bzip2 block starts with the first of these, and a stream ends with the second. Either may stand at any bit.
const blockMagic, endMagic = 0x314159265359, 0x177245385090

// longestSegment is more than any block takes.
const longestSegment = 4 << 20

// segment is the bits from one magic number up to the next. A block's own bits can spell one by chance, and then it has several.
type segment struct {
	data []byte
	// from and to count bits from the top of data[0]. from is just past the magic number.
	from, to int
	isEnd    bool
	// last says that nothing comes after it.
	last bool
}

// splitBzip2 starts to decode each segment as soon as its end is found.
func splitBzip2(in *bufio.Reader, q *queue) error {
	// A magic number that ends in some byte has one of these two bytes before that.
	var likely [256]bool
	for shift := range 8 {
		likely[byte(uint64(blockMagic)<<shift>>16)], likely[byte(uint64(endMagic)<<shift>>16)] = true, true
	}
	var s *segment
	var data []byte
	var window uint64
	for {
		chunk, err := in.Peek(max(in.Buffered(), 1))
		if len(chunk) == 0 {
			if err != io.EOF || s == nil {
				return whole(err)
			}
			s.data, s.to, s.last = data, 8*len(data), true
			return startSegment(q, s)
		}
		at := len(data)
		data = append(data, chunk...)
		_, _ = in.Discard(len(chunk))
		for ; at < len(data); at++ {
			window = window<<8 | uint64(data[at])
			for shift := 0; shift < 8 && likely[byte(window>>16)]; shift++ {
				magic, end := window>>shift&(1<<48-1), 8*(at+1)-shift
				if magic != blockMagic && magic != endMagic || s != nil && end-48 < s.from {
					continue
				}
				first := (end - 48) / 8
				if s != nil {
					s.data, s.to = data[:at+1:at+1], end-48
					if err := startSegment(q, s); err != nil {
						return err
					}
				}
				s, data, at = &segment{from: end - 8*first, isEnd: magic == endMagic}, slices.Clone(data[first:]), at-first
			}
		}
		if len(data) > longestSegment {
			if s == nil || !s.isEnd || len(bytes.TrimRight(data, "\x00")) > 16 {
				return errors.New("a block has no end")
			}
			data = data[:16] // padding
		}
	}
}

func startSegment(q *queue, s *segment) error {
	b := &block{source: s}
	if s.isEnd {
		return q.add(b)
	}
	if size := int64(len(s.data) + blockSize); q.reserve(size) {
		b.charged = size
	}
	return q.start(b, s.decode)
}

// bzip2Reader checks that the segments make whole streams.
type bzip2Reader struct {
	*queue
	sum   uint32
	ended bool
}

func newBzip2Reader(in *bufio.Reader, pool *Pool) *bzip2Reader {
	r := &bzip2Reader{queue: pool.queue(func(q *queue) error { return splitBzip2(in, q) })}
	r.next = r.block
	return r
}

func (r *bzip2Reader) block() (*block, error) {
	b, err := r.take()
	if b == nil || b.source == nil {
		if !r.ended {
			err = whole(err)
		}
		return b, err
	}
	s := b.source.(*segment)
	if s.isEnd {
		err = r.end(s)
	}
	for errors.Is(err, io.ErrUnexpectedEOF) && !s.last && len(s.data) < longestSegment {
		r.release(b) // or the next might wait for its memory
		more, failed := r.take()
		if more == nil || more.source == nil {
			return b, whole(failed)
		}
		r.release(more)
		next := more.source.(*segment)
		s.data, s.to, s.last = append(s.data[:s.to/8:s.to/8], next.data...), s.to/8*8+next.to, next.last
		if s.isEnd {
			err = r.end(s)
		} else {
			b.text, err = s.decode(b.text[:0])
		}
	}
	if !s.isEnd {
		in := s.bits()
		r.sum = bits.RotateLeft32(r.sum, 1) ^ uint32(in.read(32))
	}
	return b, err
}

// end checks a stream's checksum, and that only padding and the next stream's header follow it.
func (r *bzip2Reader) end(s *segment) error {
	if s.to-s.from < 32 {
		return io.ErrUnexpectedEOF
	}
	in := s.bits()
	if uint32(in.read(32)) != r.sum {
		return errChecksum
	}
	rest := bytes.TrimLeft(s.data[min((s.from+39)/8, s.to/8):s.to/8], "\x00")
	switch r.sum = 0; {
	case s.last && len(rest) == 0:
		r.ended = true
	case s.last && bytes.HasPrefix([]byte("BZh"), rest[:min(len(rest), 3)]):
		return io.ErrUnexpectedEOF
	case s.last || s.to%8 != 0 || len(rest) != 4 || string(rest[:3]) != "BZh":
		return errors.New("other data follows the end of a stream")
	}
	return nil
}
