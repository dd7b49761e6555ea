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

// AppendKey appends the key of an ID from 1 to Len.
func (d *Dict) AppendKey(dst []byte, id index.ID) []byte {
	var b bucket
	b.open(d, id)
	return b.appendKey(dst, d, int((id-1)%bucketKeys))
}

// bucket is where the entries of a bucket lie, as far as they have been read.
type bucket struct {
	read, next int
	entries    [bucketKeys]struct{ shared, from, to int }
}

func (b *bucket) open(d *Dict, id index.ID) {
	if id-1 >= d.kinds[256]-1 {
		panic(errBadEntry)
	}
	b.read, b.next = 0, int(d.buckets[(id-1)/bucketKeys])
}

func (b *bucket) readThrough(d *Dict, i int) {
	keys, at, n := d.keys, b.next, b.read
	for ; n <= i; n++ {
		e := &b.entries[n%bucketKeys]
		if shared, size := keys[at], keys[at+1]; shared|size < 0x80 {
			e.shared, e.from, e.to = int(shared), at+2, at+2+int(size)
		} else {
			e.shared, e.from, e.to = d.longEntry(at)
		}
		at = e.to
	}
	b.next, b.read = at, n
}

// appendKey builds key i from its end to its start, so it copies each byte once
// and never touches a long suffix that the key does not share.
func (b *bucket) appendKey(dst []byte, d *Dict, i int) []byte {
	b.readThrough(d, i)
	e := &b.entries[i]
	need := e.shared + e.to - e.from
	if need > e.to-b.entries[0].from {
		panic(errBadEntry)
	}
	dst = slices.Grow(dst, need)[:len(dst)+need]
	key := dst[len(dst)-need:]
	for ; need > 0; i-- {
		if e := &b.entries[i]; e.shared < need {
			copy(key[e.shared:need], d.keys[e.from:e.to])
			need = e.shared
		}
	}
	return dst
}

// Cursor decodes keys for one goroutine. It is fastest on IDs that repeat or ascend.
type Cursor struct {
	dict   *Dict
	id     index.ID
	key    []byte
	bucket bucket
	warm   byte
}

// Cursor returns a new cursor.
func (d *Dict) Cursor() *Cursor { return &Cursor{dict: d} }

// Key returns the key of an ID from 1 to Len. It is valid until the next call, and must not be changed.
func (c *Cursor) Key(id index.ID) []byte {
	if id == c.id && id != 0 {
		return c.key
	}
	d, b, i := c.dict, &c.bucket, int((id-1)%bucketKeys)
	switch {
	case c.id == 0 || (id-1)/bucketKeys != (c.id-1)/bucketKeys:
		b.open(d, id)
		c.key = b.appendKey(c.key[:0], d, i)
	case id == c.id+1:
		b.readThrough(d, i)
		e := &b.entries[i]
		c.key = append(c.key[:e.shared], d.keys[e.from:e.to]...)
	default:
		c.key = b.appendKey(c.key[:0], d, i)
	}
	c.id = id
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
