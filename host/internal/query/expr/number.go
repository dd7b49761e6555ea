package expr

import (
	"bytes"
	"math"
	"math/big"
	"strconv"

	"github.com/sprinkledb/sprinkle/host/internal/term"
)

// maxScale is the most decimal places that the int64 form holds.
const maxScale = 18

var powersOfTen = [maxScale + 1]int64{
	1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18,
}

// number is a float or double in float, or an integer or decimal: big / 10^places if big is
// set, and otherwise units / 10^scale. Units is never math.MinInt64, so it can be negated.
type number struct {
	typ   term.NumberType
	scale uint8
	// tooLong marks an integer or decimal past maxDigits, whose value is not held.
	tooLong bool
	places  uint16
	units   int64
	float   float64
	big     *big.Int // never changed once set
}

func parseNumber(key []byte) number {
	typ := term.TypeOfNumber(key)
	switch v := term.Value(key); {
	case typ >= term.Float && v == 0 && term.Lexical(key)[0] == '-':
		return number{typ: typ, float: math.Copysign(0, -1)} // keys have one zero
	case typ >= term.Float:
		return number{typ: typ, float: v}
	case typ == term.Integer && math.Abs(v) < 1<<53:
		return number{units: int64(v)}
	}
	return parseExact(typ, term.Lexical(key))
}

func parseExact(typ term.NumberType, numeral []byte) number {
	sign, whole, fraction := term.SplitNumeral(numeral)
	n := number{typ: typ}
	switch digits := len(whole) + len(fraction); {
	case digits > maxDigits:
		n.tooLong = true
	case digits > maxScale:
		n.big, _ = new(big.Int).SetString(string(whole)+string(fraction), 10)
		if n.places = uint16(len(fraction)); sign < 0 {
			n.big.Neg(n.big)
		}
	default:
		for _, part := range [...][]byte{whole, fraction} {
			for _, c := range part {
				n.units = n.units*10 + int64(c-'0')
			}
		}
		n.units, n.scale = n.units*int64(sign), uint8(len(fraction))
	}
	return n
}

func (n *number) isExact() bool { return n.typ < term.Float }

func (n *number) isSmall() bool { return n.isExact() && n.big == nil && !n.tooLong }

func (n *number) isZero() bool { return n.big == nil && !n.tooLong && n.units == 0 && n.float == 0 }

// nearest returns the float64 nearest to n.
func (n number) nearest() float64 {
	switch {
	case !n.isExact():
		return n.float
	case n.big == nil && n.scale == 0:
		return float64(n.units)
	case n.big == nil && -1<<53 <= n.units && n.units <= 1<<53:
		return float64(n.units) / float64(powersOfTen[n.scale]) // both are exact, so it rounds once
	}
	var buf [32]byte
	f, _ := strconv.ParseFloat(string(n.appendPlain(buf[:0])), 64) // out of range gives an infinity
	return f
}

// floating returns f as a float or a double.
func floating(typ term.NumberType, f float64) number {
	if typ == term.Float {
		f = float64(float32(f))
	}
	return number{typ: typ, float: f}
}

func (n number) bitSize() int {
	if n.typ == term.Float {
		return 32
	}
	return 64
}

// appendPlain writes a finite number with no exponent, and no point if it is whole.
func (n number) appendPlain(dst []byte) []byte {
	if !n.isExact() {
		return strconv.AppendFloat(dst, n.float, 'f', -1, n.bitSize())
	}
	if n.big != nil {
		return appendBig(dst, n.big, int(n.places))
	}
	if n.scale == 0 {
		return strconv.AppendInt(dst, n.units, 10)
	}
	if n.units < 0 {
		dst, n.units = append(dst, '-'), -n.units
	}
	one := powersOfTen[n.scale]
	dst = strconv.AppendInt(dst, n.units/one, 10)
	if fraction := n.units % one; fraction != 0 {
		point := len(dst)
		dst = strconv.AppendInt(dst, one+fraction, 10) // the leading 1 keeps the zeros after it
		dst[point] = '.'
		dst = bytes.TrimRight(dst, "0")
	}
	return dst
}

// appendCanonical writes XSD 1.0's canonical form: 2, 2.0 or 2.0E0.
func (n number) appendCanonical(dst []byte) []byte {
	start := len(dst)
	switch {
	case n.typ == term.Integer:
		return n.appendPlain(dst)
	case n.typ == term.Decimal:
		return withPoint(n.appendPlain(dst), start)
	case math.IsNaN(n.float):
		return append(dst, "NaN"...)
	case math.IsInf(n.float, 1):
		return append(dst, "INF"...)
	case math.IsInf(n.float, -1):
		return append(dst, "-INF"...)
	}
	dst = strconv.AppendFloat(dst, n.float, 'E', -1, n.bitSize())
	e := bytes.LastIndexByte(dst, 'E')
	exponent, _ := strconv.Atoi(string(dst[e+1:]))
	return strconv.AppendInt(append(withPoint(dst[:e], start), 'E'), int64(exponent), 10)
}

func withPoint(dst []byte, start int) []byte {
	if bytes.IndexByte(dst[start:], '.') < 0 {
		return append(dst, ".0"...)
	}
	return dst
}
