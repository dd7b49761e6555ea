package sparql

// The limits on a query. Together they bound the depth of its algebra, and the
// time and memory that parsing it takes.
const (
	// MaxBytes limits the text.
	MaxBytes = 32 << 20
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
	if p.iriBytes += len(iri); p.iriBytes > maxIRIBytes {
		p.failAt(p.start, "the query's IRIs expand to more than %d MiB, which is the limit", maxIRIBytes>>20)
	}
}
