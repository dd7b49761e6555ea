package expr

import (
	"math"
	"math/big"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

// summer is SUM and AVG. It adds exactly and rounds once, so the order of the
// rows does not matter, unless a sum on the way is too large for a double.
type summer struct {
	reader
	average bool
	totals  []total
	// extras holds what only some groups need.
	extras []extra
	// partBytes is the memory of the extras' parts.
	partBytes int64
	// recent remembers parsed numbers, since a column usually repeats a few.
	recent *[recentNumbers]recentNumber
	item   value

	// typed reads most numbers, into column. bins is for a column of floats that all go to one group.
	typed    *NumberReader
	column   []Number
	bins     *floatBins
	repeated *repeatedRows
}

const recentNumbers = 1 << 12

type recentNumber struct {
	id     index.ID
	number number
}

type total struct {
	units int64
	count uint64
	// extra is a place in extras plus 1.
	extra  uint32
	scale  uint8
	typ    term.NumberType
	broken bool // a value was not a number
}

type extra struct {
	// overflow is the part of the exact sum that units could not hold.
	overflow number
	// parts add up to the finite floats and doubles, as in Shewchuk's expansions:
	// they ascend in magnitude, and their bits do not overlap.
	parts []float64
	// special is the sum of the infinities and NaNs.
	special float64
}

func (s *summer) Grow(n int) { s.totals = grown(s.totals, n) }

// addEach is Add for any terms.
func (s *summer) addEach(groups []uint32, ids []index.ID) {
	if s.recent == nil {
		s.recent = new([recentNumbers]recentNumber)
	}
	for i, id := range ids {
		t, known := &s.totals[groups[i]], &s.recent[id%recentNumbers]
		if id == 0 || known.id != id {
			if s.read(&s.item, id); s.item.kind != term.Number {
				t.broken = true
				continue
			}
			*known = recentNumber{id, s.number(&s.item)}
		}
		t.count++
		s.add(t, &known.number)
	}
}

func (s *summer) add(t *total, n *number) {
	t.typ = max(t.typ, n.typ)
	if n.isSmall() {
		if units, ok := add(t.units, n.units); ok && n.scale == t.scale {
			t.units = units
			return
		}
		if units, scale, ok := calculateSmall(sparql.OpAdd, number{units: t.units, scale: t.scale}, *n); ok {
			t.units, t.scale = units, scale
			return
		}
	}
	x := s.extraOf(t)
	if !n.isExact() {
		s.addFloat(x, n.float)
	} else if x.overflow = calculateExact(sparql.OpAdd, x.overflow, *n); x.overflow.tooLong {
		s.fail(errDigits)
	}
}

func (s *summer) extraOf(t *total) *extra {
	if t.extra == 0 {
		s.extras = append(s.extras, extra{})
		t.extra = uint32(len(s.extras))
	}
	return &s.extras[t.extra-1]
}

func (s *summer) addFloat(x *extra, f float64) {
	before := bytesOf(x.parts)
	x.add(f)
	s.partBytes += bytesOf(x.parts) - before
}

func (x *extra) add(f float64) {
	kept := x.parts[:0]
	for _, part := range x.parts {
		sum := f + part
		share := sum - f
		if lost := f - (sum - share) + (part - share); lost != 0 {
			kept = append(kept, lost)
		}
		f = sum
	}
	if math.IsNaN(f) || math.IsInf(f, 0) {
		x.parts, x.special = kept[:0], x.special+f
	} else {
		x.parts = append(kept, f)
	}
}

// rounded returns the double nearest to the sum.
func (x *extra) rounded() float64 {
	if len(x.parts) <= 2 || x.special != 0 {
		sum := x.special
		for _, part := range x.parts {
			sum += part
		}
		return sum
	}
	const allBits = 2200 // from the least double to past the greatest
	sum := new(big.Float).SetPrec(allBits)
	for _, part := range x.parts {
		sum.Add(sum, big.NewFloat(part))
	}
	f, _ := sum.Float64()
	return f
}

func (s *summer) Merge(other Accumulator, into []uint32) {
	o := other.(*summer)
	s.fail(o.err)
	for i, from := range o.totals[:min(len(o.totals), len(into))] {
		t := &s.totals[into[i]]
		t.count, t.typ, t.broken = t.count+from.count, max(t.typ, from.typ), t.broken || from.broken
		s.add(t, &number{units: from.units, scale: from.scale})
		if from.extra != 0 {
			x := &o.extras[from.extra-1]
			s.add(t, &x.overflow)
			s.extraOf(t).special += x.special
			for _, part := range x.parts {
				s.addFloat(s.extraOf(t), part)
			}
		}
	}
}

func (s *summer) Result(group uint32) (index.ID, []byte) {
	t := &s.totals[group]
	if t.broken {
		return 0, nil
	}
	var x extra
	if t.extra != 0 {
		x = s.extras[t.extra-1]
	}
	n := calculateExact(sparql.OpAdd, number{typ: min(t.typ, term.Decimal), units: t.units, scale: t.scale}, x.overflow)
	tooLong := n.tooLong
	switch divide := s.average && t.count > 0; {
	case t.typ >= term.Float:
		x.parts = slices.Clone(x.parts)
		x.add(n.nearest())
		f := x.rounded()
		if divide {
			f /= float64(t.count)
		}
		n = floating(t.typ, f)
	case divide:
		n = calculateExact(sparql.OpDivide, n, number{units: int64(t.count)})
	}
	if tooLong || n.tooLong {
		s.fail(errDigits)
		return 0, nil
	}
	return 0, s.keyOf(s.item.setNumber(n))
}

func (s *summer) View(Terms) Accumulator {
	return &summer{average: s.average, totals: s.totals, extras: s.extras}
}

func (s *summer) Bytes() int64 { return bytesOf(s.totals) + bytesOf(s.extras) + s.partBytes }
