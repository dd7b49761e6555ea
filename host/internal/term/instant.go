package term

import "time"

// maxYearDigits keeps an instant's seconds within an int64.
const maxYearDigits = 11

// instant returns the seconds since 1970 of a valid xsd:dateTime or xsd:date.
func instant(s []byte, withTime bool) (float64, bool) {
	sign := 1
	if len(s) > 0 && s[0] == '-' {
		sign, s = -1, s[1:]
	}
	n := digits(s)
	if n < 4 || n > maxYearDigits || n > 4 && s[0] == '0' {
		return 0, false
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
	midnight := time.Date(sign*year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	if month == 0 || midnight.Day() != day {
		return 0, false
	}
	seconds, fraction := 0, 0.0
	if withTime {
		seconds = field('T', 24)*3600 + field(':', 59)*60 + field(':', 59)
		if len(s) > 0 && s[0] == '.' {
			n := digits(s[1:])
			for i := n; i > 0; i-- {
				fraction = (fraction + float64(s[i]-'0')) / 10
			}
			s, ok = s[1+n:], ok && n > 0
		}
		ok = ok && (seconds < 86400 || seconds == 86400 && fraction == 0)
	}
	if len(s) > 0 && string(s) != "Z" {
		lead := s[0]
		zone := field(lead, 14)*3600 + field(':', 59)*60
		ok = ok && len(s) == 0 && zone <= 14*3600 && (lead == '+' || lead == '-')
		if lead == '+' {
			zone = -zone
		}
		seconds += zone
	}
	return float64(midnight.Unix()+int64(seconds)) + fraction, ok
}
