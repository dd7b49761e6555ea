package expr

import (
	"bytes"
	"math"

	"github.com/sprinkledb/sprinkle/host/internal/term"
)

// castTo returns the constructor function of a datatype, or nil if it has none.
func castTo(iri string) func(*Evaluator, *node) *value {
	target := []byte(iri)
	switch iri {
	case xsdString:
		return castToString
	case xsdBoolean:
		return castToBoolean
	}
	if t := timeTypeOf(target); t != notTime {
		return func(e *Evaluator, n *node) *value { return e.castToTime(n, t) }
	}
	for typ := term.Integer; typ <= term.Double; typ++ {
		if iri == typ.Datatype() {
			return func(e *Evaluator, n *node) *value { return e.castToNumber(n, typ, target) }
		}
	}
	if !term.IsNumericDatatype(target) {
		return nil
	}
	return func(e *Evaluator, n *node) *value { // a type derived from xsd:integer
		v := e.castToNumber(n, term.Integer, target)
		if v == failed || v.setTyped(e.text(v), target).kind != term.Number {
			return failed
		}
		return v
	}
}

// parsed reads a string argument as a literal of the target type, as XSD does:
// without the white space around it. Any other argument is returned as it is.
func (e *Evaluator) parsed(n *node, kind term.Kind, target []byte) *value {
	v := n.in[0]
	if v.kind != term.String {
		return v
	}
	if n.out.setTyped(bytes.Trim(e.text(v), " \t\r\n"), target).kind != kind {
		return failed
	}
	return &n.out
}

func castToString(e *Evaluator, n *node) *value {
	switch v := n.in[0]; v.kind {
	case boolean:
		return n.out.setText(term.String, e.truth(v).text)
	case term.Number:
		x, size := e.number(v), math.Abs(v.approx)
		switch {
		case x.tooLong:
			return e.fail(errDigits)
		case x.isExact() || size == 0 || floating(x.typ, 1e-6).float <= size && size < 1e6:
			return e.built(n, x.appendPlain(n.out.textBuf[:0]), nil)
		}
		return e.built(n, x.appendCanonical(n.out.textBuf[:0]), nil)
	}
	if v := n.in[0]; v.timeType() != notTime {
		return e.built(n, e.appendCanonicalTime(n.out.textBuf[:0], v), nil)
	}
	return str(e, n)
}

func castToBoolean(e *Evaluator, n *node) *value {
	if v := e.parsed(n, boolean, []byte(xsdBoolean)); v.kind == boolean || v.kind == term.Number {
		return e.truth(v)
	}
	return failed
}

func (e *Evaluator) castToNumber(n *node, typ term.NumberType, target []byte) *value {
	v := e.parsed(n, term.Number, target)
	var x number
	switch {
	case v.kind != term.Number && v.kind != boolean:
		return failed
	case typ >= term.Float:
		if v.kind == term.Number && v.approx == 0 {
			e.number(v) // only the lexical form has a zero's sign
		}
		return n.out.setNumber(floating(typ, v.approx))
	case v.kind == boolean:
		x.units = int64(v.approx)
	default:
		x = e.number(v)
	}
	if !x.isExact() {
		if math.IsNaN(x.float) || math.IsInf(x.float, 0) {
			return failed
		}
		var buf [32]byte
		x = parseExact(typ, x.appendPlain(buf[:0]))
	}
	if typ == term.Integer && x.isNegative() {
		x = x.negated().floor().negated()
	} else if typ == term.Integer {
		x = x.floor()
	}
	x.typ = typ
	return e.numeric(n, x)
}
