package expr

import (
	"math"
	"sync/atomic"

	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

// Number is a row of a typed column: a value that fits in a word, or the mark of one that does not.
type Number struct {
	// bits is an integer or a decimal in units of 10^-scale, a float64, or 0 or 1 for a boolean.
	bits  int64
	scale uint8
	typ   term.NumberType
}

// A Number has more types than a number. A date's bits are its rounded value.
const (
	booleanType term.NumberType = term.Double + 1 + iota
	dateTimeType
	dateType
	// openType is any other term, an error, or a result that is left to an Evaluator.
	openType
)

func open() Number { return Number{typ: openType} }

func floatNumber(typ term.NumberType, f float64) Number {
	return Number{bits: int64(math.Float64bits(f)), typ: typ}
}

func booleanNumber(b bool) Number {
	if b {
		return Number{bits: 1, typ: booleanType}
	}
	return Number{typ: booleanType}
}

// IsOpen reports whether the row's value is left to an Evaluator.
func (n Number) IsOpen() bool { return n.typ > booleanType }

// Truth returns 1 for true and 0 for false, if the value is a boolean.
func (n Number) Truth() (truth uint32, ok bool) { return uint32(n.bits), n.typ == booleanType }

// Natural returns the value if it is an xsd:integer from 0 up to limit.
func (n Number) Natural(limit uint32) (value uint32, ok bool) {
	return uint32(n.bits), n.typ == term.Integer && uint64(n.bits) < uint64(limit)
}

// Nearest returns the value as term.Value would if it is a number, and else NaN.
func (n Number) Nearest() float64 {
	switch {
	case n.typ > term.Double:
		return math.NaN()
	case n.typ >= term.Float:
		return n.float()
	case uint64(n.bits+1<<53) <= 1<<54:
		return float64(n.bits) / floatPowers[n.scale%32] // both are exact, so it rounds once
	}
	return n.wide().nearest()
}

func (n Number) float() float64 { return math.Float64frombits(uint64(n.bits)) }

func (n Number) wide() number {
	if n.typ >= term.Float {
		return number{typ: n.typ, float: n.float()}
	}
	return number{typ: n.typ, units: n.bits, scale: n.scale}
}

func (n number) narrow() Number {
	switch {
	case !n.isExact():
		return floatNumber(n.typ, n.float)
	case n.isSmall():
		return Number{n.units, n.scale, n.typ}
	}
	return open()
}

func (r *reader) narrow(v *value) Number {
	switch v.kind {
	case term.Number:
		return r.number(v).narrow()
	case boolean:
		return booleanNumber(v.approx != 0)
	}
	return open()
}

// NumberReader turns columns of IDs into typed columns, for one goroutine.
type NumberReader struct {
	reader
	pages                     []atomic.Pointer[formPage]
	numbers, dateTimes, dates index.Range
	values                    []float64
	key                       []byte
	item                      value
	// computed has the first of the query's own terms, where its flag is set.
	computed []Number
	parsed   []bool
}

// mostComputed bounds the computed terms whose numbers a reader keeps.
const mostComputed = 1 << 17

func newNumberReader(env *Env, terms Terms) *NumberReader {
	d := env.Dict
	return &NumberReader{
		reader: reader{env: env, terms: terms}, pages: env.Forms.pagesOf(d),
		numbers: d.KindRange(term.Number), dateTimes: d.KindRange(term.DateTime), dates: d.KindRange(term.Date),
	}
}

func (r *NumberReader) valuesOf(ids []index.ID) []float64 {
	r.values = roomy(r.values[:0], len(ids))[:len(ids)]
	r.env.Dict.Values(r.values, ids)
	return r.values
}

// readAll sets dst to the values of IDs.
func (r *NumberReader) readAll(dst []Number, ids []index.ID) {
	first, count, integers := r.numbers.Lo, r.numbers.Hi-r.numbers.Lo, r.env.FirstInteger
	var values []float64
	dst = dst[:len(ids)]
	for i, id := range ids {
		if id >= integers {
			dst[i] = Number{bits: int64(id - integers)}
			continue
		}
		if id-first >= count {
			dst[i] = r.other(id)
			continue
		}
		if values == nil {
			values = r.valuesOf(ids)
		}
		f := r.knownForm(id)
		if f == unread {
			f = r.readForm(id)
		}
		switch v := values[i]; {
		case f >= decimalForm:
			dst[i] = Number{unitsOf(v, uint8(f-decimalForm)), uint8(f - decimalForm), term.Decimal}
		case f == integerForm:
			dst[i] = Number{bits: int64(v)}
		case f == inexact:
			dst[i] = open()
		default:
			dst[i] = floatNumber(term.Float+term.NumberType(f-floatForm), v)
		}
	}
}

func (r *NumberReader) other(id index.ID) Number {
	switch {
	case id >= r.dateTimes.Lo && id < r.dateTimes.Hi:
		return floatNumber(dateTimeType, r.env.Dict.Value(id))
	case id >= r.dates.Lo && id < r.dates.Hi:
		return floatNumber(dateType, r.env.Dict.Value(id))
	case id <= r.env.stored:
		return open()
	}
	at := int(id - r.env.stored)
	if at < len(r.parsed) && r.parsed[at] {
		return r.computed[at]
	}
	r.read(&r.item, id)
	n := r.narrow(&r.item)
	if at < mostComputed {
		r.computed, r.parsed = grown(r.computed, at+1), grown(r.parsed, at+1)
		r.computed[at], r.parsed[at] = n, true
	}
	return n
}

const (
	day = 24 * 3600
	// calendarSpan, in seconds, is how far from 1970 civil is right.
	calendarSpan = 1 << 39
	// eraDays is 400 years, and calendarShift is how many of those make every day in the span positive.
	eraDays, calendarShift = 146097, 82
)

// civil returns the date that is some days after 1 March of a year that 400 divides, with no branch but the last
// (Neri and Schneider, "Euclidean affine functions and their application to calendar algorithms").
func civil(days uint32) (year, month, dayOfMonth uint32) {
	n := 4*days + 3
	inCentury := uint64(n%eraDays|3) * 2939745
	inYear := uint32(inCentury) / 2939745 / 4
	inMonths := 2141*inYear + 197913
	year, month, dayOfMonth = 100*(n/eraDays)+uint32(inCentury>>32), inMonths>>16, inMonths&0xffff/2141+1
	if month > 12 {
		return year + 1, month - 12, dayOfMonth
	}
	return year, month, dayOfMonth
}

// readDateParts sets dst to the YEAR, MONTH, DAY, HOURS or MINUTES of IDs.
func (r *NumberReader) readDateParts(dst []Number, ids []index.ID, op sparql.Op) {
	const epoch = (719468 + calendarShift*eraDays) * day
	first, count := r.dateTimes.Lo, r.dates.Hi-r.dateTimes.Lo
	if op >= sparql.OpHours {
		count = r.dateTimes.Hi - first
	}
	dst = dst[:len(ids)]
	for i, v := range r.valuesOf(ids) {
		id := ids[i]
		if id-first >= count || math.Abs(v) >= calendarSpan {
			dst[i] = open()
			continue
		}
		seconds, f := int64(math.Floor(v))+epoch, r.knownForm(id)
		if f == unread { // no zone moves a date by more than a day
			if _, m, d := civil(uint32(seconds / day)); op <= sparql.OpMonth && d > 1 && d < 28 || op == sparql.OpYear && m > 1 && m < 12 {
				f = utcForm
			} else {
				f = r.readForm(id)
			}
		}
		local := uint64(seconds + (int64(f)-int64(utcForm))*quarter)
		switch year, month, dayOfMonth := civil(uint32(local / day)); {
		case f == inexact:
			dst[i] = open()
		case op == sparql.OpYear:
			dst[i] = Number{bits: int64(year) - 400*calendarShift}
		case op == sparql.OpMonth:
			dst[i] = Number{bits: int64(month)}
		case op == sparql.OpDay:
			dst[i] = Number{bits: int64(dayOfMonth)}
		case op == sparql.OpHours:
			dst[i] = Number{bits: int64(local % day / 3600)}
		default:
			dst[i] = Number{bits: int64(local % 3600 / 60)}
		}
	}
}
