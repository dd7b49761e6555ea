package load

import (
	"cmp"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/dict"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

// Update is some changes to a store, with what follows from them.
type Update struct {
	index.Delta
	// Terms has the keys of the next IDs. With a triple term, the store or Terms has its parts and PartKeys.
	Terms [][]byte
	// The rest is Meta's, after the update.
	Triples, Inferred int64
	NextScope         int
}

// PartKeys returns the keys of the predicates that lead from a triple term to its parts.
func PartKeys() [3][]byte { return partKeys }

// With returns the store after some updates, oldest first. The two share their bytes and their Closer. It runs under index.Guard.
func (s *Store) With(updates ...Update) *Store {
	if len(updates) == 0 {
		return s
	}
	next, last := *s, updates[len(updates)-1]
	next.Triples, next.Inferred, next.NextScope, next.Updated = last.Triples, last.Inferred, last.NextScope, true
	var terms [][]byte
	deltas := make([]index.Delta, len(updates))
	for i, u := range updates {
		terms, deltas[i] = append(terms, u.Terms...), u.Delta
	}
	next.Dict, next.Graph = s.Dict.With(terms), s.Graph.With(uint64(next.Triples), deltas...)
	if edges := partEdges(next.Dict, index.ID(s.Dict.Len()+1), terms); len(edges) > 0 {
		next.Graph.WithParts(edges)
	}
	if s.Text != nil {
		next.Text = s.Text.With(next.Dict, next.Graph)
	}
	return &next
}

// partEdges returns the edges to the parts of the triple terms among some keys, whose IDs count from first.
func partEdges(d *dict.Dict, first index.ID, keys [][]byte) (edges []index.Quad) {
	for i, key := range keys {
		if term.KindOf(key) == term.Triple {
			for j, part := range term.Parts(key) {
				edges = append(edges, index.Quad{S: first + index.ID(i), P: d.Lookup(partKeys[j]), O: d.Lookup(part)})
			}
		}
	}
	slices.SortStableFunc(edges, func(a, b index.Quad) int { return cmp.Compare(a.P, b.P) })
	return edges
}

// Ontology returns the triples that came from ontology files and are asserted still. It runs under index.Guard.
func (s *Store) Ontology() (triples []index.Triple) {
	for ids := range slices.Chunk(index.View[index.ID](s.File.Section(sectionOntology)), 3) {
		if t := (index.Triple{S: ids[0], P: ids[1], O: ids[2]}); s.Graph.AppendPlaces(nil, t)[0] < index.Inferred {
			triples = append(triples, t)
		}
	}
	return triples
}
