package dict

import (
	"bytes"
	"encoding/binary"
	"slices"
	"sort"

	"github.com/sprinkledb/sprinkle/host/internal/dict/fsst"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

// plain is the keys of format version 1, which are front-coded and no more.
type plain struct {
	// keys holds an entry for each key: shared length and suffix length as varints, then the suffix.
	keys    []byte
	buckets []uint64
}

// appendKey appends key last of bucket b. It builds the key from its end to
// its start, so it copies each byte once, and never a long suffix that the key does not share.
func (d *plain) appendKey(dst []byte, b, last int) []byte {
	var entries [bucketKeys]struct{ shared, from, to int }
	at := int(d.buckets[b])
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

// advance decodes so many entries from an offset, over the key before them, and returns the last key's length
// and the offset after it. That is 0 if an entry has a length of over one byte.
func (d *plain) advance(key *fsst.Buffer, at, steps int) (length, end int) {
	// Most suffixes are short, and a move of fixed size takes no branch on their length.
	const move = 32
	var shared, size int
	for keys := d.keys; steps > 0; steps-- {
		if shared, size = int(keys[at]), int(keys[at+1]); shared|size >= 0x80 {
			return 0, 0
		}
		if at += 2; size <= move && at+move <= len(keys) {
			suffix := [move]byte(keys[at:])
			*(*[move]byte)(key[shared:]) = suffix
		} else {
			copy(key[shared:], keys[at:at+size])
		}
		at += size
	}
	return shared + size, at
}

// size returns the bytes of a bucket.
func (d *plain) size(b int) int {
	if b+1 == len(d.buckets) {
		return len(d.keys) - int(d.buckets[b])
	}
	return int(d.buckets[b+1] - d.buckets[b])
}

func (d *plain) search(key []byte, keys int) (id index.ID, found bool) {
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
	for end := min(id+bucketKeys, index.ID(keys+1)); id < end; id++ {
		shared, from, to := d.entry(at)
		current, at = append(current[:shared], d.keys[from:to]...), to
		if c := bytes.Compare(term.Identity(current), key); c >= 0 {
			return id, c == 0
		}
	}
	return id, false
}

// entry reads the entry at an offset: its suffix is keys[from:to].
func (d *plain) entry(at int) (shared, from, to int) {
	if a, b := d.keys[at], d.keys[at+1]; a|b < 0x80 {
		return int(a), at + 2, at + 2 + int(b)
	}
	return d.longEntry(at)
}

func (d *plain) longEntry(at int) (shared, from, to int) {
	a, n := binary.Uvarint(d.keys[at:])
	b, m := binary.Uvarint(d.keys[at+max(n, 0):])
	if n <= 0 || m <= 0 || a > uint64(at) || b > uint64(len(d.keys)-at-n-m) {
		panic(errBadEntry)
	}
	return int(a), at + n + m, at + n + m + int(b)
}
