package index

import (
	"encoding/binary"
	"math"
	"sync"
)

// BitMat is one predicate's triples as a bit matrix (Williams et al. 2010), a
// row for each key and a column for each neighbour. It never changes.
//
// A row is gap-encoded: varints give the lengths of its runs of zeros and of
// ones in turn. The operations work on runs, and never list a row's bits.
type BitMat struct {
	// keys are the rows that have a bit set, and row i is gaps[starts[i]:starts[i+1]].
	keys   []ID
	starts []int
	gaps   []byte
	// lo and hi bound the columns in use.
	lo, hi ID
}

// bitMats holds a partition's matrices once they are asked for.
type bitMats [2]struct {
	mu     sync.Mutex
	matrix *BitMat
}

// BitMat returns the matrix whose rows are the keys of Edges[d], building it on first use.
func (p *Partition) BitMat(d Direction) *BitMat {
	slot := &p.bitMats[d]
	slot.mu.Lock()
	defer slot.mu.Unlock()
	if slot.matrix == nil {
		slot.matrix = newBitMat(&p.Edges[d])
	}
	return slot.matrix
}

func newBitMat(edges *Adjacency) *BitMat {
	a := edges.Arrays()
	w := newBitMatWriter(len(a.Keys))
	for i, key := range a.Keys {
		for run := a.RunAt(i); len(run) > 0; {
			n := 1
			for n < len(run) && run[n] == run[n-1]+1 {
				n++
			}
			w.ones(uint64(run[0]), uint64(run[0])+uint64(n))
			run = run[n:]
		}
		w.endRow(key)
	}
	return w.BitMat
}

type bitMatWriter struct {
	*BitMat
	// at is where the last run of the current row ended.
	at uint64
}

func newBitMatWriter(rows int) bitMatWriter {
	return bitMatWriter{BitMat: &BitMat{keys: make([]ID, 0, rows), starts: make([]int, 1, rows+1), lo: math.MaxUint32}}
}

func (w *bitMatWriter) ones(lo, hi uint64) {
	w.gaps = binary.AppendUvarint(binary.AppendUvarint(w.gaps, lo-w.at), hi-lo)
	w.at, w.lo, w.hi = hi, min(w.lo, ID(lo)), max(w.hi, ID(hi-1))
}

func (w *bitMatWriter) endRow(key ID) {
	if len(w.gaps) > w.starts[len(w.keys)] {
		w.keys, w.starts = append(w.keys, key), append(w.starts, len(w.gaps))
	}
	w.at = 0
}

// Bytes returns the memory that the matrix takes.
func (m *BitMat) Bytes() int { return 4*len(m.keys) + 8*len(m.starts) + len(m.gaps) }

// Keys returns the rows that have a bit set.
func (m *BitMat) Keys() []ID { return m.keys }

// Row returns the row of a key, which is empty if it has none.
func (m *BitMat) Row(key ID) BitRow {
	if i := Search(m.keys, key); i < len(m.keys) && m.keys[i] == key {
		return m.rowAt(i)
	}
	return BitRow{}
}

func (m *BitMat) rowAt(i int) BitRow { return BitRow{gaps: m.gaps[m.starts[i]:m.starts[i+1]]} }

// Filter returns the matrix of the triples whose key is a given constant.
func (m *BitMat) Filter(key ID) *BitMat {
	i := Search(m.keys, key)
	if i == len(m.keys) || m.keys[i] != key {
		return &BitMat{}
	}
	return &BitMat{keys: m.keys[i : i+1], starts: m.starts[i : i+2], gaps: m.gaps, lo: m.lo, hi: m.hi}
}

// FoldRows marks the rows that have a bit set.
func (m *BitMat) FoldRows() *Bits { return BitsOf(m.keys) }

// FoldColumns marks the columns that have a bit set.
func (m *BitMat) FoldColumns() *Bits {
	if len(m.keys) == 0 {
		return &Bits{}
	}
	b := newBits(m.lo, m.hi)
	for i := range m.keys {
		for r := m.rowAt(i); r.next(); {
			b.setRun(r.lo, r.hi)
		}
	}
	return b
}

// Unfold returns the matrix of the triples whose row and column are marked. Either may be nil.
func (m *BitMat) Unfold(rows, columns *Bits) *BitMat {
	if rows == nil && columns == nil {
		return m
	}
	w := newBitMatWriter(0)
	for i, key := range m.keys {
		if !rows.Has(key) {
			continue
		}
		for r := m.rowAt(i); r.next(); {
			if columns == nil {
				w.ones(r.lo, r.hi)
				continue
			}
			for lo := columns.seek(r.lo, r.hi, 0); lo < r.hi; lo = columns.seek(w.at, r.hi, 0) {
				w.ones(lo, columns.seek(lo, r.hi, math.MaxUint64))
			}
		}
		w.endRow(key)
	}
	return w.BitMat
}

// BitRow is a cursor over a row of a BitMat.
type BitRow struct {
	gaps []byte
	// lo and hi bound the current run of ones.
	lo, hi uint64
}

func (r *BitRow) next() bool {
	if len(r.gaps) == 0 {
		return false
	}
	zeros, n := binary.Uvarint(r.gaps)
	ones, m := binary.Uvarint(r.gaps[n:])
	r.gaps, r.lo, r.hi = r.gaps[n+m:], r.hi+zeros, r.hi+zeros+ones
	return true
}

// Seek moves on to the ones at or after a column, and returns where they start and end.
func (r *BitRow) Seek(column uint64) (lo, hi uint64, ok bool) {
	for r.hi <= column {
		if !r.next() {
			return 0, 0, false
		}
	}
	return max(r.lo, column), r.hi, true
}
