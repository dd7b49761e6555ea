package termtable

import (
	"slices"
	"sync"

	"github.com/sprinkledb/sprinkle/host/internal/base/radix"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec/vector"
	"github.com/sprinkledb/sprinkle/index"
)

const (
	// PrefetchRows is how many terms are brought into the cache at a time.
	PrefetchRows = 256
	// fewRows are decoded as they come.
	fewRows = 64
	// mostCells and mostText bound what is decoded ahead, however wide the rows and long their terms.
	mostCells = 4 * vector.Rows
	mostText  = 2 << 20
)

// Rows decodes rows of IDs for one goroutine. A cursor is several times faster on IDs that ascend,
// so a column in any other order is decoded ahead, in the order of its IDs, and each distinct term once.
type Rows struct {
	readers []*Reader
	keys    [][]byte
	ahead   *decoded
}

// decoded is the keys of some cells.
type decoded struct {
	text []byte
	// spans has, for each column, where each row's key lies in text. An empty one is still to be decoded.
	spans         [][]span
	sorter        radix.Sorter
	sorted, spare []uint64
	ids           []index.ID
}

type span struct{ from, to uint32 }

var spareDecoded = sync.Pool{New: func() any { return new(decoded) }}

// Rows returns a decoder for rows of some width. The caller closes it.
func (t *Table) Rows(width int) *Rows {
	r := &Rows{readers: make([]*Reader, width), keys: make([][]byte, width)}
	for i := range r.readers {
		r.readers[i] = t.Reader()
	}
	return r
}

// Close leaves the decoder's memory to a later one.
func (r *Rows) Close() {
	if r.ahead != nil {
		spareDecoded.Put(r.ahead)
		r.ahead = nil
	}
}

// Each calls use with the keys of each row from one number up to another. They last until it returns.
func (r *Rows) Each(columns [][]index.ID, from, to int, use func(keys [][]byte) error) error {
	step := max(mostCells/max(len(columns), 1), 1)
	for ; from < to; from += step {
		if err := r.each(columns, from, min(from+step, to), use); err != nil {
			return err
		}
	}
	return nil
}

func (r *Rows) each(columns [][]index.ID, from, to int, use func(keys [][]byte) error) error {
	text, spans := r.decodeAhead(columns, from, to)
	for first := from; first < to; first += PrefetchRows {
		end := min(first+PrefetchRows, to)
		for i, column := range columns {
			if spans == nil || len(spans[i]) == 0 {
				r.readers[i].Prefetch(column[first:end])
			}
		}
		for row := first; row < end; row++ {
			for i, column := range columns {
				if i < len(spans) && row-from < len(spans[i]) && spans[i][row-from].to > 0 {
					s := spans[i][row-from]
					r.keys[i] = text[s.from:s.to]
				} else if terms, id := r.readers[i], column[row]; id-1 < terms.Stored {
					r.keys[i] = terms.cursor.Key(id)
				} else {
					r.keys[i] = terms.Key(id)
				}
			}
			if err := use(r.keys); err != nil {
				return err
			}
		}
	}
	return nil
}

func (r *Rows) decodeAhead(columns [][]index.ID, from, to int) (text []byte, spans [][]span) {
	if to-from < fewRows {
		return nil, nil
	}
	if r.ahead == nil {
		r.ahead = spareDecoded.Get().(*decoded)
	}
	d := r.ahead
	d.text, d.spans = d.text[:0], vector.Extended(d.spans, len(columns))
	for i, column := range columns {
		if d.spans[i] = d.spans[i][:0]; !slices.IsSorted(column[from:to]) {
			d.spans[i] = vector.Sized(d.spans[i], to-from)
			d.add(r.readers[i], column[from:to], d.spans[i])
		}
	}
	return d.text, d.spans
}

// add decodes as much of a column as there is room for.
func (d *decoded) add(terms *Reader, column []index.ID, spans []span) {
	clear(spans)
	cells, n := vector.Sized(d.sorted, len(column)), 0
	for row, id := range column {
		cells[n] = index.Pair(id, uint32(row))
		n += int(min(id, 1))
	}
	d.sorted, d.spare = cells[:n], vector.Sized(d.spare, n)
	d.sorter.Sort(radix.Rows{Keys: d.sorted}, radix.Rows{Keys: d.spare})
	var last index.ID
	var key span
	for some := range slices.Chunk(d.sorted, PrefetchRows) {
		d.ids = vector.Sized(d.ids, len(some))
		for i, cell := range some {
			d.ids[i] = index.ID(cell >> 32)
		}
		terms.Prefetch(d.ids)
		for i, id := range d.ids {
			if id != last {
				text := terms.Key(id)
				if len(d.text)+len(text) > mostText {
					return
				}
				last, key = id, span{uint32(len(d.text)), uint32(len(d.text) + len(text))}
				d.text = append(vector.Extended(d.text, int(key.to))[:key.from], text...)
			}
			spans[uint32(some[i])] = key
		}
	}
}
