package index

import (
	"slices"

	"github.com/zeebo/xxh3"
)

// sectionMarks takes the place of SectionCSR in the compact layout. It holds what is left of
// each partition without its edges: the graphs that they are in, and which are inferred.
const sectionMarks = "marks"

// WriteMarks writes the sections that the compact layout keeps of a graph from OpenGraph.
func (g *Graph) WriteMarks(out *Writer) error {
	out.Section(SectionPredicates, Bytes(g.predicates))
	out.Begin(sectionMarks)
	records := make([]byte, g.stored.records.Len())
	for i := range g.predicates {
		r, err := g.stored.record(i)
		if err != nil {
			return err
		}
		marks := g.stored.data.Slice(int(r.Offset+r.edgesOnly().Size()), int(r.Offset+r.Size()))
		r.Offset = out.Offset()
		r.Put(records[i*RecordSize:])
		if err := out.Append(marks); err != nil {
			return err
		}
	}
	out.Section(SectionPartitions, records)
	return nil
}

// edgesOnly returns the shape of the arrays that come before the marks.
func (s *shape) edgesOnly() *shape {
	return &shape{edges: s.edges, keys: [4]uint32{s.keys[Out], s.keys[In]}, ranks: [4]uint32{s.ranks[Out], s.ranks[In]}}
}

// OpenCompact is OpenGraph for the compact layout. A partition is decoded on first
// use, into zeroed words from alloc, which must be safe for concurrent use.
func OpenCompact(f *File, triples uint64, alloc func(words int) ([]uint64, error)) (*Graph, error) {
	g, err := OpenGraph(f, triples)
	if err != nil {
		return nil, err
	}
	if !g.HasCoded() {
		return nil, damaged("it has no three-level index")
	}
	g.compact = true
	all := ArrayOf[byte](f, sectionMarks)
	g.load = func(i int) (*Partition, error) {
		r, err := g.stored.record(i)
		if err != nil {
			return nil, err
		}
		size := r.Size() - r.edgesOnly().Size()
		if r.Offset > uint64(all.Len()) || size > uint64(all.Len())-r.Offset {
			return nil, damaged("the marks of partition %d are out of place", i)
		}
		marks := all.Slice(int(r.Offset), int(r.Offset+size))
		if f.Version == 1 && xxh3.Hash(marks) != r.checksum {
			return nil, damaged("the marks of partition %d fail their checksum", i)
		}
		c, err := g.Coded(g.predicates[i])
		if err != nil {
			return nil, err
		}
		words, err := alloc(int(r.Size() / 8))
		if err != nil {
			return nil, err
		}
		copy(Bytes(words)[r.Size()-size:], marks)
		p := r.layOut(&arrays{data: Bytes(words)})
		p.Predicate = g.predicates[i]
		return p, c.decode(&p.Edges)
	}
	return g, nil
}

// IsCompact reports whether the graph is from OpenCompact.
func (g *Graph) IsCompact() bool { return g.compact }

// IsDecoded reports whether Partition costs little for a predicate.
func (g *Graph) IsDecoded(predicate ID) bool {
	if !g.compact {
		return true
	}
	if l, base := g.layerOf(predicate); base != g {
		return l != nil || base.IsDecoded(predicate) // what has changed is in no stored index
	}
	i, ok := slices.BinarySearch(g.predicates, predicate)
	return !ok || g.slots[i].Load() != nil
}

// Spend adds to the cells that queries have read for want of a predicate's CSR, and returns their total.
func (g *Graph) Spend(predicate ID, cells int64) int64 { return g.codedPart(predicate).read.Add(cells) }
