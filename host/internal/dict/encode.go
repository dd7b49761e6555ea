package dict

import (
	"encoding/binary"
	"math/bits"

	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

// encoder front-codes keys that arrive in order.
type encoder struct {
	keys     []byte
	buckets  []uint64
	values   []float64
	kinds    [256]uint32
	count    int
	previous []byte
}

// add keeps key, which must not change before the next call.
func (e *encoder) add(key []byte) {
	shared := 0
	if e.count%bucketKeys == 0 {
		e.buckets = append(e.buckets, uint64(len(e.keys)))
	} else {
		shared = commonPrefix(e.previous, key)
	}
	e.keys = binary.AppendUvarint(e.keys, uint64(shared))
	e.keys = binary.AppendUvarint(e.keys, uint64(len(key)-shared))
	e.keys = append(e.keys, key[shared:]...)
	if term.KindOf(key).HasValue() {
		e.values = append(e.values, term.Value(key))
	}
	e.kinds[key[0]]++
	e.count++
	e.previous = key
}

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
