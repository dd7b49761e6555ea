package parquet

import (
	"bytes"
	"encoding/binary"
	"math"
	"math/bits"
	"strconv"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/serialize"
	"github.com/sprinkledb/sprinkle/host/internal/term"
)

// A kind is a type of column. As a set, it is the types that can hold some values exactly.
type kind uint16

// Of the kinds that fit a column, the first is used.
const (
	boolean kind = 1 << iota
	date
	localTime
	utcTime
	integer
	decimal
	float
	double

	text    kind = 0
	anyKind      = double<<1 - 1
)

const (
	// decimalDigits fit in 16 bytes, and are the most that readers take.
	decimalDigits = 38
	// doubleDigits is the length up to which every integer is a double.
	doubleDigits = 15
	microDigits  = 6
	secondsADay  = 24 * 60 * 60
)

// A columnType says how values are stored. scale is the digits after a decimal's point.
type columnType struct {
	kind  kind
	scale int
}

// A profile sums up the values that a column has had.
type profile struct {
	bound bool
	// unfit is the kinds that some value has ruled out.
	unfit kind
	// whole and scale are the most digits before and after a point.
	whole, scale int
}

// isText reports whether the column is text whatever values follow.
func (p *profile) isText() bool { return p.unfit == anyKind }

func (p *profile) columnType() columnType {
	fit := anyKind &^ p.unfit
	switch first := fit & -fit; {
	case !p.bound:
		return columnType{kind: text}
	case first == decimal:
		return columnType{decimal, p.scale}
	default:
		return columnType{kind: first}
	}
}

func (p *profile) add(key []byte) {
	fit := text
	switch term.KindOf(key) {
	case term.Number:
		fit = p.addNumber(key)
	case term.Date, term.DateTime:
		fit = kindOfInstant(key)
	case term.Typed:
		const typed = string(term.Typed) + term.XSD
		switch string(key) {
		case typed + "boolean\x00true", typed + "boolean\x00false", typed + "boolean\x001", typed + "boolean\x000":
			fit = boolean
		case typed + "double\x00NaN":
			fit = double
		case typed + "float\x00NaN":
			fit = float | double
		}
	}
	p.bound, p.unfit = true, p.unfit|anyKind&^fit
}

func (p *profile) addNumber(key []byte) (fit kind) {
	numberType, lexical := term.TypeOfNumber(key), term.Lexical(key)
	switch numberType {
	case term.Double:
		return double
	case term.Float:
		return float | double
	}
	if digits := bytes.TrimPrefix(lexical, []byte("-")); numberType == term.Integer && len(digits) > 1 && digits[0] < '1' {
		return text // 01234 and +44 are more likely codes than amounts, and a number would lose their start
	}
	_, whole, fraction := term.SplitNumeral(lexical)
	if p.whole, p.scale = max(p.whole, len(whole)), max(p.scale, len(fraction)); p.whole+p.scale <= decimalDigits {
		fit |= decimal
	}
	if len(whole) <= doubleDigits && len(fraction) == 0 {
		fit |= double
	}
	if numberType == term.Integer {
		if _, err := strconv.ParseInt(string(lexical), 10, 64); err == nil {
			fit |= integer
		}
	}
	return fit
}

func instant(key []byte) term.Instant {
	t, _ := term.ParseInstant(term.Lexical(key), term.KindOf(key) == term.DateTime) // keys of these kinds are valid
	return t
}

// kindOfInstant leaves as text an offset, which Parquet has no place for, and years that data frames refuse.
func kindOfInstant(key []byte) kind {
	t, isDate := instant(key), term.KindOf(key) == term.Date
	switch year := t.Local.Year(); {
	case year < 1 || year > 9999 || t.Offset != 0 || len(t.Fraction) > microDigits || isDate && len(t.Zone) > 0:
		return text
	case isDate:
		return date
	case len(t.Zone) > 0:
		return utcTime
	}
	return localTime
}

