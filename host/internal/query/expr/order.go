package expr

import (
	"bytes"
	"cmp"

	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

// Order is the total order of ORDER BY, MIN and MAX, for one goroutine. It is
// key order, except among keys that share a rounded value and among booleans,
// where exact values come first. Only a term and itself compare as equal.
type Order struct {
	reader
	a, b value
}

// NewOrder returns an Order.
func NewOrder(env *Env, terms Terms) *Order { return &Order{reader: reader{env: env, terms: terms}} }

// Settled reports whether a stored ID, or 0, compares with every other such ID as an integer.
func (o *Order) Settled(id index.ID) bool {
	if id == 0 || id > o.env.stored {
		return id == 0
	}
	kind := o.terms.Kind(id)
	if kind == term.Typed {
		return !isBooleanKey(o.decode(&o.a, id))
	}
	if !kind.HasValue() {
		return true
	}
	v := o.terms.Value(id)
	shares := func(other index.ID) bool { return o.terms.Kind(other) == kind && o.terms.Value(other) == v }
	return (id == 1 || !shares(id-1)) && (id == o.env.stored || !shares(id+1))
}

// Compare orders two IDs, with 0 first.
func (o *Order) Compare(a, b index.ID) int {
	if a == b || a == 0 || b == 0 {
		return cmp.Compare(a, b)
	}
	kind := o.terms.Kind(a)
	if c := cmp.Compare(kind, o.terms.Kind(b)); c != 0 {
		return c
	}
	if kind.HasValue() {
		if c := cmp.Compare(o.terms.Value(a), o.terms.Value(b)); c != 0 {
			return c
		}
	} else if kind != term.Typed && max(a, b) <= o.env.stored {
		return cmp.Compare(a, b)
	}
	x, y := o.decode(&o.a, a), o.decode(&o.b, b)
	return cmp.Or(o.compareExactly(kind), bytes.Compare(term.Identity(x), term.Identity(y)))
}

func (o *Order) decode(v *value, id index.ID) []byte {
	if v.id != id {
		o.read(v, id)
	}
	return o.keyOf(v)
}

// compareExactly orders o.a and o.b, whose keys have one kind and one rounded value.
func (o *Order) compareExactly(kind term.Kind) int {
	a, b := &o.a, &o.b
	switch {
	case kind == term.Number:
		// Floats and doubles go last: they may equal two decimals that differ from each other.
		s, t := max(term.TypeOfNumber(a.key), term.Decimal), max(term.TypeOfNumber(b.key), term.Decimal)
		if s == term.Decimal && t == term.Decimal {
			return term.CompareNumerals(a.text, b.text)
		}
		return cmp.Compare(s, t)
	case kind.HasValue():
		return compareInstants(o.instant(a), o.instant(b))
	case isBooleanKey(a.key) && isBooleanKey(b.key):
		if a.kind == boolean && b.kind == boolean {
			return cmp.Compare(a.approx, b.approx)
		}
		return cmp.Compare(a.kind, b.kind)
	}
	return 0
}

const booleanPrefix = string(term.Typed) + xsdBoolean + "\x00"

func isBooleanKey(key []byte) bool { return bytes.HasPrefix(key, []byte(booleanPrefix)) }
