package dict

import (
	"bytes"
	"context"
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
	keys, valued := 0, 0
	for _, d := range runs {
		keys, valued = keys+d.Len(), valued+d.valued()
	}
	all, block, err := spill.Make[index.ID](work.Space, spill.Rest, keys+len(runs))
	if err != nil {
		return nil, nil, err
	}
	renumbered := make([][]index.ID, len(runs))
	for i, d := range runs {
		renumbered[i], all = all[:d.Len()+1], all[d.Len()+1:]
	}
	w, err := newWriter(work, out, keys, valued)
	if err != nil {
		return nil, nil, err
	}
	cuts := splitters(runs, work.pieceBytes())
	window := make([]merger, parallel.Window(work.Threads))
	var last []byte
	err = parallel.Ordered(ctx, work.Threads, len(cuts)-1, func(_, i int) (func() error, error) {
		m := &window[i%len(window)]
		m.merge(runs, renumbered, cuts[i], cuts[i+1])
		return func() (err error) {
			last, err = m.commit(w, last)
			return err
		}, nil
	})
	if err != nil {
		return nil, nil, err
	}
	return renumbered, block, w.finish()
}

// splitters cuts the key space into ranges that hold about size bytes of all runs together.
func splitters(runs []*Dict, size int) [][]byte {
	total := 0
	for _, d := range runs {
		total += len(d.keys)
	}
	step := max(size/max(len(runs), 4), total/maxSamples, 256)
	var samples [][]byte
	for _, d := range runs {
		next := uint64(step)
		for _, at := range d.buckets {
			if at >= next {
				_, from, to := d.entry(int(at))
				samples, next = append(samples, term.Identity(d.keys[from:to])), at+uint64(step)
			}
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
	// piece holds the merged keys as one long bucket.
	piece    Dict
	previous []byte
}

// source walks the part of a run that is in the range.
type source struct {
	dict          *Dict
	key, identity []byte
	at            int
	// ids is where its keys' new IDs go, and done counts those that have one.
	ids  []index.ID
	done int
}

func (s *source) advance() {
	shared, from, to := s.dict.entry(s.at)
	s.key, s.at = append(s.key[:shared], s.dict.keys[from:to]...), to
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
	m.heap, m.piece.keys, m.previous = m.heap[:0], m.piece.keys[:0], m.previous[:0]
	for i, d := range runs {
		s, first := &m.sources[i], d.LowerBound(lo)
		if s.dict, s.ids, s.done = d, renumbered[i][first:d.LowerBound(hi)], 0; len(s.ids) == 0 {
			continue
		}
		s.at = int(d.buckets[(first-1)/bucketKeys])
		for range (first-1)%bucketKeys + 1 {
			s.advance()
		}
		m.heap = append(m.heap, s)
	}
	for i := len(m.heap) / 2; i > 0; i-- {
		m.sink(i - 1)
	}
	for count, identity := index.ID(0), 0; len(m.heap) > 0; m.sink(0) {
		s := m.heap[0]
		if shared := commonPrefix(m.previous, s.key); shared < identity || len(s.identity) != identity {
			m.piece.keys = appendEntry(m.piece.keys, s.key, shared)
			m.previous, identity = append(m.previous[:shared], s.key[shared:]...), len(s.identity)
			count++
		}
		s.ids[s.done] = count
		if s.done++; term.KindOf(s.key) != term.Lang {
			count = m.copyStretch(s, count)
			identity = len(m.previous)
		}
		if s.done < len(s.ids) {
			s.advance()
		} else {
			m.heap[0], m.heap = m.heap[len(m.heap)-1], m.heap[:len(m.heap)-1]
		}
	}
}

// copyStretch copies the entries of the leading source for as long as they stay ahead, and
// numbers them after count. A key that shares more with the one before than that one does
// with any rival is ahead of them all, so a long run passes a short one without comparing keys.
func (m *merger) copyStretch(s *source, count index.ID) index.ID {
	contested := 0
	for _, rival := range m.heap[1:min(3, len(m.heap))] {
		contested = max(contested, commonPrefix(s.key, rival.key))
	}
	start := s.at
	for ; s.done < len(s.ids); s.done++ {
		shared, from, to := s.dict.entry(s.at)
		if shared <= contested {
			break
		}
		count++
		s.key, s.at, s.ids[s.done] = append(s.key[:shared], s.dict.keys[from:to]...), to, count
	}
	if s.at > start {
		m.piece.keys, m.previous = append(m.piece.keys, s.dict.keys[start:s.at]...), append(m.previous[:0], s.key...)
	}
	return count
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

// commit writes the range after the key last, shifts its IDs into place, and returns its own last key.
func (m *merger) commit(w *writer, last []byte) ([]byte, error) {
	base := index.ID(w.count)
	for i := range m.sources {
		ids := m.sources[i].ids
		for j := range ids {
			ids[j] += base
		}
	}
	for at := 0; at < len(m.piece.keys); {
		shared, from, to := m.piece.entry(at)
		if at == 0 {
			shared = commonPrefix(last, m.piece.keys[from:to])
			from += shared
		}
		last, at = append(last[:shared], m.piece.keys[from:to]...), to
		if err := w.write(last, shared); err != nil {
			return nil, err
		}
	}
	return last, nil
}

// Relabel writes d with a prefix before every blank node's label. All IDs stay as they are.
func Relabel(ctx context.Context, work Work, d *Dict, prefix string, out *index.Writer) error {
	w, err := newWriter(work, out, d.Len(), d.valued())
	if err != nil {
		return err
	}
	var key, last []byte
	for id, c := 1, d.Cursor(); id <= d.Len(); id++ {
		if id%bucketKeys == 0 && ctx.Err() != nil {
			return context.Cause(ctx)
		}
		if key = append(key[:0], c.Key(index.ID(id))...); term.KindOf(key) == term.Blank {
			key = slices.Insert(key, 1, []byte(prefix)...)
		}
		if err := w.write(key, commonPrefix(last, key)); err != nil {
			return err
		}
		key, last = last, key
	}
	return w.finish()
}
