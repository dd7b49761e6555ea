package spill

import (
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"sync"

	"github.com/edsrzf/mmap-go"
)

// Disk is the temporary files of one query, in os.TempDir. Only their owner can read them, and they have
// no name, so nothing is left of them however the process ends. It is safe for concurrent use.
type Disk struct {
	// Limit bounds the bytes in all the files. If Sparing is set, so does half of the disk's free space.
	Limit   int64
	Sparing bool

	mu       sync.Mutex
	used     int64
	files    map[*TempFile]struct{}
	mappings []mmap.MMap
}

// LimitError reports that a Disk is at its limit.
type LimitError struct{ Limit int64 }

func (e *LimitError) Error() string {
	return fmt.Sprintf("temporary files need more than %d bytes", e.Limit)
}

// TempFile is a file that is appended to and read. It is safe for concurrent use.
type TempFile struct {
	disk *Disk
	file *os.File
	size int64
}

// Create returns an empty file.
func (d *Disk) Create() (*TempFile, error) {
	dir := os.TempDir()
	file, err := createPrivate(dir)
	if err != nil {
		return nil, inTempDir(err)
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.files == nil {
		if d.files = map[*TempFile]struct{}{}; d.Sparing {
			d.Limit = min(d.Limit, freeBytes(dir)/2)
		}
	}
	f := &TempFile{disk: d, file: file}
	d.files[f] = struct{}{}
	return f, nil
}

// inTempDir puts the folder in the place of a file's name, which means nothing to a user.
func inTempDir(err error) error {
	if e, ok := errors.AsType[*os.PathError](err); ok {
		err = e.Err
	}
	return fmt.Errorf("%s: %w", os.TempDir(), err)
}

// extend claims n more bytes at the end of f, and returns their offset.
func (f *TempFile) extend(n int64) (int64, error) {
	d := f.disk
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.used+n > d.Limit {
		return 0, &LimitError{d.Limit}
	}
	d.used, f.size = d.used+n, f.size+n
	return f.size - n, nil
}

// Append writes p at the end, and returns its offset.
func (f *TempFile) Append(p []byte) (int64, error) {
	offset, err := f.extend(int64(len(p)))
	if err != nil {
		return 0, err
	}
	if _, err := f.file.WriteAt(p, offset); err != nil {
		return 0, inTempDir(err)
	}
	return offset, nil
}

// Read fills p from an offset.
func (f *TempFile) Read(p []byte, offset int64) error {
	if _, err := f.file.ReadAt(p, offset); err != nil {
		return inTempDir(err)
	}
	return nil
}

// Close gives the file's space back. Closing it again does nothing.
func (f *TempFile) Close() { f.close(true) }

func (f *TempFile) close(frees bool) {
	d := f.disk
	d.mu.Lock()
	if _, open := d.files[f]; open && frees {
		d.used -= f.size
	}
	delete(d.files, f)
	d.mu.Unlock()
	_ = f.file.Close() // nothing will read it through the descriptor again
}

// Map returns zeroed memory whose pages the system may move to the disk, where room is reserved for them. It lasts until Close.
func (d *Disk) Map(size int64) ([]byte, error) {
	f, err := d.Create()
	if err != nil {
		return nil, err
	}
	defer f.close(false)
	if _, err := f.extend(size); err != nil {
		return nil, err
	}
	var mapping mmap.MMap
	if err = (osFile{f.file}).Reserve(size); err == nil {
		mapping, err = osFile{f.file}.Map(size, true)
	}
	if err != nil {
		return nil, inTempDir(err)
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	d.mappings = append(d.mappings, mapping)
	return mapping, nil
}

// Close frees everything. Nothing may be using the disk.
func (d *Disk) Close() {
	for f := range d.files {
		f.Close()
	}
	for _, mapping := range d.mappings {
		_ = mapping.Unmap() // it fails only on a range that is not mapped
	}
	d.mappings = nil
}

// createUnlinked makes a private file and takes its name away.
func createUnlinked(dir string) (*os.File, error) {
	const deleteOnClose = 0x04000000 // Windows cannot remove an open file, but can when it is closed
	path, flags := filepath.Join(dir, FilePrefix+rand.Text()), os.O_RDWR|os.O_CREATE|os.O_EXCL
	if runtime.GOOS == "windows" {
		return os.OpenFile(path, flags|deleteOnClose, 0o600)
	}
	f, err := os.OpenFile(path, flags, 0o600)
	if err != nil {
		return nil, err
	}
	if err := os.Remove(path); err != nil {
		return nil, errors.Join(err, f.Close())
	}
	return f, nil
}
