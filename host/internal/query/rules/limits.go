package rules

import (
	"fmt"

	"github.com/sprinkledb/sprinkle/host/internal/base/machine"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/reason"
)

// The limits on what rules make. Going past one is an error that wraps reason.ErrTooLarge.
const (
	// mostRounds bounds the runs of one rule that make terms, and mostPasses those that follow a pass of the built-in rules.
	mostRounds = 10_000
	mostPasses = 100
	// leastTerms may always be made, or else termsPerTriple for each asserted triple.
	leastTerms     = 5_000_000
	termsPerTriple = 2
	// A triple is reckoned at tripleBytes of the memory, which is taken to be leastMemory or more. The text of new terms may fill one part in textShare.
	tripleBytes = 48
	leastMemory = 1 << 30
	textShare   = 8
)

// limits counts what users' rules have made.
type limits struct {
	triples, terms, bytes             int
	mostTriples, mostTerms, mostBytes int
}

func newLimits(asserted int, memory int64) limits {
	return limits{mostTriples: int(memory / tripleBytes), mostTerms: max(leastTerms, termsPerTriple*asserted), mostBytes: int(memory / textShare)}
}

const advice = "if it recurses, bound it with a FILTER"

// check returns an error if there is no room for so much more.
func (l *limits) check(triples, terms, bytes int) error {
	switch {
	case l.terms+terms > l.mostTerms:
		return fmt.Errorf("%w: the rules make more than %d terms, which is the limit; %s", reason.ErrTooLarge, l.mostTerms, advice)
	case l.bytes+bytes > l.mostBytes:
		return fmt.Errorf("%w: the rules make more than %s of text, which is the limit for this --memory; %s", reason.ErrTooLarge, machine.FormatBytes(int64(l.mostBytes)), advice)
	case l.triples+triples > l.mostTriples:
		return fmt.Errorf("%w: the rules make more than %d triples, which is the limit for this --memory; check that its patterns share variables", reason.ErrTooLarge, l.mostTriples)
	}
	return nil
}

func (p *progress) checkDepth() error {
	switch {
	case p.rounds > mostRounds:
		return fmt.Errorf("%w: it still makes new terms after %d rounds, which is the limit; %s", reason.ErrTooLarge, mostRounds, advice)
	case p.passes > mostPasses:
		return fmt.Errorf("%w: it still makes new terms after %d turns with --reason, which is the limit; %s", reason.ErrTooLarge, mostPasses, advice)
	}
	return nil
}
