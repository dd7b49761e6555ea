package sparql

import (
	"fmt"

	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

// ParseTriple reads one triple of RDF terms, perhaps after a prologue. Blank nodes keep their labels.
func ParseTriple(text string, options Options) (triple [3]rdf.Term, _ error) {
	if len(text) > MaxBytes {
		return triple, newError(text, 0, fmt.Sprintf("the triple is longer than %d MiB, which is the limit", MaxBytes>>20))
	}
	err := parse(text, options, func(p *parser) {
		p.prologue()
		triple = p.namedTriple(0)
		if p.accept("."); p.kind != tokenEnd {
			p.unexpected("the end of the triple")
		}
	})
	return triple, err
}

func (p *parser) namedTriple(depth int) (triple [3]rdf.Term) {
	for i, wanted := range [...]string{"a subject", "a predicate", "an object"} {
		switch {
		case p.kind == tokenBlank:
			triple[i] = rdf.Blank(p.text[len("_:"):])
			p.next()
		case i == 1 && p.accept("a"):
			triple[i] = rdf.IRI(term.RDF + "type")
		case i == 2 && depth < term.MaxNesting && p.accept("<<("):
			parts := p.namedTriple(depth + 1)
			p.expect(")>>")
			triple[i] = rdf.TripleTerm(parts[0], parts[1], parts[2])
		default:
			triple[i] = p.constant(wanted)
		}
	}
	return triple
}
