package index

import "bytes"

// CountVertices returns how many vertices have an edge that leaves (Out) or reaches (In) them.
// It reads one or two bytes for each term, and returns false for a graph that has no predicate sets of its own.
func (g *Graph) CountVertices(d Direction) (n uint64, ok bool) {
	s := g.sets
	if s.ranges.Len() == 0 || g.coded.whole != nil || g.changes != nil {
		return 0, false
	}
	for at := int(d) * SetRangeSize; at < s.ranges.Len(); at += 2 * SetRangeSize {
		n += uint64(s.nonEmpty(s.ranges.Slice(at, at+SetRangeSize)))
	}
	return n, true
}

// nonEmpty returns how many vertices of a range have a predicate.
func (s predicateSets) nonEmpty(record []byte) int {
	table, sets, vertices := s.data.Sub(int(le.Uint64(record)), s.data.Len()), int(le.Uint32(record[8:])), int(le.Uint32(record[12:]))
	if vertices == 0 {
		return 0
	}
	width := numberWidth(sets)
	bounds := Cast[ID](table.Sub(int(aligned(uint64(width*vertices), 4)), table.Len())).Slice(0, sets+1)
	n := vertices
	for set := range sets {
		switch {
		case bounds[set] != bounds[set+1]:
		case width == 0:
			return 0
		case width == 1:
			n -= bytes.Count(table.Slice(0, vertices), []byte{byte(set)})
		default:
			for _, number := range Cast[uint16](table).Slice(0, vertices) {
				if int(number) == set {
					n--
				}
			}
		}
	}
	return n
}
