package dict

import (
	"bytes"
	"encoding/binary"
	"sort"

	"github.com/sprinkledb/sprinkle/host/internal/dict/fsst"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

const (
	// headBytes is the most of a key that is its head, and is front-coded in its bucket. The rest is its
	// tail, and lies apart, so that a long literal costs nothing to those who read its neighbours.
	headBytes = 127
	// hasTail marks a key's shared length.
	hasTail = 0x80
	// bucketHeader is a shared length for each key, and then the size of each one's codes.
	bucketHeader = 2 * bucketKeys
)

// packed is the keys of format version 2. Their layout is set out in docs/store-format.md.
type packed struct {
	symbols      *fsst.Table
	heads, tails index.Array[byte]
	// buckets has where each bucket starts in heads, and where the last ends.
	buckets index.Array[uint64]
}

func (p *packed) bucket(b int) []byte {
	bounds := p.buckets.Slice(b, b+2)
	return p.heads.Slice(int(bounds[0]), int(bounds[1]))
}

// headBuffer has room to decode any head.
type headBuffer [headBytes + 1 + fsst.Slack]byte

// head decodes the head of key i of a bucket. The buffer holds that of key from-1, whose codes end
// at an offset, unless from is 0. It returns the head's length, and where its codes end.
func (p *packed) head(buffer *headBuffer, bucket []byte, from, at, i int) (length, end int) {
	// Only a key that shares less than all those after it gives any bytes to the last.
	var needed [bucketKeys]struct{ shared, size, distance uint16 }
	header, n, least, distance := (*[bucketHeader]byte)(bucket), 0, hasTail, 0
	for j := i; j >= from; j-- {
		shared, size := int(header[j%bucketKeys]&^hasTail), int(header[bucketKeys+j%bucketKeys])
		distance += size
		e := &needed[uint(n)%bucketKeys]
		e.shared, e.size, e.distance = uint16(shared), uint16(size), uint16(distance)
		n -= (shared - least) >> 63
		least = min(least, shared)
	}
	for end = at + distance; n > 0; n-- {
		e := &needed[uint(n-1)%bucketKeys]
		length = len(p.symbols.Append(buffer[:e.shared], bucket[end-int(e.distance):][:e.size]))
	}
	return length, end
}

// tail returns where the codes of the tail of key i of a bucket lie. If it has none, they are
// where the last before it ends. The bucket must have a tail.
func tail(bucket []byte, i int) (from, to int) {
	at := bucketHeader
	for _, size := range bucket[bucketKeys:bucketHeader] {
		at += int(size)
	}
	to, at = int(binary.LittleEndian.Uint64(bucket[at:])), at+8
	for _, shared := range bucket[:i+1] {
		if from = to; shared&hasTail != 0 {
			size, n := binary.Uvarint(bucket[at:])
			to, at = to+int(size), at+n
		}
	}
	return from, to
}

func (p *packed) appendTail(dst, bucket []byte, i int) []byte {
	return p.symbols.Append(dst, p.tails.Slice(tail(bucket, i)))
}

func (p *packed) appendKey(dst []byte, b, i int) []byte {
	var buffer headBuffer
	bucket := p.bucket(b)
	length, _ := p.head(&buffer, bucket, 0, bucketHeader, i)
	if dst = append(dst, buffer[:length]...); bucket[i]&hasTail != 0 {
		dst = p.appendTail(dst, bucket, i)
	}
	return dst
}

// compare compares the identity of key i of a bucket with target. It reads the tail only if the head leaves that open.
func (p *packed) compare(head, bucket []byte, i int, target []byte) int {
	if bucket[i]&hasTail != 0 {
		// The spelling of a tag, which is no part of an identity, starts with the byte 1.
		if n := commonPrefix(head, target); n < len(head) && bytes.IndexByte(head[:n+1], 1) < 0 {
			return bytes.Compare(head, target)
		}
		head = p.appendTail(bytes.Clone(head), bucket, i)
	}
	return bytes.Compare(term.Identity(head), target)
}

// search is Dict.search among so many keys.
func (p *packed) search(target []byte, keys int) (id index.ID, found bool) {
	var buffer headBuffer
	after := sort.Search(p.buckets.Len()-1, func(b int) bool {
		bucket := p.bucket(b)
		return p.compare(p.symbols.Append(buffer[:0], bucket[bucketHeader:][:bucket[bucketKeys]]), bucket, 0, target) > 0
	})
	if after == 0 {
		return 1, false
	}
	bucket, first, at := p.bucket(after-1), (after-1)*bucketKeys, bucketHeader
	for i := range min(bucketKeys, keys-first) {
		codes := bucket[at:][:bucket[bucketKeys+i]]
		at += len(codes)
		if c := p.compare(p.symbols.Append(buffer[:bucket[i]&^hasTail], codes), bucket, i, target); c >= 0 {
			return index.ID(first + i + 1), c == 0
		}
	}
	return index.ID(min(first+bucketKeys, keys) + 1), false
}

// size returns about how many bytes the keys of a bucket take without their symbols.
func (p *packed) size(b int) int {
	bucket := p.bucket(b)
	size, tails := len(bucket), false
	for i, shared := range bucket[:bucketKeys] {
		if shared&hasTail != 0 && !tails {
			from, _ := tail(bucket, i)
			_, to := tail(bucket, bucketKeys-1)
			size, tails = size+to-from, true
		}
	}
	if p.symbols != nil {
		return 3 * size
	}
	return size
}
