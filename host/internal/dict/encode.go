package dict

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math/bits"

	"github.com/sprinkledb/sprinkle/host/internal/base/spill"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

// The sections that hold a dictionary.
const (
	sectionKeys    = "dict.keys"
	sectionBuckets = "dict.buckets"
	sectionValues  = "dict.values"
	sectionKinds   = "dict.kinds"
)

// ErrTooManyTerms is wrapped by the error for data with more terms than there are IDs.
var ErrTooManyTerms = errors.New("too many distinct terms")

// Work is what building a dictionary may use.
type Work struct {
	Space   *spill.Space
	Threads int
	// MaxTerms lowers the limit on terms, unless it is 0.
	MaxTerms int
}

// pieceBytes is about how much of a dictionary one task prepares.
func (w Work) pieceBytes() int {
	return int(min(max(w.Space.Budget()/int64(32*w.Threads), 16<<10), 512<<10))
}

// Open returns the dictionary in a store file. It lasts as long as the file's bytes.
func Open(f *index.File) (*Dict, error) {
	d := &Dict{
		keys:    f.Section(sectionKeys),
		buckets: index.View[uint64](f.Section(sectionBuckets)),
		kinds:   index.View[index.ID](f.Section(sectionKinds)),
		values:  index.View[float64](f.Section(sectionValues)),
	}
	if len(d.kinds) != 257 || d.kinds[0] != 1 || len(d.buckets) != (d.Len()+bucketKeys-1)/bucketKeys || len(d.values) != d.valued() {
		return nil, fmt.Errorf("%w: the dictionary's sections disagree in size", index.ErrDamaged)
	}
	return d, nil
}

// valued counts the terms that have a value.
func (d *Dict) valued() int { return int(d.kinds[term.Date+1] - d.kinds[term.Number]) }

// encoder front-codes keys that arrive in order.
type encoder struct {
	// keys is the entries from offset flushed onwards.
	keys    []byte
	flushed uint64
	buckets []uint64
	values  []float64
	kinds   [256]uint32
	count   int
}

// add takes a key that starts with shared bytes of the one before.
func (e *encoder) add(key []byte, shared int) {
	if e.count%bucketKeys == 0 {
		e.buckets, shared = append(e.buckets, e.flushed+uint64(len(e.keys))), 0
	}
	e.keys = appendEntry(e.keys, key, shared)
	if term.KindOf(key).HasValue() {
		e.values = append(e.values, term.Value(key))
	}
	e.kinds[key[0]]++
	e.count++
}

func appendEntry(dst, key []byte, shared int) []byte {
	dst = binary.AppendUvarint(dst, uint64(shared))
	dst = binary.AppendUvarint(dst, uint64(len(key)-shared))
	return append(dst, key[shared:]...)
}

func (e *encoder) kindStarts() []index.ID {
	starts := make([]index.ID, 257)
	starts[0] = 1
	for k, n := range e.kinds {
		starts[k+1] = starts[k] + n
	}
	return starts
}

// writer is an encoder that streams to a store file.
type writer struct {
	encoder
	out    *index.Writer
	limit  int
	blocks [2]*spill.Block
}

// newWriter has room for so many keys, of which so many have values.
func newWriter(work Work, out *index.Writer, keys, valued int) (w *writer, err error) {
	w = &writer{out: out, limit: MaxTerms}
	if work.MaxTerms > 0 {
		w.limit = work.MaxTerms
	}
	if w.buckets, w.blocks[0], err = spill.Make[uint64](work.Space, spill.Work, keys/bucketKeys+1); err != nil {
		return nil, err
	}
	if w.values, w.blocks[1], err = spill.Make[float64](work.Space, spill.Work, valued); err != nil {
		return nil, err
	}
	w.buckets, w.values = w.buckets[:0], w.values[:0]
	out.Begin(sectionKeys)
	return w, nil
}

func (w *writer) write(key []byte, shared int) error {
	if w.count == w.limit {
		return fmt.Errorf("%w: a store holds at most %d; split the data over several stores", ErrTooManyTerms, w.limit)
	}
	if w.add(key, shared); len(w.keys) < 128<<10 {
		return nil
	}
	return w.flush()
}

func (w *writer) flush() error {
	keys := w.keys
	w.keys, w.flushed = keys[:0], w.flushed+uint64(len(keys))
	return w.out.Append(keys)
}

func (w *writer) finish() error {
	err := w.flush()
	w.out.Section(sectionBuckets, index.Bytes(w.buckets))
	w.out.Section(sectionValues, index.Bytes(w.values))
	w.out.Section(sectionKinds, index.Bytes(w.kindStarts()))
	for _, block := range w.blocks {
		block.Free()
	}
	return err
}

func commonPrefix(a, b []byte) int {
	n, i := min(len(a), len(b)), 0
	for ; i+8 <= n; i += 8 {
		if x := binary.LittleEndian.Uint64(a[i:]) ^ binary.LittleEndian.Uint64(b[i:]); x != 0 {
			return i + bits.TrailingZeros64(x)/8
		}
	}
	for i < n && a[i] == b[i] {
		i++
	}
	return i
}
