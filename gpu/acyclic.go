package gpu

import (
	"math"
	"slices"

	"github.com/sprinkledb/sprinkle/kernels"
)

func (s *session) CountAcyclic(roots kernels.Set, b *kernels.Branch) (uint64, error) {
	weights, sums := s.weights(roots.(*set), b)
	defer s.free(slices.Concat(weights, sums)...)
	sizes := make([]*size, len(sums))
	for i, counts := range sums {
		sizes[i] = s.sum(counts)
	}
	var total uint64
	for _, z := range sizes {
		total += min(s.await(z), math.MaxUint64-total)
	}
	if err := s.stopped(); err != nil {
		return 0, err
	}
	if total == math.MaxUint64 {
		return 0, kernels.ErrCountOverflow
	}
	return total, nil
}

// weights returns, for each slice of some values, their 64-bit weights and each group's sum of those.
func (s *session) weights(values *set, b *kernels.Branch) (weights, sums []*block) {
	admitted := make([]selection, len(values.slices))
	for i, part := range values.slices {
		admitted[i] = selection{s: s, n: exactly(part.len)}
		defer admitted[i].free()
		weights, sums = append(weights, s.own.scratch(2*part.len)), append(sums, s.newCounts(admitted[i].n))
	}
	// Blocks take room only from their first launch, so a long chain holds two lists of weights at a time.
	for c := range max(1, len(b.Children)) {
		var below []*block
		if c < len(b.Children) && !b.Children[c].IsBare() {
			var unused []*block
			below, unused = s.weights(s.adjacency(b.Children[c].Up).keys, &b.Children[c].Branch)
			s.free(unused...)
		}
		for i, part := range values.slices {
			v, before := &admitted[i], weights[i]
			if c == 0 {
				before = nil
				v.admit(part.block, b)
			}
			var factors *block
			if c < len(b.Children) {
				factors = s.neighbourWeights(part, v.rows, &b.Children[c], below)
			}
			s.spans("multiply", v.n, in(v.rows), in(factors), flag(below != nil), in(before), out(weights[i]), out(sums[i]))
			s.free(factors)
		}
		s.free(below...)
	}
	return weights, sums
}

// admit keeps the IDs that are in b's sets and ranges.
func (v *selection) admit(ids *block, b *kernels.Branch) {
	for _, t := range b.Among {
		v.among(ids, t.(*set))
	}
	if b.Ranges != nil {
		v.within(ids, b.Ranges)
	}
}

// neighbourWeights returns the sum of the weights of each live value's neighbours, in three words. Without
// those weights, which are by the slices of the child's keys, it returns each one's degree, in one word.
func (s *session) neighbourWeights(values slice, live *block, child *kernels.Child, below []*block) *block {
	if below == nil {
		r := s.locate(child.Down, values.block, exactly(values.len), live)
		s.free(r.starts)
		return r.lengths
	}
	m, up := s.match(values.asInput(), along(child.Down), live), s.adjacency(child.Up)
	defer m.free()
	c := m.partition(0, m.longest, nil)
	defer c.free()
	sums, r := s.filled(s.own, 3*values.len, 0), m.lists[0]
	for b := range c.batches {
		for _, part := range r.slices {
			for i, keys := range up.keys.slices {
				// A table of ranks serves for every slice of the keys.
				directory := up.directory[min(i, len(up.directory)-1)]
				b.launch("add_weights", []arg{in(r.starts), in(part.block), u32(part.start), u32(part.len)}, directory.args(up),
					[]arg{in(below[i]), u32(keys.start), u32(keys.len), out(sums)})
			}
		}
	}
	return sums
}
