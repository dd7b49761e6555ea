package container

import (
	"errors"
	"io"
	"os"
	"slices"

	"github.com/sprinkledb/sprinkle/cpuref/scan"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/syntax"
)

// overshoot is read past a range, in the hope of finishing its last line in one call.
const overshoot = 2 << 10

// Ranges cuts a plain file of lines without reading it. A range owns the lines that
// start in it, and each worker reads its own into a buffer that stays in cache.
type Ranges struct {
	file        *os.File
	begin, size int64 // of the text in the file
	first       int64 // of this part
	next, end   int64
}

// NewRanges covers one of some equal parts of the text, which is the file from begin to size.
func NewRanges(file *os.File, begin, size int64, part, parts int) *Ranges {
	bound := func(i int) int64 { return begin + (size-begin)*int64(i)/int64(parts) }
	return &Ranges{file: file, begin: begin, size: size, first: bound(part), next: bound(part), end: bound(part + 1)}
}

// Cut returns the next range.
func (r *Ranges) Cut(size int) (from, to int64, last bool) {
	from, r.next = r.next, min(r.next+int64(size), r.end)
	return from, r.next, r.next == r.end
}

// Read returns the lines that start from offset from and before offset to.
func (r *Ranges) Read(buf *[]byte, from, to int64, limit int) ([]byte, error) {
	if from >= to {
		return nil, nil
	}
	// The byte before from says whether a line starts there. Reading starts at a cache
	// line, because the kernel's copy is several times slower at some other offsets.
	origin := max(from-1, 0) &^ 63
	owned := int(to - origin)
	*buf = (*buf)[:0]
	if err := r.extend(buf, origin, owned+overshoot); err != nil {
		return nil, err
	}
	start := int(from - origin)
	if from > r.begin {
		if start = scan.NextLine(*buf, start-1); start >= owned {
			return nil, nil
		}
	}
	for {
		text := *buf
		end := scan.NextLine(text, owned-1)
		if end-owned > limit {
			return nil, lineTooLong(text[start:], syntax.LineStart(text, owned-1)-start, limit)
		}
		if end < len(text) || origin+int64(end) == r.size {
			return text[start:end], nil
		}
		if err := r.extend(buf, origin, min(len(text), owned+limit+1-len(text))); err != nil {
			return nil, err
		}
	}
}

// extend reads up to n more bytes into buf, which holds the file from origin on.
func (r *Ranges) extend(buf *[]byte, origin int64, n int) error {
	have := len(*buf)
	n = int(min(int64(n), r.size-origin-int64(have)))
	*buf = slices.Grow(*buf, n)[:have+n]
	_, err := r.file.ReadAt((*buf)[have:], origin+int64(have))
	if errors.Is(err, io.EOF) {
		return errors.New("the file shrank while it was being read")
	}
	return err
}

func lineTooLong(text []byte, at, limit int) error {
	return syntax.ErrorAt(text, 1, at, syntax.TooLong("the line", limit))
}

// LinesBefore counts the lines that belong to earlier parts.
func (r *Ranges) LinesBefore(path string, limit int) (lines int64, err error) {
	if r.first == r.begin {
		return 0, nil
	}
	file, err := os.Open(path)
	if err != nil {
		return 0, err
	}
	defer func() { _ = file.Close() }()
	earlier := Ranges{file: file, begin: r.begin, size: r.size, next: r.begin, end: r.first}
	var buf []byte
	for earlier.next < earlier.end {
		from, to, _ := earlier.Cut(1 << 20)
		text, err := earlier.Read(&buf, from, to, limit)
		if err != nil {
			return 0, err
		}
		lines += syntax.CountLines(text)
	}
	return lines, nil
}

// TextEnd returns the size of a file, less any EndMark.
func TextEnd(file io.ReaderAt, size int64) int64 {
	var last [1]byte
	if _, err := file.ReadAt(last[:], size-1); err == nil && last[0] == EndMark {
		return size - 1
	}
	return size
}
