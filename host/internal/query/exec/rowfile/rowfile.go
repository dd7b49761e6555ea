// Package rowfile is an engine part: it keeps rows of IDs in temporary files, as runs and as
// hash partitions. Every operator that spills does so through it.
package rowfile

import (
	"sync"

	"github.com/sprinkledb/sprinkle/host/internal/base/spill"
	"github.com/sprinkledb/sprinkle/host/internal/query/budget"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec/vector"
	"github.com/sprinkledb/sprinkle/index"
)

const idBytes = 4

// File holds runs whose rows have one width. It is safe for concurrent use.
type File struct {
	file   *spill.TempFile
	memory *budget.Account
	width  int
}

// Create returns an empty file on the disk of memory's query, which must have one. A failure cancels the query.
func Create(memory *budget.Account, width int) (*File, error) {
	f, err := memory.Query.Disk().Create()
	if err != nil {
		return nil, memory.DiskFailed(err)
	}
	return &File{f, memory, width}, nil
}

// Close frees the file's space, and with it its runs.
func (f *File) Close() { f.file.Close() }

// Run is a sequence of rows in a file. Several goroutines may write to it, and later read it.
type Run struct {
	file *File
	// Rows is how many there are.
	Rows    int64
	mu      sync.Mutex
	extents []extent
}

type extent struct {
	offset int64
	rows   int
}

// NewRun returns an empty run.
func (f *File) NewRun() *Run { return &Run{file: f} }

// Concat returns the rows of one or more finished runs of a file, as one run.
func Concat(runs []*Run) *Run {
	all := runs[0].file.NewRun()
	for _, r := range runs {
		all.extents, all.Rows = append(all.extents, r.extents...), all.Rows+r.Rows
	}
	return all
}

// write adds n rows, one after another in ids.
func (r *Run) write(ids []index.ID, n int) error {
	if n == 0 {
		return nil
	}
	offset, err := r.file.file.Append(index.Bytes(ids[:n*r.file.width]))
	if err != nil {
		return r.file.memory.DiskFailed(err)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.extents, r.Rows = append(r.extents, extent{offset, n}), r.Rows+int64(n)
	return nil
}

// Writer adds rows to a run on one goroutine, a block at a time.
type Writer struct {
	run        *Run
	block      []index.ID
	rows, room int
}

// Writer returns a writer whose blocks have some rows.
func (r *Run) Writer(rows int) *Writer { return &Writer{run: r, room: rows} }

// Add adds some rows of columns, in the order given.
func (w *Writer) Add(columns [][]index.ID, rows []uint32) error {
	width := len(columns)
	for len(rows) > 0 {
		if w.block == nil {
			w.block = make([]index.ID, w.room*width)
		}
		n := min(len(rows), w.room-w.rows)
		for c, column := range columns {
			cells := w.block[w.rows*width+c:]
			for i, r := range rows[:n] {
				cells[i*width] = column[r]
			}
		}
		if rows, w.rows = rows[n:], w.rows+n; w.rows == w.room {
			if err := w.Flush(); err != nil {
				return err
			}
		}
	}
	return nil
}

// Flush writes the rows in hand.
func (w *Writer) Flush() error {
	n := w.rows
	w.rows = 0
	return w.run.write(w.block, n)
}

// Reader reads a run in order, on one goroutine.
type Reader struct {
	file    *File
	extents []extent
	// done is the rows read of the first extent.
	done int
	left int64
}

// Reader returns a reader at the run's first row.
func (r *Run) Reader() *Reader { return &Reader{file: r.file, extents: r.extents, left: r.Rows} }

// Left returns the number of rows not yet read.
func (r *Reader) Left() int64 { return r.left }

// readBytes bounds one read, so that its rows stay in the cache until they are in columns.
const readBytes = 64 << 10

// Read appends up to most rows to columns, and returns how many. It may grow scratch.
func (r *Reader) Read(columns [][]index.ID, most int, scratch *[]index.ID) (rows int, err error) {
	width := r.file.width
	for rows < most && len(r.extents) > 0 {
		e := r.extents[0]
		n := min(most-rows, e.rows-r.done, readBytes/idBytes/max(width, 1)+1)
		*scratch = vector.Sized(*scratch, n*width)
		if err := r.file.file.Read(index.Bytes(*scratch), e.offset+int64(r.done*width*idBytes)); err != nil {
			return 0, r.file.memory.DiskFailed(err)
		}
		for c := range columns {
			at, cells := len(columns[c]), (*scratch)[c:]
			columns[c] = vector.Extended(columns[c], at+n)
			column := columns[c][at:]
			for i := range column {
				column[i] = cells[i*width]
			}
		}
		if rows, r.left, r.done = rows+n, r.left-int64(n), r.done+n; r.done == e.rows {
			r.extents, r.done = r.extents[1:], 0
		}
	}
	return rows, nil
}

// Each passes the run's rows to use, a batch at a time.
func (r *Run) Each(use func(columns [][]index.ID, rows int) error) error {
	reader, columns := r.Reader(), make([][]index.ID, r.file.width)
	var scratch []index.ID
	for reader.left > 0 {
		for c := range columns {
			columns[c] = columns[c][:0]
		}
		n, err := reader.Read(columns, vector.Rows, &scratch)
		if err == nil {
			err = use(columns, n)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
