package mine

import (
	"context"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/match/tree"
	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// A typing is a list of classes, and the weight of the vertices that have just those.
// Many vertices share a few, so a place's classes are counted by typing and not by edge.
type typing struct {
	classes []index.ID
	weight  uint64
	// members has the sets being filled for those of the classes that are tried.
	members []tree.Bits
}

// typings returns a place's typings, of which the first is empty and some may repeat, and the number of each vertex's.
func (m *miner) typings(p *place) (all []typing, of []uint32, err error) {
	all, of = []typing{{}}, make([]uint32, len(p.scope.IDs))
	var recent [1024]uint32
	last := uint32(0)
	err = p.scope.EachRun(m.rdfType, index.Out, func(i int, classes []index.ID) {
		if !slices.Equal(all[last].classes, classes) {
			hash := uint32(0)
			for _, class := range classes {
				hash = 31*hash + class
			}
			slot := &recent[kernels.Mix(0, hash)%uint32(len(recent))]
			if !slices.Equal(all[*slot].classes, classes) {
				*slot, all = uint32(len(all)), append(all, typing{classes: classes})
			}
			last = *slot
		}
		of[i] = last
		all[last].weight += uint64(p.weights[i])
	})
	return all, of, err
}

// classes proposes the smallest classes first, since they say the most.
func (m *miner) classes(_ context.Context, p *place, f *findings) (singles []*single, _ error) {
	types, err := m.Graph.Partition(m.rdfType)
	if types == nil {
		return nil, err
	}
	typings, typingOf, err := m.typings(p)
	if err != nil {
		return nil, err
	}
	var positions []index.ID
	for _, t := range typings {
		positions = append(positions, t.classes...)
	}
	classes := index.Renumber(positions)
	weights, members := make([]uint32, len(classes)), make([]tree.Bits, len(classes))
	each := func(visit func(t *typing, j index.ID)) {
		rest := positions
		for i := range typings {
			n := len(typings[i].classes)
			for _, j := range rest[:n] {
				visit(&typings[i], j)
			}
			rest = rest[n:]
		}
	}
	each(func(t *typing, j index.ID) {
		weights[j] = uint32(min(uint64(weights[j])+t.weight, uint64(len(m.Targets))))
	})
	for _, j := range m.names(classes, weights, f) {
		if class := classes[j]; (p.parent != nil || class != m.Class) && !m.hidden(class, true) {
			members[j] = tree.NewBits(len(p.scope.IDs))
			singles = append(singles, &single{class: true, term: class, matches: []tree.Bits{members[j]}})
		}
	}
	each(func(t *typing, j index.ID) {
		if members[j] != nil {
			t.members = append(t.members, members[j])
		}
	})
	// Each typing gathers its vertices among 64, and adds them to its classes as one word.
	words := make([]uint64, len(typings))
	for w := 0; 64*w < len(typingOf); w++ {
		some := typingOf[64*w : min(len(typingOf), 64*w+64)]
		for i, t := range some {
			words[t] |= 1 << i
		}
		for _, t := range some {
			if word := words[t]; word != 0 {
				for _, set := range typings[t].members {
					set[w] |= word
				}
				words[t] = 0
			}
		}
	}
	size := func(s *single) int { return types.Edges[index.In].Degree(s.term) }
	slices.SortStableFunc(singles, func(a, b *single) int { return size(a) - size(b) })
	return singles, nil
}
