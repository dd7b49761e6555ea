// Package dict is an engine part: it gives each term an ID. A Table interns keys
// while input is read, and a Dict is the sorted, front-coded result.
package dict

import (
	"bytes"
	"encoding/binary"
	"slices"
	"sort"

	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

// MaxTerms is the most terms in a dictionary. The IDs above it are left for the
// terms that a query makes.
const MaxTerms = 1<<32 - 1<<28

// bucketKeys is how many keys share a bucket. The first is stored whole, and each
// of the others as what it adds to a prefix of the one before.
const bucketKeys = 16

// Dict maps term keys to the IDs 1 to Len, in the order of their term.Identity,
// and back. It never changes, and is safe for concurrent use.
type Dict struct {
	// keys holds an entry for each key: shared length and suffix length as varints, then the suffix.
	keys    []byte
	buckets []uint64
	// kinds[k] is the first ID whose key starts with k or a later byte.
	kinds  []index.ID
	values []float64
}

// FromKeys builds a dictionary in memory from keys in any order.
func FromKeys(keys [][]byte) *Dict {
	keys = slices.SortedFunc(slices.Values(keys), Compare)
	keys = slices.CompactFunc(keys, func(a, b []byte) bool { return bytes.Equal(term.Identity(a), term.Identity(b)) })
	var e encoder
	var previous []byte
	for _, key := range keys {
		e.add(key, commonPrefix(previous, key))
		previous = key
	}
	return &Dict{keys: e.keys, buckets: e.buckets, kinds: e.kindStarts(), values: e.values}
}

// Compare orders keys by identity, and the spellings of one identity bytewise.
func Compare(a, b []byte) int {
	if term.KindOf(a) == term.Lang && term.KindOf(b) == term.Lang {
		if c := bytes.Compare(term.Identity(a), term.Identity(b)); c != 0 {
			return c
		}
	}
	return bytes.Compare(a, b)
}

// Len returns the number of terms.
func (d *Dict) Len() int { return int(d.kinds[256] - 1) }

// KindRange returns the IDs of the terms of one kind.
func (d *Dict) KindRange(kind term.Kind) index.Range {
	return index.Range{Lo: d.kinds[kind], Hi: d.kinds[int(kind)+1]}
}

// Kind returns the kind of a term without decoding it.
func (d *Dict) Kind(id index.ID) term.Kind {
	for _, kind := range [...]term.Kind{term.Blank, term.IRI, term.Number, term.DateTime, term.Date, term.String, term.Lang} {
		if id < d.kinds[kind+1] {
			return kind
		}
	}
	return term.Typed
}

// Value returns term.Value of a Number, DateTime or Date.
func (d *Dict) Value(id index.ID) float64 { return d.values[id-d.kinds[term.Number]] }

// Lookup returns the ID of the term with the identity of key, or 0.
func (d *Dict) Lookup(key []byte) index.ID {
	if len(key) == 0 {
		return 0
	}
	if id, found := d.search(term.Identity(key)); found {
		return id
	}
	return 0
}

// LowerBound returns the first ID whose key is at least key, or Len()+1. Any bytes will do for key.
func (d *Dict) LowerBound(key []byte) index.ID {
	id, _ := d.search(key)
	return id
}

// PrefixRange returns the IDs whose keys start with prefix.
func (d *Dict) PrefixRange(prefix []byte) index.Range {
	r := index.Range{Lo: d.LowerBound(prefix), Hi: d.kinds[256]}
	for n := len(prefix); n > 0; n-- {
		if prefix[n-1] != 0xff {
			r.Hi = d.LowerBound(append(slices.Clone(prefix[:n-1]), prefix[n-1]+1))
			break
		}
	}
	return r
}

func (d *Dict) search(key []byte) (id index.ID, found bool) {
	after := sort.Search(len(d.buckets), func(b int) bool {
		_, from, to := d.entry(int(d.buckets[b]))
		return bytes.Compare(term.Identity(d.keys[from:to]), key) > 0
	})
	if after == 0 {
		return 1, false
	}
	var room [128]byte
	current, at := room[:0], int(d.buckets[after-1])
	id = index.ID(after-1)*bucketKeys + 1
	for end := min(id+bucketKeys, d.kinds[256]); id < end; id++ {
		shared, from, to := d.entry(at)
		current, at = append(current[:shared], d.keys[from:to]...), to
		if c := bytes.Compare(term.Identity(current), key); c >= 0 {
			return id, c == 0
		}
	}
	return id, false
}

// entry reads the entry at an offset: its suffix is keys[from:to].
func (d *Dict) entry(at int) (shared, from, to int) {
	if a, b := d.keys[at], d.keys[at+1]; a|b < 0x80 {
		return int(a), at + 2, at + 2 + int(b)
	}
	return d.longEntry(at)
}

func (d *Dict) longEntry(at int) (shared, from, to int) {
	a, n := binary.Uvarint(d.keys[at:])
	b, m := binary.Uvarint(d.keys[at+max(n, 0):])
	if n <= 0 || m <= 0 || a > uint64(at) || b > uint64(len(d.keys)-at-n-m) {
		panic(errBadEntry)
	}
	return int(a), at + n + m, at + n + m + int(b)
}
