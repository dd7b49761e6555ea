package gpu

import (
	"slices"
	"testing"

	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

func TestAWalkDownloadsOnlyTheSetsThatPass(t *testing.T) {
	const vertices, sets = 1 << 14, 100
	var ids []index.ID
	var pairs []uint64
	for id := index.ID(1); id <= vertices; id++ {
		ids, pairs = append(ids, id), append(pairs, index.Pair(id, vertices+1-id))
	}
	edges, all := index.NewAdjacency(pairs), slices.Repeat([]uint64{^uint64(0)}, vertices/64)
	s := mustOpen(t, Need(t, "opencl"), settings{}).begin(t.Context())
	defer s.Close()
	// An error stays with the session.
	start, _ := s.NewFrontier(ids, ids)
	reached, _ := s.Follow(start, &edges, index.Range{}, vertices)
	p := kernels.Pulling{From: reached, Steps: 1, Labels: &kernels.BitSets{Sets: [][]uint64{all, all}}, MinPlus: 1, MinBoth: 1}
	p.Sets = append(slices.Repeat([][]uint64{make([]uint64, len(all))}, sets-1), all)
	pulled, err := s.Pull(&p)
	if err != nil || pulled[sets-1].Plus != vertices {
		t.Fatal(pulled[sets-1].Plus, err)
	}
	// One set, two counts for each, and a few sizes.
	if down, most := s.Usage().BytesDown, int64(vertices/8+8*sets+256); down > most {
		t.Errorf("%d bytes came back, want at most %d", down, most)
	}
}
