package expr

import (
	"math"

	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

// Place is where a value lies on a scale that is coarser than the < operator. Its top
// byte is a class, and values of two classes are an error to compare.
type Place uint64

const classShift = 56

// Class returns the first and the last place of p's class.
func (p Place) Class() (first, last Place) {
	return p >> classShift << classShift, p | (1<<classShift - 1)
}

// Scale places terms, for one goroutine.
type Scale struct {
	reader
	v          value
	lowerBound func(key []byte) index.ID
}

// NewScale returns a Scale. lowerBound finds the first stored term whose key is not below a key.
func NewScale(env *Env, terms Terms, lowerBound func(key []byte) index.ID) *Scale {
	return &Scale{reader: reader{env: env, terms: terms}, lowerBound: lowerBound}
}

// Place returns the place of a term. The values of its class that are placed before lo
// are less than it, and those after hi greater. All are 0 if no comparison with it is true.
func (s *Scale) Place(id index.ID) (at, lo, hi Place) {
	v := &s.v
	s.read(v, id)
	switch v.kind {
	case term.Number: // as a float, since comparing with one rounds the other side so far
		at = placeOf(v.kind, float64(float32(v.approx)))
	case term.DateTime, boolean:
		at = placeOf(v.kind, v.approx)
	case term.Date:
		return placeOf(v.kind, v.approx), placeOf(v.kind, v.approx-dateMargin), placeOf(v.kind, v.approx+dateMargin)
	case term.Typed:
		return placeTime(v)
	case term.String:
		if !v.placed {
			id = s.lowerBound(s.keyOf(v))
		}
		at = Place(term.String)<<classShift | Place(id)
	}
	return at, at, at
}

func placeOf(class term.Kind, f float64) Place {
	if math.IsNaN(f) {
		return 0
	}
	bits := math.Float64bits(math.Abs(f)) | 1<<63
	if f < 0 {
		bits = ^bits
	}
	return Place(class)<<classShift | Place(bits>>(64-classShift))
}
