package dict

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math/bits"

	"github.com/sprinkledb/sprinkle/host/internal/base/parallel"
	"github.com/sprinkledb/sprinkle/host/internal/base/spill"
	"github.com/sprinkledb/sprinkle/host/internal/dict/fsst"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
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

// sortedKeys counts distinct keys that come in order, and cuts them into pieces.
type sortedKeys struct {
	work                 Work
	count, valued, typed int
	// cuts has how many keys come before each piece but the first, and pending is the bytes since the last.
	cuts              []int
	pending, perPiece int
}

func newSortedKeys(work Work) *sortedKeys {
	if work.MaxTerms == 0 {
		work.MaxTerms = MaxTerms
	}
	return &sortedKeys{work: work, perPiece: work.pieceBytes()}
}

func (s *sortedKeys) add(kind term.Kind, size int) error {
	if s.count == s.work.MaxTerms {
		return fmt.Errorf("%w: a store holds at most %d; split the data over several stores", ErrTooManyTerms, s.count)
	}
	if s.count%bucketKeys == 0 && s.pending >= s.perPiece {
		s.cuts, s.pending = append(s.cuts, s.count), 0
	}
	const overhead = 16
	s.count, s.pending = s.count+1, s.pending+size+overhead
	if kind.HasValue() {
		s.valued++
	}
	if hasTypes(kind) {
		s.typed++
	}
	return nil
}

// A keyReader returns the key of an ID, for one goroutine. It lasts until the next call.
type keyReader func(index.ID) []byte

// write writes the keys as a dictionary. A run is one that is only to be merged: it is not compressed, and has no values or types.
func (s *sortedKeys) write(ctx context.Context, newReader func() keyReader, out *index.Writer, run bool) error {
	var symbols *fsst.Encoder
	if !run {
		symbols = fsst.Train(sample(newReader(), s.count))
	}
	w, err := newWriter(s, out, run)
	if err != nil {
		return err
	}
	cuts := append(append([]int{0}, s.cuts...), s.count)
	window := make([]piece, parallel.Window(s.work.Threads))
	err = parallel.Ordered(ctx, s.work.Threads, len(cuts)-1, func(_, i int) (func() error, error) {
		p, key := &window[i%len(window)], newReader()
		p.symbols, p.keysOnly = symbols, run
		for n := cuts[i]; n < cuts[i+1]; n++ {
			p.add(key(index.ID(n + 1)))
		}
		return func() error { return w.take(p) }, nil
	})
	if err != nil {
		return err
	}
	return w.finish(symbols.Table())
}

const (
	// A sample is one bucket in sampleShare, but at least leastSample bytes and at most mostSample.
	sampleShare = 32
	leastSample = 128 << 10
	mostSample  = 4 << 20
	// mostTexts bounds the memory of a sample of short strings.
	mostTexts = 1 << 18
	// sampledTail is the most that one key's tail gives to it.
	sampledTail = 2 << 10
)

// sample returns strings like those that so many keys will have encoded, and how many times more of them there are.
// It depends on nothing but the keys, so neither does the table.
func sample(key keyReader, keys int) (texts [][]byte, scale int) {
	buckets := (keys + bucketKeys - 1) / bucketKeys
	width, size, taken := bits.Len(uint(buckets)), 0, 0
	var last []byte
	for n := uint64(0); n < 1<<width && size < mostSample && len(texts) < mostTexts && (size < leastSample || taken < buckets/sampleShare); n++ {
		// Steps of the golden ratio spread any first numbers evenly, and keep out of step with data that has a period.
		b := int(n * (0x9e3779b97f4a7c15>>(64-width) | 1) % (1 << width))
		if b >= buckets {
			continue
		}
		last, taken = last[:0], taken+1
		for i := b * bucketKeys; i < min((b+1)*bucketKeys, keys); i++ {
			k := key(index.ID(i + 1))
			head := k[:min(len(k), headBytes)]
			for _, text := range [...][]byte{head[commonPrefix(last, head):], k[len(head):min(len(k), headBytes+sampledTail)]} {
				if len(text) > 0 {
					texts, size = append(texts, bytes.Clone(text)), size+len(text)
				}
			}
			last = append(last[:0], head...)
		}
	}
	return texts, max(buckets/max(taken, 1), 1)
}

// writer writes pieces, which come in order, to a store file. The tails go straight there, and the rest waits.
type writer struct {
	out     *index.Writer
	run     bool
	heads   *spill.Buffer
	buckets []uint64
	kinds   [256]uint32
	values  []float64
	types   *typeWriter
	blocks  [3]*spill.Block
}

// newWriter has room for as many keys as s counts.
func newWriter(s *sortedKeys, out *index.Writer, run bool) (*writer, error) {
	space, valued, typed := s.work.Space, s.valued, s.typed
	if run {
		valued, typed = 0, 0
	}
	w := &writer{out: out, run: run, heads: space.NewBuffer()}
	var errs [3]error
	var types []uint16
	w.buckets, w.blocks[0], errs[0] = spill.Make[uint64](space, spill.Work, s.count/bucketKeys+2)
	w.values, w.blocks[1], errs[1] = spill.Make[float64](space, spill.Work, valued)
	types, w.blocks[2], errs[2] = spill.Make[uint16](space, spill.Work, typed)
	if err := errors.Join(errs[:]...); err != nil {
		return nil, err
	}
	w.buckets, w.values, w.types = w.buckets[:1], w.values[:0], newTypeWriter(types[:0])
	out.Begin(sectionTails)
	return w, nil
}

// take adds a piece, and resets it.
func (w *writer) take(p *piece) error {
	defer p.reset()
	p.end()
	for _, at := range p.tailStarts {
		binary.LittleEndian.PutUint64(p.heads[at:], binary.LittleEndian.Uint64(p.heads[at:])+w.out.Offset())
	}
	for _, end := range p.ends {
		w.buckets = append(w.buckets, uint64(w.heads.Len())+end)
	}
	for kind, n := range p.kinds {
		w.kinds[kind] += n
	}
	w.values = append(w.values, p.values...)
	w.types.add(&p.types, p.typeOf)
	if len(p.heads) > 0 {
		if _, err := w.heads.WriteAt(p.heads, w.heads.Len()); err != nil {
			return err
		}
	}
	return w.out.Append(p.tails)
}

func (w *writer) finish(symbols *fsst.Table) error {
	heads, block, err := w.heads.View()
	if w.heads.Close(); err != nil {
		return err
	}
	w.out.Section(sectionHeads, heads)
	w.out.Section(sectionBuckets, index.Bytes(w.buckets))
	w.out.Section(sectionSymbols, symbols.Bytes())
	if !w.run {
		list, numbers := w.types.finish()
		w.out.Section(sectionValues, index.Bytes(w.values))
		w.out.Section(sectionTypeKeys, list)
		w.out.Section(sectionTypes, numbers)
	}
	w.out.Begin(sectionKinds)
	for _, block := range append(w.blocks[:], block) {
		block.Free()
	}
	return w.out.Append(index.Bytes(kindStarts(&w.kinds)))
}
