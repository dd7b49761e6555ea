package index

import "bytes"

// CountVertices returns how many vertices have an edge that leaves (Out) or reaches (In) them.
// It reads one or two bytes for each term, and returns false for a graph that has no predicate sets of its own.
func (g *Graph) CountVertices(d Direction) (n uint64, ok bool) {
	s := g.sets
	if s.ranges.Len() == 0 || g.coded.whole != nil {
		return 0, false
	}
	if g.changes != nil {
		n = uint64(g.changes.vertices[d]())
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

// gainedVertices returns how many more vertices have an edge in a direction than did before the changes.
func (g *Graph) gainedVertices(d Direction) (n int64) {
	var changed []ID
	for _, l := range g.changes.layers {
		for ; l != nil; l = l.below {
			for _, q := range l.rows[Out]() {
				changed = append(changed, [...]ID{q.S, q.O}[d])
			}
		}
	}
	for _, vertex := range Distinct(nil, changed) {
		n += int64(bit(g.HasEdge(vertex, d))) - int64(bit(len(g.sets.of(vertex, d)) > 0))
	}
	return n
}

// HasEdge reports whether an edge leaves (Out) or reaches (In) a vertex. It runs under Guard.
func (g *Graph) HasEdge(vertex ID, d Direction) bool {
	for _, p := range g.PredicatesOf(vertex, d) {
		for range g.Neighbours(p, vertex, d) {
			return true
		}
	}
	return false
}
