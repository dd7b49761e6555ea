package sparql

import (
	"strings"

	"github.com/sprinkledb/sprinkle/host/internal/query/budget"
)

// The limits on a query. Together they bound the depth of its algebra, and the
// time and memory that parsing it takes.
const (
	// MaxBytes limits the text.
	MaxBytes = 32 << 20
	// MaxUpdateBytes limits that of an update, in which the other limits hold for each operation, and not for its data.
	MaxUpdateBytes = 1 << 30
	// maxNesting limits brackets of all kinds inside one another.
	maxNesting = 200
	// maxOperators limits triple patterns, path steps, graph operators,
	// arithmetic and assignments in all. VALUES rows and IN lists are free.
	maxOperators = 10_000
	// maxVariables limits variables, hidden ones included.
	maxVariables = 10_000
	// maxIRIBytes limits all IRIs together, once prefixes and the base are applied.
	maxIRIBytes = 256 << 20
	// maxPrefixBytes limits the name of a prefix, and so how far the lexer looks ahead.
	maxPrefixBytes = 1024
	// maxSlice is more rows than any query can yield; larger numbers mean the same.
	maxSlice = 1 << 61
)

// enter counts one level of nesting, until leave.
func (p *parser) enter() {
	if p.nesting++; p.nesting > maxNesting {
		p.failAt(p.start, "brackets are nested more than %d deep, which is the limit", maxNesting)
	}
}

func (p *parser) leave() { p.nesting-- }

func (p *parser) countOperator() {
	if p.operators++; p.operators > maxOperators {
		p.failAt(p.start, "the query has more than %d patterns and operators, which is the limit; use VALUES or IN for long lists", maxOperators)
	}
}

func (p *parser) countIRI(iri string) {
	if p.usage.inData {
		return
	}
	if len(iri) > len(p.text) { // or else it is a part of the text
		p.usage.fresh += int64(len(iri))
	}
	if p.iriBytes += len(iri); p.iriBytes > maxIRIBytes {
		p.failAt(p.start, "the query's IRIs expand to more than %d MiB, which is the limit", maxIRIBytes>>20)
	}
}

// usage is the memory that parsing has taken: bytes that the meter knows of, and fresh ones.
type usage struct {
	meter        *budget.Meter
	bytes, fresh int64
	// inData is set where tokens are not kept, and only the quads that they make are counted.
	inData bool
}

// stop carries the meter's error to Parse.
type stop struct{ error }

const (
	// tokenBytes is about what a token other than a bracket or a comma becomes in the algebra.
	tokenBytes = 96
	// freshBytes is how much is taken between looks at the meter.
	freshBytes = 64 << 10
)

func (l *lexer) countToken() {
	u := l.usage
	if u == nil {
		return
	}
	if u.fresh++; !u.inData && (l.kind != tokenSymbol || !strings.Contains(",()", l.text)) {
		u.fresh += tokenBytes
	}
	if u.fresh >= freshBytes {
		if err := u.meter.Add(u.fresh); err != nil {
			panic(stop{err})
		}
		u.bytes, u.fresh = u.bytes+u.fresh, 0
	}
}
