package gpu

// each runs a kernel over n elements, passing n and the grain ahead of args.
func (s *session) each(kernel string, n int, args ...arg) {
	if n > 0 {
		items, grain := s.share(n)
		s.launch(kernel, divideUp(items, s.groupSize), append([]arg{u32(n), u32(grain)}, args...)...)
	}
}

// filled returns a new block of one value.
func (s *session) filled(o *owner, words int, value uint32) *block {
	b := o.scratch(words)
	s.each("fill", words, u32(value), out(b))
	return b
}

// newSums returns room for a count from each work-item of a launch over n
// elements, which are at most a batch, and for their total.
func (s *session) newSums(n int) *block {
	items, _ := s.share(n)
	return s.own.scratch(2 * (items + 1))
}

// scan turns the counts in sums into positions, and returns their total, which
// is math.MaxUint64 if it overflows.
func (s *session) scan(sums *block) uint64 {
	items := sums.bytes/8 - 1
	switch {
	case items == 0:
		return 0
	case s.grain == 0:
		s.launch("scan", 1, u32(items), u32(items), out(sums), in(nil), out(nil))
	default:
		const tilesPerGroup = 8
		span := tilesPerGroup * s.groupSize
		groups := divideUp(items, span)
		bases := s.own.scratch(2 * (groups + 1))
		defer s.free(bases)
		s.launch("scan", groups, u32(items), u32(span), in(sums), in(nil), out(bases))
		s.launch("scan", 1, u32(groups), u32(groups), out(bases), in(nil), out(nil))
		s.launch("scan", groups, u32(items), u32(span), out(sums), in(bases), out(nil))
	}
	total := make([]uint64, 1)
	if s.read(sums, 8*items, bytesOf(total)); s.err != nil {
		return 0
	}
	return total[0]
}
