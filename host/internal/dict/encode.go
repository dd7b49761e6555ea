package dict

import (
	"encoding/binary"
	"math"
	"math/bits"

	"github.com/sprinkledb/sprinkle/host/internal/dict/fsst"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

// A piece is some whole buckets of a dictionary, or its last keys, encoded apart from
// the rest. Its offsets count from its own start. It keeps its memory between uses.
type piece struct {
	symbols *fsst.Encoder
	// keysOnly leaves out the values and the types.
	keysOnly bool

	heads, tails []byte
	// ends has where each bucket ends, and tailStarts where in heads there are offsets into tails.
	ends       []uint64
	tailStarts []int
	count      int
	kinds      [256]uint32
	values     []float64
	types      typeList
	typeOf     []uint32

	// The rest is about the open bucket.
	header    int
	last      []byte
	tailStart int
	tailSizes []byte
	typeKey   []byte
}

func (p *piece) reset() {
	p.heads, p.tails, p.ends, p.tailStarts, p.values, p.typeOf = p.heads[:0], p.tails[:0], p.ends[:0], p.tailStarts[:0], p.values[:0], p.typeOf[:0]
	p.count, p.kinds, p.types = 0, [256]uint32{}, typeList{}
}

// add takes the next key.
func (p *piece) add(key []byte) {
	i := p.count % bucketKeys
	if i == 0 {
		p.header, p.last, p.tailStart = len(p.heads), p.last[:0], len(p.tails)
		p.heads = append(p.heads, make([]byte, bucketHeader)...)
	}
	head := key[:min(len(key), headBytes)]
	shared, start := commonPrefix(p.last, head), len(p.heads)
	p.heads, p.last = p.symbols.Append(p.heads, head[shared:]), append(p.last[:shared], head[shared:]...)
	if before := len(p.tails); len(key) > len(head) {
		p.tails = p.symbols.Append(p.tails, key[len(head):])
		p.tailSizes, shared = binary.AppendUvarint(p.tailSizes, uint64(len(p.tails)-before)), shared|hasTail
	}
	p.heads[p.header+i], p.heads[p.header+bucketKeys+i] = byte(shared), byte(len(p.heads)-start)
	p.kinds[key[0]]++
	if p.count++; i == bucketKeys-1 {
		p.endBucket()
	}
	if kind := term.KindOf(key); !p.keysOnly && kind.IsLiteral() {
		if kind.HasValue() {
			p.values = append(p.values, term.Value(key))
		}
		if hasTypes(kind) {
			p.typeKey = appendTypeKey(p.typeKey[:0], key)
			p.typeOf = append(p.typeOf, uint32(p.types.number(p.typeKey, math.MaxInt)))
		}
	}
}

func (p *piece) endBucket() {
	if len(p.tailSizes) > 0 {
		p.tailStarts = append(p.tailStarts, len(p.heads))
		p.heads = append(binary.LittleEndian.AppendUint64(p.heads, uint64(p.tailStart)), p.tailSizes...)
		p.tailSizes = p.tailSizes[:0]
	}
	p.ends = append(p.ends, uint64(len(p.heads)))
}

// end follows the last key.
func (p *piece) end() {
	if p.count%bucketKeys != 0 {
		p.endBucket()
	}
}

// kindStarts turns counts of the keys of each kind into Dict.kinds.
func kindStarts(counts *[256]uint32) []index.ID {
	starts := make([]index.ID, 257)
	starts[0] = 1
	for k, n := range counts {
		starts[k+1] = starts[k] + n
	}
	return starts
}

func commonPrefix(a, b []byte) int {
	n, i := min(len(a), len(b)), 0
	for ; i+8 <= n; i += 8 {
		if x := binary.LittleEndian.Uint64(a[i:]) ^ binary.LittleEndian.Uint64(b[i:]); x != 0 {
			return i + bits.TrailingZeros64(x)/8
		}
	}
	for i < n && a[i] == b[i] {
		i++
	}
	return i
}
