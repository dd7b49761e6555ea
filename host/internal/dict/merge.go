package dict

import (
	"bytes"
	"context"
	"encoding/binary"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/base/parallel"
	"github.com/sprinkledb/sprinkle/host/internal/base/spill"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

// maxSamples bounds the keys that Merge sorts to choose its splitters.
const maxSamples = 1 << 18

// Merge writes the union of dictionaries. It returns, for each of them, the new ID
// of each of its IDs, with 0 for 0, and the block to free those by. New IDs keep
// the order of the old, so whatever was sorted by the old stays sorted.
func Merge(ctx context.Context, work Work, runs []*Dict, out *index.Writer) ([][]index.ID, *spill.Block, error) {
	keys := 0
	for _, d := range runs {
		keys += d.Len()
	}
	all, block, err := spill.Make[index.ID](work.Space, spill.Rest, keys+len(runs))
	if err != nil {
		return nil, nil, err
	}
	renumbered := make([][]index.ID, len(runs))
	for i, d := range runs {
		renumbered[i], all = all[:d.Len()+1], all[d.Len()+1:]
	}
	// The symbols are chosen from a sample of all keys, so the union is first written as a run.
	buffer := work.Space.NewBuffer()
	w, err := newRunWriter(work, index.NewWriter(buffer), keys)
	if err != nil {
		return nil, nil, err
	}
	cuts := splitters(runs, work.pieceBytes())
	window := make([]merger, parallel.Window(work.Threads))
	err = parallel.Ordered(ctx, work.Threads, len(cuts)-1, func(_, i int) (func() error, error) {
		m := &window[i%len(window)]
		m.merge(runs, renumbered, cuts[i], cuts[i+1])
		return func() error { return m.commit(w) }, nil
	})
	if err != nil {
		return nil, nil, err
	}
	union, view, err := w.readBack(buffer)
	if err != nil {
		return nil, nil, err
	}
	defer view.Free()
	return renumbered, block, w.keys.write(ctx, func() keyReader { return union.Cursor().Key }, out, false)
}

// runWriter writes a run of keys that come one by one.
type runWriter struct {
	*writer
	keys  *sortedKeys
	piece piece
}

// newRunWriter has room for at most so many keys.
func newRunWriter(work Work, out *index.Writer, most int) (*runWriter, error) {
	w, err := newWriter(&sortedKeys{work: work, count: most}, out, true)
	return &runWriter{writer: w, keys: newSortedKeys(work), piece: piece{keysOnly: true}}, err
}

func (w *runWriter) add(key []byte) error {
	if err := w.keys.add(term.KindOf(key), len(key)); err != nil {
		return err
	}
	p := &w.piece
	if p.add(key); p.count%bucketKeys == 0 && len(p.heads)+len(p.tails) >= 128<<10 {
		return w.take(p)
	}
	return nil
}

// readBack ends the run, which goes to buffer, and returns it with the block to free it by.
func (w *runWriter) readBack(buffer *spill.Buffer) (*Dict, *spill.Block, error) {
	defer buffer.Close()
	if err := w.take(&w.piece); err != nil {
		return nil, nil, err
	}
	if err := w.finish(nil); err != nil {
		return nil, nil, err
	}
	sections, err := w.out.Flush()
	if err != nil {
		return nil, nil, err
	}
	data, block, err := buffer.View()
	if err != nil {
		return nil, nil, err
	}
	d, err := OpenRun(index.Written(data, sections))
	return d, block, err
}

// size returns about how many bytes the keys of a bucket take when they are only front-coded.
func (d *Dict) size(b int) int {
	if d.plain != nil {
		return d.plain.size(b)
	}
	return d.packed.size(b)
}

// splitters cuts the key space into ranges that hold about size bytes of all runs together.
func splitters(runs []*Dict, size int) [][]byte {
	total := 0
	for _, d := range runs {
		for b := range d.buckets() {
			total += d.size(b)
		}
	}
	step := max(size/max(len(runs), 4), total/maxSamples, 256)
	var samples [][]byte
	for _, d := range runs {
		var last []byte
		for b, passed, c := 0, 0, d.Cursor(); b < d.buckets(); b++ {
			if passed >= step {
				// A little more than tells it from the sample before will do.
				key := term.Identity(c.Key(index.ID(b*bucketKeys + 1)))
				last, passed = bytes.Clone(key[:min(len(key), commonPrefix(last, key)+32)]), 0
				samples = append(samples, last)
			}
			passed += d.size(b)
		}
	}
	slices.SortFunc(samples, bytes.Compare)
	cuts := [][]byte{{}}
	for every, i := max(size/step, len(runs)), 0; i+every < len(samples); i += every {
		cuts = append(cuts, samples[i+every])
	}
	return append(cuts, []byte{0xff})
}

// merger merges one range of keys.
type merger struct {
	sources []source
	heap    []*source
	// merged holds the keys in order, as the entries of one long plain bucket.
	merged   []byte
	previous []byte
}

// source walks the part of a run that is in the range.
type source struct {
	cursor        Cursor
	first         index.ID
	key, identity []byte
	// ids is where its keys' new IDs go, and done counts those that have one.
	ids  []index.ID
	done int
}

func (s *source) advance() {
	s.key = s.cursor.Key(s.first + index.ID(s.done))
	s.identity = term.Identity(s.key)
}

func (s *source) before(other *source) bool {
	if c := bytes.Compare(s.identity, other.identity); c != 0 {
		return c < 0
	}
	return bytes.Compare(s.key[len(s.identity):], other.key[len(s.identity):]) < 0
}

// merge numbers the keys from lo up to hi, starting at 1.
func (m *merger) merge(runs []*Dict, renumbered [][]index.ID, lo, hi []byte) {
	if m.sources == nil {
		m.sources = make([]source, len(runs))
	}
	m.heap, m.merged, m.previous = m.heap[:0], m.merged[:0], m.previous[:0]
	for i, d := range runs {
		s, first := &m.sources[i], d.LowerBound(lo)
		if s.cursor.dict, s.first, s.ids, s.done = d, first, renumbered[i][first:d.LowerBound(hi)], 0; len(s.ids) == 0 {
			continue
		}
		s.advance()
		m.heap = append(m.heap, s)
	}
	for i := len(m.heap) / 2; i > 0; i-- {
		m.sink(i - 1)
	}
	for count, identity := index.ID(0), 0; len(m.heap) > 0; m.sink(0) {
		s := m.heap[0]
		kept := s.cursor.dict.kept
		if shared := commonPrefix(m.previous, s.key); (shared < identity || len(s.identity) != identity) && (kept == nil || kept(s.first+index.ID(s.done))) {
			m.merged = binary.AppendUvarint(binary.AppendUvarint(m.merged, uint64(shared)), uint64(len(s.key)-shared))
			m.merged = append(m.merged, s.key[shared:]...)
			m.previous, identity = append(m.previous[:shared], s.key[shared:]...), len(s.identity)
			count++
		}
		s.ids[s.done] = count
		if s.done++; s.done < len(s.ids) {
			s.advance()
		} else {
			m.heap[0], m.heap = m.heap[len(m.heap)-1], m.heap[:len(m.heap)-1]
		}
	}
}

func (m *merger) sink(i int) {
	for heap := m.heap; 2*i+1 < len(heap); {
		child := 2*i + 1
		if child+1 < len(heap) && heap[child+1].before(heap[child]) {
			child++
		}
		if !heap[child].before(heap[i]) {
			return
		}
		heap[i], heap[child], i = heap[child], heap[i], child
	}
}

// commit writes the range, and shifts its IDs into place.
func (m *merger) commit(w *runWriter) error {
	base := index.ID(w.keys.count)
	for i := range m.sources {
		ids := m.sources[i].ids
		for j := range ids {
			ids[j] += base
		}
	}
	for at, entries := 0, (plain{keys: m.merged}); at < len(m.merged); {
		shared, from, to := entries.entry(at)
		m.previous, at = append(m.previous[:shared], m.merged[from:to]...), to
		if err := w.add(m.previous); err != nil {
			return err
		}
	}
	return nil
}

// Relabel returns a run of the keys of d with a prefix before every blank node's label. All IDs stay as they are.
// It lasts as long as the space.
func Relabel(ctx context.Context, work Work, d *Dict, prefix string) (*Dict, error) {
	buffer := work.Space.NewBuffer()
	w, err := newRunWriter(work, index.NewWriter(buffer), d.Len())
	if err != nil {
		return nil, err
	}
	var key []byte
	for id, c := 1, d.Cursor(); id <= d.Len(); id++ {
		if id%bucketKeys == 0 && ctx.Err() != nil {
			return nil, context.Cause(ctx)
		}
		key = term.AppendRelabelled(key[:0], c.Key(index.ID(id)), prefix)
		if err := w.add(key); err != nil {
			return nil, err
		}
	}
	relabelled, _, err := w.readBack(buffer)
	if err == nil {
		relabelled.kept = d.kept
	}
	return relabelled, err
}
