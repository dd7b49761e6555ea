package index

import (
	"errors"
	"math"
	"slices"
)

// RangeVertices is how many consecutive IDs share a table of predicate sets.
// Tables of their own let ranges be built apart, and keep set numbers short.
const RangeVertices = 1 << 16

// SetRangeSize is the size of a record in SectionSetRanges, which has one for
// each direction of each range: the offset of its table, its sets, and its vertices.
const SetRangeSize = 16

var errTooManyPredicates = errors.New("65,536 neighbouring terms have more than 65,535 distinct predicates each, which is past the limit")

// predicateSets gives each vertex its characteristic set: the predicates on its
// edges in one direction.
type predicateSets struct {
	ranges, data Array[byte]
	// gained leads, for each direction, from vertices to the predicates that updates have given them.
	gained [2]*layer
}

// numberWidth is the bytes that each vertex needs to name one of so many sets.
func numberWidth(sets int) int {
	switch {
	case sets <= 1:
		return 0
	case sets <= 1<<8:
		return 1
	}
	return 2
}

func (s predicateSets) of(vertex ID, d Direction) []ID {
	at := (int(vertex/RangeVertices)*2 + int(d)) * SetRangeSize
	if at >= s.ranges.Len() {
		return nil
	}
	record := s.ranges.Slice(at, at+SetRangeSize)
	table, sets, vertices := s.data.Sub(int(le.Uint64(record)), s.data.Len()), int(le.Uint32(record[8:])), int(le.Uint32(record[12:]))
	i, number, width := int(vertex%RangeVertices), 0, numberWidth(sets)
	switch {
	case i >= vertices:
		return nil
	case width == 1:
		number = int(table.At(i))
	case width == 2:
		number = int(Cast[uint16](table).At(i))
	}
	words := Cast[ID](table.Sub(int(aligned(uint64(width*vertices), 4)), table.Len()))
	bounds := words.Slice(number, number+2)
	return words.Slice(sets+1+int(bounds[0]), sets+1+int(bounds[1]))
}

// SetBuilder encodes tables of predicate sets, for ranges in rising order.
type SetBuilder struct {
	Predicates []ID
	// Keys holds, for each direction, the keys of each predicate.
	Keys [2][][]ID

	// cursors spares a search of every predicate's keys for every range.
	cursors               [2][]keyCursor
	present               []keySpan
	ends, starts, members []uint32
	numbers               []uint16
	known                 map[string]uint16
	table                 []byte
}

// keyCursor is the position of the first key not yet passed, and a bound below that key.
type keyCursor struct {
	at   uint32
	next ID
}

type keySpan struct{ predicate, lo, hi uint32 }

// Build encodes the table of the first vertices IDs of a range. It returns the table,
// valid until the next call, and its record without the offset. alloc gives scratch memory.
func (b *SetBuilder) Build(first ID, vertices int, d Direction, alloc func(n int) ([]ID, error)) (table []byte, record [SetRangeSize]byte, err error) {
	all, err := b.gather(first, vertices, d, alloc)
	if err != nil {
		return nil, record, err
	}
	if b.known == nil {
		b.known = map[string]uint16{}
	}
	clear(b.known)
	b.starts, b.members, b.numbers = append(b.starts[:0], 0), b.members[:0], b.numbers[:0]
	var previous []ID
	start, number := uint32(0), uint16(0)
	for v, end := range b.ends {
		if set := all[start:end]; v == 0 || !slices.Equal(set, previous) {
			number, previous = b.number(set), set
		}
		b.numbers, start = append(b.numbers, number), end
	}
	table = b.table[:0]
	switch numberWidth(len(b.known)) {
	case 1:
		for _, n := range b.numbers {
			table = append(table, byte(n))
		}
	case 2:
		table = append(table, Bytes(b.numbers)...)
	}
	table = append(table, make([]byte, -len(table)&3)...)
	b.table = append(append(table, Bytes(b.starts)...), Bytes(b.members)...)
	le.PutUint32(record[8:], uint32(len(b.known)))
	le.PutUint32(record[12:], uint32(vertices))
	return b.table, record, nil
}

// gather lists each vertex's predicates, one vertex after another, and leaves their bounds in ends.
func (b *SetBuilder) gather(first ID, vertices int, d Direction, alloc func(n int) ([]ID, error)) ([]ID, error) {
	if b.cursors[d] == nil {
		b.cursors[d] = make([]keyCursor, len(b.Predicates))
	}
	b.ends, b.present = append(b.ends[:0], make([]uint32, vertices)...), b.present[:0]
	ends, last, total := b.ends, first+ID(vertices-1), 0
	for i, c := range b.cursors[d] {
		if c.next > last {
			continue
		}
		keys, lo := b.Keys[d][i], int(c.at)
		for step := 1; lo < len(keys) && keys[lo] < first; step *= 4 {
			lo += Search(keys[lo:min(lo+step, len(keys))], first)
		}
		hi := lo
		for ; hi < len(keys) && keys[hi] <= last; hi++ {
			ends[keys[hi]-first]++
		}
		if c = (keyCursor{uint32(hi), math.MaxUint32}); hi < len(keys) {
			c.next = keys[hi]
		}
		if b.cursors[d][i] = c; hi > lo {
			b.present, total = append(b.present, keySpan{uint32(i), uint32(lo), uint32(hi)}), total+hi-lo
		}
	}
	if total > MaxEdges {
		return nil, errTooManyPredicates
	}
	at := uint32(0)
	for v, n := range ends {
		ends[v], at = at, at+n
	}
	all, err := alloc(total)
	if err != nil {
		return nil, err
	}
	for _, span := range b.present {
		predicate := b.Predicates[span.predicate]
		for _, v := range b.Keys[d][span.predicate][span.lo:span.hi] {
			all[ends[v-first]] = predicate
			ends[v-first]++
		}
	}
	return all, nil
}

func (b *SetBuilder) number(set []ID) uint16 {
	n, ok := b.known[string(Bytes(set))]
	if !ok {
		n = uint16(len(b.known))
		b.known[string(Bytes(set))] = n
		b.members = append(b.members, set...)
		b.starts = append(b.starts, uint32(len(b.members)))
	}
	return n
}
