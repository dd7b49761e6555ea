package path

import (
	"slices"

	"github.com/sprinkledb/sprinkle/index"
)

// Cover is a relation as disjoint bicliques: each links all of some vertices with all of some others.
// Where pairs are many, it has far fewer rows than they would.
type Cover struct {
	// Row i of an end puts Vertices[end][i] in the biclique Bicliques[end][i]. Ends are indexed as the directions that start there.
	Vertices, Bicliques [2][]index.ID
	// Count is how many bicliques there are. They are numbered from 0.
	Count index.ID
}

// Add puts some vertices at one end of a biclique.
func (c *Cover) Add(end index.Direction, biclique index.ID, vertices ...index.ID) {
	c.Vertices[end] = append(c.Vertices[end], vertices...)
	for range vertices {
		c.Bicliques[end] = append(c.Bicliques[end], biclique)
	}
}

// Rows counts those of both ends.
func (c *Cover) Rows() int { return len(c.Vertices[0]) + len(c.Vertices[1]) }

const (
	// coverWork is how many passes over a path's edges may go into its cover.
	coverWork = 96
	// leastGain is how many pairs a pivot must link for each vertex of its region, or else listing them is no worse.
	leastGain = 2
)

// Cover returns nil if the relation, which must have no Targets, has no cover of at most
// so many rows that is quick to find. A path of no steps matches each of stays.
//
// A pivot's ancestors and descendants in the condensation are one biclique. The other pairs start outside
// its ancestors, or start there and end outside its descendants, and those two regions are covered in turn.
// So a graph with a giant component takes about two rows for a vertex, and a chain a logarithm of its length.
func (r *Relation) Cover(stays []index.ID, mostRows int, stopped func() error) (*Cover, error) {
	s := r.Searcher(stopped)
	if err := s.condense(index.Out); err != nil {
		return nil, err
	}
	c := s.components(index.Out)
	if c == nil {
		return nil, nil
	}
	g, err := c.condensation(r, stopped)
	if err != nil {
		return nil, err
	}
	k := &coverer{members: [2]lists{c.starts(), g.ends}, mostRows: mostRows, stopped: stopped}
	k.allowance = coverWork * (g.next.len() + len(g.next.items) + int(s.edges))
	all := &region{next: g.next, nodes: make([]member, g.next.len())}
	for i := range all.nodes {
		m := &all.nodes[i]
		m.component = uint32(i)
		for end := range k.members {
			m.weight[end] = float64(len(k.members[end].of(m.component)))
		}
		if c.cyclic[i] && m.weight[index.Out]*m.weight[index.In] > 0 {
			k.put(index.Out, k.Count, m)
			k.put(index.In, k.Count, m)
			k.Count++
		}
	}
	for _, v := range stays {
		s.order = append(s.order, index.Pair(v, index.ID(len(s.order))))
	}
	returns := make([]bool, len(stays))
	if err := s.sweepLinks(index.Out, c, s.order, stays, returns); err != nil {
		return nil, err
	}
	for i, v := range stays {
		if !returns[i] {
			k.Add(index.Out, k.Count, v)
			k.Add(index.In, k.Count, v)
			k.Count++
		}
	}
	if !k.cover(all) {
		return nil, stopped()
	}
	return &k.Cover, nil
}

// starts lists the vertices whose paths start from each component.
func (c *components) starts() lists {
	l := lists{offsets: make([]uint32, len(c.cyclic)+1), items: make([]uint32, len(c.vertices.Keys))}
	of := c.of[c.first*len(l.items):][:len(l.items)]
	for _, component := range of {
		l.offsets[component]++
	}
	for i := range c.cyclic {
		l.offsets[i+1] += l.offsets[i]
	}
	for v, component := range of {
		l.offsets[component]--
		l.items[l.offsets[component]] = c.vertices.Keys[v]
	}
	return l
}

type coverer struct {
	Cover
	// members has, for each end, the vertices of each component.
	members             [2]lists
	allowance, mostRows int
	stopped             func() error
}

// region is a part of the condensation that holds every path from its starts to its ends. Edges lead to lower numbers.
type region struct {
	nodes []member
	next  lists
}

type member struct {
	component uint32
	// weight counts the vertices that start and that end here. It is 0 where their pairs are another region's.
	weight [2]float64
}

func (k *coverer) put(end index.Direction, biclique index.ID, m *member) {
	if m.weight[end] > 0 {
		k.Add(end, biclique, k.members[end].of(m.component)...)
	}
}

func (k *coverer) goesOn(work int) bool {
	k.allowance -= work
	return k.allowance >= 0 && k.Rows() <= k.mostRows && k.stopped() == nil
}

// span is the weight of the starts that lead to a node, and of the ends that it leads to: at most, and along one path.
type span struct{ most, least [2]float64 }

func (g *region) spans() []span {
	spans := make([]span, len(g.nodes))
	var total [2]float64
	for _, m := range g.nodes {
		total[0], total[1] = total[0]+m.weight[0], total[1]+m.weight[1]
	}
	pass := func(end index.Direction, from, to uint32) {
		a, b, w := &spans[from], &spans[to], g.nodes[from].weight[end]
		b.most[end], b.least[end] = min(total[end], b.most[end]+a.most[end]+w), max(b.least[end], a.least[end]+w)
	}
	n := uint32(len(g.nodes))
	for c := range n {
		for _, to := range g.next.of(c) {
			pass(index.In, to, c)
		}
		for _, to := range g.next.of(n - 1 - c) {
			pass(index.Out, n-1-c, to)
		}
	}
	return spans
}

