package gpu

import (
	"math"
	"math/bits"

	"github.com/sprinkledb/sprinkle/kernels"
)

// These repeat what group.cl defines.
const (
	stretch  = 8
	sumWords = 4
	digits   = 256
)

func (s *session) Group(keys []kernels.Column) (groups, firsts kernels.Column, err error) {
	n := keys[0].Len()
	flags := s.newColumn(n, 1)
	defer flags.Free()
	// Each pass adds a column to the key. A row's first equal so far stands for the columns before.
	before := &column{}
	if len(keys) > 1 && !keys[0].Wide() {
		before.block, keys = keys[0].(*column).block, keys[1:]
	}
	size := 1 << bits.Len(uint(n+n/2))
	for _, key := range keys {
		c, equals := key.(*column), s.newColumn(n, 1)
		slots := s.filled(s.own, size, math.MaxUint32)
		s.each("insert_keys", n, in(before.block), in(c.block), u32(c.width), out(slots), u32(size-1))
		s.each("find_keys", n, in(before.block), in(c.block), u32(c.width), in(slots), u32(size-1), out(equals.block), out(flags.block))
		s.free(slots)
		before.Free()
		before = equals
	}
	defer before.Free()
	places := s.newColumn(n, 1)
	defer places.Free()
	list := s.flagged(flags)
	s.each("number_rows", list.rows, in(list.block), out(places.block))
	if groups, err = s.Gather(places, before); err != nil {
		return nil, nil, err
	}
	return groups, list, nil
}

func (s *session) Reduce(r kernels.Reduction, source, groups kernels.Column, n int) (kernels.Column, error) {
	// Enough states that a card's work-items seldom meet, and few enough copies for one work-item to fold.
	const enoughStates, mostCopies = 1 << 14, 128
	c, numbers := &column{}, &column{}
	if source != nil {
		c = source.(*column)
	}
	if groups != nil {
		numbers = groups.(*column)
	}
	rows, copies := max(c.rows, numbers.rows), 1
	stretches := divideUp(rows, stretch)
	for copies < min(mostCopies, stretches) && 2*copies*n <= min(enoughStates, s.batch) {
		copies *= 2
	}
	visit := func(kernel string, args ...arg) {
		s.each(kernel, stretches, append([]arg{u32(rows), in(c.block), u32(c.width), in(numbers.block), u32(copies)}, args...)...)
	}
	if r == kernels.Min || r == kernels.Max {
		best, result := s.filled(s.own, n*copies, math.MaxUint32), s.newColumn(n, c.width)
		defer s.free(best)
		visit("contest", flag(r == kernels.Max), out(best))
		s.each("fold_best", n, in(best), u32(copies), in(c.block), u32(c.width), flag(r == kernels.Max), out(result.block))
		return s.columnResult(result)
	}
	sums, result := s.filled(s.own, sumWords*n*copies, 0), s.newColumn(n, kernels.ValueWords)
	defer s.free(sums)
	var inexact *block
	if r == kernels.Sum {
		inexact = s.filled(s.own, 1, 0)
		visit("widen_sums", out(sums))
	}
	visit("add_up", flag(r == kernels.Count), out(sums), out(inexact))
	s.each("fold_sums", n, in(sums), u32(copies), out(result.block), out(inexact))
	return s.exactResult(inexact, func() *column { return result })
}

func (s *session) Top(keys []kernels.SortKey, k int) (kernels.Column, error) {
	const rowsPerItem = 16
	n := keys[0].Column.Len()
	if n == 0 {
		return s.Sequence(0, 0, 1)
	}
	standings, search := s.newColumn(n, 1), s.filled(s.own, digits+2, 0)
	defer s.free(standings.block, search)
	_, grain := s.share(n)
	span := s.groupSize * max(grain, rowsPerItem)
	none := []arg{in(nil), u32(0), u32(0)}
	last := none
	advance := func(next []arg) {
		args := append(append([]arg{u32(n), u32(span)}, last...), next...)
		s.launch("count_digits", divideUp(n, span), append(args, out(standings.block), out(search))...)
		last = next
	}
	var inexact *block
	for _, key := range keys {
		words := []*block{key.Column.(*column).block}
		if key.Column.Wide() {
			if inexact == nil {
				inexact = s.filled(s.own, 1, 0)
			}
			words = s.ranks(key.Column.(*column), inexact)
			defer s.free(words...)
		}
		var flip uint32
		if key.Descending {
			flip = math.MaxUint32
		}
		for _, w := range words {
			for shift := 24; shift >= 0; shift -= 8 {
				advance([]arg{in(w), u32(shift), u32(flip)})
				s.each("pick_digit", 1, u32(min(k, n)), out(search))
			}
		}
	}
	advance(none)
	return s.exactResult(inexact, func() *column { return s.flagged(standings) })
}

// ranks returns two words for each row that sort as the values of c do.
func (s *session) ranks(c *column, inexact *block) []*block {
	scale, high, low := s.filled(s.own, 1, 0), s.own.scratch(c.rows), s.own.scratch(c.rows)
	defer s.free(scale)
	s.each("find_scale", c.rows, in(c.block), out(scale))
	s.each("rank_values", c.rows, in(c.block), in(scale), out(high), out(low), out(inexact))
	return []*block{high, low}
}
