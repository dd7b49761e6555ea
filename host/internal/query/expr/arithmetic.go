package expr

import (
	"math"
	"math/big"
	"math/bits"

	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
)

// quotientDigits is how many places, or significant digits if that is more, a
// quotient keeps when it does not end.
const quotientDigits = 24

func arithmetic(e *Evaluator, n *node) *value {
	a, b := n.in[0], n.in[1]
	if a.kind != term.Number || b.kind != term.Number {
		return timeArithmetic(e, n)
	}
	x, y := e.number(a), e.number(b)
	switch typ := max(x.typ, y.typ); {
	case typ >= term.Float:
		return n.out.setNumber(calculateFloating(n.op, typ, a.approx, b.approx))
	case n.op == sparql.OpDivide && y.isZero():
		return failed
	}
	return e.numeric(n, calculateExact(n.op, x, y))
}

// numeric makes x the result of n, unless it is over the limit.
func (e *Evaluator) numeric(n *node, x number) *value {
	if x.tooLong {
		return e.fail(errDigits)
	}
	return n.out.setNumber(x)
}

func calculateFloating(op sparql.Op, typ term.NumberType, a, b float64) number {
	a, b = floating(typ, a).float, floating(typ, b).float
	switch op {
	case sparql.OpAdd:
		return floating(typ, a+b)
	case sparql.OpSubtract:
		return floating(typ, a-b)
	case sparql.OpMultiply:
		return floating(typ, a*b)
	}
	return floating(typ, a/b)
}

// calculateExact works on integers and decimals. A divisor must not be zero.
func calculateExact(op sparql.Op, a, b number) number {
	typ := max(a.typ, b.typ)
	switch op {
	case sparql.OpSubtract:
		op, b = sparql.OpAdd, b.negated()
	case sparql.OpDivide:
		typ = term.Decimal
	}
	if a.tooLong || b.tooLong {
		return number{typ: typ, tooLong: true}
	}
	if a.big == nil && b.big == nil {
		if units, scale, ok := calculateSmall(op, a, b); ok {
			return number{typ: typ, units: units, scale: scale}
		}
	}
	return calculateBig(op, typ, a, b)
}

func calculateSmall(op sparql.Op, a, b number) (units int64, scale uint8, ok bool) {
	if op == sparql.OpMultiply {
		units, ok = multiply(a.units, b.units)
		return units, a.scale + b.scale, ok && a.scale+b.scale <= maxScale
	}
	x, y, ok := align(a, b)
	if op == sparql.OpAdd {
		units, fits := add(x, y)
		return units, max(a.scale, b.scale), ok && fits
	}
	for ; ok && scale <= maxScale; scale++ {
		if x%y == 0 {
			return x / y, scale, true
		}
		x, ok = multiply(x, 10)
	}
	return 0, 0, false
}

// align returns the units of two small numbers at the larger of their scales.
func align(a, b number) (x, y int64, ok bool) {
	x, y, ok = a.units, b.units, true
	if a.scale < b.scale {
		x, ok = multiply(x, powersOfTen[b.scale-a.scale])
	} else if a.scale > b.scale {
		y, ok = multiply(y, powersOfTen[a.scale-b.scale])
	}
	return x, y, ok
}

func add(a, b int64) (int64, bool) {
	sum := a + b
	return sum, (sum > a) == (b > 0) && sum != math.MinInt64
}

func multiply(a, b int64) (int64, bool) {
	high, low := bits.Mul64(uint64(max(a, -a)), uint64(max(b, -b)))
	return a * b, high == 0 && low <= math.MaxInt64
}

func (n number) isNegative() bool {
	return n.units < 0 || math.Signbit(n.float) || n.big != nil && n.big.Sign() < 0
}

func (n number) negated() number {
	switch {
	case n.big != nil:
		n.big = new(big.Int).Neg(n.big)
	case n.isExact():
		n.units = -n.units
	default:
		n.float = -n.float
	}
	return n
}

// signed is unary plus and minus, and ABS.
func signed(e *Evaluator, n *node) *value {
	if n.in[0].kind != term.Number {
		return failed
	}
	x := e.number(n.in[0])
	if n.op == sparql.OpNegate || n.op == sparql.OpAbs && x.isNegative() {
		x = x.negated()
	}
	return e.numeric(n, x)
}

// rounding is ROUND, CEIL and FLOOR.
func rounding(e *Evaluator, n *node) *value {
	if n.in[0].kind != term.Number {
		return failed
	}
	x := e.number(n.in[0])
	switch {
	case !x.isExact():
		x.float = roundFloat(n.op, x.float)
	case n.op == sparql.OpCeil:
		x = x.negated().floor().negated()
	case n.op == sparql.OpRound:
		x = calculateExact(sparql.OpAdd, x, number{units: 5, scale: 1}).floor()
	default:
		x = x.floor()
	}
	return e.pointless(n, x)
}

// pointless is numeric, with a whole decimal written as 3 and not 3.0.
func (e *Evaluator) pointless(n *node, x number) *value {
	v := e.numeric(n, x)
	if v != failed && x.typ == term.Decimal {
		v.textBuf = x.appendPlain(v.textBuf[:0])
		v.text, v.hasText = v.textBuf, true
	}
	return v
}

func roundFloat(op sparql.Op, f float64) float64 {
	floor := math.Floor(f)
	if op == sparql.OpCeil || op == sparql.OpRound && f-floor >= 0.5 {
		return math.Ceil(f)
	}
	return floor
}

func (n number) floor() number {
	if n.big != nil {
		return fromBig(n.typ, new(big.Int).Div(n.big, shifted(big.NewInt(1), int(n.places))), 0)
	}
	one := powersOfTen[n.scale]
	whole := n.units / one
	if n.units%one < 0 {
		whole--
	}
	n.units, n.scale = whole, 0
	return n
}
