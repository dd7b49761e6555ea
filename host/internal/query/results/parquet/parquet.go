// Package parquet is an engine part: it streams rows of term keys as a Parquet file with typed columns.
//
// A column's type is known only after its last value, but a file's schema comes last too, and says where each
// chunk of a column lies. So a chunk goes out at once, in the type that fits so far, and its keys are kept in a
// temporary file. If the type changes, the chunk is written again at the end, and nothing points to the first.
// Libraries want the schema first, which is why this is not one.
package parquet

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"

	"github.com/klauspost/compress/s2"

	"github.com/sprinkledb/sprinkle/host/internal/base/spill"
	"github.com/sprinkledb/sprinkle/host/internal/term"
)

const (
	magic = "PAR1"
	// A row group ends with the write that takes it past either of these.
	groupRows  = 120_000
	groupBytes = 16 << 20

	encodingPlain, encodingRLE = 0, 3
	codecSnappy                = 1
	repetitionOptional         = 1
)

// Writer writes one result. It writes nothing before it has a row group or is closed.
type Writer struct {
	out     io.Writer
	written int64
	err     error

	columns []column
	// groups has the number of rows in each finished row group, and rows and bytes measure the open one.
	groups      []int
	rows, bytes int

	disk *spill.Disk
	kept *spill.TempFile
	// notKept is why keys could not be kept, which matters only if they are needed.
	notKept error

	page, packed []byte
}

type column struct {
	name string
	profile
	// cells holds the open group's keys, each after its length.
	cells  []byte
	chunks []chunk
}

// A chunk is a column's part of a row group, in one page.
type chunk struct {
	columnType
	offset, size, plainSize int64
	// keptAt and keptSize place its cells in the temporary file.
	keptAt   int64
	keptSize int
}

// NewWriter returns a writer for at least one column. It takes over disk, which may be nil.
func NewWriter(out io.Writer, names []string, disk *spill.Disk) *Writer {
	w := &Writer{out: out, disk: disk}
	if disk == nil {
		w.notKept = errors.New("temporary files are turned off (--spill, QueryOptions.Spill)")
	}
	for _, name := range names {
		w.columns = append(w.columns, column{name: name})
	}
	return w
}

// WriteBoolean writes the answer to an ASK query, as one row of a column named boolean.
func WriteBoolean(out io.Writer, answer bool) error {
	w := NewWriter(out, []string{"boolean"}, nil)
	row, err := w.AppendRow(nil, [][]byte{term.AppendTyped(nil, strconv.AppendBool(nil, answer), []byte(term.XSD+"boolean"))})
	return cmp.Or(err, w.Write(row), w.Close())
}

// AppendRow appends a row to a buffer meant for Write. It is safe for concurrent use.
func (*Writer) AppendRow(dst []byte, keys [][]byte) ([]byte, error) {
	for _, key := range keys {
		dst = append(binary.AppendUvarint(dst, uint64(len(key))), key...)
	}
	return dst, nil
}

func cutCell(cells []byte) (key, rest []byte) {
	length, n := binary.Uvarint(cells)
	return cells[n:][:length], cells[n:][length:]
}

// Write takes whole rows that AppendRow made, and does not keep the buffer.
func (w *Writer) Write(rows []byte) error {
	for w.bytes += len(rows); len(rows) > 0; w.rows++ {
		for i := range w.columns {
			c := &w.columns[i]
			key, rest := cutCell(rows)
			if len(key) > 0 && !c.isText() {
				c.add(key)
			}
			c.cells, rows = append(c.cells, rows[:len(rows)-len(rest)]...), rest
		}
	}
	if w.rows >= groupRows || w.bytes >= groupBytes {
		w.endGroup(false)
	}
	return w.err
}

func (w *Writer) endGroup(last bool) {
	for i := range w.columns {
		c := &w.columns[i]
		written := w.writeChunk(c.columnType(), c.cells, w.rows)
		if !last && !c.isText() && w.notKept == nil {
			w.notKept = w.keep(&written, c.cells)
		}
		c.cells, c.chunks = c.cells[:0], append(c.chunks, written)
	}
	w.groups, w.rows, w.bytes = append(w.groups, w.rows), 0, 0
}

func (w *Writer) keep(c *chunk, cells []byte) (err error) {
	if w.kept == nil {
		if w.kept, err = w.disk.Create(); err != nil {
			return err
		}
	}
	w.packed = s2.Encode(w.packed[:cap(w.packed)], cells)
	if c.keptAt, err = w.kept.Append(w.packed); err == nil {
		c.keptSize = len(w.packed)
	}
	return err
}

