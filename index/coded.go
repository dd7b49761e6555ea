package index

import (
	"math/bits"
	"slices"
	"sync"
	"sync/atomic"
)

// Coded is one predicate's part of the three-level index: its objects, and for each
// its subjects, both in ID order. It never changes, and its address identifies it to a device.
type Coded struct {
	Objects Directory
	// Subjects holds the runs one after another, so its positions are those of the neighbours of Edges[In].
	Subjects Level
}

// NewCoded codes edges from objects to subjects, with an alphabet of their own. weight,
// unless nil, gives the frequency of the i-th least ID in place of its number of cells.
func NewCoded(edges *Adjacency, weight func(i int) uint32) (*Coded, error) {
	in := edges.Arrays()
	numbers := slices.Concat(in.Keys, in.Neighbours)
	ids := Renumber(numbers)
	cells := make([]uint32, len(ids))
	for _, n := range numbers {
		cells[n]++
	}
	for i := 0; weight != nil && i < len(cells); i++ {
		cells[i] = weight(i)
	}
	a, err := alphabetOf(ids, cells)
	if err != nil {
		return nil, err
	}
	var subjects Batch
	subjects.code(cells, numbers[len(in.Keys):])
	return &Coded{newDirectory(a, in.Keys, cells, numbers[:len(in.Keys)], in.degree), subjects.asLevel(a, len(in.Neighbours))}, nil
}

func (a *CSR) degree(i int) uint64 {
	lo, hi := a.Bounds(i)
	return uint64(hi - lo)
}

// codedParts is what a graph knows of its three-level index.
type codedParts struct {
	// stored is nil for a graph whose file has none, and for a view.
	stored *storedTree
	// whole is the graph that a view is of.
	whole *Graph
	parts sync.Map
}

type codedPart struct {
	get func() (*Coded, error)
	// read counts the cells that queries have read in place of the CSR.
	read atomic.Int64
}

func (g *Graph) codedPart(predicate ID) *codedPart {
	if l, base := g.layerOf(predicate); l == nil && base != g {
		return base.codedPart(predicate)
	}
	if part, ok := g.coded.parts.Load(predicate); ok {
		return part.(*codedPart)
	}
	part, _ := g.coded.parts.LoadOrStore(predicate, &codedPart{get: sync.OnceValues(func() (*Coded, error) {
		if g.coded.stored != nil {
			return g.coded.stored.part(predicate)
		}
		p, err := g.Partition(predicate)
		if p == nil {
			return nil, err
		}
		if whole := g.coded.whole; whole != nil {
			if all, _ := whole.Partition(predicate); all == p {
				return whole.Coded(predicate)
			}
		}
		return NewCoded(&p.Edges[In], nil)
	})})
	return part.(*codedPart)
}

// Coded returns a predicate's part of the three-level index, or nil if it has no
// triples. A graph that has none stored codes it on first use.
func (g *Graph) Coded(predicate ID) (*Coded, error) {
	if _, ok := slices.BinarySearch(g.predicates, predicate); !ok {
		return nil, nil
	}
	return g.codedPart(predicate).get()
}

// HasCoded reports whether the three-level index is stored, so that Coded costs little.
func (g *Graph) HasCoded() bool {
	return g.coded.stored != nil || g.changes != nil && g.changes.base.HasCoded()
}

// IsView reports whether the graph is part of another, from Restrict.
func (g *Graph) IsView() bool { return g.coded.whole != nil }

// Distinct appends the distinct IDs of a list to dst, in order.
func Distinct(dst, list []ID) []ID {
	if len(list) == 0 {
		return dst
	}
	first := slices.Min(list)
	span := int(slices.Max(list)-first) + 1
	if len(list) < span/1024 {
		return append(dst, slices.Compact(slices.Sorted(slices.Values(list)))...)
	}
	marks := make([]uint64, (span+63)/64)
	for _, id := range list {
		marks[(id-first)>>6] |= 1 << ((id - first) & 63)
	}
	n := 0
	for _, w := range marks {
		n += bits.OnesCount64(w)
	}
	dst = slices.Grow(dst, n)
	for i, w := range marks {
		for ; w != 0; w &= w - 1 {
			dst = append(dst, first+ID(i<<6+bits.TrailingZeros64(w)))
		}
	}
	return dst
}

// Renumber returns the distinct IDs of a list in order, and replaces each with its position there.
func Renumber(list []ID) []ID {
	a := CSR{Keys: Distinct(nil, list)}
	if n := len(a.Keys); n > 0 {
		if words := int(a.Keys[n-1]>>5-a.Keys[0]>>5) + 1; words <= rankSparsity*len(list) {
			a.Ranks = make([]uint64, words)
			a.rank()
		}
	}
	for i, id := range list {
		list[i] = ID(a.Find(id))
	}
	return a.Keys
}

// decode fills the zeroed arrays of both directions, which have the right lengths unless the store is damaged.
func (c *Coded) decode(edges *[2]Adjacency) error {
	out, in := &edges[Out].csr, &edges[In].csr
	if c.Objects.Len != len(in.Keys) || c.Subjects.Len != len(in.Neighbours) {
		return damaged("the three-level index and a partition's record disagree")
	}
	var group Group
	for g := range c.Objects.Firsts.Len() {
		n := copy(in.Keys[g*Stride:], c.Objects.Read(g, &group))
		for i := 1; i <= n && len(in.Offsets) > 0; i++ {
			in.Offsets[g*Stride+i] = uint32(group.Bounds[i])
		}
	}
	in.rank()
	c.Subjects.Decode(in.Neighbours, 0)
	if len(Distinct(out.Keys[:0:len(out.Keys)], in.Neighbours)) != len(out.Keys) {
		return damaged("the three-level index and a partition's record disagree")
	}
	out.rank()
	// Offsets[k+1] is the start of run k, until filling the run moves it to the end.
	if len(out.Offsets) > 0 {
		for _, subject := range in.Neighbours {
			out.Offsets[out.Find(subject)+1]++
		}
		start := uint32(0)
		for k, n := range out.Offsets {
			out.Offsets[k], start = start, start+n
		}
	}
	for i, object := range in.Keys {
		for _, subject := range in.RunAt(i) {
			at := out.Find(subject)
			if len(out.Offsets) > 0 {
				next := &out.Offsets[at+1]
				at = int(*next)
				*next++
			}
			out.Neighbours[at] = object
		}
	}
	return nil
}

// Check reads every group through its skip entry, and returns ErrDamaged unless they hold those edges.
func (c *Coded) Check(edges *Adjacency) error {
	in := edges.Arrays()
	sound := c.Objects.Len == len(in.Keys) && c.Subjects.Len == len(in.Neighbours)
	var group Group
	for g := 0; sound && g < c.Objects.Firsts.Len(); g++ {
		for i, id := range c.Objects.Read(g, &group) {
			lo, hi := in.Bounds(g*Stride + i)
			sound = sound && id == in.Keys[g*Stride+i] && group.Bounds[i] == uint64(lo) && group.Bounds[i+1] == uint64(hi)
		}
		sound = sound && c.Objects.Firsts.At(g) == group.IDs[0]
	}
	for at := 0; sound && at < c.Subjects.Len; at += Stride {
		ids := group.IDs[:min(Stride, c.Subjects.Len-at)]
		c.Subjects.Decode(ids, at)
		sound = slices.Equal(ids, in.Neighbours[at:at+len(ids)])
	}
	if !sound {
		return damaged("the three-level index disagrees with a partition")
	}
	return nil
}
