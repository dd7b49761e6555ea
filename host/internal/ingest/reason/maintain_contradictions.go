package reason

import (
	"fmt"
	"slices"

	"github.com/sprinkledb/sprinkle/index"
)

// reportMatch reports a match of a constraint, or of a rule that would make two literals the same.
func (u *upkeep) reportMatch(s *search) {
	premises := s.premises()
	data := slices.Clone(premises[s.schema:])
	slices.SortFunc(data, func(a, b index.Triple) int {
		return slices.Compare([]index.ID{a.S, a.P, a.O}, []index.ID{b.S, b.P, b.O})
	})
	key := fmt.Sprint(s.name, data)
	if u.reported[key] {
		return
	}
	u.reported[key] = true
	premises = slices.Concat(premises[s.schema:], premises[:s.schema])
	if s.cause != "" {
		u.findings.add(s.name, s.cause, []index.ID{premises[0].S}, premises...)
	} else if head := s.conclusion(); valueOf(u.key(head.S)).differs(valueOf(u.key(head.O))) {
		u.findings.add("dt-diff", areDifferentValues, []index.ID{head.S, head.O}, premises...)
	}
}

// checkMember reports a literal in a datatype that does not hold its value.
func (u *upkeep) checkMember(fact index.Triple) {
	if name := u.datatypes[fact.O]; fact.P == u.typeID && isChecked(name) && isMisfit(expand(name), u.key(fact.S)) {
		u.findings.add("dt-not-type", isNotAValue, []index.ID{fact.S, fact.O}, fact)
	}
}
