package index

import (
	"errors"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/sprinkledb/sprinkle/huffman"
)

// memoryFile is a file that grows as it is written.
type memoryFile []byte

func (f *memoryFile) WriteAt(p []byte, at int64) (int, error) {
	*f = append(*f, make([]byte, max(0, int(at)+len(p)-len(*f)))...)
	return copy((*f)[at:], p), nil
}

// codeToFile writes the three-level index of a graph whose IDs are below terms.
func codeToFile(t *testing.T, g *Graph, terms int, adjust func([]uint32)) *File {
	t.Helper()
	var partitions []*Partition
	cells := make([]uint32, terms)
	for _, predicate := range g.Predicates() {
		p, _ := g.Partition(predicate)
		p.CountCells(0, cells)
		partitions = append(partitions, p)
	}
	adjust(cells)
	a, err := NewAlphabet(cells, func(n int) ([]ID, error) { return make([]ID, n), nil })
	if err != nil {
		t.Fatal(err)
	}
	var file memoryFile
	var batch Batch
	out := NewWriter(&file)
	w := NewTreeWriter(out, partitions, a, cells, func(n int) ([]uint64, error) { return make([]uint64, n), nil })
	for i := range w.Batches() {
		w.Code(i, &batch)
		err = errors.Join(err, w.Merge(i, &batch))
	}
	err = errors.Join(err, w.Finish())
	_, finishErr := out.Finish()
	f, parseErr := Parse(file)
	if err := errors.Join(err, finishErr, parseErr); err != nil {
		t.Fatal(err)
	}
	return f
}

func blank(a Adjacency) Adjacency {
	c := a.Arrays()
	zeros := func(like []ID) []ID { return append(like[:0:0], make([]ID, len(like))...) }
	return Adjacency{csr: CSR{zeros(c.Keys), zeros(c.Offsets), zeros(c.Neighbours), append(c.Ranks[:0:0], make([]uint64, len(c.Ranks))...)}}
}

func checkRoundTrip(t *testing.T, triples []Triple, terms int, adjust func([]uint32)) (counts huffman.Counts) {
	t.Helper()
	g := FromTriples(triples)
	stored := openTree(codeToFile(t, g, terms, adjust))
	for _, predicate := range g.Predicates() {
		p, _ := g.Partition(predicate)
		fromFile, err := stored.part(predicate)
		alone, aloneErr := g.Coded(predicate)
		if err := errors.Join(err, aloneErr); err != nil {
			t.Fatal(err)
		}
		for _, c := range []*Coded{fromFile, alone} {
			edges := [2]Adjacency{blank(p.Edges[Out]), blank(p.Edges[In])}
			if err := errors.Join(c.Check(&p.Edges[In]), c.decode(&edges)); err != nil || !reflect.DeepEqual(edges, p.Edges) {
				t.Fatalf("predicate %d did not come back: %v", predicate, err)
			}
			for object := range ID(min(terms, 300)) {
				lo, hi := c.Objects.Find(object)
				run := make([]ID, hi-lo)
				if c.Subjects.Decode(run, int(lo)); !slices.Equal(run, p.Edges[In].Run(object)) {
					t.Fatalf("predicate %d, object %d: subjects %v, want %v", predicate, object, run, p.Edges[In].Run(object))
				}
			}
		}
		counts = fromFile.Objects.Counts()
	}
	return counts
}

func asCounted([]uint32) {}

func randomEdges(r *rand.Rand, n int, predicates, terms uint32) []Triple {
	triples := make([]Triple, n)
	for i := range triples {
		triples[i] = Triple{1 + r.Uint32N(terms-1), 1 + r.Uint32N(predicates), 1 + r.Uint32N(1+r.Uint32N(terms-1)>>r.IntN(12))}
	}
	return triples
}

func TestRandomGraphsComeBackFromTheCodedIndex(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for range 40 {
		terms := 2 + r.Uint32N(1<<r.IntN(17))
		checkRoundTrip(t, randomEdges(r, r.IntN(1<<r.IntN(12)), 1+r.Uint32N(1<<r.IntN(8)), terms), int(terms), asCounted)
	}
}

func TestOneSymbolComesBack(t *testing.T) {
	if counts := checkRoundTrip(t, []Triple{{3, 3, 3}}, 4, asCounted); counts.Symbols() != 1 {
		t.Errorf("%d symbols", counts.Symbols())
	}
}

func TestAHubAndLevelsOfSeveralBatchesComeBack(t *testing.T) {
	var triples []Triple
	for v := range ID(batchCells + Stride + 1) {
		triples = append(triples, Triple{v + 1, 1, 7}, Triple{7, 1, v + 1})
	}
	if counts := checkRoundTrip(t, triples, batchCells+2*Stride, asCounted); counts[2]+counts[1] != 1 {
		t.Errorf("the hub has no short code: %v", counts)
	}
}

func TestTheLongestCodesComeBack(t *testing.T) {
	counts := checkRoundTrip(t, randomEdges(rand.New(rand.NewPCG(2, 2)), 2000, 3, 200), 200, func(frequencies []uint32) {
		for id := range frequencies {
			frequencies[id] = max(1, uint32(1<<31)>>id)
		}
	})
	if counts[1] == 0 || counts[huffman.MaxLength] == 0 {
		t.Errorf("the codes do not span every size of cell: %v", counts)
	}
}

func TestEveryDamagedByteOfTheCodedIndexIsFound(t *testing.T) {
	g := FromTriples(randomEdges(rand.New(rand.NewPCG(3, 3)), 200, 2, 50))
	f := codeToFile(t, g, 50, asCounted)
	for _, s := range f.Sections {
		for at := s.Offset; at < s.Offset+s.Size; at++ {
			f.data[at] ^= 0x10
			err := Guard(func() error {
				reopened, err := Parse(f.data)
				if err != nil {
					return err
				}
				stored := openTree(reopened)
				for predicate := ID(1); predicate <= 2 && err == nil; predicate++ {
					p, _ := g.Partition(predicate)
					var c *Coded
					if c, err = stored.part(predicate); err == nil {
						_ = c.Check(&p.Edges[In]) // it reads every group, and only a checksum counts here
					}
				}
				return err
			})
			if !errors.Is(err, ErrDamaged) {
				t.Fatalf("byte %d of %s went unnoticed", at-s.Offset, s.Name)
			}
			f.data[at] ^= 0x10
		}
	}
}
