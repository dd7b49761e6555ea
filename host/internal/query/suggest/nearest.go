package suggest

import (
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"

	"github.com/sprinkledb/sprinkle/host/internal/dict"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/index"
)

// Bounds on the search for the nearest IRI, which has to stay quick on any store.
const (
	nearestListed   = 4096
	nearestAdjacent = 64
	nearestLength   = 256
)

// NearestIRI returns the stored IRI that is most likely to have been meant, or "".
func NearestIRI(terms *dict.Dict, graph *index.Graph, iri string) string {
	if len(iri) > nearestLength {
		return ""
	}
	cursor, best, least := terms.Cursor(), "", 0
	for _, id := range likelyIRIs(terms, graph, iri) {
		key := cursor.Key(id)
		if term.KindOf(key) != term.IRI || len(key) > 2*nearestLength {
			continue
		}
		other := string(term.Lexical(key))
		if d := iriDistance(iri, other); best == "" || d < least {
			best, least = other, d
		}
	}
	return best
}

// likelyIRIs returns the vocabulary, and the terms that sort next to an IRI or to its usual misspellings.
func likelyIRIs(terms *dict.Dict, graph *index.Graph, iri string) []index.ID {
	predicates := graph.Predicates()
	ids := slices.Clone(predicates[:min(len(predicates), nearestListed)])
	if types, _ := graph.Partition(terms.Lookup(term.Append(nil, rdf.IRI(term.RDF+"type")))); types != nil {
		classes := types.Edges[index.In].Arrays().Keys
		ids = append(ids, classes[:min(len(classes), nearestListed)]...)
	}
	namespace, local := term.SplitIRI(iri)
	first := local[:min(len(local), 1)]
	for _, variant := range []string{
		iri, strings.Replace(iri, "http:", "https:", 1), strings.Replace(iri, "https:", "http:", 1),
		namespace + local[:max(len(local)-1, 0)],
		namespace + strings.ToUpper(first) + local[len(first):], namespace + strings.ToLower(first) + local[len(first):],
	} {
		at := int64(terms.LowerBound(term.Append(nil, rdf.IRI(variant))))
		for id := max(at-nearestAdjacent, 1); id < at+nearestAdjacent && id <= int64(terms.Len()); id++ {
			ids = append(ids, index.ID(id))
		}
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}

// iriDistance counts edits. A wrong namespace is one mistake however it is
// spelled, so it costs little, and a wrong case costs less than a wrong letter.
func iriDistance(a, b string) int {
	namespaceA, localA := term.SplitIRI(a)
	namespaceB, localB := term.SplitIRI(b)
	const letter = 8
	d := letter * levenshtein.ComputeDistance(strings.ToLower(localA), strings.ToLower(localB))
	if localA != localB {
		d++
	}
	if namespaceA != namespaceB {
		d += letter + min(levenshtein.ComputeDistance(namespaceA, namespaceB), 2*letter)
	}
	return d
}
