// Package dict is an engine part: it gives each term an ID. A Table interns keys
// while input is read, and a Dict is the sorted and compressed result.
package dict

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"sync/atomic"

	"github.com/zeebo/xxh3"

	"github.com/sprinkledb/sprinkle/host/internal/dict/fsst"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

// MaxTerms is the most terms in a dictionary. The IDs above it are left for the
// terms that a query makes.
const MaxTerms = 1<<32 - 1<<28

// bucketKeys is how many keys share a bucket. The first is stored whole, and each
// of the others as what it adds to a prefix of the one before.
const bucketKeys = 16

// The sections that hold a dictionary.
const (
	sectionHeads    = "dict.heads"
	sectionTails    = "dict.tails"
	sectionBuckets  = "dict.buckets"
	sectionSymbols  = "dict.symbols"
	sectionValues   = "dict.values"
	sectionTypes    = "dict.types"
	sectionTypeKeys = "dict.types.keys"
	sectionKinds    = "dict.kinds"
	// sectionKeys is in format version 1, in place of heads and tails.
	sectionKeys = "dict.keys"
)

// Dict maps term keys to the IDs 1 to Len, and back. Those up to Sorted are in the order of their term.Identity,
// and the ranges and bounds below speak only of them. The rest were Added by updates. A Dict never changes,
// and is safe for concurrent use. One from a store verifies what it reads, so it is used under index.Guard.
type Dict struct {
	// plain is nil, unless it takes the place of packed.
	plain  *plain
	packed packed
	// kinds[k] is the first ID whose key starts with k or a later byte.
	kinds  *[257]index.ID
	values index.Array[float64]
	types  types
	// found holds the IDs that Lookup found last, by a hash of their keys. Queries name the same terms again and again.
	found *[1 << 10]atomic.Uint32
	added added
	// kept is nil unless the dictionary is from Only.
	kept func(index.ID) bool
}

var errSizes = fmt.Errorf("%w: the dictionary's sections disagree in size", index.ErrDamaged)

// Open returns the dictionary in a store file. It lasts as long as the file's bytes.
func Open(f *index.File) (*Dict, error) {
	d, err := OpenRun(f)
	if err != nil {
		return nil, err
	}
	if d.values = index.ArrayOf[float64](f, sectionValues); d.values.Len() != d.valued() {
		return nil, errSizes
	}
	if d.plain == nil {
		d.types = newTypes(index.ArrayOf[byte](f, sectionTypeKeys), index.ArrayOf[byte](f, sectionTypes), d.typed())
		if d.types.narrow.Len()+d.types.wide.Len() != d.typed() {
			return nil, errSizes
		}
	}
	return d, nil
}

// OpenRun is Open for a dictionary that has only its keys, and is to be merged.
func OpenRun(f *index.File) (_ *Dict, err error) {
	kinds, buckets := index.ArrayOf[index.ID](f, sectionKinds).All(), index.ArrayOf[uint64](f, sectionBuckets)
	if len(kinds) != 257 || kinds[0] != 1 {
		return nil, errSizes
	}
	d := &Dict{kinds: (*[257]index.ID)(kinds), found: new([1 << 10]atomic.Uint32)}
	stored := buckets.Len()
	if f.Version == 1 {
		d.plain = &plain{f.Section(sectionKeys), buckets.All()}
	} else {
		d.packed = packed{heads: index.ArrayOf[byte](f, sectionHeads), tails: index.ArrayOf[byte](f, sectionTails), buckets: buckets}
		d.packed.symbols, err = fsst.Open(f.Section(sectionSymbols))
		stored--
	}
	if err != nil || stored != d.buckets() {
		return nil, errSizes
	}
	return d, nil
}

func (d *Dict) buckets() int { return (d.Sorted() + bucketKeys - 1) / bucketKeys }

// valued counts the terms that have a value.
func (d *Dict) valued() int { return int(d.kinds[term.Date+1] - d.kinds[term.Number]) }

// FromKeys builds a dictionary in memory from keys in any order.
func FromKeys(keys [][]byte) *Dict {
	keys = slices.SortedFunc(slices.Values(keys), Compare)
	p := &piece{ends: []uint64{0}}
	for _, key := range slices.CompactFunc(keys, sameIdentity) {
		p.add(key)
	}
	p.end()
	w := newTypeWriter(nil)
	w.add(&p.types, p.typeOf)
	list, numbers := w.finish()
	return &Dict{
		packed: packed{heads: index.InMemory(p.heads), tails: index.InMemory(p.tails), buckets: index.InMemory(p.ends)},
		kinds:  (*[257]index.ID)(kindStarts(&p.kinds)), values: index.InMemory(p.values),
		types: newTypes(index.InMemory(list), index.InMemory(numbers), len(p.typeOf)), found: new([1 << 10]atomic.Uint32),
	}
}

