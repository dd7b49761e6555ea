package gpu

import (
	"cmp"
	"math"
	"slices"

	"github.com/sprinkledb/sprinkle/kernels"
)

// A band is some of the sets of a kernels.BitSets, in tiles as bitsets.cl lays them out.
type band struct {
	first, sets int
	tiles       []*block
}

type wholeBitSets struct{}

// bands cuts sets up so that the pairs of two bands fit a batch, and a work-item's loop is short.
func (s *session) bands(of *kernels.BitSets) []band {
	const longestLoop = 2048
	height := int(math.Sqrt(float64(s.batch)))
	width := min(longestLoop, s.sliceWords/height) / 2
	return resident(s, of, wholeBitSets{}, func(o *owner) (bands []band) {
		for sets := range slices.Chunk(of.Sets, height) {
			b := band{first: len(bands) * height, sets: len(sets)}
			for at := 0; at < len(sets[0]); at += width {
				n := min(width, len(sets[0])-at)
				tile := make([]uint32, 2*n*b.sets)
				for i, set := range sets {
					for w, word := range set[at : at+n] {
						tile[2*w*b.sets+i], tile[(2*w+1)*b.sets+i] = uint32(word), uint32(word>>32)
					}
				}
				b.tiles = append(b.tiles, o.hold(bytesOf(tile)))
			}
			bands = append(bands, b)
		}
		return bands
	})
}

func (s *session) Overlaps(p *kernels.Pairing) (found []kernels.Overlap, _ error) {
	rights, labels := s.bands(p.Right), s.bands(p.Labels)[0]
	for _, left := range s.bands(p.Left) {
		first, end := max(p.First, left.first), min(p.End, left.first+left.sets)
		for _, right := range rights {
			if first < end && (!p.Later || right.first+right.sets > first+1) {
				found = s.overlaps(found, p, left, right, labels, first, end)
			}
		}
	}
	slices.SortStableFunc(found, func(a, b kernels.Overlap) int { return cmp.Compare(a.Left, b.Left) })
	return found, s.stopped()
}

// overlaps appends the pairs that pass, of a band with the sets of another from first up to end.
func (s *session) overlaps(found []kernels.Overlap, p *kernels.Pairing, left, right, labels band, first, end int) []kernels.Overlap {
	n := (end - first) * right.sets
	counts, flags := s.filled(s.own, kernels.ValueWords*n, 0), s.newColumn(n, 1)
	for t, label := range labels.tiles {
		s.each("overlap_count", n, in(left.tiles[t]), u32(left.sets), u32(first-left.first), in(right.tiles[t]), u32(right.sets),
			in(label), u32(label.bytes/8), out(counts))
	}
	part := func(sizes []uint32, lo, hi int) *block {
		return s.own.hold(bytesOf(sizes[min(lo, len(sizes)):min(hi, len(sizes))]))
	}
	leftSizes, rightSizes := part(p.LeftSizes, first, end), part(p.RightSizes, right.first, right.first+right.sets)
	s.each("overlap_judge", n, in(counts), u32(first), u32(right.first), u32(right.sets), flag(p.Later),
		u32(p.MinPlus), u32(p.Gain), u32(p.Loss), u64(uint64(p.Floor)), in(leftSizes), in(rightSizes), out(flags.block))
	pairs := s.flagged(flags)
	kept := s.newColumn(pairs.rows, kernels.ValueWords)
	defer s.free(counts, flags.block, leftSizes, rightSizes, pairs.block, kept.block)
	s.each("copy_rows", kept.rows, in(pairs.block), in(counts), u32(kept.width), u32(0), out(kept.block))
	// An error stays with the session.
	words, _ := s.ReadColumns(pairs, kept)
	for i, pair := range words[0] {
		found = append(found, kernels.Overlap{
			Left: uint32(first + int(pair)/right.sets), Right: uint32(right.first + int(pair)%right.sets), Plus: words[1][kept.width*i], Minus: words[1][kept.width*i+1],
		})
	}
	return found
}
