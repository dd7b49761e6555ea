package hashtable

const (
	// segmentSlots keeps a segment in the nearest cache while it is split.
	segmentSlots      = 1 << 12
	leastSegmentSlots = 16
)

// pairSet is a set of pairs of IDs, held as their hashes, which tell them apart. It grows by
// splitting every segment in two. That reuses the old memory, which matters because
// touching new memory costs more than the hashing does.
type pairSet struct {
	// A hash's top bits choose its segment. All segments have one size.
	segments []segment
	depth    uint
	// hasZero stands for the hash that an empty slot holds.
	hasZero    bool
	prefetched uint64
}

// segment is probed linearly, and at most five eighths full.
type segment struct {
	slots  []uint64
	filled int
}

func newSegment(slots int) segment { return segment{slots: touched[uint64](slots)} }

// touched is make for a table that is read before it is written. Reading new memory first would fault each page twice.
func touched[T any](n int) []T {
	s := make([]T, n)
	var zero T
	for i := 0; i < n; i += 256 {
		s[i] = zero
	}
	return s
}

func (s *segment) home(hash uint64) int { return int(hash>>32) & (len(s.slots) - 1) }

// add reports whether a hash other than 0 is new.
func (s *segment) add(hash uint64) bool {
	for at := s.home(hash); ; at = (at + 1) & (len(s.slots) - 1) {
		switch s.slots[at] {
		case 0:
			s.slots[at] = hash
			s.filled++
			return true
		case hash:
			return false
		}
	}
}

func (p *pairSet) bytes() int64 {
	return int64(len(p.segments)) * (8*int64(len(p.segments[0].slots)) + sliceBytes + 8)
}

// add adds the hashes of some rows, and sets the flags of those that were new.
func (p *pairSet) add(hashes []uint64, rows []uint32, isNew []bool) {
	if p.segments == nil {
		p.segments = []segment{newSegment(leastSegmentSlots)}
	}
	if p.depth > 0 { // as in Index.prefetch
		var sum uint64
		for _, r := range rows {
			s := &p.segments[hashes[r]>>(64-p.depth)]
			sum += s.slots[s.home(hashes[r])]
		}
		p.prefetched += sum
	}
	for _, r := range rows {
		hash := hashes[r]
		if hash == 0 {
			isNew[r], p.hasZero = !p.hasZero, true
			continue
		}
		s := &p.segments[hash>>(64-p.depth)]
		for isNew[r] = s.add(hash); 8*s.filled > 5*len(s.slots); s = &p.segments[hash>>(64-p.depth)] {
			p.grow()
		}
	}
}

func (p *pairSet) has(hash uint64) bool {
	if hash == 0 || p.segments == nil {
		return hash == 0 && p.hasZero
	}
	s := &p.segments[hash>>(64-p.depth)]
	at := s.home(hash)
	for s.slots[at] != 0 && s.slots[at] != hash {
		at = (at + 1) & (len(s.slots) - 1)
	}
	return s.slots[at] != 0
}

func (p *pairSet) grow() {
	old, size := p.segments, len(p.segments[0].slots)
	held := make([]uint64, size)
	var spare []uint64
	if size < segmentSlots {
		p.segments = []segment{newSegment(4 * size)}
	} else {
		p.segments, p.depth = make([]segment, 2*len(old)), p.depth+1
		spare = touched[uint64](len(old) * size)
	}
	for i, s := range old {
		n := 0
		for _, hash := range s.slots {
			if held[n] = hash; hash != 0 {
				n++
			}
		}
		if p.depth > 0 {
			clear(s.slots)
			p.segments[2*i], p.segments[2*i+1] = segment{slots: s.slots}, segment{slots: spare[i*size:][:size]}
		}
		for _, hash := range held[:n] {
			p.segments[hash>>(64-p.depth)].add(hash)
		}
	}
}