// Compare orders keys by identity, and the spellings of one identity bytewise.
func Compare(a, b []byte) int {
	if term.KindOf(a).HasSpelling() && term.KindOf(a) == term.KindOf(b) {
		if c := bytes.Compare(term.Identity(a), term.Identity(b)); c != 0 {
			return c
		}
	}
	return bytes.Compare(a, b)
}

// Len returns the number of terms.
func (d *Dict) Len() int { return d.Sorted() + len(d.added.keys) }

// Sorted returns the number of terms whose IDs follow their order.
func (d *Dict) Sorted() int { return int(d.kinds[256] - 1) }

// KindRange returns the IDs of the terms of one kind.
func (d *Dict) KindRange(kind term.Kind) index.Range {
	return index.Range{Lo: d.kinds[kind], Hi: d.kinds[int(kind)+1]}
}

// Kind returns the kind of a term without decoding it.
func (d *Dict) Kind(id index.ID) term.Kind {
	for _, kind := range [...]term.Kind{term.Blank, term.IRI, term.Number, term.DateTime, term.Date, term.String, term.Lang, term.Typed} {
		if id < d.kinds[kind+1] {
			return kind
		}
	}
	if id >= d.kinds[256] {
		return term.KindOf(d.addedKey(id))
	}
	return term.Triple
}

// Value returns term.Value of a Number, DateTime or Date.
func (d *Dict) Value(id index.ID) float64 {
	if id >= d.kinds[256] {
		return term.Value(d.addedKey(id))
	}
	return d.values.At(int(id - d.kinds[term.Number]))
}

// Values sets dst to the values of IDs, and to NaN for those that have none or are past Sorted. Any IDs will do.
func (d *Dict) Values(dst []float64, ids []index.ID) {
	first := d.kinds[term.Number]
	values, verified := d.values.AllWithin(len(ids) / 8)
	dst = dst[:len(ids)]
	for i, id := range ids {
		switch at := uint(id - first); {
		case at < uint(len(values)):
			dst[i] = values[at]
		case !verified && at < uint(d.values.Len()):
			dst[i] = d.values.At(int(at))
		default:
			dst[i] = math.NaN()
		}
	}
}

// Lookup returns the ID of the term with the identity of key, or 0.
func (d *Dict) Lookup(key []byte) index.ID {
	if len(key) == 0 {
		return 0
	}
	identity := term.Identity(key)
	hash := xxh3.Hash(identity)
	if len(d.added.keys) > 0 {
		if n := d.added.find(identity, hash); n != 0 {
			return d.kinds[256] - 1 + n
		}
	}
	recent := &d.found[hash%uint64(len(d.found))]
	if id := recent.Load(); id != 0 && d.plain == nil && d.packed.holds(id, identity) {
		return id
	}
	if id, found := d.search(identity); found {
		recent.Store(id)
		return id
	}
	return 0
}

// LowerBound returns the first ID whose key is at least key, or Sorted()+1. Any bytes will do for key.
func (d *Dict) LowerBound(key []byte) index.ID {
	id, _ := d.search(key)
	return id
}

// PrefixRange returns the IDs whose keys start with prefix.
func (d *Dict) PrefixRange(prefix []byte) index.Range {
	r := index.Range{Lo: d.LowerBound(prefix), Hi: d.kinds[256]}
	if end := afterPrefix(prefix); end != nil {
		r.Hi = d.LowerBound(end)
	}
	return r
}

// afterPrefix returns the least bytes that follow all that start with prefix, or nil if there are none.
func afterPrefix(prefix []byte) []byte {
	for n := len(prefix); n > 0; n-- {
		if prefix[n-1] != 0xff {
			return append(slices.Clone(prefix[:n-1]), prefix[n-1]+1)
		}
	}
	return nil
}

// search returns the first ID whose identity is at least key, and whether it is key.
func (d *Dict) search(key []byte) (id index.ID, found bool) {
	if d.plain != nil {
		return d.plain.search(key, d.Sorted())
	}
	return d.packed.search(key, d.Sorted())
}
