package journal

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/load"
	"github.com/sprinkledb/sprinkle/index"
)

// File is a store's file, open for its log.
type File interface {
	io.ReaderAt
	io.WriterAt
	Sync() error
	Truncate(size int64) error
	Stat() (fs.FileInfo, error)
	Close() error
}

func openFile(path string) (File, error) { return os.OpenFile(path, os.O_RDWR, 0) }

// A log appends to the end of one store file.
type log struct {
	file  File
	info  fs.FileInfo
	marks index.Log
	// head is how the file starts, up to the marks. It has a checksum that tells one store from another.
	head [32]byte
	end  load.LogEnd
	// dirty says that the file may have bytes after end, which a crash or a failed write has left.
	dirty bool
}

func openLog(open func(string) (File, error), path string, s *load.Store) (*log, error) {
	file, err := open(path)
	if err != nil {
		return nil, err
	}
	l := &log{file: file, marks: s.File.Log, end: s.LogEnd}
	if l.info, err = file.Stat(); err == nil {
		_, err = file.ReadAt(l.head[:], 0)
	}
	if err == nil && l.end.Length > l.marks.Durable {
		err = l.settle() // a crash came between a record and its mark
	}
	if err != nil {
		_ = file.Close()
		return nil, err
	}
	l.dirty = l.info.Size() != l.size()
	return l, nil
}

func (l *log) size() int64 { return l.marks.Start + l.end.Length }

// settle marks all of the log, once it is on disk.
func (l *log) settle() error {
	if err := l.file.Sync(); err != nil {
		return err
	}
	return l.marks.Mark(l.file, l.end.Length)
}

// cut removes what follows the log's end.
func (l *log) cut() error {
	if !l.dirty {
		return nil
	}
	err := l.file.Truncate(l.size())
	if err == nil {
		err = l.file.Sync()
	}
	l.dirty = err != nil
	return err
}

// append writes updates as one record, and returns nil once that is on disk. Its mark follows, and is synced
// with the next record: until then the record stands by its checksum, and a copy of the file has the mark anyway.
func (l *log) append(updates []byte) error {
	if err := l.cut(); err != nil {
		return err
	}
	if !l.marks.Marked {
		if err := errors.Join(l.marks.Mark(l.file, 0), l.file.Sync()); err != nil {
			l.marks.Marked = false
			return err
		}
	}
	record, end := l.end.Record(updates)
	_, err := l.file.WriteAt(record, l.size())
	if err == nil {
		err = l.file.Sync()
	}
	if err == nil {
		l.end = end
		_ = l.marks.Mark(l.file, end.Length) // the update has happened, and the next one marks it too
		return nil
	}
	if l.dirty = true; l.cut() != nil {
		return fmt.Errorf("%w; the update may be found in the store, whole, when that is next opened", err)
	}
	return err
}

// overwritten reports whether the file has become another store, or has lost some of a log that had a length.
func (l *log) overwritten(length int64) bool {
	var head [len(l.head)]byte
	if _, err := l.file.ReadAt(head[:], 0); err != nil || head != l.head {
		return err == nil || errors.Is(err, io.EOF)
	}
	_, err := l.file.ReadAt(head[:1], l.marks.Start+length-1)
	return errors.Is(err, io.EOF)
}

// isAt returns an error unless path still names the file. Updates to any other would go unseen.
func (l *log) isAt(path string) error {
	if info, err := os.Stat(path); err != nil || !os.SameFile(info, l.info) || !l.dirty && info.Size() != l.size() || l.overwritten(l.end.Length) {
		return errors.New("the file was moved, removed or replaced while it was open for updates; open it again where it is now")
	}
	return nil
}

func (l *log) close() error {
	l.dirty = l.dirty && !l.overwritten(l.end.Length)
	return errors.Join(l.cut(), l.file.Sync(), l.file.Close())
}
