package dict

import (
	"bytes"
	"context"
	"fmt"

	"github.com/sprinkledb/sprinkle/host/internal/dict/fsst"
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
	if id >= d.kinds[256] {
		return append(dst, d.addedKey(id)...)
	}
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
	// length is that of the key of id if it is in short, and 0 if it is in long.
	length int
	// bucket is that of id, and next is the offset of the codes after its own, or 0 if decoding cannot go on from there.
	bucket []byte
	next   int
	// short holds the head of id, or in version 1 any key whose entry has one-byte lengths.
	short   fsst.Buffer
	long    []byte
	touched index.Touched
}

// Cursor returns a new cursor.
func (d *Dict) Cursor() *Cursor { return &Cursor{dict: d} }

// Key returns the key of an ID from 1 to Len. It is valid until the next call, and must not be changed.
func (c *Cursor) Key(id index.ID) []byte {
	// The next key of the bucket, if it has no tail, is the commonest case by far. Without a tail,
	// only a key that the last bucket lacks has no codes.
	if i := c.id % bucketKeys; id == c.id+1 && i != 0 && len(c.bucket) >= bucketHeader {
		if shared, size := c.bucket[i], int(c.bucket[bucketKeys+i]); shared < hasTail && size > 0 {
			codes := c.bucket[c.next : c.next+size]
			c.id, c.next = id, c.next+size
			c.length = int(c.dict.packed.symbols.Put(&c.short, shared, codes))
			return c.short[:c.length]
		}
	}
	if id != c.id || id == 0 {
		c.seek(id)
	}
	if c.length == 0 {
		return c.long
	}
	return c.short[:c.length]
}

func (c *Cursor) seek(id index.ID) {
	if id >= c.dict.kinds[256] {
		c.id, c.length, c.bucket, c.next, c.long = id, 0, nil, 0, append(c.long[:0], c.dict.addedKey(id)...)
		return
	}
	b, i := c.dict.place(id)
	sameBucket, from := c.next != 0 && int((c.id-1)/bucketKeys) == b, 0
	if sameBucket && id > c.id {
		from = int((c.id-1)%bucketKeys) + 1
	}
	if c.dict.plain != nil {
		c.seekPlain(id, b, from, i)
		return
	}
	p := &c.dict.packed
	if !sameBucket {
		c.bucket = p.bucket(b)
	}
	c.length, c.next = p.head(&c.short, c.bucket, from, i)
	if c.id = id; c.bucket[i]&hasTail != 0 {
		c.long = p.appendTail(append(c.long[:0], c.short[:c.length]...), c.bucket, i)
		c.length = 0
	}
}

func (c *Cursor) seekPlain(id index.ID, b, from, i int) {
	p := c.dict.plain
	if from == 0 {
		c.next = int(p.buckets[b])
	}
	c.length, c.next = p.advance(&c.short, c.next, i+1-from)
	if c.id = id; c.next == 0 {
		c.long = p.appendKey(c.long[:0], b, i)
	}
}

// Prefetch brings the entries of IDs into the cache, with the misses overlapped.
// Calling it on the next few hundred IDs pays where they are in no order. It
// passes over IDs that are outside the dictionary.
func (c *Cursor) Prefetch(ids []index.ID) {
	keys, buckets := c.dict.packed.heads, c.dict.packed.buckets
	if p := c.dict.plain; p != nil {
		keys, buckets = index.InMemory(p.keys), index.InMemory(p.buckets)
	}
	for _, id := range ids {
		c.touched.Through(keys, buckets, int((id-1)/bucketKeys), uint8((id-1)%bucketKeys*(256/bucketKeys)+256/bucketKeys-1))
	}
}

// Check reads the whole dictionary and returns index.ErrDamaged unless its keys are in order.
func (d *Dict) Check(ctx context.Context) error {
	var previous []byte
	for id, c := 1, d.Cursor(); id <= d.Sorted(); id++ {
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
