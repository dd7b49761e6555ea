package load

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sprinkledb/sprinkle/host/internal/dict"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/reason"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/syntax"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/index"
)

// crowd is how many individuals one value may make the same before that looks like a fault in the data.
const crowd = 50

// mostSuspicions bounds the warnings of each kind.
const mostSuspicions = 5

// schema reads the asserted triples for what is likely to make a closure other than the user expects.
type schema struct {
	dict     *dict.Dict
	asserted reason.Triples
}

func suspicions(d *dict.Dict, asserted reason.Triples, regime reason.Regime) []string {
	s := schema{d, asserted}
	warnings := s.missingImports()
	if regime == reason.OWLRL {
		warnings = append(warnings, s.crowds()...)
	}
	return warnings
}

func (s schema) id(iri string) index.ID { return s.dict.Lookup(term.Append(nil, rdf.IRI(iri))) }

func (s schema) term(id index.ID) rdf.Term { return term.Decode(s.dict.AppendKey(nil, id)) }

func (s schema) name(id index.ID) string { return syntax.Printable(fmt.Sprintf("%.200s", s.term(id))) }

// members returns the asserted members of one of OWL's classes.
func (s schema) members(class string) (ids []index.ID) {
	if id := s.id(term.OWL + class); id != 0 {
		for _, pair := range s.asserted[s.id(term.RDF+"type")] {
			if index.ID(pair) == id {
				ids = append(ids, index.ID(pair>>32))
			}
		}
	}
	return ids
}

func (s schema) missingImports() (warnings []string) {
	imports := s.asserted[s.id(term.OWL+"imports")]
	if len(imports) == 0 {
		return nil
	}
	present := s.members("Ontology")
	for _, pair := range s.asserted[s.id(term.OWL+"versionIRI")] {
		present = append(present, index.ID(pair))
	}
	// People write an ontology's IRI with and without its last character.
	stem := func(id index.ID) string { return strings.TrimRight(s.term(id).Value(), "#/") }
	known := map[string]bool{}
	for _, id := range present {
		known[stem(id)] = true
	}
	for _, pair := range imports {
		if id := index.ID(pair); len(warnings) < mostSuspicions && !known[stem(id)] {
			known[stem(id)] = true
			warnings = append(warnings, "the ontology "+s.name(id)+" is imported, and is not among the inputs; imports are never fetched, so add its file")
		}
	}
	return warnings
}

// crowds names the values of inverse functional properties that are empty or very common, as placeholders are.
func (s schema) crowds() (warnings []string) {
	empty := s.dict.Lookup(term.Append(nil, rdf.Literal("")))
	for _, property := range s.members("InverseFunctionalProperty") {
		values := make([]index.ID, len(s.asserted[property]))
		for i, pair := range s.asserted[property] {
			values[i] = index.ID(pair)
		}
		for slices.Sort(values); len(values) > 0 && len(warnings) < mostSuspicions; {
			n := 1
			for n < len(values) && values[n] == values[0] {
				n++
			}
			if n >= crowd || n > 1 && values[0] == empty {
				warnings = append(warnings, fmt.Sprintf("%d subjects share the value %s of the inverse functional property %s, so they are all owl:sameAs one another",
					n, s.name(values[0]), s.name(property)))
			}
			values = values[n:]
		}
	}
	return warnings
}
