package cpuref

import (
	"math/rand/v2"
	"testing"
)

func TestCommonBitsAreCountedAsThePlainTwinDoes(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 3))
	for n := range 70 {
		a, b := make([]uint64, n), make([]uint64, n+n%3)
		for i := range a {
			a[i], b[i] = r.Uint64()|-uint64(n%2), r.Uint64()|-uint64(i%2)
		}
		if got, want := countCommon(a, b), countCommonPlain(a, b); got != want {
			t.Errorf("%d words have %d bits in common, want %d", n, got, want)
		}
	}
}
