package term

import (
	"math/bits"
	"time"
)

// maxYearDigits keeps an instant's seconds within an int64.
const maxYearDigits = 11

// Instant is a parsed xsd:dateTime, or the start of a date, a year or the like. Its slices
// point into the lexical form.
type Instant struct {
	// Local is the date and time as written, to the second, held as if it were UTC.
	// 24:00:00 has become the next midnight.
	Local time.Time
	// Fraction holds the digits after the seconds' point, without trailing zeros.
	Fraction []byte
	// Zone is the time zone as written, and empty if there is none.
	Zone []byte
	// Offset is the zone's distance east of UTC, in seconds.
	Offset int
}

// Unix returns the whole seconds since 1970, taking a missing zone as UTC.
func (t Instant) Unix() int64 { return t.Local.Unix() - int64(t.Offset) }

// Value rounds the instant to a float64. Every step is monotonic, so a later
// instant never has a smaller value.
func (t Instant) Value() float64 {
	seconds, fraction := t.Unix(), 0.0
	if max(seconds, -seconds) >= 1<<53 {
		return float64(seconds) // this may round up, and a fraction on top would pass the next second
	}
	for i := len(t.Fraction) - 1; i >= 0; i-- {
		fraction = (fraction + float64(t.Fraction[i]-'0')) / 10
	}
	return float64(seconds) + fraction
}

// Fields is the parts of a dateTime that a datatype has.
type Fields uint8

// The fields. Clock is the time of day.
const (
	Year Fields = 1 << iota
	Month
	Day
	Clock

	DateFields     = Year | Month | Day
	DateTimeFields = DateFields | Clock
)

// leapYear stands in for a missing year, as in XPath.
const leapYear = 1972

// ParseInstant parses an xsd:dateTime, or an xsd:date if withTime is false.
func ParseInstant(s []byte, withTime bool) (Instant, bool) {
	if withTime {
		return ParseFields(s, DateTimeFields)
	}
	return ParseFields(s, DateFields)
}

// ParseFields parses a literal of the XSD datatype that has some fields, such as xsd:time or
// xsd:gYearMonth. Those that it lacks are the first of January 1972, at midnight.
func ParseFields(s []byte, fields Fields) (Instant, bool) {
	var t Instant
	year, month, day := leapYear, 1, 1
	if fields&Year != 0 {
		sign := 1
		if len(s) > 0 && s[0] == '-' {
			sign, s = -1, s[1:]
		}
		n := digits(s)
		if n < 4 || n > maxYearDigits || n > 4 && s[0] == '0' {
			return t, false
		}
		year = 0
		for _, c := range s[:n] {
			year = year*10 + int(c-'0')
		}
		year, s = sign*year, s[n:]
	} else if fields != Clock { // a dash stands for each missing field: --12-25, ---25
		lead := "--"[:bits.TrailingZeros8(uint8(fields))]
		if len(s) < len(lead) || string(s[:len(lead)]) != lead {
			return t, false
		}
		s = s[len(lead):]
	}
	ok := true
	pair := func(most int) int {
		if len(s) < 2 || digits(s[:2]) != 2 {
			ok = false
			return 0
		}
		v := int(s[0]-'0')*10 + int(s[1]-'0')
		s, ok = s[2:], ok && v <= most
		return v
	}
	field := func(lead byte, most int) int {
		if len(s) == 0 || s[0] != lead {
			ok = false
			return 0
		}
		s = s[1:]
		return pair(most)
	}
	if fields&Month != 0 {
		month = field('-', 12)
	}
	if fields&Day != 0 {
		day = field('-', 31)
	}
	t.Local = time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	if month == 0 || t.Local.Day() != day {
		return t, false
	}
	if fields&Clock != 0 {
		var hour int
		if fields == Clock {
			hour = pair(24)
		} else {
			hour = field('T', 24)
		}
		seconds := hour*3600 + field(':', 59)*60 + field(':', 59)
		if len(s) > 0 && s[0] == '.' {
			n := digits(s[1:])
			t.Fraction, s, ok = trimZeros(s[1:1+n]), s[1+n:], ok && n > 0
		}
		ok = ok && (seconds < 86400 || seconds == 86400 && len(t.Fraction) == 0)
		if fields == Clock {
			seconds %= 86400
		}
		t.Local = t.Local.Add(time.Duration(seconds) * time.Second)
	}
	t.Zone = s
	if len(s) > 0 && string(s) != "Z" {
		lead := s[0]
		t.Offset = field(lead, 14)*3600 + field(':', 59)*60
		ok = ok && len(s) == 0 && t.Offset <= 14*3600 && (lead == '+' || lead == '-')
		if lead == '-' {
			t.Offset = -t.Offset
		}
	}
	return t, ok
}
