package term

import "time"

// maxYearDigits keeps an instant's seconds within an int64.
const maxYearDigits = 11

// Instant is a parsed xsd:dateTime or xsd:date. Its slices point into the lexical form.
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

// value rounds the instant to a float64. Every step is monotonic, so a later
// instant never has a smaller value.
func (t Instant) value() float64 {
	seconds, fraction := t.Unix(), 0.0
	if max(seconds, -seconds) >= 1<<53 {
		return float64(seconds) // this may round up, and a fraction on top would pass the next second
	}
	for i := len(t.Fraction) - 1; i >= 0; i-- {
		fraction = (fraction + float64(t.Fraction[i]-'0')) / 10
	}
	return float64(seconds) + fraction
}

// ParseInstant parses an xsd:dateTime, or an xsd:date if withTime is false.
func ParseInstant(s []byte, withTime bool) (Instant, bool) {
	var t Instant
	sign := 1
	if len(s) > 0 && s[0] == '-' {
		sign, s = -1, s[1:]
	}
	n := digits(s)
	if n < 4 || n > maxYearDigits || n > 4 && s[0] == '0' {
		return t, false
	}
	year := 0
	for _, c := range s[:n] {
		year = year*10 + int(c-'0')
	}
	s = s[n:]
	ok := true
	field := func(lead byte, most int) int {
		if len(s) < 3 || s[0] != lead || digits(s[1:3]) != 2 {
			ok = false
			return 0
		}
		v := int(s[1]-'0')*10 + int(s[2]-'0')
		s, ok = s[3:], ok && v <= most
		return v
	}
	month, day := field('-', 12), field('-', 31)
	t.Local = time.Date(sign*year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	if month == 0 || t.Local.Day() != day {
		return t, false
	}
	if withTime {
		seconds := field('T', 24)*3600 + field(':', 59)*60 + field(':', 59)
		if len(s) > 0 && s[0] == '.' {
			n := digits(s[1:])
			t.Fraction, s, ok = trimZeros(s[1:1+n]), s[1+n:], ok && n > 0
		}
		ok = ok && (seconds < 86400 || seconds == 86400 && len(t.Fraction) == 0)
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
