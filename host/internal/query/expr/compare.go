package expr

import (
	"bytes"
	"cmp"
	"math"

	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
)

// Besides -1, 0 and 1, a comparison has two outcomes.
const (
	unordered    = 2 // NaN: neither less, equal nor greater
	incomparable = 3 // a type error
)

const (
	// zoneSpan is how far a time zone can move a date, in seconds.
	zoneSpan = 14 * 3600
	// dateMargin is the distance past which rounded values order any two dates.
	dateMargin = zoneSpan + 3600
)

func (r *reader) sameTerm(a, b *value) bool {
	switch {
	case a.kind != b.kind:
		return false
	case a.id != 0 && a.id == b.id:
		return true
	case a.placed && b.placed && a.id != b.id:
		return false
	case a.kind == term.String || a.kind == term.IRI:
		return bytes.Equal(r.text(a), r.text(b))
	}
	return bytes.Equal(term.Identity(r.keyOf(a)), term.Identity(r.keyOf(b)))
}

// equal is the = operator.
func (r *reader) equal(a, b *value) *value {
	switch {
	case a.kind == none || b.kind == none:
		return failed
	case a.kind == b.kind && (a.kind.HasValue() || a.kind == boolean):
		if c := r.compare(a, b); c != incomparable {
			return fromBool(c == 0)
		}
		return failed
	case a.time != notTime && b.time != notTime:
		return fromBool(r.equalTimes(a, b))
	case a.kind == term.Triple && b.kind == term.Triple:
		return r.equalTriples(a, b)
	case r.sameTerm(a, b):
		return yes
	case a.isOpaque() && b.kind.IsLiteral() && b.kind != term.Lang,
		b.isOpaque() && a.kind.IsLiteral() && a.kind != term.Lang:
		return failed // a literal that is not understood might have the other's value
	}
	return no
}

// compare orders two values as the < operator does.
func (r *reader) compare(a, b *value) int {
	if a.kind != b.kind {
		return incomparable
	}
	switch a.kind {
	case term.Number:
		return r.compareNumbers(a, b)
	case term.String:
		if a.placed && b.placed && a.id != 0 && b.id != 0 {
			return cmp.Compare(a.id, b.id)
		}
		return bytes.Compare(r.text(a), r.text(b))
	case term.Typed:
		return r.compareTimes(a, b)
	case boolean:
		return cmp.Compare(a.approx, b.approx)
	case term.DateTime:
		if a.approx != b.approx {
			return cmp.Compare(a.approx, b.approx)
		}
		return compareInstants(r.instant(a), r.instant(b))
	case term.Date:
		if math.Abs(a.approx-b.approx) > dateMargin {
			return cmp.Compare(a.approx, b.approx)
		}
		s, t := r.instant(a), r.instant(b)
		if gap := s.Unix() - t.Unix(); (len(s.Zone) == 0) == (len(t.Zone) == 0) || max(gap, -gap) > zoneSpan {
			return cmp.Compare(gap, 0)
		}
	}
	return incomparable
}

func compareInstants(s, t term.Instant) int {
	return cmp.Or(cmp.Compare(s.Unix(), t.Unix()), bytes.Compare(s.Fraction, t.Fraction))
}

func (r *reader) compareNumbers(a, b *value) int {
	// Numbers that differ even as floats differ in that direction under any promotion.
	switch x, y := float32(a.approx), float32(b.approx); {
	case x < y:
		return -1
	case x > y:
		return 1
	case x != y:
		return unordered
	case a.id != 0 && a.id == b.id:
		return 0
	}
	switch max(r.number(a).typ, r.number(b).typ) {
	case term.Float:
		return 0
	case term.Double:
		return cmp.Compare(a.approx, b.approx)
	}
	if a.num.isSmall() && b.num.isSmall() {
		if x, y, ok := align(a.num, b.num); ok {
			return cmp.Compare(x, y)
		}
	}
	return term.CompareNumerals(r.text(a), r.text(b))
}

func not(v *value) *value {
	if v == failed {
		return failed
	}
	return fromBool(v == no)
}

func equality(e *Evaluator, n *node) *value {
	v := e.equal(n.in[0], n.in[1])
	if n.op == sparql.OpNotEqual {
		return not(v)
	}
	return v
}

func inequality(e *Evaluator, n *node) *value {
	switch e.compare(n.in[0], n.in[1]) {
	case -1:
		return fromBool(n.op == sparql.OpLess || n.op == sparql.OpLessOrEqual)
	case 0:
		return fromBool(n.op == sparql.OpLessOrEqual || n.op == sparql.OpGreaterOrEqual)
	case 1:
		return fromBool(n.op == sparql.OpGreater || n.op == sparql.OpGreaterOrEqual)
	case unordered:
		return no
	}
	return failed
}
