package index

import (
	"fmt"
	"math"
	"sync/atomic"

	"github.com/zeebo/xxh3"
)

// The sections that hold a graph.
const (
	SectionPredicates = "predicates"
	SectionGraphs     = "graphs"
	SectionCSR        = "csr"
	SectionPartitions = "csr.partitions"
	SectionSets       = "sets"
	SectionSetRanges  = "sets.ranges"

	// PartsPrefix goes before the names of the sections that hold the parts of triple terms.
	PartsPrefix = "parts."
)

// MaxEdges is the most triples that one predicate may have, and also the most
// quads, since positions within a partition are 32 bits.
const MaxEdges = math.MaxUint32

// RecordSize is the size of a partition's record in SectionPartitions.
const RecordSize = 64

// Lists is a partition as sorted, distinct pairs.
type Lists struct {
	// Pairs holds what becomes Edges[Out], Edges[In], EdgeGraphs and GraphEdges.
	Pairs    [4][]uint64
	Inferred []uint64
	// InferredCount is the number of bits set in Inferred.
	InferredCount int
}

// Record says where a partition's arrays are, and how long.
type Record struct {
	// Offset is where the arrays start in SectionCSR.
	Offset uint64
	// checksum is that of the arrays in version 1, and 0 since.
	checksum uint64
	shape
}

type shape struct {
	edges, memberships, inferred uint32
	keys, ranks                  [4]uint32
}

// ParallelFor calls task with each number below n, perhaps side by side.
type ParallelFor func(n int, task func(i int)) error

// Measure returns the record of the partition that Encode will write.
func (l *Lists) Measure(each ParallelFor) (Record, error) {
	s := shape{edges: uint32(len(l.Pairs[0])), memberships: uint32(len(l.Pairs[2])), inferred: uint32(l.InferredCount)}
	err := each(len(l.Pairs), func(i int) {
		keys, ranks := measure(l.Pairs[i])
		s.keys[i], s.ranks[i] = uint32(keys), uint32(ranks)
	})
	return Record{shape: s}, err
}

// Encode writes the partition into r.Size() aligned bytes, and completes the record.
func (l *Lists) Encode(each ParallelFor, r *Record, data []byte) error {
	const pieces = 4
	if err := each(pieces, func(i int) { clear(data[len(data)*i/pieces : len(data)*(i+1)/pieces]) }); err != nil {
		return err
	}
	p := r.layOut(&arrays{data: data})
	err := each(len(l.Pairs), func(i int) { p.adjacencies()[i].csr.fill(l.Pairs[i]) })
	copy(p.inferred.items, l.Inferred)
	return err
}

func (p *Partition) adjacencies() [4]*Adjacency {
	return [4]*Adjacency{&p.Edges[Out], &p.Edges[In], &p.EdgeGraphs, &p.GraphEdges}
}

// Size returns the bytes that the partition's arrays take.
func (s *shape) Size() uint64 {
	var counter arrays
	s.layOut(&counter)
	return counter.at
}

// arrays cuts arrays from data, each padded to 8 bytes. Without data it only counts.
type arrays struct {
	data []byte
	// blocks is for cutArray.
	blocks *blocks
	at     uint64
}

func cutterOf(data Array[byte]) *arrays { return &arrays{data: data.items, blocks: data.blocks} }

func cut[T Number](a *arrays, n, width uint64) []T {
	from := a.at
	if a.at += aligned(n*width, 8); a.data == nil {
		return nil
	}
	return View[T](a.data[from : from+n*width])
}

func cutArray[T Number](a *arrays, n, width uint64) Array[T] {
	return Array[T]{cut[T](a, n, width), a.blocks}
}

func (s *shape) layOut(from *arrays) *Partition {
	p := &Partition{inferredCount: int(s.inferred)}
	for i, adjacency := range p.adjacencies() {
		a := &adjacency.csr
		edges, keys := uint64([...]uint32{s.edges, s.memberships}[i/2]), uint64(s.keys[i])
		a.Keys = cut[ID](from, keys, 4)
		if keys != edges {
			a.Offsets = cut[uint32](from, keys+1, 4)
		}
		a.Neighbours = cut[ID](from, edges, 4)
		a.Ranks = cut[uint64](from, uint64(s.ranks[i]), 8)
	}
	if s.inferred > 0 {
		p.inferred = cutArray[uint64](from, (uint64(s.edges)+63)/64, 8)
	}
	return p
}

func (s *shape) fields() [11]*uint32 {
	return [...]*uint32{&s.edges, &s.memberships, &s.inferred,
		&s.keys[0], &s.keys[1], &s.keys[2], &s.keys[3], &s.ranks[0], &s.ranks[1], &s.ranks[2], &s.ranks[3]}
}

