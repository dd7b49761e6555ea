package expr

import (
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
)

// datePart is the functions that take an instant or a duration apart.
func datePart(e *Evaluator, n *node) *value {
	typ := n.in[0].timeType()
	if typ == notTime {
		return failed
	} else if typ.isDuration() {
		return durationPart(e, n)
	}
	t := e.instant(n.in[0])
	switch has := typ.fields(); {
	case n.op == sparql.OpYear && has&term.Year != 0:
		return n.out.setInteger(t.Local.Year())
	case n.op == sparql.OpMonth && has&term.Month != 0:
		return n.out.setInteger(int(t.Local.Month()))
	case n.op == sparql.OpDay && has&term.Day != 0:
		return n.out.setInteger(t.Local.Day())
	case n.op == sparql.OpTZ:
		return n.out.setText(term.String, t.Zone)
	case n.op == sparql.OpTimezone && len(t.Zone) > 0:
		return e.durationResult(n, dayTimeDuration, exact(0), exact(int64(t.Offset)))
	case has&term.Clock == 0:
	case n.op == sparql.OpHours:
		return n.out.setInteger(t.Local.Hour())
	case n.op == sparql.OpMinutes:
		return n.out.setInteger(t.Local.Minute())
	case n.op == sparql.OpSeconds:
		return e.pointless(n, plus(exact(int64(t.Local.Second())), fractionOf(t)))
	}
	return failed
}

// durationPart gives a part of the canonical form, with the duration's sign.
func durationPart(e *Evaluator, n *node) *value {
	if n.op > sparql.OpSeconds {
		return failed
	}
	counts, fraction, negative := n.in[0].duration().parts()
	x := number{units: counts[n.op-sparql.OpYear]}
	if n.op == sparql.OpSeconds {
		x = plus(exact(x.units), fraction)
	}
	if negative {
		x = x.negated()
	}
	return e.pointless(n, x)
}
