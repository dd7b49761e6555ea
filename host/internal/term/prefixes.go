package term

import (
	"maps"
	"strings"
)

// WithStandardPrefixes returns a copy of prefixes that has rdf, rdfs, owl and xsd, unless those names are taken.
func WithStandardPrefixes(prefixes map[string]string) map[string]string {
	all := map[string]string{"rdf": RDF, "rdfs": RDFS, "owl": OWL, "xsd": XSD}
	maps.Copy(all, prefixes)
	return all
}

// SplitIRI cuts an IRI after its last #, / or colon.
func SplitIRI(iri string) (namespace, local string) {
	at := strings.LastIndexAny(iri, "#/:") + 1
	return iri[:at], iri[at:]
}
