package results

import (
	"maps"
	"slices"
	"unicode"
	"unicode/utf8"

	"github.com/sprinkledb/sprinkle/cpuref/scan"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/serialize"
	"github.com/sprinkledb/sprinkle/host/internal/term"
)

var nameStops = scan.NewSet(func(c byte) bool {
	return c-'0' > 9 && (c|0x20)-'a' > 25 && c != '_' && c != '-' && c != '.'
})

// shortener writes IRIs as prefixed names, where a query could use the name as it stands.
type shortener struct {
	prefixOf map[string]string
	lengths  []int     // of the namespaces, longest first
	endings  [256]bool // their last bytes, which rule out most lengths at a glance
}

func newShortener(prefixes map[string]string) shortener {
	all := map[string]string{"rdf": term.RDF, "rdfs": term.RDFS, "owl": term.OWL, "xsd": term.XSD}
	maps.Copy(all, prefixes)
	s := shortener{prefixOf: map[string]string{}}
	for _, name := range slices.Sorted(maps.Keys(all)) {
		namespace := all[name]
		if other, taken := s.prefixOf[namespace]; namespace != "" && (!taken || len(name) < len(other)) {
			s.prefixOf[namespace] = name
			s.lengths = append(s.lengths, len(namespace))
			s.endings[namespace[len(namespace)-1]] = true
		}
	}
	slices.Sort(s.lengths)
	slices.Reverse(s.lengths)
	s.lengths = slices.Compact(s.lengths)
	return s
}

func (s *shortener) appendIRI(dst, iri []byte) []byte {
	for _, n := range s.lengths {
		if n > len(iri) || !s.endings[iri[n-1]] || !isLocalName(iri[n:]) {
			continue
		}
		if name, ok := s.prefixOf[string(iri[:n])]; ok {
			return append(append(append(dst, name...), ':'), iri[n:]...)
		}
	}
	return serialize.AppendIRI(dst, iri)
}

// isLocalName accepts the local names that need no escapes and, beyond ASCII, hold only letters.
func isLocalName(name []byte) bool {
	if len(name) > 0 && (name[0] == '-' || name[0] == '.' || name[len(name)-1] == '.') {
		return false
	}
	for {
		if name = name[nameStops.Index(name):]; len(name) == 0 {
			return true
		}
		r, size := utf8.DecodeRune(name)
		if r < 'À' || !unicode.IsLetter(r) {
			return false
		}
		name = name[size:]
	}
}