// Put writes the record into RecordSize bytes.
func (r *Record) Put(dst []byte) {
	le.PutUint64(dst, r.Offset)
	le.PutUint64(dst[8:], r.checksum)
	for i, field := range r.fields() {
		le.PutUint32(dst[16+4*i:], *field)
	}
	le.PutUint32(dst[RecordSize-4:], uint32(xxh3.Hash(dst[:RecordSize-4])))
}

// storedCSR is the stored partitions.
type storedCSR struct {
	records, data Array[byte]
	file          *File
}

func (c storedCSR) record(i int) (r Record, err error) {
	src := c.records.Slice(i*RecordSize, (i+1)*RecordSize)
	if le.Uint32(src[RecordSize-4:]) != uint32(xxh3.Hash(src[:RecordSize-4])) {
		return r, damaged("the record of partition %d fails its checksum", i)
	}
	r.Offset, r.checksum = le.Uint64(src), le.Uint64(src[8:])
	for i, field := range r.fields() {
		*field = le.Uint32(src[16+4*i:])
	}
	return r, nil
}

func (c storedCSR) partition(i int, predicate ID) (*Partition, error) {
	r, err := c.record(i)
	if err != nil {
		return nil, err
	}
	size := r.Size()
	if r.Offset%8 != 0 || r.Offset > uint64(c.data.Len()) || size > uint64(c.data.Len())-r.Offset {
		return nil, damaged("partition %d is out of place", i)
	}
	data := c.data.Sub(int(r.Offset), int(r.Offset+size))
	switch {
	case c.file.Version > 1:
	case size > smallPiece:
		c.file.Audit.add(piece{fmt.Sprintf("partition %d", i), data.items, r.checksum})
	case xxh3.Hash(data.items) != r.checksum:
		return nil, damaged("partition %d fails its checksum", i)
	}
	p := r.verifiedIn(data)
	p.Predicate = predicate
	return p, nil
}

// verifiedIn returns the partition whose arrays are data.
func (s *shape) verifiedIn(data Array[byte]) *Partition {
	p := s.layOut(cutterOf(data))
	p.memory = data.blocks
	for _, a := range p.adjacencies() {
		a.verifyBy(data.blocks)
	}
	return p
}

// OpenGraph returns the graph in a store file, which holds that many triples. It reads
// only the list of predicates, under Guard, and the graph lasts as long as the file's bytes.
func OpenGraph(f *File, triples uint64) (*Graph, error) {
	g, err := openPartitions(f, "")
	if err != nil {
		return nil, err
	}
	g.names, g.triples, g.coded.stored = ArrayOf[ID](f, SectionGraphs), triples, openTree(f)
	g.sets = predicateSets{ranges: ArrayOf[byte](f, SectionSetRanges), data: ArrayOf[byte](f, SectionSets)}
	if f.Has(PartsPrefix + SectionPredicates) {
		g.parts, err = openPartitions(f, PartsPrefix)
	}
	return g, err
}

func openPartitions(f *File, prefix string) (*Graph, error) {
	stored := storedCSR{records: ArrayOf[byte](f, prefix+SectionPartitions), data: ArrayOf[byte](f, prefix+SectionCSR), file: f}
	g := &Graph{predicates: View[ID](f.Section(prefix + SectionPredicates)), stored: stored}
	if stored.records.Len() != len(g.predicates)*RecordSize {
		return nil, damaged("its predicates and partitions differ in number")
	}
	g.slots = make([]atomic.Pointer[Partition], len(g.predicates))
	g.load = func(i int) (*Partition, error) { return stored.partition(i, g.predicates[i]) }
	return g, nil
}

// Counts is the size of a predicate's partition.
type Counts struct {
	Triples, Inferred uint64
	// Quads counts a triple once for each graph that holds it.
	Quads uint64
	// Keys counts the distinct subjects (Out) and objects (In).
	Keys [2]uint64
}

// CountsAt returns the counts of Predicates()[i] in a graph from OpenGraph or With, without reading its partition.
// They are zero for a predicate that updates have left with no triple.
func (g *Graph) CountsAt(i int) (Counts, error) {
	l, base := g.layerOf(g.predicates[i])
	if l != nil {
		p, err := l.partition()
		if err != nil {
			return Counts{}, err
		}
		edges := uint64(p.Edges[Out].EdgeCount())
		return Counts{edges, uint64(p.inferredCount), edges + uint64(p.EdgeGraphs.EdgeCount()-p.EdgeGraphs.KeyCount()), [2]uint64{uint64(p.Edges[Out].KeyCount()), uint64(p.Edges[In].KeyCount())}}, nil
	}
	r, err := base.stored.record(Search(base.predicates, g.predicates[i]))
	return Counts{uint64(r.edges), uint64(r.inferred), uint64(r.edges-r.keys[2]) + uint64(r.memberships), [2]uint64{uint64(r.keys[Out]), uint64(r.keys[In])}}, err
}
