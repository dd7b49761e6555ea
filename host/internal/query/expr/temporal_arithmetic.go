package expr

import (
	"bytes"
	"math"
	"time"

	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
)

// timeArithmetic is +, -, * and / where an operand is not a number, as in XPath, where a result
// that is too large is an error like any other.
func timeArithmetic(e *Evaluator, n *node) *value {
	a, b := n.in[0], n.in[1]
	if (n.op == sparql.OpAdd || n.op == sparql.OpMultiply) && !b.timeType().isDuration() {
		a, b = b, a
	}
	s, t := a.timeType(), b.timeType()
	switch {
	case n.op == sparql.OpMultiply && a.kind == term.Number && t.isDuration():
		return e.scaled(n, b, a)
	case n.op == sparql.OpMultiply:
	case n.op == sparql.OpDivide && s.isDuration() && b.kind == term.Number:
		return e.scaled(n, a, b)
	case n.op == sparql.OpDivide && s.isDuration() && t.isDuration():
		return e.ratio(n, a.duration(), b.duration())
	case n.op == sparql.OpDivide:
	case t.isDuration():
		d := b.duration()
		if n.op == sparql.OpSubtract {
			d = d.negated()
		}
		if s.isDuration() {
			return e.sumOfDurations(n, a, d, t)
		}
		if s.hasArithmetic() && (s != timeOfDay || t != yearMonthDuration && d.months == 0) {
			return e.shifted(n, e.instant(a), s, d)
		}
	case n.op == sparql.OpSubtract && s == t && s.hasArithmetic():
		x, y := e.instant(a), e.instant(b)
		seconds := plus(exact(x.Unix()-y.Unix()), minus(fractionOf(x), fractionOf(y)))
		return e.durationResult(n, dayTimeDuration, exact(0), seconds)
	}
	return failed
}

func (t timeType) hasArithmetic() bool { return t == dateTime || t == date || t == timeOfDay }

func fractionOf(t term.Instant) number {
	if len(t.Fraction) == 0 {
		return exact(0)
	}
	var buf [32]byte
	return parseExact(term.Decimal, append(append(buf[:0], '.'), t.Fraction...))
}

func (e *Evaluator) durationResult(n *node, t timeType, months, seconds number) *value {
	d, ok := newDuration(months, seconds)
	if !ok {
		return failed
	}
	n.out.textBuf = d.appendCanonical(n.out.textBuf[:0], t)
	return n.out.setTime(t)
}

func (e *Evaluator) instantResult(n *node, t timeType, at term.Instant) *value {
	n.out.textBuf = appendInstant(n.out.textBuf[:0], at, t.fields())
	if n.out.setTime(t).isOpaque() {
		return failed
	}
	return &n.out
}

// sumOfDurations adds d, of type t, to a. No duration has months and seconds of opposite signs.
func (e *Evaluator) sumOfDurations(n *node, a *value, d duration, t timeType) *value {
	if t != a.time {
		t = anyDuration
	}
	x := a.duration()
	months, seconds := exact(x.months+d.months), plus(x.seconds, d.seconds)
	if signOf(months)*signOf(seconds) < 0 {
		return failed
	}
	return e.durationResult(n, t, months, seconds)
}

// scaled multiplies or divides a duration by a number, and rounds to whole months.
func (e *Evaluator) scaled(n *node, a, by *value) *value {
	x := e.number(by)
	if !x.isExact() {
		switch {
		case math.IsInf(x.float, 0) && n.op == sparql.OpDivide:
			return e.durationResult(n, a.time, exact(0), exact(0))
		case math.IsInf(x.float, 0) || math.IsNaN(x.float):
			return failed
		}
		var buf [32]byte
		x = parseExact(term.Decimal, x.appendPlain(buf[:0]))
	}
	if n.op == sparql.OpDivide && x.isZero() {
		return failed
	}
	d, half := a.duration(), number{typ: term.Decimal, units: 5, scale: 1}
	return e.durationResult(n, a.time, plus(calculateExact(n.op, exact(d.months), x), half).floor(), calculateExact(n.op, d.seconds, x))
}

// ratio divides two durations that are both of months or both of seconds.
func (e *Evaluator) ratio(n *node, a, b duration) *value {
	switch {
	case a.months == 0 && b.months == 0 && !b.seconds.isZero():
		return e.numeric(n, calculateExact(sparql.OpDivide, a.seconds, b.seconds))
	case a.seconds.isZero() && b.seconds.isZero() && b.months != 0:
		return e.numeric(n, calculateExact(sparql.OpDivide, exact(a.months), exact(b.months)))
	}
	return failed
}

// shifted adds a duration to an instant: first its months, and then its seconds.
func (e *Evaluator) shifted(n *node, at term.Instant, t timeType, d duration) *value {
	seconds := plus(fractionOf(at), d.seconds)
	if seconds.tooLong {
		return failed
	}
	whole, fraction := split(seconds)
	at.Local = time.Unix(addMonths(at.Local, d.months).Unix()+whole, 0).UTC()
	if at.Fraction = nil; !fraction.isZero() {
		at.Fraction = appendFraction(nil, fraction)
	}
	return e.instantResult(n, t, at)
}

// adjust is ADJUST: the same instant in another zone. An instant without a zone is given
// one, and an empty string for the zone takes it away; the clock then stays as it is.
func adjust(e *Evaluator, n *node) *value {
	t, zone := n.in[0].timeType(), n.in[1]
	if !t.hasArithmetic() {
		return failed
	}
	at := e.instant(n.in[0])
	if zone.kind == term.String && len(e.text(zone)) == 0 {
		at.Zone = nil
		return e.instantResult(n, t, at)
	}
	if !zone.timeType().isDuration() || math.Abs(zone.approx) > zoneSpan {
		return failed
	}
	offset, fraction := split(zone.duration().seconds)
	if offset%60 != 0 || !fraction.isZero() {
		return failed
	}
	if len(at.Zone) > 0 {
		at.Local = time.Unix(at.Unix()+offset, 0).UTC()
	}
	at.Zone, at.Offset = zone.text, int(offset) // only whether Zone is empty is read
	return e.instantResult(n, t, at)
}

// castToTime is the constructor function of a timeType. A string, and a value that is of the
// type already, keep their text.
func (e *Evaluator) castToTime(n *node, to timeType) *value {
	v := n.in[0]
	switch from := v.timeType(); {
	case v.kind == term.String || from == dateTime && to.fields() == term.DateTimeFields || from == to:
		n.out.textBuf = append(n.out.textBuf[:0], bytes.Trim(e.text(v), " \t\r\n")...)
	case from.isDuration() && to.isDuration():
		d := v.duration()
		switch to {
		case dayTimeDuration:
			d.months = 0
		case yearMonthDuration:
			d.seconds = exact(0)
		}
		n.out.textBuf = d.appendCanonical(n.out.textBuf[:0], to)
	case !to.isDuration() && (from == dateTime || from == date && to != timeOfDay):
		n.out.textBuf = appendInstant(n.out.textBuf[:0], e.instant(v), to.fields())
	default:
		return failed
	}
	if n.out.setTime(to).isOpaque() {
		return failed
	}
	return &n.out
}

// appendCanonicalTime writes the canonical form of a value that has a timeType.
func (r *reader) appendCanonicalTime(dst []byte, v *value) []byte {
	if t := v.timeType(); !t.isDuration() {
		return appendInstant(dst, r.instant(v), t.fields())
	}
	return v.duration().appendCanonical(dst, v.time)
}
