package expr

import (
	"fmt"

	"github.com/sprinkledb/sprinkle/host/internal/term"
)

// Passing a limit fails the query. An ordinary expression error would only drop
// the row, and leave a wrong answer that looks whole.
const (
	// maxDigits bounds an integer or decimal in arithmetic. Comparisons have no limit.
	maxDigits = 2000
	// maxString bounds one computed string, in bytes.
	maxString = 128 << 20
	// maxHeld bounds the computed strings that one evaluator holds at a time.
	maxHeld = 8 * maxString
	// maxJoined bounds the values that one GROUP_CONCAT holds over all its groups.
	maxJoined = 1<<32 - 1
)

type limit uint8

const (
	errDigits limit = iota
	errString
	errHeld
	errJoined
	errNesting
)

func (l limit) Error() string {
	switch l {
	case errDigits:
		return fmt.Sprintf("a number in a calculation is over the limit of %d digits; cast it to xsd:double", maxDigits)
	case errNesting:
		return term.TooNested
	case errJoined:
		return fmt.Sprintf("GROUP_CONCAT is over the limit of %d values", uint64(maxJoined))
	case errString:
		return fmt.Sprintf("a computed string is over the limit of %d MiB", maxString>>20)
	}
	return fmt.Sprintf("the strings computed by one expression are over the limit of %d MiB", maxHeld>>20)
}

const (
	// shortString is never refused.
	shortString = 64 << 10
	// stringCopies is how often a computed string is held at once: as it grows, as a key, and as a term.
	stringCopies = 3
)

// longest returns the length past which a string is refused.
func (env *Env) longest() int {
	return int(max(shortString, min(maxString, env.Meter.Room()/stringCopies)))
}

// refuses ends the query if a string of some length may not be made.
func (r *reader) refuses(length int) bool {
	switch {
	case length <= shortString:
		return false
	case length > maxString:
		r.fail(errString)
	case length > r.env.longest():
		r.fail(r.env.Meter.Refuse())
	}
	return r.err != nil
}

// built makes a string the result of n. The text must have been appended to n.out.textBuf[:0].
func (e *Evaluator) built(n *node, text, tag []byte) *value {
	e.held += cap(text) - cap(n.out.textBuf)
	n.out.textBuf, e.longest = text, max(e.longest, len(text))
	switch {
	case e.refuses(len(text)):
		return failed
	case e.held > maxHeld:
		return e.fail(errHeld)
	}
	return n.out.setString(text, tag)
}
