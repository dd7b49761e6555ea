package index

import (
	"slices"
	"sync"

	"github.com/zeebo/xxh3"

	"github.com/sprinkledb/sprinkle/huffman"
)

// The sections that hold the three-level index. Their layout is set out in docs/store-format.md.
const (
	sectionTermCodes      = "tree.codes.terms"
	sectionPredicateCodes = "tree.codes.predicates"
	sectionTreeBlocks     = "tree.blocks"
	sectionTreeTop        = "tree.top"
)

// MaxCodedTerms is the most terms that a store with the three-level index may have.
const MaxCodedTerms = 1 << huffman.MaxLength

// batchCells is the most cells that are coded as one batch.
const batchCells = 1 << 16

// trailer ends a block, and gives the lengths of its arrays.
type trailer struct{ subjects, subjectBytes, keys, keyBytes uint64 }

// trailerSize counts one more word: the block's checksum in version 1, and 0 since.
const trailerSize = 40

// TreeWriter writes the three-level index. Its batches can be coded side by side,
// and are merged in order, so it holds little more than one predicate's skip entries.
type TreeWriter struct {
	out        *Writer
	partitions []*Partition
	cellOf     []uint32
	batches    []treeBatch
	alloc      func(n int) ([]uint64, error)

	// The rest is about the block being written.
	start   uint64
	trailer trailer
	offsets []uint64
	sizes   []uint64
}

// treeBatch is the cells from lo up to hi of a partition's subjects or objects.
type treeBatch struct {
	in            *CSR
	objects, last bool
	lo, hi        int
}

// NewTreeWriter starts the index of some partitions, which are in order and not empty.
// a and cellOf come from NewAlphabet. The memory from alloc is used until its next call.
func NewTreeWriter(out *Writer, partitions []*Partition, a *Alphabet, cellOf []uint32, alloc func(n int) ([]uint64, error)) *TreeWriter {
	w := &TreeWriter{out: out, partitions: partitions, cellOf: cellOf, alloc: alloc}
	for _, p := range partitions {
		in := p.Edges[In].Arrays()
		for level, n := range [...]int{len(in.Neighbours), len(in.Keys)} {
			for lo := 0; lo < n; lo += batchCells {
				w.batches = append(w.batches, treeBatch{in, level == 1, lo+batchCells >= n, lo, min(n, lo+batchCells)})
			}
		}
	}
	a.write(out, sectionTermCodes)
	out.Begin(sectionTreeBlocks)
	return w
}

func (a *Alphabet) write(out *Writer, section string) {
	counts := a.Counts()
	out.Section(section, Bytes(counts[:]))
	_ = out.Append(Bytes(a.Terms.All())) // a failure shows in a later call
}

// Batches returns the number of batches.
func (w *TreeWriter) Batches() int { return len(w.batches) }

// Code codes batch i. It is safe for concurrent use.
func (w *TreeWriter) Code(i int, into *Batch) {
	if b := w.batches[i]; b.objects {
		into.codeRuns(w.cellOf, b.in.Keys[b.lo:b.hi], func(k int) uint64 { return b.in.degree(b.lo + k) })
	} else {
		into.code(w.cellOf, b.in.Neighbours[b.lo:b.hi])
	}
}

// Merge adds batch i to the index. It is called for each batch in order.
func (w *TreeWriter) Merge(i int, coded *Batch) (err error) {
	b, size := w.batches[i], &w.trailer.subjectBytes
	if b.objects {
		size = &w.trailer.keyBytes
	} else if b.lo == 0 {
		w.trailer = trailer{subjects: uint64(len(b.in.Neighbours)), keys: uint64(len(b.in.Keys))}
		if w.offsets, err = w.alloc(groupsOf(len(b.in.Neighbours)) + groupsOf(len(b.in.Keys))); err != nil {
			return err
		}
		w.offsets = w.offsets[:0]
	}
	for _, offset := range coded.offsets {
		w.offsets = append(w.offsets, *size+offset)
	}
	*size += uint64(len(coded.cells))
	if err := w.out.Append(coded.cells); err != nil || !b.last {
		return err
	}
	*size += CellSlack
	if err := w.out.Append(make([]byte, CellSlack+-*size&7)); err != nil || !b.objects {
		return err
	}
	_ = w.out.Append(Bytes(w.offsets))
	starts := w.offsets[:groupsOf(len(b.in.Keys))]
	for g := range starts {
		lo, _ := b.in.Bounds(g * Stride)
		starts[g] = uint64(lo)
	}
	_ = w.out.Append(Bytes(starts))
	firsts := View[ID](Bytes(starts))[:len(starts)]
	for g := range firsts {
		firsts[g] = b.in.Keys[g*Stride]
	}
	return w.endBlock(firsts)
}

