package rules

import (
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

// MayUseUnnamedClasses reports whether a rule may read or give a membership of an anonymous class or of owl:Thing.
func (s *Set) MayUseUnnamedClasses() bool {
	may := func(t sparql.Triple) bool {
		class := t.Object.Term
		return (t.Predicate.IsVar() || t.Predicate.Term == rdf.IRI(term.RDF+"type")) &&
			(t.Object.IsVar() || class.Kind() == rdf.KindBlank || class == rdf.IRI(term.OWL+"Thing"))
	}
	return slices.ContainsFunc(s.rules, func(r *rule) bool {
		return slices.ContainsFunc(r.query.Template, may) || slices.ContainsFunc(r.atoms, func(a *atom) bool { return may(a.Triple) })
	})
}
