package expr

import (
	"bytes"
	"cmp"
	"math/bits"
	"strconv"
	"time"

	"github.com/sprinkledb/sprinkle/host/internal/term"
)

// timeType is an XSD datatype of instants or durations. Only dateTimes and dates have keys that
// sort by value. The others have Typed keys, and are parsed when they are read.
type timeType uint8

const (
	notTime timeType = iota
	dateTime
	date
	timeOfDay
	gYearMonth
	gYear
	gMonthDay
	gMonth
	gDay
	dateTimeStamp
	anyDuration
	dayTimeDuration
	yearMonthDuration
)

var timeTypes = [...]struct {
	name   string
	fields term.Fields
}{
	dateTime:          {"dateTime", term.DateTimeFields},
	date:              {"date", term.DateFields},
	timeOfDay:         {"time", term.Clock},
	gYearMonth:        {"gYearMonth", term.Year | term.Month},
	gYear:             {"gYear", term.Year},
	gMonthDay:         {"gMonthDay", term.Month | term.Day},
	gMonth:            {"gMonth", term.Month},
	gDay:              {"gDay", term.Day},
	dateTimeStamp:     {"dateTimeStamp", term.DateTimeFields},
	anyDuration:       {name: "duration"},
	dayTimeDuration:   {name: "dayTimeDuration"},
	yearMonthDuration: {name: "yearMonthDuration"},
}

func timeTypeOf(datatype []byte) timeType {
	if name, ok := bytes.CutPrefix(datatype, []byte(term.XSD)); ok {
		for t := dateTime; t <= yearMonthDuration; t++ {
			if timeTypes[t].name == string(name) {
				return t
			}
		}
	}
	return notTime
}

func (t timeType) fields() term.Fields { return timeTypes[t].fields }

func (t timeType) isDuration() bool { return t >= anyDuration }

// family is the same for types whose values compare with one another.
func (t timeType) family() timeType { return min(t, anyDuration) }

// keys returns the interval of the Typed keys with this datatype.
func (t timeType) keys() Interval {
	return withPrefix(term.Typed, []byte(term.XSD+timeTypes[t].name+"\x00"))
}

// fillTime sets the time and approx of a value with a Typed key, if it is a valid time. A
// dateTimeStamp becomes a DateTime.
func (v *value) fillTime() {
	switch t := timeTypeOf(v.otherDatatype()); {
	case t == notTime:
	case t.isDuration():
		if d, ok := parseDuration(v.text, t); ok {
			v.time, v.approx = t, d.length().nearest()
		}
	default:
		at, ok := term.ParseFields(v.text, t.fields())
		if ok && t != dateTimeStamp {
			v.time, v.approx = t, at.Value()
		} else if ok && len(at.Zone) > 0 {
			v.kind, v.approx = term.DateTime, at.Value()
		}
	}
}

// timeType returns the type of a valid instant or duration, and otherwise notTime.
func (v *value) timeType() timeType {
	switch v.kind {
	case term.DateTime:
		return dateTime
	case term.Date:
		return date
	case term.Typed:
		return v.time
	}
	return notTime
}

// isOpaque reports whether v is a literal whose value is not understood.
func (v *value) isOpaque() bool { return v.kind == term.Typed && v.time == notTime }

// instant returns the exact value of any time but a duration.
func (r *reader) instant(v *value) term.Instant {
	t, _ := term.ParseFields(r.text(v), v.timeType().fields())
	return t
}

// duration returns the exact value of a duration.
func (v *value) duration() duration {
	d, _ := parseDuration(v.text, v.time)
	return d
}

// compareTimes is compare for Typed values. A missing zone is UTC.
func (r *reader) compareTimes(a, b *value) int {
	switch {
	case a.time == notTime || a.time.family() != b.time.family():
		return incomparable
	case a.time == anyDuration || a.time != b.time:
		return a.duration().compare(b.duration())
	}
	return r.orderTimes(a, b)
}

// orderTimes is a total order of the values of a family, which agrees with compareTimes.
func (r *reader) orderTimes(a, b *value) int {
	switch {
	case a.approx != b.approx:
		return cmp.Compare(a.approx, b.approx)
	case a.time.isDuration():
		x, y := a.duration(), b.duration()
		return cmp.Or(compareExact(x.length(), y.length()), cmp.Compare(x.months, y.months))
	}
	return compareInstants(r.instant(a), r.instant(b))
}

// equalTimes is the = operator on two Typed values that are times.
func (r *reader) equalTimes(a, b *value) bool {
	return a.time.family() == b.time.family() && r.orderTimes(a, b) == 0
}

// comparableTimes returns the Typed keys of the times that can be compared with c.
func comparableTimes(c *value) []Interval {
	switch t := c.timeType(); {
	case t == notTime, t == date:
		return nil
	case t == dateTime:
		return []Interval{dateTimeStamp.keys()}
	case t.isDuration():
		return []Interval{anyDuration.keys(), dayTimeDuration.keys(), yearMonthDuration.keys()}
	default:
		return []Interval{t.keys()}
	}
}

// placeTime is Scale.Place for a Typed value.
func placeTime(v *value) (at, lo, hi Place) {
	if v.time == notTime {
		return 0, 0, 0
	}
	class, margin := term.Triple+1+term.Kind(v.time.family()), 0.0
	if v.time.isDuration() {
		margin = durationMargin
	}
	return placeOf(class, v.approx), placeOf(class, v.approx-margin), placeOf(class, v.approx+margin)
}

// setTime makes the text in v.textBuf a literal of a type.
func (v *value) setTime(t timeType) *value {
	var datatype [64]byte
	return v.setTyped(v.textBuf, append(append(datatype[:0], term.XSD...), timeTypes[t].name...))
}

// appendInstant writes the canonical form of some fields of an instant.
func appendInstant(dst []byte, t term.Instant, fields term.Fields) []byte {
	year, month, day := t.Local.Date()
	if fields&term.Year != 0 {
		if year < 0 {
			dst, year = append(dst, '-'), -year
		}
		for limit := 1000; limit > max(year, 1); limit /= 10 {
			dst = append(dst, '0')
		}
		dst = strconv.AppendInt(dst, int64(year), 10)
	} else if fields != term.Clock {
		dst = append(dst, "--"[:bits.TrailingZeros8(uint8(fields))]...)
	}
	if fields&term.Month != 0 {
		dst = appendPair(append(dst, '-'), int(month))
	}
	if fields&term.Day != 0 {
		dst = appendPair(append(dst, '-'), day)
	}
	if fields&term.Clock != 0 {
		if fields != term.Clock {
			dst = append(dst, 'T')
		}
		if dst = t.Local.AppendFormat(dst, time.TimeOnly); len(t.Fraction) > 0 {
			dst = append(append(dst, '.'), t.Fraction...)
		}
	}
	switch minutes := t.Offset / 60; {
	case len(t.Zone) == 0:
		return dst
	case minutes == 0:
		return append(dst, 'Z')
	case minutes < 0:
		return appendPair(append(appendPair(append(dst, '-'), -minutes/60), ':'), -minutes%60)
	default:
		return appendPair(append(appendPair(append(dst, '+'), minutes/60), ':'), minutes%60)
	}
}

func appendPair(dst []byte, n int) []byte { return append(dst, byte('0'+n/10), byte('0'+n%10)) }