// appendPlain appends the nth value of a page, which must fit the type, in the PLAIN encoding.
func (c columnType) appendPlain(dst, key []byte, n int) []byte {
	le := binary.LittleEndian
	switch c.kind {
	case boolean:
		first := term.Lexical(key)[0]
		return appendBit(dst, n, first == 't' || first == '1')
	case date:
		return le.AppendUint32(dst, uint32(instant(key).Unix()/secondsADay))
	case localTime, utcTime:
		t := instant(key)
		_, micros := scaled(nil, t.Fraction, microDigits)
		return le.AppendUint64(dst, uint64(t.Unix()*1e6)+micros)
	case integer, decimal:
		sign, whole, fraction := term.SplitNumeral(term.Lexical(key))
		high, low := scaled(whole, fraction, c.scale)
		if sign < 0 {
			var borrow uint64
			low, borrow = bits.Sub64(0, low, 0)
			high = -high - borrow
		}
		if c.kind == integer {
			return le.AppendUint64(dst, low)
		}
		return binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(dst, high), low)
	case float:
		return le.AppendUint32(dst, math.Float32bits(float32(floatOf(key))))
	case double:
		return le.AppendUint64(dst, math.Float64bits(floatOf(key)))
	}
	start := len(dst) + 4
	if dst = append(dst, 0, 0, 0, 0); term.KindOf(key) == term.Blank || term.KindOf(key) == term.Triple {
		dst = serialize.AppendTerm(dst, key)
	} else {
		dst = append(dst, term.Lexical(key)...)
	}
	le.PutUint32(dst[start-4:], uint32(len(dst)-start))
	return dst
}

// appendBit appends the nth bit of a run that ends dst.
func appendBit(dst []byte, n int, set bool) []byte {
	if n%8 == 0 {
		dst = append(dst, 0)
	}
	if set {
		dst[len(dst)-1] |= 1 << (n % 8)
	}
	return dst
}

// scaled returns whole.fraction times ten to the scale, in 128 bits.
func scaled(whole, fraction []byte, scale int) (high, low uint64) {
	for i := range len(whole) + scale {
		digit := byte('0')
		if i < len(whole) {
			digit = whole[i]
		} else if i-len(whole) < len(fraction) {
			digit = fraction[i-len(whole)]
		}
		over, product := bits.Mul64(low, 10)
		sum, carry := bits.Add64(product, uint64(digit-'0'), 0)
		high, low = high*10+over+carry, sum
	}
	return high, low
}

// floatOf reads the lexical form, since a key's value has no NaN and no sign of zero.
func floatOf(key []byte) float64 {
	size := 64
	if term.KindOf(key) == term.Number && term.TypeOfNumber(key) == term.Float {
		size = 32
	}
	v, _ := strconv.ParseFloat(string(term.Lexical(key)), size) // past the range it is infinite, as in XSD
	return v
}

// element returns the fields of a SchemaElement that give the type: the physical one (1) and its length (2), and
// the logical one in its old form (6, with scale and precision in 7 and 8) and its new (10).
func (c columnType) element() fields {
	const physicalBoolean, physicalInt32, physicalInt64, physicalFloat, physicalDouble, physicalBytes, physicalFixed = 0, 1, 2, 4, 5, 6, 7
	const oldUTF8, oldDecimal, oldDate, oldMicros = 0, 5, 6, 10
	empty := record(fields{})
	switch c.kind {
	case boolean:
		return fields{1: i32(physicalBoolean)}
	case date:
		return fields{1: i32(physicalInt32), 6: i32(oldDate), 10: record(fields{6: empty})}
	case localTime, utcTime:
		micros := record(fields{2: empty})
		f := fields{1: i32(physicalInt64), 10: record(fields{8: record(fields{1: flag(c.kind == utcTime), 2: micros})})}
		if c.kind == utcTime {
			f[6] = i32(oldMicros)
		}
		return f
	case integer:
		return fields{1: i32(physicalInt64)}
	case decimal:
		scale, precision := i32(c.scale), i32(decimalDigits)
		return fields{1: i32(physicalFixed), 2: i32(16), 6: i32(oldDecimal), 7: scale, 8: precision, 10: record(fields{5: record(fields{1: scale, 2: precision})})}
	case float:
		return fields{1: i32(physicalFloat)}
	case double:
		return fields{1: i32(physicalDouble)}
	}
	return fields{1: i32(physicalBytes), 6: i32(oldUTF8), 10: record(fields{1: empty})}
}
