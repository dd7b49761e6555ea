package cpuref

import (
	"math/bits"

	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// countMatches sets counts to each row's number of matches. With oneEnough, it is exact only in being zero or not.
func (s *session) countMatches(in *table, e *kernels.Extension, oneEnough bool, counts []uint32) error {
	e, err := s.shared(e, in.rows)
	switch {
	case err != nil:
		return err
	case len(e.Lists) == 0 && len(e.Among) == 1:
		fill(counts, uint32(e.Among[0].Len()))
	case len(e.Lists) == 1 && len(e.Among) == 0:
		a, keys := e.Lists[0].Edges, in.columns[e.Lists[0].Column][:len(counts)]
		if a.IsFunctional() {
			if keyBits := ranksBitmap(a, len(keys)); keyBits != nil {
				isKey := *keyBits
				for i, key := range keys {
					counts[i] = isKey.bit(key)
				}
				break
			}
		}
		lo := s.take()
		a.Spans(keys, lo[:], counts)
		for i, start := range lo[:len(counts)] {
			counts[i] -= start
		}
		s.release(lo)
	default:
		clear(counts)
		return s.extend(in, e, oneEnough, func(_, rows []index.ID) error {
			if rows[0] == rows[len(rows)-1] {
				counts[rows[0]] += uint32(len(rows))
				return nil
			}
			for _, row := range rows {
				counts[row]++
			}
			return nil
		})
	}
	return nil
}

func (s *session) Count(in kernels.Table, extensions []kernels.Extension) (uint64, error) {
	from := in.(*table)
	factors := make([]*column, len(extensions))
	for i := range factors {
		factors[i] = s.take()
	}
	defer s.release(factors...)
	for i := range extensions {
		if err := s.countMatches(from, &extensions[i], false, factors[i][:from.rows]); err != nil {
			return 0, err
		}
	}
	total, fits := sumOfProducts(factors, from.rows)
	if !fits {
		return 0, kernels.ErrCountOverflow
	}
	return total, s.stopped()
}

func sumOfProducts(factors []*column, rows int) (total uint64, fits bool) {
	switch len(factors) {
	case 1:
		for _, n := range factors[0][:rows] {
			total += uint64(n)
		}
		return total, true
	case 2:
		return dot(factors[0][:rows], factors[1][:rows])
	}
	for row := range rows {
		var high, over, carry uint64
		product := uint64(1)
		for _, c := range factors {
			if c[row] == 0 {
				product, over = 0, 0
				break
			}
			high, product = bits.Mul64(product, uint64(c[row]))
			over |= high
		}
		if total, carry = bits.Add64(total, product, 0); over|carry != 0 {
			return 0, false
		}
	}
	return total, true
}

// dot sums the halves of the products apart, so that the loop has no carry to wait for.
func dot(a, b []index.ID) (total uint64, fits bool) {
	var low, high uint64
	b = b[:len(a)]
	for i, n := range a {
		product := uint64(n) * uint64(b[i])
		low, high = low+uint64(uint32(product)), high+product>>32
	}
	high += low >> 32
	return high<<32 | uint64(uint32(low)), high>>32 == 0
}
