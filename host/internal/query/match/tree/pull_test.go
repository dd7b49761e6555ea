package tree

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sprinkledb/sprinkle/cpuref"
	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// asked is a chooser of the CPU that keeps what it was last asked.
type asked struct{ work kernels.Work }

func (a *asked) Choose(w kernels.Work) (backend, spare kernels.Backend, err error) {
	a.work = w
	return cpuref.New(), nil, nil
}

func TestAFewSubsetsArePricedAsAWholeCrossing(t *testing.T) {
	triples, chooser := randomTriples(rand.New(rand.NewPCG(1, 1))), &asked{}
	step, err := NewScope(index.FromTriples(triples), []index.ID{triples[0].S}, Options{Chooser: chooser, Workers: 1}).Follow(triples[0].P, index.Out)
	if err != nil {
		t.Fatal(err)
	}
	for subsets, crossings := range map[int]int{1: 1, lanes: 1, lanes + 1: 2} {
		_, err := step.Pull(t.Context(), slices.Repeat([]Bits{NewBits(len(step.To.IDs))}, subsets))
		if want := float64(crossings * step.Len()); err != nil || chooser.work.Edges != want || want == 0 {
			t.Errorf("%d subsets: %+v, %v; want %g edges", subsets, chooser.work, err, want)
		}
	}
}
