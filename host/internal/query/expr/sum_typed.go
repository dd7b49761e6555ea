package expr

import (
	"math"
	"math/bits"

	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

// NumberAccumulator is the Accumulator of SUM and AVG.
type NumberAccumulator interface {
	// AddNumbers is Add for a typed column. It reads ids only in the rows that are open.
	AddNumbers(groups []uint32, numbers []Number, ids []index.ID)
	// AddRepeated is AddNumbers for rows that each come some number of times. If numbers is nil, it reads all of ids.
	AddRepeated(groups []uint32, numbers []Number, ids []index.ID, times []uint32)
}

// fewTyped is the fewest rows that pay for a NumberReader.
const fewTyped = 16

func (s *summer) Add(groups []uint32, ids []index.ID) {
	if s.typed == nil && (s.env.Forms == nil || len(ids) < fewTyped) {
		s.addEach(groups, ids)
		return
	}
	for from := 0; from < len(ids); from += formulaRows {
		to := min(from+formulaRows, len(ids))
		s.AddNumbers(groups[from:to], s.readAll(ids[from:to]), ids[from:to])
	}
}

// readAll returns the numbers of some IDs. They last until the next call.
func (s *summer) readAll(ids []index.ID) []Number {
	if s.typed == nil {
		s.typed = newNumberReader(s.env, s.terms)
	}
	s.column = roomy(s.column[:0], len(ids))[:len(ids)]
	s.typed.readAll(s.column, ids)
	return s.column
}

func (s *summer) AddNumbers(groups []uint32, numbers []Number, ids []index.ID) {
	if len(s.totals) == 1 {
		for from := 0; from < len(numbers); from += binnedRows {
			to := min(from+binnedRows, len(numbers))
			s.addToOnly(groups[from:to], numbers[from:to], ids[from:to])
		}
		return
	}
	for i, n := range numbers {
		t := &s.totals[groups[i]]
		if n.typ < term.Float && n.scale <= t.scale {
			if sum, units, ok := aligned(Number{bits: t.units, scale: t.scale}, n); ok {
				t.units, t.count, t.typ = sum+units, t.count+1, max(t.typ, n.typ)
				continue
			}
		}
		s.addOne(groups[i:], n, ids[i:])
	}
}

// addOne adds n, or the first of ids if n is open, to the first of groups.
func (s *summer) addOne(groups []uint32, n Number, ids []index.ID) {
	switch t := &s.totals[groups[0]]; {
	case n.IsOpen():
		s.addEach(groups[:1], ids[:1])
	case n.typ == booleanType:
		t.broken = true
	default:
		wide := n.wide()
		t.count++
		s.add(t, &wide)
	}
}

// binnedRows is how many numbers of 53 bits and a sign can be added in a word.
const binnedRows = 1 << 9

// floatBins holds exact sums of significands, one for each exponent.
type floatBins [1 << 11]int64

// addToOnly adds at most binnedRows to the only group. It sums in a word for each scale or exponent, which carries nothing.
func (s *summer) addToOnly(groups []uint32, numbers []Number, ids []index.ID) {
	const fractionBits, infinite = 52, 1<<11 - 1
	var byScale [32]int64
	var types uint32
	least, most, others := int64(infinite), int64(0), 0
	for i, n := range numbers {
		if n.typ < term.Float && uint64(n.bits+1<<53) < 1<<54 {
			byScale[n.scale%32] += n.bits
			types |= 1 << (n.typ & 31)
			continue
		}
		exponent := n.bits >> fractionBits & infinite
		// Near the greatest double, a bin could be past it where the sum in order is not.
		if n.typ < term.Float || n.typ > term.Double || exponent > infinite-32 {
			s.addOne(groups[i:], n, ids[i:])
			others++
			continue
		}
		if s.bins == nil {
			s.bins = new(floatBins)
		}
		significand, sign := n.bits&(1<<fractionBits-1)|min(exponent, 1)<<fractionBits, n.bits>>63
		s.bins[exponent] += significand ^ sign - sign
		least, most, types = min(least, exponent), max(most, exponent), types|1<<(n.typ&31)
	}
	if types == 0 {
		return
	}
	t := &s.totals[0]
	t.count, t.typ = t.count+uint64(len(numbers)-others), max(t.typ, term.NumberType(bits.Len32(types)-1))
	for scale, units := range byScale[:maxScale+1] {
		if units != 0 {
			s.add(t, &number{typ: min(t.typ, term.Decimal), units: units, scale: uint8(scale)})
		}
	}
	for exponent := least; exponent <= most; exponent++ {
		if sum := s.bins[exponent]; sum != 0 { // in halves, each of which a double holds exactly
			power := int(max(exponent, 1)) - 1023 - fractionBits
			s.addFloat(s.extraOf(t), math.Ldexp(float64(sum>>32), power+32))
			s.addFloat(s.extraOf(t), math.Ldexp(float64(uint32(sum)), power))
			s.bins[exponent] = 0
		}
	}
}

func (s *summer) AddRepeated(groups []uint32, numbers []Number, ids []index.ID, times []uint32) {
	if numbers == nil {
		numbers = s.readAll(ids)
	}
	if s.repeated == nil {
		s.repeated = new(repeatedRows)
	}
	r, n := s.repeated, 0
	for i, x := range numbers {
		t, count := &s.totals[groups[i]], times[i]
		switch {
		case count == 1 && !x.IsOpen():
			r.groups[n], r.numbers[n], n = groups[i], x, n+1
		case x.typ < term.Float && isShort(x.bits):
			x.bits *= int64(count)
			r.groups[n], r.numbers[n], n, t.count = groups[i], x, n+1, t.count+uint64(count-1)
		case (x.typ == term.Float || x.typ == term.Double) && math.Abs(x.float()) < math.MaxFloat64/(1<<32):
			t.count += uint64(count) - uint64(bits.OnesCount32(count)) // it is added as doublings, which are exact
			for ; count != 0; count &= count - 1 {
				r.groups[n], r.numbers[n], n = groups[i], floatNumber(x.typ, x.float()*float64(count&-count)), n+1
			}
		default:
			s.addTimes(t, x, ids[i], count)
		}
		if n > len(r.numbers)-32 || i == len(numbers)-1 {
			s.AddNumbers(r.groups[:n], r.numbers[:n], r.ids[:n])
			n = 0
		}
	}
}

// repeatedRows are rows on their way to AddNumbers. None is open, so ids stays empty.
type repeatedRows struct {
	groups  [2 * binnedRows]uint32
	numbers [2 * binnedRows]Number
	ids     [2 * binnedRows]index.ID
}

// addTimes adds x, or id if x is open, some number of times.
func (s *summer) addTimes(t *total, x Number, id index.ID, times uint32) {
	n := x.wide()
	if x.IsOpen() {
		if s.read(&s.item, id); s.item.kind == term.Number {
			n = s.number(&s.item)
		}
	}
	switch t.count += uint64(times); {
	case n.typ > term.Double:
		t.broken = true
	case n.isExact():
		product := calculateExact(sparql.OpMultiply, n, number{units: int64(times)})
		s.add(t, &product)
	default:
		for ; times != 0; times &= times - 1 {
			s.add(t, &number{typ: n.typ, float: n.float * float64(times&-times)})
		}
	}
}
