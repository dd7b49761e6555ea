package host

import (
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"

	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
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

// warnOfMissing says why a result may be empty.
func (q *preparedQuery) warnOfMissing(iris []string) {
	s := q.store
	show := func(iri string) string { return plan.Printable(rdf.IRI(iri).String()) }
	for _, iri := range iris {
		message := show(iri) + " is nowhere in the data"
		if nearest := s.nearestIRI(iri); nearest != "" {
			message += "; the nearest IRI is " + show(nearest)
		}
		q.warn(message)
	}
	if clauses := q.clauses(); clauses != nil {
		for _, iri := range slices.Concat(clauses.Default, clauses.Named) {
			if len(s.graphIDs([]string{iri})) == 0 {
				q.warn("the store has no graph named " + show(iri) + "; FROM picks among loaded graphs, and never fetches")
			}
		}
	}
}

// warnOfUnbound names the columns that nothing in the query can fill, which are usually misspelt.
func (q *preparedQuery) warnOfUnbound() {
	if q.parsed.Form != sparql.Select {
		return
	}
	pattern := q.parsed.Pattern
	for projected := false; !projected; pattern = sparql.Inputs(pattern)[0] {
		_, projected = pattern.(*sparql.Project)
	}
	bound := make([]bool, len(q.parsed.Vars))
	sparql.InScope(pattern, func(v sparql.Var) { bound[v] = true })
	for _, v := range q.parsed.Columns {
		if _, given := q.bindings[v]; !bound[v] && !given {
			q.warn("?" + q.parsed.Vars[v].Name + " is selected, but nothing in the query gives it a value")
		}
	}
}

// nearestIRI returns the stored IRI that is most likely to have been meant, or "".
func (s *Store) nearestIRI(iri string) string {
	if len(iri) > nearestLength {
		return ""
	}
	cursor, best, least := s.dict.Cursor(), "", 0
	for _, id := range s.likelyIRIs(iri) {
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
func (s *Store) likelyIRIs(iri string) []index.ID {
	predicates := s.graph.Predicates()
	ids := slices.Clone(predicates[:min(len(predicates), nearestListed)])
	if types, _ := s.graph.Partition(s.dict.Lookup(term.Append(nil, rdf.IRI(term.RDF+"type")))); types != nil {
		classes := types.Edges[index.In].Keys
		ids = append(ids, classes[:min(len(classes), nearestListed)]...)
	}
	namespace, local := splitIRI(iri)
	first := local[:min(len(local), 1)]
	for _, variant := range []string{
		iri, strings.Replace(iri, "http:", "https:", 1), strings.Replace(iri, "https:", "http:", 1),
		namespace + local[:max(len(local)-1, 0)],
		namespace + strings.ToUpper(first) + local[len(first):], namespace + strings.ToLower(first) + local[len(first):],
	} {
		at := int64(s.dict.LowerBound(term.Append(nil, rdf.IRI(variant))))
		for id := max(at-nearestAdjacent, 1); id < at+nearestAdjacent && id <= int64(s.dict.Len()); id++ {
			ids = append(ids, index.ID(id))
		}
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}

func splitIRI(iri string) (namespace, local string) {
	at := strings.LastIndexAny(iri, "#/:") + 1
	return iri[:at], iri[at:]
}

// iriDistance counts edits. A wrong namespace is one mistake however it is
// spelled, so it costs little, and a wrong case costs less than a wrong letter.
func iriDistance(a, b string) int {
	namespaceA, localA := splitIRI(a)
	namespaceB, localB := splitIRI(b)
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
