// Package xmt is an engine part: it writes and reads the three files in which
// Goodman et al. (2011) keep a dictionary-encoded dataset.
package xmt

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"strings"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/load"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/serialize"
	"github.com/sprinkledb/sprinkle/index"
)

// The endings that a dataset's name takes.
const (
	// Triples holds each triple as three 64-bit numbers.
	Triples = ".translated"
	// Words holds each term as N-Triples spells it, with a zero byte after it.
	Words = ".chararr"
	// Numbers holds the 64-bit number of each of those terms, in their order.
	Numbers = ".intarr"
)

// Dataset returns the name of the dataset that path is a file of, or else path and false.
func Dataset(path string) (name string, ok bool) {
	for _, ending := range [...]string{Triples, Words, Numbers} {
		if name, ok := strings.CutSuffix(path, ending); ok {
			return name, true
		}
	}
	return path, false
}

// Write writes a store's triples, those that keep picks unless it is nil, and its terms.
func Write(ctx context.Context, s *load.Store, keep func(inferred bool) bool, triples, words, numbers io.Writer) error {
	t, w, n := bufio.NewWriterSize(triples, 1<<16), bufio.NewWriterSize(words, 1<<16), bufio.NewWriterSize(numbers, 1<<16)
	le, cursor := binary.LittleEndian, s.Dict.Cursor()
	var buffer []byte
	visit := func(q index.Quad) error {
		buffer = le.AppendUint64(le.AppendUint64(le.AppendUint64(buffer[:0], uint64(q.S)), uint64(q.P)), uint64(q.O))
		_, err := t.Write(buffer)
		return err
	}
	for id := index.ID(1); int(id) <= s.Dict.Len(); id++ {
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		buffer = append(serialize.AppendTerm(buffer[:0], cursor.Key(id)), 0)
		_, wordErr := w.Write(buffer)
		_, numberErr := n.Write(le.AppendUint64(buffer[:0], uint64(id)))
		if err := errors.Join(wordErr, numberErr, s.Walk(index.Range{Lo: id, Hi: id + 1}, false, keep, visit)); err != nil {
			return err
		}
	}
	return errors.Join(t.Flush(), w.Flush(), n.Flush())
}
