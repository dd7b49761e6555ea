package cluster

import (
	"bytes"
	"encoding/binary"
	"slices"

	"github.com/klauspost/compress/zstd"

	"github.com/sprinkledb/sprinkle/host/internal/dict"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec/termtable"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec/vector"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

// A keyList is keys that travel together, each as what it adds to a prefix of the one before.
type keyList struct {
	text []byte
	ends []int
	list [][]byte
}

func (l *keyList) reset() { l.text, l.ends = l.text[:0], l.ends[:0] }

func (l *keyList) add(key []byte) {
	l.write(key)
	l.ends = append(l.ends, len(l.text))
}

// write doubles the room for text, where append would copy a long list many more times.
func (l *keyList) write(text []byte) {
	at := len(l.text)
	l.text = vector.Extended(l.text, at+len(text))
	copy(l.text[at:], text)
}

// keys last until the list changes.
func (l *keyList) keys() [][]byte {
	l.list = l.list[:0]
	start := 0
	for _, end := range l.ends {
		l.list, start = append(l.list, l.text[start:end:end]), end
	}
	return l.list
}

func (l *keyList) appendTo(dst []byte) []byte {
	dst = binary.AppendUvarint(dst, uint64(len(l.ends)))
	var last []byte
	for _, key := range l.keys() {
		shared, most := 0, min(len(key), len(last))
		for shared < most && key[shared] == last[shared] {
			shared++
		}
		dst, last = appendKey(binary.AppendUvarint(dst, uint64(shared)), key[shared:]), key
	}
	return dst
}

// cut is the reverse of appendTo.
func (l *keyList) cut(message []byte) (rest []byte) {
	l.reset()
	n, rest := cutNumber(message)
	for last := 0; n > 0; n-- {
		var shared int
		var suffix []byte
		shared, rest = cutNumber(rest)
		suffix, rest = cutKey(rest)
		prefix := l.text[last : last+shared]
		last = len(l.text)
		l.write(prefix)
		l.add(suffix)
	}
	return rest
}

// appendSteps appends each number as its difference from the one before, or from 0.
func appendSteps(dst []byte, numbers []uint32) []byte {
	last := uint32(0)
	for _, n := range numbers {
		dst, last = binary.AppendVarint(dst, int64(n)-int64(last)), n
	}
	return dst
}

func cutStep(message []byte, last uint32) (n uint32, rest []byte) {
	step, size := binary.Varint(message)
	return uint32(int64(last) + step), message[size:]
}

// A block is rows as they travel. Ranks share no IDs, so for each column it has the distinct keys in order, and
// then each row's place among them. The key of an unbound variable is empty.
type block struct {
	rows    int
	columns []blockColumn
}

type blockColumn struct {
	keyList
	places []uint32
}

// A codec writes and reads blocks, which are compressed unless they are tiny.
type codec struct {
	block
	compressor   *zstd.Encoder
	decompressor *zstd.Decoder
	body, packed []byte
	cells        []uint64
	spare        keyList
}

const leastCompressed = 256

func (b *block) reset(rows, width int) {
	b.rows, b.columns = rows, slices.Grow(b.columns[:0], width)[:width]
}

// fill makes the block some rows, unless there are several and their keys take over most bytes.
func (c *codec) fill(terms *termtable.Reader, columns [][]index.ID, from, to, most int) bool {
	c.reset(to-from, len(columns))
	for i, ids := range columns {
		c.cells = c.cells[:0]
		for row, id := range ids[from:to] {
			c.cells = append(c.cells, index.Pair(id, uint32(row)))
		}
		slices.Sort(c.cells)
		column := &c.columns[i]
		column.reset()
		column.places = slices.Grow(column.places[:0], c.rows)[:c.rows]
		for k, cell := range c.cells {
			if k == 0 || cell>>32 != c.cells[k-1]>>32 {
				if column.add(terms.Key(index.ID(cell >> 32))); len(column.text) > most && c.rows > 1 {
					return false
				}
			}
			column.places[uint32(cell)] = uint32(len(column.ends) - 1)
		}
		if most -= len(column.text); c.rows > 0 && index.ID(c.cells[c.rows-1]>>32) > terms.Stored {
			c.sort(column)
		}
	}
	return true
}

// sort puts a column's keys in order, as those of the shard's own IDs are already.
func (c *codec) sort(column *blockColumn) {
	keys := column.keys()
	order, places := vector.Sequence(len(keys)), make([]uint32, len(keys))
	slices.SortFunc(order, func(i, j uint32) int { return bytes.Compare(keys[i], keys[j]) })
	c.spare.reset()
	for place, i := range order {
		places[i] = uint32(place)
		c.spare.add(keys[i])
	}
	vector.Gather(column.places, places, column.places)
	column.keyList, c.spare = c.spare, column.keyList
}

// nearIDs is how far ahead a key is sought by reading on, which costs about as much as a search.
const nearIDs = 64

// intern returns the IDs of a column's keys. They are nearly in order, so most are found by reading on from the last.
func (c *blockColumn) intern(terms *termtable.Table) []index.ID {
	cursor, ahead := terms.Dict.Cursor(), terms.Dict.Cursor()
	var last []byte
	var at index.ID
	return mapped(c.keys(), func(key []byte) (id index.ID) {
		if len(key) == 0 {
			return 0
		}
		identity := term.Identity(key)
		compare := func(c *dict.Cursor, id index.ID) int {
			if id > terms.Stored {
				return 1
			}
			return bytes.Compare(term.Identity(c.Key(id)), identity)
		}
		if at == 0 || bytes.Compare(identity, last) < 0 || compare(ahead, (at+nearIDs)&^15+1) < 0 {
			at = terms.Dict.LowerBound(identity)
		}
		for last = identity; ; at++ {
			if order := compare(cursor, at); order == 0 {
				return at
			} else if order > 0 {
				return terms.Local(key)
			}
		}
	})
}

// encode returns the block's bytes, which last until the next call.
func (c *codec) encode() []byte {
	c.body = binary.AppendUvarint(append(c.body[:0], 0), uint64(c.rows))
	for i := range c.columns {
		c.body = appendSteps(c.columns[i].appendTo(c.body), c.columns[i].places)
	}
	if len(c.body) < leastCompressed {
		return c.body
	}
	if c.compressor == nil { // the options are valid
		c.compressor, _ = zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderConcurrency(1), zstd.WithWindowSize(1<<18))
	}
	c.packed = c.compressor.EncodeAll(c.body[1:], append(c.packed[:0], 1))
	return c.packed
}

// decode is the reverse of encode.
func (c *codec) decode(data []byte, width int) (err error) {
	body := data[1:]
	if data[0] == 1 {
		if c.decompressor == nil {
			c.decompressor, _ = zstd.NewReader(nil, zstd.WithDecoderConcurrency(1)) // the option is valid
		}
		if c.body, err = c.decompressor.DecodeAll(body, c.body[:0]); err != nil {
			return err
		}
		body = c.body
	}
	rows, body := cutNumber(body)
	c.reset(rows, width)
	for i := range c.columns {
		column, place := &c.columns[i], uint32(0)
		body, column.places = column.cut(body), column.places[:0]
		for range rows {
			place, body = cutStep(body, place)
			column.places = append(column.places, place)
		}
	}
	return nil
}