func (w *Writer) cellsOf(c chunk) ([]byte, error) {
	if c.keptSize == 0 {
		return nil, w.notKept
	}
	packed := make([]byte, c.keptSize)
	if err := w.kept.Read(packed, c.keptAt); err != nil {
		return nil, err
	}
	return s2.Decode(nil, packed)
}

func (w *Writer) writeChunk(t columnType, cells []byte, rows int) chunk {
	// A page starts with its definition levels: the size of a bit-packed run, which has a bit for each row that is bound.
	bitmap := (rows + 7) / 8
	page := binary.AppendUvarint(append(w.page[:0], 0, 0, 0, 0), uint64(bitmap<<1|1))
	levels := len(page)
	page = append(page, make([]byte, bitmap)...)
	binary.LittleEndian.PutUint32(page, uint32(len(page)-4))
	bound := 0
	for row := range rows {
		var key []byte
		if key, cells = cutCell(cells); len(key) > 0 {
			page[levels+row/8] |= 1 << (row % 8)
			page = t.appendPlain(page, key, bound)
			bound++
		}
	}
	if w.page = page; len(page) > math.MaxInt32/2 {
		w.err = errors.New("a value is too large for Parquet: the limit is 1 GiB")
		return chunk{}
	}
	w.packed = s2.EncodeSnappy(w.packed[:cap(w.packed)], page)
	const dataPage = 0
	header := record(fields{1: i32(dataPage), 2: i32(len(page)), 3: i32(len(w.packed)),
		5: record(fields{1: i32(rows), 2: i32(encodingPlain), 3: i32(encodingRLE), 4: i32(encodingRLE)})}).body
	offset := w.emit(header)
	w.emit(w.packed)
	return chunk{columnType: t, offset: offset, size: w.written - offset, plainSize: int64(len(header) + len(page))}
}

// emit returns where b starts in the file. It writes nothing more after an error.
func (w *Writer) emit(b []byte) int64 {
	size := len(b)
	if w.written == 0 {
		b = append([]byte(magic), b...)
	}
	if w.err == nil {
		_, w.err = w.out.Write(b)
	}
	w.written += int64(len(b))
	return w.written - int64(size)
}

// Close ends a result that is whole.
func (w *Writer) Close() error {
	defer w.Abort()
	if w.rows > 0 {
		w.endGroup(true)
	}
	for _, c := range w.columns {
		for g, old := range c.chunks {
			if final := c.columnType(); old.columnType != final && w.err == nil {
				cells, err := w.cellsOf(old)
				if err != nil {
					return fmt.Errorf("?%s changed its type after %d rows or more, which cannot be written again: %w", c.name, w.groups[0], err)
				}
				c.chunks[g] = w.writeChunk(final, cells, w.groups[g])
			}
		}
	}
	footer := w.footer()
	w.emit(append(binary.LittleEndian.AppendUint32(footer, uint32(len(footer))), magic...))
	return w.err
}

// Abort ends a result that failed. With no footer, no reader takes it.
func (w *Writer) Abort() {
	if w.disk != nil {
		w.disk.Close()
	}
}

// footer returns the FileMetaData. The numbers of the fields are those of parquet.thrift.
func (w *Writer) footer() []byte {
	schema := []value{record(fields{4: str("schema"), 5: i32(len(w.columns))})}
	for _, c := range w.columns {
		element := c.columnType().element()
		element[3], element[4] = i32(repetitionOptional), str(c.name)
		schema = append(schema, record(element))
	}
	var groups []value
	var allRows int64
	for g, rows := range w.groups {
		var chunks []value
		var plainSize int64
		for _, c := range w.columns {
			chunk := c.chunks[g]
			chunks = append(chunks, record(fields{2: i64(0), 3: record(fields{
				1: chunk.element()[1], 2: list(tagI32, i32(encodingPlain), i32(encodingRLE)), 3: list(tagBinary, str(c.name)),
				4: i32(codecSnappy), 5: i64(int64(rows)), 6: i64(chunk.plainSize), 7: i64(chunk.size), 9: i64(chunk.offset),
			})}))
			plainSize += chunk.plainSize
		}
		groups = append(groups, record(fields{1: list(tagStruct, chunks...), 2: i64(plainSize), 3: i64(int64(rows))}))
		allRows += int64(rows)
	}
	return record(fields{1: i32(1), 2: list(tagStruct, schema...), 3: i64(allRows), 4: list(tagStruct, groups...), 6: str("sprinkle")}).body
}
