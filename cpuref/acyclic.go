package cpuref

import (
	"math"
	"math/bits"

	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// tooMany is where weights stop. One that does may yet be multiplied by 0.
const tooMany = math.MaxUint64

func (s *session) CountAcyclic(roots kernels.Set, b *kernels.Branch) (total uint64, err error) {
	weights, err := s.weights(asSet(roots).members(), b)
	if err != nil {
		return 0, err
	}
	for _, weight := range weights {
		total = plus(total, weight)
	}
	if total == tooMany {
		return 0, kernels.ErrCountOverflow
	}
	return total, nil
}

// weights returns the weight of each of some sorted values.
func (s *session) weights(values []index.ID, b *kernels.Branch) (weights []uint64, err error) {
	for i := range b.Children {
		child := &b.Children[i]
		var below []uint64
		if !child.IsBare() {
			if below, err = s.weights(child.Up.Arrays().Keys, &child.Branch); err != nil {
				return nil, err
			}
		}
		// Only now, so that a long chain holds two lists of weights at a time.
		if weights == nil {
			if weights, err = s.admitted(values, b); err != nil {
				return nil, err
			}
		}
		if err := s.eachBatch(len(values), func(lo, hi int) {
			multiplyWeights(weights[lo:hi], values[lo:hi], child.Down.ArraysFor(values[lo:hi]), child.Up, below)
		}); err != nil {
			return nil, err
		}
	}
	if weights == nil {
		return s.admitted(values, b)
	}
	return weights, nil
}

// admitted returns 1 for each value that is in b's sets and ranges, and 0 for the others.
func (s *session) admitted(values []index.ID, b *kernels.Branch) ([]uint64, error) {
	weights := make([]uint64, len(values))
	return weights, s.eachBatch(len(values), func(lo, hi int) {
		ids, rows := columns.Get().(*column), columns.Get().(*column)
		defer columns.Put(ids)
		defer columns.Put(rows)
		n := hi - lo
		for i := range n {
			rows[i] = index.ID(i)
		}
		if b.Ranges != nil {
			n = keepInRanges(b.Ranges, values[lo:hi], rows[:n])
		}
		for i, row := range rows[:n] {
			ids[i] = values[lo+int(row)]
		}
		for _, among := range b.Among {
			n = asSet(among).keep(ids[:n], rows[:n])
		}
		for _, row := range rows[:n] {
			weights[lo+int(row)] = 1
		}
	})
}

func (s *session) eachBatch(n int, do func(lo, hi int)) error {
	return s.spreadTasks((n+batchRows-1)/batchRows, func(_, i int) { do(i*batchRows, min(n, (i+1)*batchRows)) })
}

// multiplyWeights scales each value's weight by the sum of its neighbours' along down.
// below has those, by the keys of up, and is nil if each is 1.
func multiplyWeights(weights []uint64, values []index.ID, down *index.CSR, up *index.Adjacency, below []uint64) {
	var keys *index.CSR
	if below != nil {
		keys = up.Arrays()
	}
	for i, value := range values {
		if weights[i] == 0 {
			continue
		}
		run := down.Run(value)
		sum := uint64(len(run))
		if below != nil {
			sum = 0
			for _, neighbour := range run {
				sum = plus(sum, below[keys.Find(neighbour)])
			}
		}
		var high uint64
		if high, weights[i] = bits.Mul64(weights[i], sum); high != 0 {
			weights[i] = tooMany
		}
	}
}

func plus(a, b uint64) uint64 {
	sum, carry := bits.Add64(a, b, 0)
	return sum | -carry
}
