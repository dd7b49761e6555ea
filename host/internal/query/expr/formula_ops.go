package expr

import (
	"cmp"
	"math"

	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
)

// applyToColumns leaves op of the first n rows of some columns in the first of them.
func applyToColumns(op sparql.Op, n int, operands [][]Number) {
	a := operands[0][:n]
	switch {
	case op == sparql.OpIf:
		for i, test := range a {
			if a[i] = open(); test.typ == booleanType {
				a[i] = operands[2-test.bits][i]
			}
		}
	case op == sparql.OpAnd || op == sparql.OpOr:
		for _, b := range operands[1:] {
			connectColumns(booleanNumber(op == sparql.OpOr), a, b)
		}
	case len(operands) == 1:
		for i, x := range a {
			a[i] = unary(op, x)
		}
	case isComparison(op):
		compareColumns(op, a, operands[1])
	default:
		calculateColumns(op, a, operands[1])
	}
}

func connectColumns(deciding Number, a, b []Number) {
	for i, y := range b[:len(a)] {
		switch x := a[i]; {
		case x == deciding || y == deciding:
			a[i] = deciding
		case y.typ != booleanType || x.typ != booleanType:
			a[i] = open()
		}
	}
}

func unary(op sparql.Op, x Number) Number {
	const sign = math.MinInt64
	switch exact := x.typ < term.Float; {
	case op == sparql.OpNot && x.typ == booleanType:
		x.bits ^= 1
	case op == sparql.OpNot || x.typ > term.Double:
		return open()
	case op == sparql.OpPlus || op == sparql.OpAbs && x.bits >= 0:
	case !isRounding(op) && exact:
		x.bits = -x.bits
	case !isRounding(op):
		x.bits ^= sign
	case !exact:
		return floatNumber(x.typ, roundFloat(op, x.float()))
	case x.scale > 0:
		one := powersOfTen[x.scale]
		whole, rest := x.bits/one, x.bits%one
		if rest < 0 {
			whole, rest = whole-1, rest+one
		}
		if op == sparql.OpCeil && rest > 0 || op == sparql.OpRound && 2*rest >= one {
			whole++
		}
		x.bits, x.scale = whole, 0
	}
	return x
}

// isShort reports whether an integer is of 31 bits and a sign, so that the product of two cannot overflow.
func isShort(units int64) bool { return uint64(units+1<<31) < 1<<32 }

// alignable is the most places by which a short number is scaled without overflow, even in a sum.
const alignable = 9

// aligned returns the units of two exact numbers at the larger of their scales, if both are far from overflow.
func aligned(x, y Number) (a, b int64, ok bool) {
	switch a, b = x.bits, y.bits; {
	case x.scale == y.scale:
		return a, b, uint64(a+1<<61)|uint64(b+1<<61) < 1<<62
	case x.scale < y.scale && y.scale-x.scale <= alignable:
		return a * powersOfTen[y.scale-x.scale], b, isShort(a) && uint64(b+1<<61) < 1<<62
	case x.scale > y.scale && x.scale-y.scale <= alignable:
		return a, b * powersOfTen[x.scale-y.scale], isShort(b) && uint64(a+1<<61) < 1<<62
	}
	return 0, 0, false
}

func calculateColumns(op sparql.Op, a, b []Number) {
	for i, y := range b[:len(a)] {
		x := a[i]
		switch typ := max(x.typ, y.typ); {
		case typ > term.Double:
			a[i] = open()
		case typ >= term.Float:
			a[i] = floatNumber(typ, calculateFloating(op, typ, x.Nearest(), y.Nearest()).float)
		case op == sparql.OpMultiply && isShort(x.bits) && isShort(y.bits) && x.scale+y.scale <= maxScale:
			a[i] = Number{x.bits * y.bits, x.scale + y.scale, typ}
		default:
			switch s, t, ok := aligned(x, y); {
			case ok && op == sparql.OpAdd:
				a[i] = Number{s + t, max(x.scale, y.scale), typ}
			case ok && op == sparql.OpSubtract:
				a[i] = Number{s - t, max(x.scale, y.scale), typ}
			default:
				a[i] = calculateInWord(op, x, y)
			}
		}
	}
}

func calculateInWord(op sparql.Op, x, y Number) Number {
	typ := max(x.typ, y.typ)
	switch {
	case op == sparql.OpSubtract:
		op, y.bits = sparql.OpAdd, -y.bits
	case op == sparql.OpDivide && y.bits == 0:
		return open()
	case op == sparql.OpDivide:
		typ = term.Decimal
	}
	if units, scale, ok := calculateSmall(op, x.wide(), y.wide()); ok {
		return Number{units, scale, typ}
	}
	return open()
}

func compareColumns(op sparql.Op, a, b []Number) {
	less := op == sparql.OpLess || op == sparql.OpLessOrEqual || op == sparql.OpNotEqual
	greater := op == sparql.OpGreater || op == sparql.OpGreaterOrEqual || op == sparql.OpNotEqual
	equal := op == sparql.OpEqual || op == sparql.OpLessOrEqual || op == sparql.OpGreaterOrEqual
	outcomes := [...]Number{booleanNumber(less), booleanNumber(equal), booleanNumber(greater), booleanNumber(op == sparql.OpNotEqual), open()}
	for i, y := range b[:len(a)] {
		a[i] = outcomes[1+compareWords(a[i], y)]
	}
}

// compareWords is reader.compare, but returns incomparable for all that it cannot tell.
func compareWords(x, y Number) int {
	typ := max(x.typ, y.typ)
	switch {
	case typ < term.Float:
		if s, t, ok := aligned(x, y); ok {
			return cmp.Compare(s, t)
		}
	case typ <= term.Double:
		s, t := floating(typ, x.Nearest()).float, floating(typ, y.Nearest()).float
		if math.IsNaN(s) || math.IsNaN(t) {
			return unordered
		}
		return cmp.Compare(s, t)
	case x.typ != y.typ:
	case typ == dateTimeType && x.bits != y.bits, typ == dateType && math.Abs(x.float()-y.float()) > dateMargin:
		return cmp.Compare(x.float(), y.float())
	}
	return incomparable
}
