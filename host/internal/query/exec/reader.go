package exec

import (
	"github.com/sprinkledb/sprinkle/host/internal/dict"
	"github.com/sprinkledb/sprinkle/index"
)

// termReader decodes IDs for one goroutine. It is an expr.Terms.
type termReader struct {
	*termTable
	cursor  *dict.Cursor
	scratch []byte
}

func (t *termTable) reader() *termReader { return &termReader{termTable: t, cursor: t.dict.Cursor()} }

// key returns the key of an ID, or nil for 0. It lasts until the next call.
func (r *termReader) key(id index.ID) []byte {
	switch {
	case id == 0:
		return nil
	case id <= r.stored:
		return r.cursor.Key(id)
	}
	r.scratch = r.appendLocal(r.scratch[:0], id)
	return r.scratch
}

// AppendKey appends the key of an ID.
func (r *termReader) AppendKey(dst []byte, id index.ID) []byte { return append(dst, r.key(id)...) }

// settle returns the ID for a computed value, which came as an ID or as a key.
// See plan.Bind for exact.
func (r *termReader) settle(id index.ID, key []byte, exact bool) index.ID {
	if id != 0 {
		if exact && id <= r.stored || !exact && id > r.stored {
			return id
		}
		key = r.key(id)
	}
	switch {
	case len(key) == 0:
		return 0
	case exact:
		return r.Intern(key)
	}
	return r.local(key)
}

// integers fills a column with the IDs of some numbers. See plan.Bind for exact.
func (r *termReader) integers(column []index.ID, numbers []uint64, exact bool) {
	for i, n := range numbers {
		if n < smallIntegers && !exact {
			column[i] = firstInteger + index.ID(n)
		} else if i > 0 && n == numbers[i-1] {
			column[i] = column[i-1]
		} else {
			r.scratch = appendInteger(r.scratch[:0], n)
			column[i] = r.settle(0, r.scratch, exact)
		}
	}
}

// nearIDs is the gap between IDs within which the hardware fetches their entries unasked.
const nearIDs = 32

// prefetch brings the entries of IDs into the cache, unless they lie close together.
func (r *termReader) prefetch(ids []index.ID) {
	if n := len(ids); n > 8 && (ids[n-1]-ids[0] > nearIDs*index.ID(n) || ids[n/2]-ids[0] > ids[n-1]-ids[0]) {
		r.cursor.Prefetch(ids)
	}
}

const (
	cacheBits = 9
	// longestCached bounds the bytes that a cache holds.
	longestCached = 256
)

// columnReader decodes the IDs of one column of a result. The cursor is fast on
// IDs that ascend. A column that keeps turning back gets a cache.
type columnReader struct {
	*termReader
	last  index.ID
	turns int
	cache *[1 << cacheBits]cachedKey
}

type cachedKey struct {
	id  index.ID
	key []byte
}

// AppendKey appends the key of an ID.
func (r *columnReader) AppendKey(dst []byte, id index.ID) []byte {
	return append(dst, r.cachedKey(id)...)
}

func (r *columnReader) cachedKey(id index.ID) []byte {
	back, next := id < r.last, id-r.last-1 < 2
	r.last = id
	if next {
		return r.key(id)
	}
	if r.cache == nil {
		if back {
			if r.turns++; r.turns == 1<<cacheBits {
				r.cache = new([1 << cacheBits]cachedKey)
			}
		}
		return r.key(id)
	}
	entry := &r.cache[uint64(id)*golden>>(64-cacheBits)]
	if entry.id == id {
		return entry.key
	}
	key := r.key(id)
	if len(key) <= longestCached {
		entry.id, entry.key = id, append(entry.key[:0], key...)
	}
	return key
}
