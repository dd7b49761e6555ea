package termtable

import (
	"github.com/sprinkledb/sprinkle/host/internal/dict"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec/hashtable"
	"github.com/sprinkledb/sprinkle/index"
)

// Reader decodes IDs for one goroutine. It is an expr.Terms.
type Reader struct {
	*Table
	cursor  *dict.Cursor
	scratch []byte
}

// Reader returns a reader for one goroutine.
func (t *Table) Reader() *Reader { return &Reader{Table: t, cursor: t.Dict.Cursor()} }

// Key returns the key of an ID, or nil for 0. It lasts until the next call.
func (r *Reader) Key(id index.ID) []byte {
	switch {
	case id == 0:
		return nil
	case id <= r.Stored:
		return r.cursor.Key(id)
	}
	if r.scratch = r.appendLocal(r.scratch[:0], id); len(r.scratch) >= longKey {
		r.haveRead(len(r.scratch))
	}
	return r.scratch
}

// AppendKey appends the key of an ID.
func (r *Reader) AppendKey(dst []byte, id index.ID) []byte { return append(dst, r.Key(id)...) }

// IDFor returns the ID for a computed value, which came as an ID or as a key.
// See plan.Bind for exact.
func (r *Reader) IDFor(id index.ID, key []byte, exact bool) index.ID {
	if id != 0 {
		if exact && id <= r.Stored || !exact && id > r.Stored {
			return id
		}
		key = r.Key(id)
	}
	switch {
	case len(key) == 0:
		return 0
	case exact:
		return r.Intern(key)
	}
	return r.Local(key)
}

// Integers fills a column with the IDs of some numbers. See plan.Bind for exact.
func (r *Reader) Integers(column []index.ID, numbers []uint64, exact bool) {
	for i, n := range numbers {
		if n < SmallIntegers && !exact {
			column[i] = FirstInteger + index.ID(n)
		} else if i > 0 && n == numbers[i-1] {
			column[i] = column[i-1]
		} else {
			r.scratch = appendInteger(r.scratch[:0], n)
			column[i] = r.IDFor(0, r.scratch, exact)
		}
	}
}

// nearIDs is the gap between IDs within which the hardware fetches their entries unasked.
const nearIDs = 32

// Prefetch brings the entries of IDs into the cache, unless they lie close together.
func (r *Reader) Prefetch(ids []index.ID) {
	if n := len(ids); n > 8 && (ids[n-1]-ids[0] > nearIDs*index.ID(n) || ids[n/2]-ids[0] > ids[n-1]-ids[0]) {
		r.cursor.Prefetch(ids)
	}
}

const (
	cacheBits = 9
	// longestCached bounds the bytes that a cache holds.
	longestCached = 256
)

// ColumnReader decodes the IDs of one column of an aggregate. The cursor is fast on
// IDs that ascend. A column that keeps turning back gets a cache.
type ColumnReader struct {
	*Reader
	last  index.ID
	turns int
	cache *[1 << cacheBits]cacheEntry
}

type cacheEntry struct {
	id  index.ID
	key []byte
}

// Column returns a reader for one column, which takes r over.
func (r *Reader) Column() *ColumnReader { return &ColumnReader{Reader: r} }

// AppendKey appends the key of an ID.
func (r *ColumnReader) AppendKey(dst []byte, id index.ID) []byte {
	return append(dst, r.cachedKey(id)...)
}

// cachedKey is Key, from the cache if there is one.
func (r *ColumnReader) cachedKey(id index.ID) []byte {
	back, next := id < r.last, id-r.last-1 < 2
	r.last = id
	if next {
		return r.Key(id)
	}
	if r.cache == nil {
		if back {
			if r.turns++; r.turns == 1<<cacheBits {
				r.cache = new([1 << cacheBits]cacheEntry)
			}
		}
		return r.Key(id)
	}
	entry := &r.cache[uint64(id)*hashtable.Golden>>(64-cacheBits)]
	if entry.id == id {
		return entry.key
	}
	key := r.Key(id)
	if len(key) <= longestCached {
		entry.id, entry.key = id, append(entry.key[:0], key...)
	}
	return key
}

// TypeKey makes a Reader an expr.TypedTerms.
func (r *Reader) TypeKey(id index.ID) []byte { return r.Dict.TypeKey(id) }
