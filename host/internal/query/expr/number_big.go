package expr

import (
	"bytes"
	"math/big"
	"strings"

	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
)

// toBig returns an integer or a decimal as units of 10^-places, which must not be changed.
func (n number) toBig() (units *big.Int, places int) {
	if n.big != nil {
		return n.big, int(n.places)
	}
	return big.NewInt(n.units), int(n.scale)
}

// fromBig returns units of 10^-places, which it takes over, without needless places and in the int64 form if that holds it.
func fromBig(typ term.NumberType, units *big.Int, places int) number {
	if units.Sign() == 0 {
		return number{typ: typ}
	}
	var buf [64]byte
	digits := bytes.TrimPrefix(units.Append(buf[:0], 10), []byte("-"))
	zeros := min(places, len(digits)-len(bytes.TrimRight(digits, "0")))
	if places -= zeros; zeros > 0 {
		units.Quo(units, shifted(big.NewInt(1), zeros))
	}
	switch length := max(len(digits)-zeros, places); {
	case length > maxDigits:
		return number{typ: typ, tooLong: true}
	case length > maxScale:
		return number{typ: typ, big: units, places: uint16(places)}
	}
	return number{typ: typ, units: units.Int64(), scale: uint8(places)}
}

// shifted returns x times 10^places, in memory of its own.
func shifted(x *big.Int, places int) *big.Int {
	z := new(big.Int).Mul(x, big.NewInt(powersOfTen[places%maxScale]))
	for range places / maxScale {
		z.Mul(z, big.NewInt(powersOfTen[maxScale]))
	}
	return z
}

func appendBig(dst []byte, units *big.Int, places int) []byte {
	digits, negative := strings.CutPrefix(units.String(), "-")
	if negative {
		dst = append(dst, '-')
	}
	digits = strings.Repeat("0", max(places+1-len(digits), 0)) + digits
	if dst = append(dst, digits[:len(digits)-places]...); places > 0 {
		dst = append(append(dst, '.'), digits[len(digits)-places:]...)
	}
	return dst
}

// calculateBig adds, multiplies or divides exact numbers of any length.
func calculateBig(op sparql.Op, typ term.NumberType, a, b number) number {
	x, xPlaces := a.toBig()
	y, yPlaces := b.toBig()
	if op == sparql.OpMultiply {
		return fromBig(typ, new(big.Int).Mul(x, y), xPlaces+yPlaces)
	}
	places := max(xPlaces, yPlaces)
	if x, y = shifted(x, places-xPlaces), shifted(y, places-yPlaces); op == sparql.OpAdd {
		return fromBig(typ, x.Add(x, y), places)
	}
	negative := x.Sign()*y.Sign() < 0
	quotient, places := divideBig(x.Abs(x), y.Abs(y))
	if negative {
		quotient.Neg(quotient)
	}
	return fromBig(typ, quotient, places)
}

// divideBig returns the quotient of positive integers, exactly if it ends, and else to quotientDigits with halves rounded up.
func divideBig(x, y *big.Int) (quotient *big.Int, places int) {
	// A quotient that ends has a place for each 2 or each 5 in the divisor, and 5 is over 2 bits.
	places = max(int(y.TrailingZeroBits()), y.BitLen()/2)
	quotient, rest := new(big.Int).QuoRem(shifted(x, places), y, new(big.Int))
	if rest.Sign() == 0 {
		return quotient, places
	}
	if places = quotientDigits; x.Cmp(y) < 0 { // the zeros after the point are not significant
		zeros := len(y.String()) - len(x.String())
		if places += zeros; shifted(x, zeros).Cmp(y) >= 0 {
			places--
		}
	}
	if quotient.QuoRem(shifted(x, places), y, rest); rest.Lsh(rest, 1).Cmp(y) >= 0 {
		quotient.Add(quotient, big.NewInt(1))
	}
	return quotient, places
}
