package radix

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestSortAgreesWithAStableSort(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	shapes := map[string]func(i int) uint64{
		"any":        func(int) uint64 { return r.Uint64() },
		"pairs":      func(int) uint64 { return r.Uint64N(5000)<<32 | r.Uint64N(1<<22) },
		"a hub":      func(int) uint64 { return r.Uint64N(8)/7*r.Uint64N(99)<<32 | r.Uint64N(1<<22) },
		"powers":     func(int) uint64 { return ^uint64(0) >> r.IntN(65) },
		"equal":      func(int) uint64 { return 7 },
		"two climbs": func(i int) uint64 { return uint64(i % (stripeRows + 8)) },
		"falling":    func(i int) uint64 { return ^uint64(i) },
	}
	for name, key := range shapes {
		for _, n := range []int{0, 1, few, few + 1, 3000, 2 * (stripeRows + 8)} {
			keys, order := make([]uint64, n), make([]uint32, n)
			for i := range keys {
				keys[i], order[i] = key(i), uint32(i)
			}
			rows, bare := Rows{slices.Clone(keys), slices.Clone(order)}, Rows{Keys: slices.Clone(keys)}
			slices.SortFunc(order, func(i, j uint32) int { return cmp.Or(cmp.Compare(keys[i], keys[j]), cmp.Compare(i, j)) })
			slices.Sort(keys)
			if err := cmp.Or(
				Sort(t.Context(), 3, rows, Rows{make([]uint64, n), make([]uint32, n)}),
				Sort(t.Context(), 1, bare, Rows{Keys: make([]uint64, n)}),
			); err != nil {
				t.Fatal(err)
			}
			if !slices.Equal(rows.Keys, keys) || !slices.Equal(rows.Values, order) || !slices.Equal(bare.Keys, keys) {
				t.Errorf("%s, %d rows: wrong order", name, n)
			}
		}
	}
}
