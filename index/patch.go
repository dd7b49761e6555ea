package index

import (
	"cmp"
	"fmt"
	"slices"
)

// patch returns a partition with a layer of changes. The result is laid out as a stored partition is, but
// only the places of the changes are worked out here, and a block of it is filled when it is read.
func patch(old *Partition, predicate ID, l *layer, owed *debt) (*Partition, error) {
	p := patcher{old: old, inferred: old.inferredCount}
	for rows := l.rows[Out](); len(rows) > 0; {
		triple := tripleAt(rows)
		p.change(triple)
		rows = rows[len(triple):]
	}
	p.marks.keep(old.Edges[Out].EdgeCount(), 0)
	for _, q := range l.rows[In]() {
		if e, there := old.Edges[In].place(q.S, q.O); there == (q.G == Gone) {
			p.edits[In] = append(p.edits[In], e.to(q.S, q.O, there))
		}
	}
	if !p.remarked && len(p.edits[Out])+len(p.edits[edgeGraphs]) == 0 {
		return old, nil
	}
	slices.SortStableFunc(p.edits[graphEdges], func(a, b edit) int { return cmp.Compare(a.key, b.key) })
	return p.layOut(predicate, owed)
}

// The places in Partition.adjacencies after Out and In.
const (
	edgeGraphs = 2 + iota
	graphEdges
)

type patcher struct {
	old   *Partition
	edits [4][]edit
	// marks has 1 for each edge that is inferred, and 0 for the others.
	marks    splice
	inferred int
	remarked bool
}

// An edit adds an edge to an adjacency, or removes one.
type edit struct {
	// key and neighbour are as the result has them.
	key, neighbour ID
	// keyAt and at are where the two are in the old arrays, or would be.
	keyAt, at      uint32
	oldKey, remove bool
}

func (e edit) to(key, neighbour ID, remove bool) edit {
	e.key, e.neighbour, e.remove = key, neighbour, remove
	return e
}

// start returns where the run of key number i starts, or the last ends.
func (a *Adjacency) start(i int) int {
	if a.IsFunctional() {
		return i
	}
	return int(a.offsetList().At(i))
}

func (a *Adjacency) offsetList() Array[uint32] { return Array[uint32]{a.csr.Offsets, a.unverified()} }

// placeKey returns where a key that the adjacency lacks would go: before any that is at least key.
func (a *Adjacency) placeKey(key ID) edit {
	i := a.KeyCount()
	if i > 0 && a.KeyList().At(i-1) >= key { // new terms come last
		i = SearchArray(a.KeyList(), key)
	}
	return edit{keyAt: uint32(i), at: uint32(a.start(i))}
}

// place returns where an edge is, or would be.
func (a *Adjacency) place(key, neighbour ID) (e edit, there bool) {
	i := a.Find(key)
	if i < 0 {
		return a.placeKey(key), false
	}
	lo, hi := a.Bounds(i)
	run := a.NeighbourList().Sub(lo, hi)
	at := SearchArray(run, neighbour)
	return edit{keyAt: uint32(i), at: uint32(lo + at), oldKey: true}, at < run.Len() && run.At(at) == neighbour
}

// change takes the rows of the next triple.
func (p *patcher) change(rows []Quad) {
	q := rows[0]
	e, there := p.old.Edges[Out].place(q.S, q.O)
	if there == (q.G == Gone) {
		p.edits[Out] = append(p.edits[Out], e.to(q.S, q.O, there))
	}
	was, is := there && p.old.IsInferred(int(e.at)), q.G == Inferred
	p.marks.keep(int(e.at), 0)
	edge := ID(p.marks.length)
	if there {
		p.marks.skip()
	}
	if q.G != Gone {
		p.marks.put(bit(is))
	}
	p.inferred, p.remarked = p.inferred+int(bit(is))-int(bit(was)), p.remarked || was != is

	var had []ID
	if there {
		had = p.old.EdgeGraphs.Run(e.at)
	}
	if q.G >= Inferred || q.G == 0 && len(rows) == 1 {
		rows = nil
	}
	for len(had)+len(rows) > 0 {
		switch {
		case len(rows) == 0 || len(had) > 0 && had[0] < rows[0].G:
			p.member(e.at, there, edge, had[0])
			had = had[1:]
		case len(had) == 0 || rows[0].G < had[0]:
			p.member(e.at, there, edge, rows[0].G)
			rows = rows[1:]
		default:
			had, rows = had[1:], rows[1:]
		}
	}
}

