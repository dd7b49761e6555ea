package index

import (
	"bufio"
	"io"

	"github.com/zeebo/xxh3"
)

// Writer writes a store file, a section at a time, each with the checksums of its
// blocks. After a write fails, every call that returns an error returns that one.
type Writer struct {
	out      io.WriterAt
	buffer   *bufio.Writer
	sections []Section
	size     uint64
	open     bool
	// sums has the checksums of the open section's whole blocks, and partial the bytes after them.
	sums    []uint32
	partial []byte
}

// NewWriter returns a writer of a store that starts at offset 0 of out.
func NewWriter(out io.WriterAt) *Writer {
	return &Writer{out: out, buffer: bufio.NewWriterSize(io.NewOffsetWriter(out, headerSize), 64<<10), size: headerSize}
}

// Begin starts a section, and ends the one before. A name has at most 32 bytes.
func (w *Writer) Begin(name string) {
	if len(name) > nameSize {
		panic("the section name " + name + " is too long")
	}
	w.end()
	w.sections, w.open = append(w.sections, Section{Name: name, Offset: w.size}), true
}

// Require marks the open section as one that other programs may not pass over.
func (w *Writer) Require(r Requirement) { w.sections[len(w.sections)-1].Required |= r }

// Offset returns how many bytes the open section has.
func (w *Writer) Offset() uint64 { return w.size - w.sections[len(w.sections)-1].Offset }

// Append adds bytes to the open section.
func (w *Writer) Append(p []byte) error {
	// In slices, so that the bytes are still in the cache when they are copied.
	const slice = 1 << 20
	for {
		n := min(len(p), slice)
		w.sum(p[:n])
		if err := w.write(p[:n]); err != nil || n == len(p) {
			return err
		}
		p = p[n:]
	}
}

func (w *Writer) sum(p []byte) {
	if len(w.partial) > 0 {
		n := min(len(p), BlockSize-len(w.partial))
		if w.partial, p = append(w.partial, p[:n]...), p[n:]; len(w.partial) < BlockSize {
			return
		}
		w.sums = append(w.sums, blockSum(w.partial))
	}
	for ; len(p) >= BlockSize; p = p[BlockSize:] {
		w.sums = append(w.sums, blockSum(p[:BlockSize]))
	}
	w.partial = append(w.partial[:0], p...)
}

func (w *Writer) write(p []byte) error {
	w.size += uint64(len(p))
	_, err := w.buffer.Write(p)
	return err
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
	if len(w.partial) > 0 {
		w.sums = append(w.sums, blockSum(w.partial))
	}
	sums := Bytes(append(w.sums, make([]uint32, -len(w.sums)&(sectionAlign/4-1))...))
	_ = w.write(sums)
	s.Checksum, w.open, w.sums, w.partial = xxh3.Hash(sums), false, w.sums[:0], w.partial[:0]
}

// Flush ends the open section and writes out all that is buffered. It returns
// the sections so far, with which Written can read them back.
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
		table = append(table, name[:]...)
		for _, field := range [...]uint64{uint64(s.Required), s.Offset, s.Size, s.Checksum} {
			table = le.AppendUint64(table, field)
		}
	}
	_ = w.write(table)
	if err := w.buffer.Flush(); err != nil {
		return 0, err
	}
	header := make([]byte, headerSize)
	copy(header, Magic)
	le.PutUint32(header[8:], FormatVersion)
	le.PutUint32(header[12:], uint32(len(w.sections)))
	le.PutUint64(header[16:], w.size)
	le.PutUint64(header[24:], xxh3.Hash(table))
	le.PutUint64(header[headerSize-8:], headerSum(header))
	_, err := w.out.WriteAt(header, 0)
	return int64(w.size), err
}
