package index

import (
	"bufio"
	"io"

	"github.com/zeebo/xxh3"
)

// Writer writes a store file, a section at a time. After a write fails, every
// call that returns an error returns that one.
type Writer struct {
	out      io.WriterAt
	buffer   *bufio.Writer
	sum      *xxh3.Hasher
	sections []Section
	size     uint64
	open     bool
}

// NewWriter returns a writer of a store that starts at offset 0 of out.
func NewWriter(out io.WriterAt) *Writer {
	return &Writer{out: out, buffer: bufio.NewWriterSize(io.NewOffsetWriter(out, headerSize), 64<<10), sum: xxh3.New(), size: headerSize}
}

// Begin starts a section, and ends the one before.
func (w *Writer) Begin(name string) {
	w.end()
	w.sections, w.open = append(w.sections, Section{Name: name, Offset: w.size}), true
	w.sum.Reset()
}

// Offset returns how many bytes the open section has.
func (w *Writer) Offset() uint64 { return w.size - w.sections[len(w.sections)-1].Offset }

// Append adds bytes to the open section.
func (w *Writer) Append(p []byte) error {
	// In slices, so that the bytes are still in the cache when they are copied.
	const slice = 1 << 20
	for {
		n := min(len(p), slice)
		_, _ = w.sum.Write(p[:n]) // it cannot fail
		w.size += uint64(n)
		if _, err := w.buffer.Write(p[:n]); err != nil || n == len(p) {
			return err
		}
		p = p[n:]
	}
}

// Section writes a whole section. A failure shows in a later call.
func (w *Writer) Section(name string, data []byte) {
	w.Begin(name)
	_ = w.Append(data)
}

func (w *Writer) end() {
	if !w.open {
		return
	}
	s := &w.sections[len(w.sections)-1]
	s.Size = w.size - s.Offset
	_ = w.Append(make([]byte, aligned(s.Size, sectionAlign)-s.Size))
	s.Checksum, w.open = w.sum.Sum64(), false
}

// Flush ends the open section and writes out all that is buffered. It returns
// the sections so far, with which a File can read them back.
func (w *Writer) Flush() ([]Section, error) {
	w.end()
	return w.sections, w.buffer.Flush()
}

// Finish writes the section table and then the header, and returns the size of the file.
func (w *Writer) Finish() (int64, error) {
	w.end()
	table := make([]byte, 0, len(w.sections)*entrySize)
	for _, s := range w.sections {
		var name [nameSize]byte
		copy(name[:], s.Name)
		table = le.AppendUint64(le.AppendUint64(le.AppendUint64(append(table, name[:]...), s.Offset), s.Size), s.Checksum)
	}
	_ = w.Append(table)
	if err := w.buffer.Flush(); err != nil {
		return 0, err
	}
	header := make([]byte, headerSize)
	copy(header, Magic)
	le.PutUint32(header[8:], FormatVersion)
	le.PutUint32(header[12:], uint32(len(w.sections)))
	le.PutUint64(header[16:], w.size)
	le.PutUint64(header[24:], xxh3.Hash(table))
	le.PutUint64(header[headerSize-8:], xxh3.Hash(header[:headerSize-8]))
	_, err := w.out.WriteAt(header, 0)
	return int64(w.size), err
}