func (w *TreeWriter) endBlock(firsts []ID) error {
	_ = w.out.Append(Bytes(firsts))
	_ = w.out.Append(make([]byte, len(firsts)%2*4))
	_ = w.out.Append(Bytes([]uint64{w.trailer.subjects, w.trailer.subjectBytes, w.trailer.keys, w.trailer.keyBytes}))
	err := w.out.Append(make([]byte, 8))
	w.sizes, w.start = append(w.sizes, w.out.Offset()-w.start), w.out.Offset()
	return err
}

// Finish writes the top level, whose runs are the predicates' blocks.
func (w *TreeWriter) Finish() error {
	n := len(w.partitions)
	predicates, cells, numbers := make([]ID, n), make([]uint32, n), make([]uint32, n)
	for i, p := range w.partitions {
		predicates[i], cells[i], numbers[i] = p.Predicate, uint32(p.Edges[In].EdgeCount()), uint32(i)
	}
	a, err := alphabetOf(predicates, cells)
	if err != nil {
		return err
	}
	top := newDirectory(a, predicates, cells, numbers, func(i int) uint64 { return w.sizes[i] })
	a.write(w.out, sectionPredicateCodes)
	w.out.Begin(sectionTreeTop)
	w.trailer = trailer{keys: uint64(n), keyBytes: uint64(top.Cells.Len())}
	_ = w.out.Append(slices.Concat(top.Cells.All(), make([]byte, -top.Cells.Len()&7), Bytes(top.Offsets.All()), Bytes(top.Starts.All())))
	return w.endBlock(top.Firsts.All())
}

// storedTree is the three-level index in a file. In version 1, each piece is checked whole on first use.
type storedTree struct {
	file   *File
	blocks Array[byte]
	terms  func() (*Alphabet, error)
	top    func() (*Coded, error)
}

// openTree returns nil if the file has no such index.
func openTree(f *File) *storedTree {
	if !f.Has(sectionTreeTop) {
		return nil
	}
	return &storedTree{
		file:   f,
		blocks: ArrayOf[byte](f, sectionTreeBlocks),
		terms:  sync.OnceValues(func() (*Alphabet, error) { return readAlphabet(f, sectionTermCodes) }),
		top: sync.OnceValues(func() (*Coded, error) {
			a, err := readAlphabet(f, sectionPredicateCodes)
			if err != nil {
				return nil, err
			}
			return readBlock(f, a, ArrayOf[byte](f, sectionTreeTop))
		}),
	}
}

func readAlphabet(f *File, section string) (*Alphabet, error) {
	for _, s := range f.Sections {
		if s.Name == section && f.Version == 1 {
			if err := f.VerifySection(s); err != nil {
				return nil, err
			}
		}
	}
	var counts huffman.Counts
	words := ArrayOf[uint32](f, section)
	copy(counts[:], words.Slice(0, min(len(counts), words.Len())))
	code, err := huffman.New(counts)
	if err != nil || words.Len() != len(counts)+counts.Symbols() {
		return nil, damaged("section %q is not a code", section)
	}
	return &Alphabet{Code: code, Terms: words.Sub(len(counts), words.Len())}, nil
}

func readBlock(f *File, a *Alphabet, block Array[byte]) (*Coded, error) {
	data := block.items
	if len(data) < trailerSize || f.Version == 1 && xxh3.Hash(data[:len(data)-8]) != le.Uint64(data[len(data)-8:]) {
		return nil, damaged("a block of the three-level index fails its checksum")
	}
	words := View[uint64](block.Slice(len(data)-trailerSize, len(data)))
	t, from := trailer{words[0], words[1], words[2], words[3]}, cutterOf(block)
	c := &Coded{Subjects: Level{Alphabet: a, Len: int(t.subjects)}, Objects: Directory{Level: Level{Alphabet: a, Len: int(t.keys)}}}
	groups := uint64(groupsOf(c.Objects.Len))
	c.Subjects.Cells, c.Objects.Cells = cutArray[byte](from, t.subjectBytes, 1), cutArray[byte](from, t.keyBytes, 1)
	c.Subjects.Offsets, c.Objects.Offsets = cutArray[uint64](from, uint64(groupsOf(c.Subjects.Len)), 8), cutArray[uint64](from, groups, 8)
	c.Objects.Starts, c.Objects.Firsts = cutArray[uint64](from, groups, 8), cutArray[ID](from, groups, 4)
	if from.at != uint64(len(data)-trailerSize) {
		return nil, damaged("a block of the three-level index has the wrong size")
	}
	return c, nil
}

func (t *storedTree) part(predicate ID) (*Coded, error) {
	top, err := t.top()
	if err != nil {
		return nil, err
	}
	a, err := t.terms()
	if err != nil {
		return nil, err
	}
	lo, hi := top.Objects.Find(predicate)
	if lo%8 != 0 || lo >= hi || hi > uint64(t.blocks.Len()) {
		return nil, damaged("the three-level index has no block for predicate %d", predicate)
	}
	return readBlock(t.file, a, t.blocks.Sub(int(lo), int(hi)))
}
