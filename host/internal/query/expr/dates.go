package expr

import (
	"strconv"

	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
)

// datePart is the functions that take a date or a dateTime apart.
func datePart(e *Evaluator, n *node) *value {
	t, finest, ok := e.calendar(n)
	switch {
	case !ok:
		return failed
	case n.op == sparql.OpTZ:
		return n.out.setText(term.String, t.Zone)
	case n.op == sparql.OpTimezone:
		if len(t.Zone) == 0 {
			return failed
		}
		var buf [16]byte
		return n.out.setTyped(appendDuration(buf[:0], t.Offset), []byte(term.XSD+"dayTimeDuration"))
	case n.op > finest:
		return failed
	}
	switch n.op {
	case sparql.OpYear:
		return n.out.setInteger(t.Local.Year())
	case sparql.OpMonth:
		return n.out.setInteger(int(t.Local.Month()))
	case sparql.OpDay:
		return n.out.setInteger(t.Local.Day())
	case sparql.OpHours:
		return n.out.setInteger(t.Local.Hour())
	case sparql.OpMinutes:
		return n.out.setInteger(t.Local.Minute())
	}
	var buf [32]byte
	seconds := append(strconv.AppendInt(buf[:0], int64(t.Local.Second()), 10), '.')
	return e.pointless(n, parseExact(term.Decimal, append(seconds, t.Fraction...)))
}

// calendar parses the argument of n. Finest is the last of the functions from
// YEAR to SECONDS that its datatype has a field for.
func (e *Evaluator) calendar(n *node) (t term.Instant, finest sparql.Op, ok bool) {
	v := n.in[0]
	switch v.kind {
	case term.DateTime:
		return e.instant(v), sparql.OpSeconds, true
	case term.Date:
		return e.instant(v), sparql.OpDay, true
	case term.Typed:
	default:
		return t, 0, false
	}
	var missing string
	switch string(v.otherDatatype()) {
	case term.XSD + "dateTimeStamp":
		t, ok = term.ParseInstant(v.text, true)
		return t, sparql.OpSeconds, ok && len(t.Zone) > 0
	case term.XSD + "gYear":
		missing, finest = "-01-01", sparql.OpYear
	case term.XSD + "gYearMonth":
		missing, finest = "-01", sparql.OpMonth
	default:
		return t, 0, false
	}
	zone := len(v.text)
	if zone > 0 && v.text[zone-1] == 'Z' {
		zone--
	} else if zone > len("+00:00") && v.text[zone-len(":00")] == ':' {
		zone -= len("+00:00")
	}
	n.out.keyBuf = append(append(append(n.out.keyBuf[:0], v.text[:zone]...), missing...), v.text[zone:]...)
	t, ok = term.ParseInstant(n.out.keyBuf, false)
	t.Zone = v.text[zone:] // the buffer is about to be reused
	return t, finest, ok
}

func appendDuration(dst []byte, seconds int) []byte {
	if seconds == 0 {
		return append(dst, "PT0S"...)
	}
	if seconds < 0 {
		dst, seconds = append(dst, '-'), -seconds
	}
	dst = append(dst, "PT"...)
	if hours := seconds / 3600; hours > 0 {
		dst = append(strconv.AppendInt(dst, int64(hours), 10), 'H')
	}
	if minutes := seconds / 60 % 60; minutes > 0 {
		dst = append(strconv.AppendInt(dst, int64(minutes), 10), 'M')
	}
	return dst
}
