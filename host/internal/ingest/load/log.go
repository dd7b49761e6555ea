package load

import (
	"bytes"
	"encoding/binary"
	"fmt"

	"github.com/zeebo/xxh3"

	"github.com/sprinkledb/sprinkle/index"
)

// The log's layout is set out in docs/store-format.md.
const recordHeader = 16

var le = binary.LittleEndian

// LogEnd is where a log's last whole record ends, and that record's checksum, which the next one's depends on.
type LogEnd struct {
	Length int64
	Sum    uint64
}

// Record returns the record of updates from AppendUpdate, and the end of a log that has it too.
func (e LogEnd) Record(updates []byte) ([]byte, LogEnd) {
	record := append(le.AppendUint64(make([]byte, 8, recordHeader+len(updates)), uint64(len(updates))), updates...)
	sum := xxh3.HashSeed(record[8:], e.Sum)
	le.PutUint64(record, sum)
	return record, LogEnd{e.Length + int64(len(record)), sum}
}

// AppendUpdate appends an update as the log has it.
func AppendUpdate(dst []byte, u *Update) []byte {
	for _, n := range [...]int64{u.Triples, u.Inferred, int64(u.NextScope), int64(len(u.Terms)), int64(len(u.Quads)), int64(len(u.Named)), int64(len(u.Unnamed))} {
		dst = binary.AppendUvarint(dst, uint64(n))
	}
	for _, key := range u.Terms {
		dst = append(binary.AppendUvarint(dst, uint64(len(key))), key...)
	}
	for _, q := range u.Quads {
		dst = le.AppendUint32(le.AppendUint32(le.AppendUint32(le.AppendUint32(dst, q.S), q.P), q.O), q.G)
	}
	return append(append(dst, index.Bytes(u.Named)...), index.Bytes(u.Unnamed)...)
}

// logReader reads a record that has passed its checksum. One that is malformed all the same makes it panic, for index.Guard.
type logReader []byte

func (r *logReader) number() int {
	n, size := binary.Uvarint(*r)
	_ = (*r)[size-1]
	*r = (*r)[size:]
	return int(n)
}

func (r *logReader) take(n int) []byte {
	taken := (*r)[:len(*r):len(*r)][:n:n]
	*r = (*r)[n:]
	return taken
}

func (r *logReader) ids(n int) []index.ID {
	from := r.take(4 * n)
	ids := make([]index.ID, n)
	copy(index.Bytes(ids), from)
	return ids
}

// update copies what it returns, since a writer may cut the file back under the mapping.
func (r *logReader) update() Update {
	u := Update{Triples: int64(r.number()), Inferred: int64(r.number()), NextScope: r.number()}
	terms, quads, named, unnamed := r.number(), r.number(), r.number(), r.number()
	for range terms {
		u.Terms = append(u.Terms, bytes.Clone(r.take(r.number())))
	}
	rows := r.take(16 * quads)
	u.Quads = make([]index.Quad, quads)
	for i := range u.Quads {
		row := rows[16*i:]
		u.Quads[i] = index.Quad{S: le.Uint32(row), P: le.Uint32(row[4:]), O: le.Uint32(row[8:]), G: le.Uint32(row[12:])}
	}
	u.Named, u.Unnamed = r.ids(named), r.ids(unnamed)
	return u
}

// readLog returns the updates in a log's whole records. What follows those was never acknowledged, unless the header says that it was.
func readLog(log *index.Log) (updates []Update, end LogEnd, err error) {
	end.Sum = log.Seed
	for rest := log.Bytes; len(rest) >= recordHeader; rest = log.Bytes[end.Length:] {
		sum, size := le.Uint64(rest), le.Uint64(rest[8:])
		if size > uint64(len(rest)-recordHeader) || xxh3.HashSeed(rest[8:recordHeader+size], end.Sum) != sum {
			break
		}
		for r := logReader(rest[recordHeader:][:size]); len(r) > 0; {
			updates = append(updates, r.update())
		}
		end = LogEnd{end.Length + recordHeader + int64(size), sum}
	}
	if end.Length < log.Durable {
		return nil, end, fmt.Errorf("%w: its log of updates fails its checksum, in the record at byte %d", index.ErrDamaged, log.Start+end.Length)
	}
	return updates, end, nil
}
