package sparql

// The predicates of a ranked search. They parse as any others do, and the planner gives them their meaning.
const (
	TextSearch = "urn:sprinkle:text:search"
	TextScore  = "urn:sprinkle:text:score"
)

// IsTextTriple reports whether a triple pattern is part of a ranked search.
func IsTextTriple(t Triple) bool {
	iri := t.Predicate.Term.Value()
	return iri == TextSearch || iri == TextScore
}
