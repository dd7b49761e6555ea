package gpu

import (
	"slices"

	"github.com/sprinkledb/sprinkle/kernels"
)

// A level is up to 64 subsets of a frontier, with a block for each tile, as walk_pack leaves them.
type level struct {
	*frontier
	words []*block
}

// setLength returns the 32-bit words of a set's part in a tile.
func (t tile) setLength() int { return 2 * divideUp(t.len, 64) }

// part returns a set's part in a tile.
func (t tile) part(set []uint64) []uint64 { return set[t.start/64:][:t.setLength()/2] }

// holdSets returns a block of the tile's parts of some sets, one after another.
func (t tile) holdSets(o *owner, sets [][]uint64) *block {
	words := make([]uint64, 0, len(sets)*t.setLength()/2)
	for _, set := range sets {
		words = append(words, t.part(set)...)
	}
	return o.hold(bytesOf(words))
}

type tileAt int

func (s *session) Pull(p *kernels.Pulling) ([]kernels.Pulled, error) {
	pulled := make([]kernels.Pulled, len(p.Sets))
	for first := 0; first < len(p.Sets) && s.stopped() == nil; first += kernels.Lanes {
		end := min(len(p.Sets), first+kernels.Lanes)
		s.pull(p, p.Sets[first:end], pulled[first:end])
	}
	return pulled, s.stopped()
}

func (s *session) pull(p *kernels.Pulling, sets [][]uint64, pulled []kernels.Pulled) {
	levels := []level{s.pack(p.From.(*frontier), sets)}
	for step := range p.Steps {
		levels = append(levels, s.carry(levels[step]))
	}
	last := s.unpack(levels[p.Steps], p.Labels, pulled)
	for i := range pulled {
		if p.Passes(pulled[i]) {
			pulled[i].Sets = make([][]uint64, p.Steps)
		}
	}
	for step := p.Steps; step > 0 && slices.ContainsFunc(pulled, p.Passes); step-- {
		l, parts := levels[step], last
		if step < p.Steps {
			parts = s.unpack(l, nil, pulled)
			defer s.free(parts...)
		}
		for lane, each := range pulled {
			if each.Sets == nil {
				continue
			}
			each.Sets[step-1] = make([]uint64, divideUp(l.size.Vertices, 64))
			for i, t := range l.tiles {
				s.readLater(parts[i], 4*lane*t.setLength(), bytesOf(t.part(each.Sets[step-1])))
			}
		}
	}
	s.wait()
	s.free(last...)
	for _, l := range levels {
		s.free(l.words...)
	}
}

func (s *session) pack(f *frontier, sets [][]uint64) level {
	l := level{frontier: f}
	for i, t := range f.tiles {
		given := t.holdSets(s.own, sets)
		l.words = append(l.words, s.own.scratch(2*t.len))
		s.each("walk_pack", t.len, in(given), u32(len(sets)), u32(t.setLength()), out(l.words[i]))
		s.free(given)
	}
	return l
}

// carry takes a level one step back.
func (s *session) carry(from level) level {
	l := level{frontier: from.before}
	for _, t := range l.tiles {
		l.words = append(l.words, s.filled(s.own, 2*t.len, 0))
	}
	for _, e := range from.edges {
		for i, t := range from.tiles {
			s.each("walk_carry", e.n, e.args(t, in(from.words[i]), out(l.words[e.tile]))...)
		}
	}
	return l
}

// unpack returns, for each tile, its parts of a level's sets. With labels, it fills in their counts.
func (s *session) unpack(l level, labels *kernels.BitSets, pulled []kernels.Pulled) (parts []*block) {
	var counts *block
	if labels != nil {
		counts = s.filled(s.own, 2*len(pulled), 0)
		defer s.free(counts)
	}
	for i, t := range l.tiles {
		var marks *block
		if labels != nil {
			marks = resident(s, labels, tileAt(t.start), func(o *owner) *block { return t.holdSets(o, labels.Sets) })
		}
		n := len(pulled) * t.setLength()
		parts = append(parts, s.own.scratch(n))
		s.each("walk_unpack", n, in(l.words[i]), u32(t.len), u32(t.setLength()), out(parts[i]), in(marks), out(counts))
	}
	if labels != nil {
		words := make([]uint32, 2*len(pulled))
		s.read(counts, 0, bytesOf(words))
		for i := range pulled {
			pulled[i].Plus, pulled[i].Minus = words[2*i], words[2*i+1]
		}
	}
	return parts
}
