package term

import (
	"maps"
	"strings"
	"unicode"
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

// SplitName splits an IRI before the longest XML name that it ends in.
func SplitName(iri string) (namespace, local string) {
	starts := func(r rune) bool { return r == '_' || unicode.IsLetter(r) && (r < 0x80 || r >= 0xC0) }
	rest := strings.TrimRightFunc(iri, func(r rune) bool { return starts(r) || r == '-' || r == '.' || '0' <= r && r <= '9' })
	local = strings.TrimLeftFunc(iri[len(rest):], func(r rune) bool { return !starts(r) })
	return iri[:len(iri)-len(local)], local
}
