package index

import "sort"

// words is an array that need not be anywhere: it fills dst with its numbers from a position on.
type words func(dst []uint32, from int)

// counting is the array 0, 1, 2 and so on.
func counting(dst []uint32, from int) {
	for i := range dst {
		dst[i] = uint32(from + i)
	}
}

// wordsOf returns an array as words. Those of a patched partition are worked out afresh, and so take no memory there.
func wordsOf(a Array[uint32]) words {
	if a.blocks != nil && a.blocks.filler != nil && len(a.items) > 0 {
		f, start := a.blocks.filler, int(a.blocks.offsetOf(&a.items[0])/4)
		return func(dst []uint32, from int) { f.read(dst, start+from) }
	}
	return func(dst []uint32, from int) { copy(dst, a.Slice(from, from+len(dst))) }
}

func (w words) at(i int) uint32 {
	var one [1]uint32
	w(one[:], i)
	return one[0]
}

// A splice is an array made of stretches of an older one, and numbers of its own between them. It is built from the front.
type splice struct {
	older     words
	stretches []stretch
	own       []uint32
	// passed counts the older numbers that have been kept or skipped.
	passed, length int
}

// A stretch is the numbers of a splice up to end, which come from a position in the older array, with shift added, or in own.
type stretch struct {
	end, from, shift uint32
	own              bool
}

// keep takes the older numbers up to a position, and adds shift to each.
func (s *splice) keep(upTo int, shift uint32) {
	if upTo > s.passed {
		s.length += upTo - s.passed
		s.stretches, s.passed = append(s.stretches, stretch{end: uint32(s.length), from: uint32(s.passed), shift: shift}), upTo
	}
}

func (s *splice) skip() { s.passed++ }

func (s *splice) put(number uint32) {
	if n := len(s.stretches); n == 0 || !s.stretches[n-1].own {
		s.stretches = append(s.stretches, stretch{from: uint32(len(s.own)), own: true})
	}
	s.own, s.length = append(s.own, number), s.length+1
	s.stretches[len(s.stretches)-1].end = uint32(s.length)
}

// each visits the parts of stretches that make n numbers from a position. It says where
// each part is in the older array or in own, how many numbers came before it, and how many it has.
func (s *splice) each(from, n int, visit func(t stretch, at, done, n int)) {
	for done, i := 0, sort.Search(len(s.stretches), func(i int) bool { return int(s.stretches[i].end) > from }); done < n; i++ {
		t := s.stretches[i]
		at, some := int(t.from)+from+done, min(n, int(t.end)-from)-done
		if i > 0 {
			at -= int(s.stretches[i-1].end)
		}
		visit(t, at, done, some)
		done += some
	}
}

// read makes a splice words.
func (s *splice) read(dst []uint32, from int) {
	s.each(from, len(dst), func(t stretch, at, done, n int) {
		if part := dst[done:][:n]; t.own {
			copy(part, s.own[at:])
		} else if s.older(part, at); t.shift != 0 {
			for j := range part {
				part[j] += t.shift
			}
		}
	})
}

// moved returns older words that are positions in the splice's older array, as the positions that those have in the splice.
// It is right for the numbers that were kept.
func (s *splice) moved(older words) words {
	var starts, shifts []uint32
	start := uint32(0)
	for _, t := range s.stretches {
		if !t.own {
			starts, shifts = append(starts, t.from), append(shifts, start-t.from)
		}
		start = t.end
	}
	return func(dst []uint32, from int) {
		older(dst, from)
		at := 0
		for i, position := range dst {
			if position < starts[at] || at+1 < len(starts) && position >= starts[at+1] {
				at = Search(starts, position+1) - 1
			}
			dst[i] += shifts[at]
		}
	}
}
