package dict

import (
	"bytes"
	"encoding/binary"
	"math"
	"math/bits"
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

// head decodes the head of key i of a bucket. The buffer holds that of key from-1, unless
// from is 0. It returns the head's length, and where its codes end.
func (p *packed) head(buffer *fsst.Buffer, bucket []byte, from, i int) (length, end int) {
	header := (*[bucketHeader]byte)(bucket)
	shared, sizes := bytesAt(header[:]), bytesAt(header[bucketKeys:])
	// Only a key that shares less than all those after it gives any bytes to the last, and only those that the next such key shares.
	needed := shared.lows(i%bucketKeys) &^ (1<<(from%bucketKeys) - 1)
	for j := uint(bits.TrailingZeros(needed)) % bucketKeys; ; {
		start, at := bucketHeader+sizes.sum(j), header[j]&^hasTail
		end = start + int(header[bucketKeys+j])
		if needed &= needed - 1; needed == 0 {
			return int(p.symbols.PutUpTo(buffer, at, math.MaxUint8, bucket[start:end])), end
		}
		j = uint(bits.TrailingZeros(needed)) % bucketKeys
		p.symbols.PutUpTo(buffer, at, header[j]&^hasTail, bucket[start:end])
	}
}

// sixteen is a byte for each key of a bucket. They are worked on a word at a time, since the end of a loop over them can't be predicted.
type sixteen struct{ lo, hi uint64 }

func bytesAt(b []byte) sixteen {
	return sixteen{binary.LittleEndian.Uint64(b), binary.LittleEndian.Uint64(b[8:])}
}

const ones, tops = 0x0101010101010101, 0x8080808080808080

// lows returns a bit for byte i, and for each earlier byte whose low 7 bits are less than those of all from there to i.
func (s sixteen) lows(i int) uint {
	const gather = 0x0002040810204081
	// Turned over, the least is the greatest, and the zeros that a shift brings in count for nothing.
	mask := &firstBytes[i+1]
	lo, hi := ^(s.lo|tops)&mask.lo, ^(s.hi|tops)&mask.hi
	afterLo, afterHi := lo>>8|hi<<56, hi>>8
	afterLo, afterHi = greater(afterLo, afterLo>>8), greater(afterHi, afterHi>>8)
	afterLo, afterHi = greater(afterLo, afterLo>>16), greater(afterHi, afterHi>>16)
	afterLo, afterHi = greater(afterLo, afterLo>>32), greater(afterHi, afterHi>>32)
	afterLo = greater(afterLo, afterHi&0xff*ones)
	lo, hi = tops&^((afterLo|tops)-lo), tops&^((afterHi|tops)-hi)
	return uint(lo*gather>>56|hi*gather>>56<<8) | 1<<(i%bucketKeys)
}

// greater returns the greater of each pair of bytes, which are under 128.
func greater(a, b uint64) uint64 {
	difference := (a | tops) - b
	atLeast := difference & tops
	return b + difference&(atLeast-atLeast>>7)
}

// sum adds up the first n bytes, which are fewer than all.
func (s sixteen) sum(n uint) int {
	const even = 0x00ff00ff00ff00ff
	mask := &firstBytes[n]
	lo, hi := s.lo&mask.lo, s.hi&mask.hi
	return int((lo&even + lo>>8&even + hi&even + hi>>8&even) * 0x0001000100010001 >> 48)
}

// firstBytes has masks of the first n bytes.
var firstBytes = func() (masks [bucketKeys + 1]sixteen) {
	for n := range masks {
		masks[n] = sixteen{1<<(8*n) - 1, 1<<(8*max(n-8, 0)) - 1}
	}
	return masks
}()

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
	var buffer fsst.Buffer
	bucket := p.bucket(b)
	length, _ := p.head(&buffer, bucket, 0, i)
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

// holds reports whether the key of an ID has an identity.
func (p *packed) holds(id index.ID, identity []byte) bool {
	var buffer fsst.Buffer
	bucket, i := p.bucket(int((id-1)/bucketKeys)), int((id-1)%bucketKeys)
	length, _ := p.head(&buffer, bucket, 0, i)
	return p.compare(buffer[:length], bucket, i, identity) == 0
}

// search is Dict.search among so many keys.
func (p *packed) search(target []byte, keys int) (id index.ID, found bool) {
	var buffer fsst.Buffer
	after := sort.Search(p.buckets.Len()-1, func(b int) bool {
		bucket := p.bucket(b)
		return p.compare(buffer[:p.symbols.Put(&buffer, 0, bucket[bucketHeader:][:bucket[bucketKeys]])], bucket, 0, target) > 0
	})
	if after == 0 {
		return 1, false
	}
	bucket, first, at := p.bucket(after-1), (after-1)*bucketKeys, bucketHeader
	for i := range min(bucketKeys, keys-first) {
		codes := bucket[at:][:bucket[bucketKeys+i]]
		at += len(codes)
		if c := p.compare(buffer[:p.symbols.Put(&buffer, bucket[i]&^hasTail, codes)], bucket, i, target); c >= 0 {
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
