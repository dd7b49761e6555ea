package container

import (
	"archive/tar"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"
	"sync"

	"github.com/klauspost/compress/zip"
	"github.com/zeebo/xxh3"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/decompress"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/syntax"
)

// Limits on an archive, with all those inside it.
const (
	MaxMembers = 10_000_000
	MaxNesting = 3
)

func archiveFormat(head []byte) string {
	switch {
	case len(head) >= 4 && (string(head[:4]) == zipMember || string(head[:4]) == zipEnd):
		return "zip"
	case len(head) > 262 && string(head[256:262]) == "\x00ustar":
		return "tar"
	}
	return ""
}

// NamedAsArchive reports whether a file in a folder is to be opened as one. Office documents and the like are zip files too.
func NamedAsArchive(path string) bool {
	return slices.Contains([]string{"zip", "tar", "tgz", "tbz", "tbz2", "txz", "tzst"}, syntax.Extension(path))
}

// entry is a file in an archive. Its reader is nil for a link or a device, and lasts until the next is asked for.
type entry struct {
	name string
	r    io.Reader
}

// level is an archive that is being read.
type level struct {
	name  string
	next  func() (entry, error)
	close func()
}

// Archive reads the files of a zip or tar archive, and of those inside it, in the order in which they are stored. It writes nothing to disk.
type Archive struct {
	levels []level
	pool   *decompress.Pool
	// names has a hash of each.
	names map[xxh3.Uint128]struct{}
}

// Member is a file of an archive. Text is nil for one that is not to be read, or is not text.
type Member struct {
	// Name is its path from the outermost archive.
	Name string
	Text *Stream
	// Err says why the text could not be opened.
	Err error
}

// OpenArchive reads s, which is an archive. If that is all of a file, a zip's members are found by its directory.
func OpenArchive(s *Stream, file io.ReaderAt, size int64, pool *decompress.Pool) (*Archive, error) {
	a := &Archive{pool: pool, names: map[xxh3.Uint128]struct{}{}}
	if s.Archive != "zip" || !s.Plain || file == nil {
		a.enter("", s, func() {})
		return a, nil
	}
	directory, err := zip.NewReader(file, size)
	if errors.Is(err, zip.ErrFormat) {
		return nil, &syntax.Error{Cause: "the zip data is cut short or damaged: it has no directory"}
	} else if directory == nil {
		return nil, decompress.Explain("zip", err)
	}
	if displaced(file, size) {
		return nil, errJoinedZips()
	}
	next, done := zipDirectory(directory.File, pool)
	a.levels = []level{{next: next, close: done}}
	return a, nil
}

func (a *Archive) enter(name string, s *Stream, close func()) {
	l := level{name: name, close: close}
	if s.Archive == "zip" {
		z := newZipStream(s.detach(), a.pool)
		l.next, l.close = z.next, func() { z.done(); close() }
	} else {
		l.next = tarEntries(s.detach())
	}
	a.levels = append(a.levels, l)
}

// Close lets go of the archives inside.
func (a *Archive) Close() {
	for ; len(a.levels) > 0; a.levels = a.levels[:len(a.levels)-1] {
		a.levels[len(a.levels)-1].close()
	}
}

// Next returns the next member, with head bytes read, or io.EOF. The one before must have been read to its end, or dropped.
func (a *Archive) Next(head int) (Member, error) {
	for len(a.levels) > 0 {
		l := &a.levels[len(a.levels)-1]
		e, err := l.next()
		if err == io.EOF { //nolint:errorlint // a wrapped EOF is a failure
			l.close()
			a.levels = a.levels[:len(a.levels)-1]
			continue
		} else if err != nil {
			return Member{Name: l.name}, err
		}
		own := path.Clean("/" + strings.ReplaceAll(e.name, `\`, "/"))
		m := Member{Name: l.name + own}
		if _, again := a.names[xxh3.HashString128(m.Name)]; again && e.r != nil && !strings.Contains(own, "/.") {
			return m, errors.New("the archive has this file twice, perhaps in two versions: unpack it, and load the folder")
		}
		if a.names[xxh3.HashString128(m.Name)] = struct{}{}; len(a.names) > MaxMembers {
			return Member{}, fmt.Errorf("the archive has more than the limit of %d files", MaxMembers)
		}
		if strings.Contains(own, "/.") {
			continue
		}
		if e.r == nil || IsLeftover(own) {
			return m, nil
		}
		if m.Text, m.Err = Open(e.r, head, a.pool); m.Err != nil || m.Text.Archive == "" || !NamedAsArchive(own) {
			return m, nil
		}
		if a.enter(m.Name, m.Text, m.Text.Close); len(a.levels) > MaxNesting {
			return m, fmt.Errorf("archives lie within one another more than the limit of %d deep", MaxNesting)
		}
	}
	return Member{}, io.EOF
}

// explained words the errors of an archive's reader. Those from further out already are.
func explained(format string, err error) error {
	if _, ok := errors.AsType[*syntax.Error](err); ok || err == nil || err == io.EOF { //nolint:errorlint // as above
		return err
	}
	return decompress.Explain(format, err)
}

func tarEntries(in io.Reader) func() (entry, error) {
	end := &tarEnd{r: in}
	archive := tar.NewReader(end)
	var last *memberReader
	return func() (entry, error) {
		for last.end(); ; {
			h, err := archive.Next()
			switch {
			case err == io.EOF:
				return entry{}, explained("tar", end.check())
			case err != nil && !errors.Is(err, tar.ErrInsecurePath):
				return entry{}, explained("tar", err)
			case h.Typeflag == tar.TypeReg || h.Typeflag == tar.TypeGNUSparse:
				last = &memberReader{format: "tar", r: archive}
				return entry{h.Name, last}, nil
			case h.Typeflag != tar.TypeDir && h.Typeflag != tar.TypeXGlobalHeader:
				return entry{name: h.Name}, nil
			}
		}
	}
}

// tarEnd notices an archive that stops between two members, which package tar takes for a whole one.
type tarEnd struct {
	r io.Reader
	// short says that the last read found nothing.
	short bool
}

func (t *tarEnd) Read(p []byte) (int, error) {
	n, err := t.r.Read(p)
	t.short = n == 0 && err != nil
	return n, err
}

// check reads on to the end, which has any compression verify its checksum, and returns io.EOF if only padding is there.
func (t *tarEnd) check() error {
	if t.short {
		return io.ErrUnexpectedEOF
	}
	return onlyPadding(t.r, errors.New("other data follows its end"))
}

// onlyPadding reads to the end, and returns io.EOF if all that it found was zeros.
func onlyPadding(r io.Reader, otherwise error) error {
	for buf := make([]byte, 4<<10); ; {
		n, err := r.Read(buf)
		if slices.ContainsFunc(buf[:n], func(c byte) bool { return c != 0 }) {
			return otherwise
		} else if err != nil {
			return err
		}
	}
}

// memberReader is a member's share of an archive's stream. A decompressor may still be reading ahead in it when it is dropped.
type memberReader struct {
	format string
	mu     sync.Mutex
	r      io.Reader
}

func (m *memberReader) Read(p []byte) (int, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.r == nil {
		return 0, io.ErrClosedPipe
	}
	n, err := m.r.Read(p)
	return n, explained(m.format, err)
}

// end takes the stream back. m may be nil.
func (m *memberReader) end() {
	if m != nil {
		m.mu.Lock()
		defer m.mu.Unlock()
		m.r = nil
	}
}
