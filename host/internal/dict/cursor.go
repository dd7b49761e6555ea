package dict

import (
	"bytes"
	"context"
	"fmt"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

var errBadEntry = fmt.Errorf("%w: a dictionary entry is malformed or missing", index.ErrDamaged)

// AppendKey appends the key of an ID from 1 to Len. It builds the key from its end to
// its start, so it copies each byte once, and never a long suffix that the key does not share.
func (d *Dict) AppendKey(dst []byte, id index.ID) []byte {
	var entries [bucketKeys]struct{ shared, from, to int }
	at, last := d.bucketOf(id), int((id-1)%bucketKeys)
	for i := range last + 1 {
		e := &entries[i]
		e.shared, e.from, e.to = d.entry(at)
		at = e.to
	}
	need := entries[last].shared + at - entries[last].from
	if need > at-entries[0].from {
		panic(errBadEntry)
	}
	dst = slices.Grow(dst, need)[:len(dst)+need]
	key := dst[len(dst)-need:]
	for i := last; need > 0; i-- {
		if e := &entries[i]; e.shared < need {
			copy(key[e.shared:need], d.keys[e.from:e.to])
			need = e.shared
		}
	}
	return dst
}

func (d *Dict) bucketOf(id index.ID) int {
	if id-1 >= d.kinds[256]-1 {
		panic(errBadEntry)
	}
	return int(d.buckets[(id-1)/bucketKeys])
}

// Cursor decodes keys for one goroutine. It is fastest on IDs that repeat or ascend.
type Cursor struct {
	dict *Dict
	id   index.ID
	key  []byte
	// next is the offset of the entry after id's if key is in short, and otherwise 0.
	next int
	// short holds any key whose entry has one-byte lengths.
	short [256]byte
	long  []byte
	warm  byte
}

// Cursor returns a new cursor.
func (d *Dict) Cursor() *Cursor { return &Cursor{dict: d} }

// Key returns the key of an ID from 1 to Len. It is valid until the next call, and must not be changed.
func (c *Cursor) Key(id index.ID) []byte {
	if id == c.id && id != 0 {
		return c.key
	}
	keys, at, steps := c.dict.keys, c.next, id-c.id
	if at == 0 || id < c.id || (id-1)/bucketKeys != (c.id-1)/bucketKeys {
		at, steps = c.dict.bucketOf(id), (id-1)%bucketKeys+1
	}
	c.id = id
	// Most suffixes are short, and a move of fixed size takes no branch on their length.
	const move = 32
	var shared, size int
	for ; steps > 0; steps-- {
		if shared, size = int(keys[at]), int(keys[at+1]); shared|size >= 0x80 {
			c.long = c.dict.AppendKey(c.long[:0], id)
			c.key, c.next = c.long, 0
			return c.key
		}
		if at += 2; size <= move && at+move <= len(keys) {
			suffix := [move]byte(keys[at:])
			*(*[move]byte)(c.short[shared:]) = suffix
		} else {
			copy(c.short[shared:], keys[at:at+size])
		}
		at += size
	}
	c.key, c.next = c.short[:shared+size], at
	return c.key
}

// Prefetch brings the entries of IDs into the cache, with the misses overlapped.
// Calling it on the next few hundred IDs pays where they are in no order. It
// passes over IDs that are outside the dictionary.
func (c *Cursor) Prefetch(ids []index.ID) {
	keys, buckets, sum := c.dict.keys, c.dict.buckets, c.warm
	last := uint64(len(keys) - 1)
	for _, id := range ids {
		if b := int((id - 1) / bucketKeys); b < len(buckets) {
			at := buckets[b]
			sum += keys[at] + keys[min(at+64, last)] + keys[min(at+128, last)]
		}
	}
	c.warm = sum
}

// Check reads the whole dictionary and returns index.ErrDamaged unless its keys are in order.
func (d *Dict) Check(ctx context.Context) error {
	var previous []byte
	for id, c := 1, d.Cursor(); id <= d.Len(); id++ {
		if id%4096 == 0 && ctx.Err() != nil {
			return context.Cause(ctx)
		}
		key := term.Identity(c.Key(index.ID(id)))
		if bytes.Compare(previous, key) >= 0 || d.Kind(index.ID(id)) != term.KindOf(key) {
			return fmt.Errorf("%w: term %d is out of order", index.ErrDamaged, id)
		}
		previous = append(previous[:0], key...)
	}
	return nil
}
