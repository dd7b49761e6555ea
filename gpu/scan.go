package gpu

import "github.com/sprinkledb/sprinkle/kernels/source"

// each runs a kernel that takes shares over n elements, passing n and the grain ahead of args.
func (s *session) each(kernel string, n int, args ...arg) { s.eachStretch(kernel, n, 1, args...) }

// atomicStretch is how many consecutive elements a work-item gathers into one atomic, where they allow it.
const atomicStretch = 8

// eachStretch is each with a grain of at least stretch.
func (s *session) eachStretch(kernel string, n, stretch int, args ...arg) {
	if n > 0 {
		_, grain := s.share(n)
		grain = max(grain, stretch)
		s.launch(kernel, divideUp(n, grain*s.groupSize), append([]arg{u32(n), u32(grain)}, args...)...)
	}
}

// spansOf says how n elements are dealt out in spans: to how many groups, and how many to each.
func (b *backend) spansOf(n int) (groups, span int) {
	_, grain := b.share(n)
	span = b.groupSize * max(grain, divideUp(n, source.SpanLimit*b.groupSize))
	return divideUp(n, span), span
}

// spanArgs returns the first arguments of a kernel that takes spans, and then the rest.
func (s *session) spanArgs(e extent, rest ...arg) []arg {
	_, span := s.spansOf(e.most)
	if e.size != nil && e.size.pending {
		return append([]arg{u32(e.most), u32(span), in(s.sizes.block), u32(e.size.slot)}, rest...)
	}
	return append([]arg{u32(s.length(e)), u32(span), in(nil), u32(0)}, rest...)
}

// spans runs a kernel that takes spans.
func (s *session) spans(kernel string, e extent, args ...arg) {
	if groups, _ := s.spansOf(e.most); groups > 0 {
		s.launch(kernel, groups, s.spanArgs(e, args...)...)
	}
}

// newCounts returns room for a count from each group of a launch over spans.
func (s *session) newCounts(e extent) *block {
	groups, _ := s.spansOf(e.most)
	return s.own.scratch(2 * groups)
}

// sum adds up the counts of a launch's groups. It is math.MaxUint64 if they overflow.
func (s *session) sum(counts *block) *size {
	z, to := s.newSize()
	n := u32(counts.bytes / 8)
	s.launch("sum_spans", 1, append([]arg{n, n, in(nil), u32(0), in(counts)}, to...)...)
	return z
}

// filled returns a new block of one value.
func (s *session) filled(o *owner, words int, value uint32) *block {
	b := o.scratch(words)
	s.each("fill", words, u32(value), out(b))
	return b
}

// newSums returns room for a count from each work-item that takes a share of
// n elements, which are at most a batch, and for their total.
func (s *session) newSums(n int) *block {
	items, _ := s.share(n)
	return s.own.scratch(2 * (items + 1))
}

// scan turns the counts in sums into positions, and returns their total, which
// is math.MaxUint64 if it overflows.
func (s *session) scan(sums *block) uint64 {
	// loneTiles is how many tiles one group gets through in the time of a second launch.
	const loneTiles = 8
	items := sums.bytes/8 - 1
	switch all := exactly(items); {
	case items == 0:
		return 0
	case s.grain == 0 || items <= loneTiles*s.groupSize:
		s.launch("scan", 1, u32(items), u32(items), in(nil), u32(0), out(sums), in(nil))
	default:
		totals := s.newCounts(all)
		defer s.free(totals)
		s.spans("sum_spans", all, in(sums), out(totals), u32(0))
		s.spans("scan", all, out(sums), in(totals))
	}
	total := make([]uint64, 1)
	if s.read(sums, 8*items, bytesOf(total)); s.err != nil {
		return 0
	}
	return total[0]
}
