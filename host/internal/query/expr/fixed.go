package expr

import (
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/kernels"
)

// Fixed returns a Number key as a backend computes with it. Floats, doubles and numbers of many digits are Opaque.
func Fixed(key []byte) kernels.Value {
	n := parseNumber(key)
	if !n.isSmall() || max(n.units, -n.units) > kernels.MaxUnits {
		return kernels.Value{Kind: kernels.Opaque}
	}
	v := kernels.Value{Units: n.units, Scale: n.scale}
	if n.typ == term.Decimal {
		v.Kind = kernels.Decimal
	}
	return v
}

// FixedKeys writes the keys of values that a backend has computed, for one goroutine. The zero value is ready.
type FixedKeys struct {
	reader
	item value
}

// Key returns the key of a number or a Boolean, or nil for None. If count is not 0, a
// number is first divided by it, as in AVG. The key lasts until the next call.
func (f *FixedKeys) Key(v kernels.Value, count int64) []byte {
	if v.Kind == kernels.Boolean {
		return fromBool(v.Units != 0).key
	} else if !v.IsNumber() {
		return nil
	}
	n := number{units: v.Units, scale: v.Scale}
	if v.Kind == kernels.Decimal {
		n.typ = term.Decimal
	}
	if count != 0 {
		n = calculateExact(sparql.OpDivide, n, number{units: count})
	}
	return f.keyOf(f.item.setNumber(n))
}
