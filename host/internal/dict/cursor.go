package dict

import (
	"bytes"
	"context"
	"fmt"

	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

var errBadEntry = fmt.Errorf("%w: a dictionary entry is malformed or missing", index.ErrDamaged)

// place returns the bucket of an ID, and its place there.
func (d *Dict) place(id index.ID) (b, i int) {
	if id-1 >= d.kinds[256]-1 {
		panic(errBadEntry)
	}
	return int((id - 1) / bucketKeys), int((id - 1) % bucketKeys)
}

// AppendKey appends the key of an ID from 1 to Len. It may overwrite fsst.Slack bytes of capacity after that.
func (d *Dict) AppendKey(dst []byte, id index.ID) []byte {
	b, i := d.place(id)
	if d.plain != nil {
		return d.plain.appendKey(dst, b, i)
	}
	return d.packed.appendKey(dst, b, i)
}

// Cursor decodes keys for one goroutine. It is fastest on IDs that repeat or ascend.
type Cursor struct {
	dict *Dict
	id   index.ID
	key  []byte
	// bucket is that of id, and next is the offset of the codes after its own, or 0 if decoding cannot go on from there.
	bucket []byte
	next   int
	// short holds the head of id, or in version 1 any key whose entry has one-byte lengths.
	short   [256]byte
	long    []byte
	touched index.Touched
}

// Cursor returns a new cursor.
func (d *Dict) Cursor() *Cursor { return &Cursor{dict: d} }

// Key returns the key of an ID from 1 to Len. It is valid until the next call, and must not be changed.
func (c *Cursor) Key(id index.ID) []byte {
	if id == c.id && id != 0 {
		return c.key
	}
	b, i := c.dict.place(id)
	sameBucket, from := c.next != 0 && int((c.id-1)/bucketKeys) == b, 0
	if sameBucket && id > c.id {
		from = int((c.id-1)%bucketKeys) + 1
	}
	if c.dict.plain != nil {
		return c.plainKey(id, b, from, i)
	}
	p, length := &c.dict.packed, 0
	if !sameBucket {
		c.bucket = p.bucket(b)
	}
	if from == 0 {
		c.next = bucketHeader
	}
	length, c.next = p.head((*headBuffer)(c.short[:]), c.bucket, from, c.next, i)
	if c.id, c.key = id, c.short[:length]; c.bucket[i]&hasTail != 0 {
		c.long = p.appendTail(append(c.long[:0], c.key...), c.bucket, i)
		c.key = c.long
	}
	return c.key
}

func (c *Cursor) plainKey(id index.ID, b, from, i int) []byte {
	p, length := c.dict.plain, 0
	if from == 0 {
		c.next = int(p.buckets[b])
	}
	length, c.next = p.advance(&c.short, c.next, i+1-from)
	if c.id, c.key = id, c.short[:length]; c.next == 0 {
		c.long = p.appendKey(c.long[:0], b, i)
		c.key = c.long
	}
	return c.key
}

// Prefetch brings the entries of IDs into the cache, with the misses overlapped.
// Calling it on the next few hundred IDs pays where they are in no order. It
// passes over IDs that are outside the dictionary.
func (c *Cursor) Prefetch(ids []index.ID) {
	keys, buckets := c.dict.packed.heads, c.dict.packed.buckets
	if p := c.dict.plain; p != nil {
		keys, buckets = index.InMemory(p.keys), index.InMemory(p.buckets)
	}
	const line = 64
	for _, id := range ids {
		c.touched.Through(keys, buckets, int((id-1)/bucketKeys), line)
	}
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