// piece is a connected part of a region.
type piece struct {
	pivot        uint32
	gain, weight float64
	biclique     index.ID
	// last says that no end lies beyond the pivot, which is then the end of its biclique and not among the starts.
	last bool
}

func (p *piece) isListed() bool { return p.gain < leastGain*p.weight }

// pieces returns the piece of each node, which is nil unless the node is on a path from a start to an end.
func (g *region) pieces() []*piece {
	spans, n := g.spans(), uint32(len(g.nodes))
	live := func(c uint32) bool {
		s, w := &spans[c].least, &g.nodes[c].weight
		return (s[0]+w[0])*s[1] > 0 || s[0]*w[1] > 0
	}
	leader := make([]uint32, n)
	root := func(c uint32) uint32 {
		for leader[c] != c {
			leader[c], c = leader[leader[c]], leader[c]
		}
		return c
	}
	for c := range n {
		leader[c] = c
		for _, to := range g.next.of(c) {
			if live(c) && live(to) {
				a, b := root(c), root(to)
				leader[max(a, b)] = min(a, b)
			}
		}
	}
	of := make([]*piece, n)
	for c := range n {
		if !live(c) {
			continue
		}
		if of[c] = of[root(c)]; of[c] == nil {
			of[c] = &piece{}
		}
		p, s, w := of[c], &spans[c], &g.nodes[c].weight
		gain := ((s.most[0]+w[0])*(s.most[1]+w[1]) + (s.least[0]+w[0])*(s.least[1]+w[1])) / 2
		if p.weight += w[0] + w[1]; gain > p.gain {
			p.pivot, p.gain, p.last = c, gain, s.least[1] == 0
		}
	}
	return of
}

// cover adds the pairs of a region that lie in different components, and reports whether it could.
func (k *coverer) cover(g *region) bool {
	n := uint32(len(g.nodes))
	if n == 0 || !k.goesOn(len(g.nodes)+len(g.next.items)) {
		return n == 0
	}
	of := g.pieces()
	if !k.list(g, of) {
		return false
	}
	// above marks the ancestors of the pivots, and below their descendants. A pivot is both until its biclique is made.
	above, below := make([]bool, n), make([]bool, n)
	for c, p := range of {
		if p == nil || p.isListed() {
			of[c] = nil
		} else if p.pivot == uint32(c) {
			above[c], below[c], p.biclique, k.Count = true, true, k.Count, k.Count+1
		} else {
			above[c] = slices.ContainsFunc(g.next.of(uint32(c)), func(to uint32) bool { return above[to] })
		}
	}
	for c, p := range slices.Backward(of) {
		if p == nil {
			continue
		}
		for _, to := range g.next.of(uint32(c)) {
			below[to] = below[to] || below[c]
		}
		if p.pivot == uint32(c) {
			above[c], below[c] = !p.last, p.last
		}
		if above[c] {
			k.put(index.Out, p.biclique, &g.nodes[c])
		} else if below[c] {
			k.put(index.In, p.biclique, &g.nodes[c])
		}
	}
	outside := g.part(func(c int) (kept, starts bool) { return of[c] != nil && !above[c], true })
	aside := g.part(func(c int) (kept, starts bool) { return of[c] != nil && !below[c], above[c] })
	return k.cover(outside) && k.cover(aside)
}

// list gives each start of the pieces that no pivot would help a biclique of its own.
func (k *coverer) list(g *region, of []*piece) bool {
	seen := make([]uint32, len(of))
	var stack []uint32
	for c, p := range of {
		if p == nil || !p.isListed() || g.nodes[c].weight[index.Out] == 0 {
			continue
		}
		work, before := 0, k.Rows()
		for stack = append(stack, uint32(c)); len(stack) > 0; {
			next := g.next.of(stack[len(stack)-1])
			stack, work = stack[:len(stack)-1], work+len(next)
			for _, to := range next {
				if of[to] != nil && seen[to] != uint32(c)+1 {
					seen[to], stack = uint32(c)+1, append(stack, to)
					k.put(index.In, k.Count, &g.nodes[to])
				}
			}
		}
		if k.Rows() > before {
			k.put(index.Out, k.Count, &g.nodes[c])
			k.Count++
		}
		if !k.goesOn(work) {
			return false
		}
	}
	return true
}

// part returns the region of the nodes that are kept, in which only some go on being starts.
func (g *region) part(choose func(c int) (kept, starts bool)) *region {
	part, number := &region{next: lists{offsets: []uint32{0}}}, make([]uint32, len(g.nodes))
	for c, m := range g.nodes {
		kept, starts := choose(c)
		if number[c] = none; !kept {
			continue
		}
		if !starts {
			m.weight[index.Out] = 0
		}
		for _, to := range g.next.of(uint32(c)) {
			if number[to] != none {
				part.next.items = append(part.next.items, number[to])
			}
		}
		number[c], part.nodes = uint32(len(part.nodes)), append(part.nodes, m)
		part.next.offsets = append(part.next.offsets, uint32(len(part.next.items)))
	}
	return part
}