// member puts an edge in a graph if it was not, and takes it out if it was. The old edges had it at a position, or would have.
func (p *patcher) member(at ID, there bool, edge, graph ID) {
	e, was := p.old.EdgeGraphs.placeKey(at), false
	if there {
		e, was = p.old.EdgeGraphs.place(at, graph)
	}
	back, _ := p.old.GraphEdges.place(graph, at)
	p.edits[edgeGraphs], p.edits[graphEdges] = append(p.edits[edgeGraphs], e.to(edge, graph, was)), append(p.edits[graphEdges], back.to(graph, edge, was))
}

func bit(b bool) uint32 {
	if b {
		return 1
	}
	return 0
}

// spliced is the arrays of an adjacency after some edits.
type spliced struct {
	keys, offsets, neighbours splice
	// flipped has the keys that have come or gone.
	flipped []ID
}

func (s *spliced) apply(a *Adjacency, edits []edit) {
	s.keys.older, s.offsets.older, s.neighbours.older = wordsOf(a.KeyList()), wordsOf(a.offsetList()), wordsOf(a.NeighbourList())
	if a.IsFunctional() {
		s.offsets.older = counting
	}
	shift := uint32(0)
	for len(edits) > 0 {
		first := edits[0]
		i := int(first.keyAt)
		s.keys.keep(i, 0)
		s.offsets.keep(i, shift)
		start := uint32(a.start(i)) + shift
		if first.oldKey {
			s.keys.skip()
			s.offsets.skip()
			i++
		}
		for ; len(edits) > 0 && edits[0].key == first.key && edits[0].keyAt == first.keyAt && edits[0].oldKey == first.oldKey; edits = edits[1:] {
			if s.neighbours.keep(int(edits[0].at), 0); edits[0].remove {
				s.neighbours.skip()
				shift--
			} else {
				s.neighbours.put(edits[0].neighbour)
				shift++
			}
		}
		stays := uint32(a.start(i))+shift != start
		if stays {
			s.keys.put(first.key)
			s.offsets.put(start)
		}
		if stays != first.oldKey {
			s.flipped = append(s.flipped, first.key)
		}
	}
	s.keys.keep(a.KeyCount(), 0)
	s.offsets.keep(a.KeyCount()+1, shift)
	s.neighbours.keep(a.EdgeCount(), 0)
}

func (p *patcher) layOut(predicate ID, owed *debt) (*Partition, error) {
	var all [4]spliced
	for i, a := range p.old.adjacencies() {
		all[i].apply(a, p.edits[i])
	}
	edges, members := &all[Out].neighbours, &all[edgeGraphs].neighbours
	if max(edges.length, members.length) > MaxEdges {
		return nil, fmt.Errorf("updates have given a predicate over %d statements, which is past the limit", uint64(MaxEdges))
	}
	if p.old.EdgeGraphs.KeyCount() > 0 {
		all[edgeGraphs].keys.older, all[graphEdges].neighbours.older = edges.moved(all[edgeGraphs].keys.older), edges.moved(all[graphEdges].neighbours.older)
	}
	s := shape{edges: uint32(edges.length), memberships: uint32(members.length), inferred: uint32(p.inferred)}
	f, at := &filler{source: p.old, debt: owed}, 0
	add := func(n int, contents words) {
		f.arrays, at = append(f.arrays, filledArray{at, at + n, contents}), at+n+n%2
	}
	for i, old := range p.old.adjacencies() {
		a := &all[i]
		s.keys[i], s.ranks[i] = uint32(a.keys.length), uint32(rankWords(&a.keys, old.HasRanks()))
		if add(a.keys.length, a.keys.read); a.keys.length != a.neighbours.length {
			add(a.offsets.length, a.offsets.read)
		}
		add(a.neighbours.length, a.neighbours.read)
		if i == edgeGraphs || !old.HasRanks() { // edges have new numbers
			old = nil
		}
		add(2*int(s.ranks[i]), a.ranks(old))
	}
	if marks := p.marks; s.inferred > 0 {
		add(2*((edges.length+63)/64), packed(&marks, p.old.inferred))
	}
	data, err := f.memory(int(s.Size()))
	if err != nil {
		return nil, err
	}
	part := s.verifiedIn(data)
	part.Predicate = predicate
	return part, nil
}
