package load

import (
	"cmp"
	"sort"

	"github.com/sprinkledb/sprinkle/index"
)

// IsOntology reports whether a triple came from an ontology file, even if it has been deleted since. It runs under index.Guard.
func (s *Store) IsOntology(t index.Triple) bool {
	ids := index.ArrayOf[index.ID](s.File, sectionOntology)
	_, found := sort.Find(ids.Len()/3, func(i int) int {
		other := ids.Slice(3*i, 3*i+3)
		return cmp.Or(cmp.Compare(t.P, other[1]), cmp.Compare(t.S, other[0]), cmp.Compare(t.O, other[2]))
	})
	return found
}
