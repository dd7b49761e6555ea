package index

// SumByPredicate adds up, for each predicate, the weights of the vertices for which PredicatesOf
// lists it. It is quickest if the vertices are in order.
func (g *Graph) SumByPredicate(vertices []ID, weights []uint32, d Direction) map[ID]uint64 {
	sums := map[ID]uint64{}
	add := func(vertex ID, weight uint64) {
		if weight > 0 {
			for _, predicate := range g.PredicatesOf(vertex, d) {
				sums[predicate] += weight
			}
		}
	}
	if g.sets.gained[d] != nil {
		for i, vertex := range vertices {
			add(vertex, uint64(weights[i]))
		}
		return sums
	}
	// Within a range, vertices are added up by the number of their set, and one stands for the rest.
	type set struct {
		vertex ID
		sum    uint64
	}
	var sets []set
	for len(vertices) > 0 {
		r := vertices[0] / RangeVertices
		numbers, width, count, n := g.sets.numbers(r, d)
		sets = append(sets[:0], make([]set, count+1)...)
		for ; len(vertices) > 0 && vertices[0]/RangeVertices == r; vertices, weights = vertices[1:], weights[1:] {
			i, number := int(vertices[0]%RangeVertices), 0
			switch {
			case i >= n:
				number = count
			case width == 1:
				number = int(numbers[i])
			case width == 2:
				number = int(le.Uint16(numbers[2*i:]))
			}
			sets[number].vertex = vertices[0]
			sets[number].sum += uint64(weights[0])
		}
		for _, set := range sets {
			add(set.vertex, set.sum)
		}
	}
	return sums
}

// numbers returns the number of each vertex's set in a range, of width bytes, and how many sets and vertices there are.
func (s predicateSets) numbers(r ID, d Direction) (numbers []byte, width, sets, vertices int) {
	at := (int(r)*2 + int(d)) * SetRangeSize
	if at >= s.ranges.Len() {
		return nil, 0, 0, 0
	}
	record := s.ranges.Slice(at, at+SetRangeSize)
	start, sets, vertices := int(le.Uint64(record)), min(int(le.Uint32(record[8:])), RangeVertices), int(le.Uint32(record[12:]))
	width = numberWidth(sets)
	return s.data.Slice(start, start+width*vertices), width, sets, vertices
}
