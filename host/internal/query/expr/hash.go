package expr

import (
	"math"

	"github.com/zeebo/xxh3"

	"github.com/sprinkledb/sprinkle/host/internal/term"
)

// HashBits is the width of sparql.OpHash's values.
const HashBits = 26

// hash returns a number that is the same for any two values that are equal, or the same term.
func (r *reader) hash(v *value) uint64 {
	var f float64
	switch v.kind {
	case term.Number: // as a float, since comparing with one rounds the other side so far
		f = float64(float32(v.approx))
	case term.DateTime, boolean:
		f = v.approx
	case term.Date:
		f = float64(r.instant(v).Unix())
	case term.Triple:
		return xxh3.Hash(tripleHead(r.keyOf(v)))
	default:
		if v.time == notTime {
			return xxh3.Hash(term.Identity(r.keyOf(v)))
		}
		f = v.approx
	}
	if f == 0 || math.IsNaN(f) { // each has several bit patterns
		return 0
	}
	const golden = 0x9e3779b97f4a7c15
	h := math.Float64bits(f)
	h = (h ^ h>>32) * golden
	return (h ^ h>>32) * golden
}

func hashOf(e *Evaluator, n *node) *value {
	return n.out.setInteger(int(e.hash(n.in[0]) >> (64 - HashBits)))
}
