package index

import (
	"io"

	"github.com/zeebo/xxh3"
)

// A log of updates may follow a store's last byte. The header has two marks, which say how long the log is at
// least, so that a copy which was cut short is known for one. They are written in turn, and a torn one is passed over.
const (
	marksAt  = 32
	markSize = 12
)

// Log is the bytes after a store's section table.
type Log struct {
	Bytes []byte
	// Start is their offset in the file, and Seed ties them to this store.
	Start int64
	Seed  uint64
	// Durable is how many of them were known to be on disk. The rest may be what a crash has left.
	Durable int64
	// Marked says that the header has a mark, and Torn that it has one which fails its checksum.
	Marked, Torn bool

	// spare is the mark to write next.
	spare int
}

// headerSum returns the checksum of a header, which leaves out the marks.
func headerSum(header []byte) uint64 {
	var covered [headerSize - 8]byte
	copy(covered[:marksAt], header)
	return xxh3.Hash(covered[:])
}

func markOf(length, seed uint64) [markSize]byte {
	var mark [markSize]byte
	le.PutUint64(mark[:], length)
	le.PutUint32(mark[8:], uint32(xxh3.HashSeed(mark[:8], seed))|1)
	return mark
}

// readLog finds the log in a file whose store ends at size.
func readLog(data []byte, size uint64, version uint32) (Log, error) {
	l := Log{Bytes: data[size:], Start: int64(size), Seed: le.Uint64(data[24:])}
	for i := range 2 {
		switch mark := [markSize]byte(data[marksAt+i*markSize:]); {
		case mark == [markSize]byte{}:
		case version == 1 || mark != markOf(le.Uint64(mark[:]), l.Seed):
			l.Torn = true
		case !l.Marked || int64(le.Uint64(mark[:])) > l.Durable:
			l.Durable, l.Marked, l.spare = int64(le.Uint64(mark[:])), true, 1-i
		}
	}
	switch {
	case version == 1 && l.Torn:
		return l, damaged("its header fails its checksum")
	case !l.Marked && len(l.Bytes) > 0:
		return l, damaged("%d bytes follow its end", len(l.Bytes))
	case l.Durable > int64(len(l.Bytes)):
		return l, damaged("it is cut short, and updates are missing: %d of its %d bytes are there", len(data), l.Start+l.Durable)
	}
	return l, nil
}

// Mark records in a store's header that so many bytes of its log are on disk. A log may start once a mark of 0 is on disk too.
func (l *Log) Mark(file io.WriterAt, length int64) error {
	mark := markOf(uint64(length), l.Seed)
	if _, err := file.WriteAt(mark[:], int64(marksAt+l.spare*markSize)); err != nil {
		return err
	}
	l.Durable, l.Marked, l.Torn, l.spare = length, true, false, 1-l.spare
	return nil
}
