package index

import "encoding/binary"

// predicateSets gives each vertex its characteristic set: the predicates on its
// edges in one direction. Vertices share sets, so each holds only a set's number.
type predicateSets struct {
	// width is the bytes in a set's number: 1, 2 or 4, or 0 if there are no sets.
	width int
	// numbers is indexed by vertex. Set 0 is empty, and set 1 stands for all predicates.
	numbers []byte
	starts  []uint32
	members []ID
}

const anyPredicate = 1

func (s *predicateSets) of(vertex ID, all []ID) []ID {
	at := int(vertex) * s.width
	if at >= len(s.numbers) {
		return nil
	}
	var n uint32
	switch s.width {
	case 1:
		n = uint32(s.numbers[at])
	case 2:
		n = uint32(binary.LittleEndian.Uint16(s.numbers[at:]))
	default:
		n = binary.LittleEndian.Uint32(s.numbers[at:])
	}
	if n == anyPredicate {
		return all
	}
	return s.members[s.starts[n]:s.starts[n+1]:s.starts[n+1]]
}
