package w3c

import (
	"hash/maphash"
	"maps"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

// SameGraph reports whether two datasets are equal as sets, up to blank node labels.
func SameGraph(a, b []rdf.Quad) bool { return Isomorphic(distinctRows(a), distinctRows(b)) }

func distinctRows(quads []rdf.Quad) [][]rdf.Term {
	seen := make(map[rdf.Quad]bool, len(quads))
	var rows [][]rdf.Term
	for _, q := range quads {
		if q.Object = folded(q.Object); !seen[q] {
			seen[q] = true
			rows = append(rows, []rdf.Term{q.Subject, q.Predicate, q.Object, q.Graph})
		}
	}
	return rows
}

func folded(t rdf.Term) rdf.Term {
	if t.Language() == "" && t.Kind() != rdf.KindTriple {
		return t
	}
	return term.Decode(term.Identity(term.Append(nil, t)))
}

// flattened puts a mark and the parts of each triple term in its place.
func flattened(row []rdf.Term) (flat []rdf.Term) {
	for _, t := range row {
		if t.Kind() == rdf.KindTriple {
			s, p, o := t.Triple()
			flat = append(append(flat, rdf.IRI("<<(")), flattened([]rdf.Term{s, p, o})...)
		} else {
			flat = append(flat, t)
		}
	}
	return flat
}

// Isomorphic reports whether a one-to-one renaming of blank nodes makes two
// multisets of rows equal. Language tags match in any case; zero Terms match each other.
func Isomorphic(a, b [][]rdf.Term) bool {
	m := matcher{seed: maphash.MakeSeed(), ground: map[rdf.Term]int{}}
	x, blanksA := m.number(a)
	y, blanksB := m.number(b)
	return len(a) == len(b) && blanksA == blanksB && m.match(x, y, make([]uint64, blanksA), make([]uint64, blanksB))
}

// matcher colours each blank node by a hash of its surroundings, refines the colours
// until they settle, and breaks ties by trial.
type matcher struct {
	seed   maphash.Seed
	ground map[rdf.Term]int
}

// number gives blank nodes the numbers from 0 up, and other terms negative ones.
func (m *matcher) number(rows [][]rdf.Term) (numbered [][]int, blanks int) {
	labels := map[rdf.Term]int{}
	for _, row := range rows {
		row = flattened(row)
		ids := make([]int, len(row))
		for i, t := range row {
			table, next := m.ground, -1-len(m.ground)
			if t = folded(t); t.Kind() == rdf.KindBlank {
				table, next = labels, len(labels)
			}
			if _, ok := table[t]; !ok {
				table[t] = next
			}
			ids[i] = table[t]
		}
		numbered = append(numbered, ids)
	}
	return numbered, len(labels)
}

func (m *matcher) mix(a, b uint64) uint64 { return maphash.Comparable(m.seed, [2]uint64{a, b}) }

// refine returns the next colours, and a hash of the multiset of coloured rows.
func (m *matcher) refine(rows [][]int, colours []uint64) (next []uint64, whole uint64) {
	next = slices.Clone(colours)
	for _, row := range rows {
		hash := uint64(len(row))
		for _, id := range row {
			if id < 0 {
				hash = m.mix(hash, uint64(id))
			} else {
				hash = m.mix(hash, colours[id])
			}
		}
		whole += hash
		for i, id := range row {
			if id >= 0 {
				next[id] += m.mix(hash, uint64(i))
			}
		}
	}
	return next, whole
}

func census(colours []uint64) map[uint64]int {
	counts := map[uint64]int{}
	for _, c := range colours {
		counts[c]++
	}
	return counts
}

func (m *matcher) match(a, b [][]int, colourA, colourB []uint64) bool {
	var counts map[uint64]int
	for before := -1; len(counts) > before; {
		before = len(census(colourA))
		var wholeA, wholeB uint64
		colourA, wholeA = m.refine(a, colourA)
		colourB, wholeB = m.refine(b, colourB)
		if counts = census(colourA); wholeA != wholeB || !maps.Equal(counts, census(colourB)) {
			return false
		}
	}
	tied := slices.IndexFunc(colourA, func(c uint64) bool { return counts[c] > 1 })
	if tied < 0 {
		return true
	}
	for i, c := range colourB {
		if c != colourA[tied] {
			continue
		}
		trialA, trialB := slices.Clone(colourA), slices.Clone(colourB)
		trialA[tied], trialB[i] = m.mix(c, c), m.mix(c, c)
		if m.match(a, b, trialA, trialB) {
			return true
		}
	}
	return false
}
