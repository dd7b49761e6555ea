package expr

import (
	"bytes"
	"math"
	"strconv"
	"time"

	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
)

// duration is the value of an xsd:duration. Its two parts never have opposite signs.
type duration struct {
	months  int64
	seconds number // exact
}

const (
	daySeconds = 24 * 3600
	// monthSeconds is the mean length of a month, over the 400 years in which the calendar repeats.
	monthSeconds = 2_629_746
	// durationMargin is the distance past which mean lengths order any two durations.
	durationMargin = 10 * daySeconds
	// maxMonths and maxSeconds bound a duration. An instant and both of them fit an int64 of seconds.
	maxMonths  = 12e11 - 1
	maxSeconds = 2e18
)

func exact(i int64) number { return number{typ: term.Decimal, units: i} }

func plus(a, b number) number { return calculateExact(sparql.OpAdd, a, b) }

func minus(a, b number) number { return calculateExact(sparql.OpSubtract, a, b) }

func times(a, b number) number { return calculateExact(sparql.OpMultiply, a, b) }

func signOf(n number) int {
	switch {
	case n.isZero():
		return 0
	case n.isNegative():
		return -1
	}
	return 1
}

func compareExact(a, b number) int { return signOf(minus(a, b)) }

// split returns the floor of a number that is within an int64, and what is left.
func split(n number) (whole int64, fraction number) {
	floor := n.floor()
	if whole = floor.units; floor.big != nil {
		if whole = 0; floor.big.IsInt64() {
			whole = floor.big.Int64()
		}
	}
	return whole, minus(n, floor)
}

// appendFraction writes the digits after the point of a number from 0 up to 1.
func appendFraction(dst []byte, fraction number) []byte {
	start := len(dst)
	dst = fraction.appendPlain(dst)
	return append(dst[:start], dst[min(start+len("0."), len(dst)):]...)
}

// durationUnits are the designators in the order written: of months, then of seconds.
var durationUnits = [...]struct {
	letter byte
	size   int64
}{{'Y', 12}, {'M', 1}, {'D', daySeconds}, {'H', 3600}, {'M', 60}, {'S', 1}}

const (
	dayUnit  = 2
	hourUnit = 3
)

// parseDuration reads a literal of a duration type. One past the limits is not valid.
func parseDuration(s []byte, t timeType) (d duration, ok bool) {
	s, negative := bytes.CutPrefix(s, []byte{'-'})
	if s, ok = bytes.CutPrefix(s, []byte{'P'}); !ok || len(s) == 0 {
		return d, false
	}
	months := exact(0)
	for i, unit := range durationUnits {
		if i == hourUnit && len(s) > 0 {
			if s, ok = bytes.CutPrefix(s, []byte{'T'}); !ok || len(s) == 0 {
				return d, false
			}
		}
		n := len(s) - len(bytes.TrimLeft(s, "0123456789"))
		if n > 0 && unit.letter == 'S' && n+1 < len(s) && s[n] == '.' && isDigit(s[n+1]) {
			n = len(s) - len(bytes.TrimLeft(s[n+1:], "0123456789"))
		}
		if n == 0 || n == len(s) || s[n] != unit.letter {
			continue
		}
		amount := times(parseExact(term.Decimal, s[:n]), exact(unit.size))
		switch s = s[n+1:]; {
		case i < dayUnit && t != dayTimeDuration:
			months = plus(months, amount)
		case i >= dayUnit && t != yearMonthDuration:
			d.seconds = plus(d.seconds, amount)
		default:
			return d, false
		}
	}
	if d, ok = newDuration(months, d.seconds); negative {
		d = d.negated()
	}
	return d, ok && len(s) == 0
}

// newDuration takes whole months, and reports whether both parts are within the limits.
func newDuration(months, seconds number) (duration, bool) {
	// A fraction that is too long for a month's seconds to be added to it is past the limit too.
	if months.tooLong || plus(seconds, exact(4*maxSeconds)).tooLong ||
		math.Abs(months.nearest()) > maxMonths || math.Abs(seconds.nearest()) > maxSeconds {
		return duration{}, false
	}
	return duration{int64(months.nearest()), seconds}, true
}

func (d duration) negated() duration { return duration{-d.months, d.seconds.negated()} }

// length returns the seconds of d, with months of the mean length.
func (d duration) length() number { return plus(exact(d.months*monthSeconds), d.seconds) }

// compare is XSD's partial order: a month is more than 27 days and less than 32, and neither for 30.
func (d duration) compare(other duration) int {
	if d.months == other.months {
		return compareExact(d.seconds, other.seconds)
	}
	order := 0
	for _, start := range [...][2]int{{1696, 9}, {1697, 2}, {1903, 3}, {1903, 7}} {
		from := time.Date(start[0], time.Month(start[1]), 1, 0, 0, 0, 0, time.UTC)
		gap := addMonths(from, d.months).Unix() - addMonths(from, other.months).Unix()
		c := compareExact(plus(exact(gap), d.seconds), other.seconds)
		if c == 0 || c == -order {
			return incomparable
		}
		order = c
	}
	return order
}

// addMonths stops at the last day of a shorter month.
func addMonths(t time.Time, months int64) time.Time {
	year, month, day := t.Date()
	year, month = year+int(months/12), month+time.Month(months%12)
	last := time.Date(year, month+1, 0, 0, 0, 0, 0, time.UTC).Day()
	return time.Date(year, month, min(day, last), t.Hour(), t.Minute(), t.Second(), 0, time.UTC)
}

// parts returns how many of each of durationUnits d has, without its sign, and the fraction of a second.
func (d duration) parts() (counts [len(durationUnits)]int64, fraction number, negative bool) {
	if negative = d.months < 0 || signOf(d.seconds) < 0; negative {
		d = d.negated()
	}
	seconds, fraction := split(d.seconds)
	for i, unit := range durationUnits {
		left := &seconds
		if i < dayUnit {
			left = &d.months
		}
		counts[i], *left = *left/unit.size, *left%unit.size
	}
	return counts, fraction, negative
}

// appendCanonical writes d as a literal of a duration type.
func (d duration) appendCanonical(dst []byte, t timeType) []byte {
	if d.months == 0 && d.seconds.isZero() {
		if t == yearMonthDuration {
			return append(dst, "P0M"...)
		}
		return append(dst, "PT0S"...)
	}
	counts, fraction, negative := d.parts()
	if negative {
		dst = append(dst, '-')
	}
	dst = append(dst, 'P')
	for i, unit := range durationUnits {
		if i == hourUnit {
			dst = append(dst, 'T')
		}
		if unit.letter == 'S' && !fraction.isZero() {
			dst = append(appendFraction(append(strconv.AppendInt(dst, counts[i], 10), '.'), fraction), 'S')
		} else if counts[i] > 0 {
			dst = append(strconv.AppendInt(dst, counts[i], 10), unit.letter)
		}
	}
	return bytes.TrimSuffix(dst, []byte{'T'})
}
