package conformance

import (
	"slices"

	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// walked is a frontier, and what it should hold.
type walked struct {
	kernels.Frontier
	before            *walked
	ids               []index.ID
	weights, from, to []uint32
}

// follow checks one step of a walk.
func (c *checker) follow(before *walked, e edges, except index.Range, most uint32) *walked {
	w, skipped := &walked{Frontier: must(c.Follow(before.Frontier, e.Adjacency, except, most)), before: before}, false
	for i, id := range before.ids {
		for _, end := range e.runs[id] {
			if id >= except.Lo && id < except.Hi {
				skipped = true
			} else {
				w.from, w.to = append(w.from, uint32(i)), append(w.to, end)
			}
		}
	}
	w.ids = slices.Compact(slices.Sorted(slices.Values(w.to)))
	vertices := make([]kernels.Vertex, len(w.ids))
	for k, id := range w.to {
		j, _ := slices.BinarySearch(w.ids, id)
		v := kernels.Vertex{Position: uint32(j), ID: id, Weight: min(vertices[j].Weight+before.weights[w.from[k]], most), Source: w.from[k]}
		if vertices[j].ID != 0 {
			v.Source = kernels.Several
		}
		w.to[k], vertices[j] = uint32(j), v
	}
	for _, v := range vertices {
		w.weights = append(w.weights, v.Weight)
	}
	size := kernels.SizeOf(w.ids)
	size.Edges, size.Skipped = len(w.to), skipped
	same("size", []kernels.FrontierSize{w.Size()}, []kernels.FrontierSize{size})
	ids, weights, err := c.ReadFrontier(w.Frontier)
	succeed(err)
	same("IDs", ids, w.ids)
	same("weights", weights, w.weights)
	from, to, err := c.ReadEdges(w.Frontier)
	succeed(err)
	same("sources", from, w.from)
	same("ends", to, w.to)
	same("heavy vertices", must(c.Heavy(w.Frontier, most/2)), slices.DeleteFunc(vertices, func(v kernels.Vertex) bool { return v.Weight < most/2 }))
	return w
}

// subsets returns n subsets of a frontier.
func (c *checker) subsets(w *walked, n int) *kernels.BitSets {
	b := c.bitSets(n, (len(w.ids)+63)/64)
	for _, set := range b.Sets {
		if rest := len(w.ids) % 64; rest > 0 {
			set[len(set)-1] &= 1<<rest - 1
		}
	}
	return b
}

func (c *checker) pull(w *walked, p kernels.Pulling) {
	p.From = w.Frontier
	for i, got := range must(c.Pull(&p)) {
		var want kernels.Pulled
		set := p.Sets[i]
		for at := w; len(want.Sets) < p.Steps; at = at.before {
			above := make([]uint64, (len(at.before.ids)+63)/64)
			for k, j := range at.to {
				above[at.from[k]/64] |= set[j/64] >> (j % 64) & 1 << (at.from[k] % 64)
			}
			set, want.Sets = above, append(want.Sets, above)
		}
		if p.Labels != nil {
			want.Plus, want.Minus = countInAll(set, set, p.Labels.Sets[0]), countInAll(set, set, p.Labels.Sets[1])
		}
		if !p.Passes(want) {
			want.Sets = nil
		}
		same("counts and steps", []uint32{got.Plus, got.Minus, uint32(len(got.Sets))}, []uint32{want.Plus, want.Minus, uint32(len(want.Sets))})
		for step := range want.Sets {
			same("set", got.Sets[step], want.Sets[step])
		}
	}
}

func checkWalks(c *checker) {
	for k, w := range c.worlds() {
		// The start has a repeat and a 0, and weights whose sums pass 2³².
		start := &walked{ids: append([]index.ID{w.vertices[len(w.vertices)/2], 0}, w.vertices...)}
		for range start.ids {
			start.weights = append(start.weights, c.random.Uint32()>>(1+c.random.IntN(4)*10))
		}
		start.Frontier = must(c.NewFrontier(start.ids, start.weights))
		labels := c.subsets(start, 2)
		for i, e := range w.shapes() {
			c.at("%s, %s", w.name, e.name)
			first := c.follow(start, e, index.Range{}, 1<<31-1)
			second := c.follow(first, w.sparse, index.Range{Lo: w.vertices[1], Hi: w.vertices[len(w.vertices)/3]}, 5000)
			c.pull(first, kernels.Pulling{Sets: c.subsets(first, 1+i).Sets, Steps: 1})
			// Pulling knows only positions, so one world is enough for many sets.
			if k > 0 {
				continue
			}
			least := uint32(len(start.ids) / 5)
			c.pull(second, kernels.Pulling{Sets: c.subsets(second, [...]int{2, 33, 9, 66, 17}[i]).Sets, Steps: 2, Labels: labels, MinPlus: least, MinBoth: least + least/4})
			second.Free()
			first.Free()
		}
	}
}
