package cpuref

import (
	"math/bits"
	"slices"

	"github.com/sprinkledb/sprinkle/kernels"
)

func (s *session) Overlaps(p *kernels.Pairing) ([]kernels.Overlap, error) {
	rows := make([][]kernels.Overlap, p.End-p.First)
	err := s.spreadTasks(len(rows), func(_, row int) {
		i, first := p.First+row, 0
		w := workspaces.Get().(*workspace)
		defer workspaces.Put(w)
		plus, minus := masked(&w.rows, p.Left.Sets[i], p.Labels.Sets[0]), masked(&w.marks, p.Left.Sets[i], p.Labels.Sets[1])
		if p.Later {
			first = i + 1
		}
		for j := first; j < len(p.Right.Sets); j++ {
			o := kernels.Overlap{Left: uint32(i), Right: uint32(j), Plus: uint32(countCommon(plus, p.Right.Sets[j]))}
			if o.Plus < p.MinPlus {
				continue
			}
			if o.Minus = uint32(countCommon(minus, p.Right.Sets[j])); p.Passes(o) {
				rows[row] = append(rows[row], o)
			}
		}
	})
	return slices.Concat(rows...), err
}

// masked returns an intersection, without the empty words at its end.
func masked(room *[]uint64, a, b []uint64) []uint64 {
	n := len(a)
	for n > 0 && a[n-1]&b[n-1] == 0 {
		n--
	}
	both := sized(room, n)
	for i := range both {
		both[i] = a[i] & b[i]
	}
	return both
}

// countCommonPlain counts the bits of a that are also in b, which is no shorter.
func countCommonPlain(a, b []uint64) (n int) {
	for i, w := range b[:len(a)] {
		n += bits.OnesCount64(a[i] & w)
	}
	return n
}
