// Package gen writes synthetic N-Triples for benchmarks. A dataset is cut into
// pieces that each have their own random stream, so its bytes depend on the seed
// and never on the number of threads.
package gen

import (
	"context"
	"encoding/binary"
	"io"
	"iter"
	"math/bits"
	"math/rand/v2"
	"runtime"
	"slices"
)

// A piece appends one part of a dataset to dst.
type piece func(dst []byte) []byte

// writeInOrder builds pieces on up to threads goroutines (0 means one for each
// core) and writes them to w in their order.
func writeInOrder(ctx context.Context, w io.Writer, threads int, pieces iter.Seq[piece]) error {
	if threads <= 0 {
		threads = runtime.GOMAXPROCS(0)
	}
	var building []chan []byte
	writeOldest := func() ([]byte, error) {
		text := <-building[0]
		building = building[1:]
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		_, err := w.Write(text)
		return text[:0], err
	}
	for build := range pieces {
		var buffer []byte
		if len(building) == threads {
			var err error
			if buffer, err = writeOldest(); err != nil {
				return err
			}
		}
		// Buffered, so that a piece abandoned after an error still ends.
		built := make(chan []byte, 1)
		building = append(building, built)
		go func() { built <- build(buffer) }()
	}
	for len(building) > 0 {
		if _, err := writeOldest(); err != nil {
			return err
		}
	}
	return nil
}

// A stream draws from ChaCha8 directly: its output is specified, whereas the way
// that rand.Rand reduces it to a range may change between Go releases.
type stream struct{ *rand.ChaCha8 }

// newStream returns the independent stream that a seed has at position (a, b).
func newStream(seed uint64, a, b int) stream {
	var key [32]byte
	binary.LittleEndian.PutUint64(key[0:], seed)
	binary.LittleEndian.PutUint64(key[8:], uint64(a))
	binary.LittleEndian.PutUint64(key[16:], uint64(b))
	return stream{rand.NewChaCha8(key)}
}

// below returns a number from 0 to n-1.
func (s stream) below(n int) int {
	high, _ := bits.Mul64(s.Uint64(), uint64(n))
	return int(high)
}

// A span is a range of counts that includes both ends.
type span struct{ min, max int }

func (s stream) within(r span) int { return r.min + s.below(r.max-r.min+1) }

// distinct returns k different numbers below n, reusing dst. k must not exceed n.
func (s stream) distinct(dst []int, k, n int) []int {
	dst = dst[:0]
	for len(dst) < k {
		if x := s.below(n); !slices.Contains(dst, x) {
			dst = append(dst, x)
		}
	}
	return dst
}
