package index

import (
	"encoding/binary"
	"math"
	"sync/atomic"

	"github.com/sprinkledb/sprinkle/huffman"
)

// Stride is how many cells lie between skip entries. They make a group, which can be decoded by itself.
const Stride = 32

// CellSlack is how many bytes follow a level's last cell, so that any cell can be read as four.
const CellSlack = 3

// Alphabet is a Huffman code for IDs. Its address identifies it to a device.
type Alphabet struct {
	*huffman.Code
	// Terms lists the IDs by the rank of their codes.
	Terms Array[ID]
	// lookups counts the ranks that have been looked up one by one, until whole is set.
	lookups atomic.Int64
	whole   atomic.Bool
}

// termsOf replaces ranks with their IDs.
func (a *Alphabet) termsOf(ranks []ID) {
	// Verifying a term costs less than this share of testing whether one is verified.
	const share = 8
	if a.Terms.blocks != nil && !a.whole.Load() {
		if share*a.lookups.Add(int64(len(ranks))) < int64(a.Terms.Len()) {
			for i, rank := range ranks {
				ranks[i] = a.Terms.At(int(rank))
			}
			return
		}
		a.Terms.All()
		a.whole.Store(true)
	}
	terms := a.Terms.items
	for i, rank := range ranks {
		ranks[i] = terms[rank]
	}
}

// NewAlphabet makes the code for IDs from 0 with some frequencies, and replaces each
// frequency with the ID's cell. alloc gives the memory for Terms.
func NewAlphabet(frequencies []uint32, alloc func(n int) ([]ID, error)) (*Alphabet, error) {
	counts, err := huffman.Lengths(frequencies, huffman.MaxLength)
	if err != nil {
		return nil, err
	}
	a := &Alphabet{}
	if a.Code, err = huffman.New(counts); err != nil {
		return nil, err
	}
	if a.Terms.items, err = alloc(counts.Symbols()); err != nil {
		return nil, err
	}
	// A cell is one to four bytes, from the top of a word. Its first two bits count the bytes after the first.
	a.Assign(frequencies, a.Terms.items, func(word, length uint32) uint32 { return (length+1)/8<<30 | word })
	return a, nil
}

// alphabetOf makes the code for some sorted IDs, and replaces their frequencies with their cells.
func alphabetOf(ids []ID, frequencies []uint32) (*Alphabet, error) {
	a, err := NewAlphabet(frequencies, func(n int) ([]ID, error) { return make([]ID, n), nil })
	if err != nil {
		return nil, err
	}
	for rank, i := range a.Terms.items {
		a.Terms.items[rank] = ids[i]
	}
	return a, nil
}

// Span returns the least and greatest ID that has a code.
func (a *Alphabet) Span() (lo, hi ID) {
	lo, rank := math.MaxUint32, 0
	for _, n := range a.Counts() {
		if n > 0 {
			lo, hi = min(lo, a.Terms.At(rank)), max(hi, a.Terms.At(rank+int(n)-1))
			rank += int(n)
		}
	}
	return lo, hi
}

// CountCells adds the cells that p gives each ID from first on to its frequency.
func (p *Partition) CountCells(first ID, frequencies []uint32) {
	for d := range p.Edges {
		a := p.Edges[d].Arrays()
		for i := Search(a.Keys, first); i < len(a.Keys) && int(a.Keys[i]-first) < len(frequencies); i++ {
			cells, f := uint32(1), &frequencies[a.Keys[i]-first]
			if Direction(d) == Out && len(a.Offsets) > 0 {
				cells = a.Offsets[i+1] - a.Offsets[i]
			}
			*f += min(cells, math.MaxUint32-*f)
		}
	}
}

func groupsOf(cells int) int { return (cells + Stride - 1) / Stride }

// Level is a list of IDs as cells. The bottom level of the index is one.
type Level struct {
	*Alphabet
	Len   int
	Cells Array[byte]
	// Offsets has a skip entry for each group: where in Cells it starts.
	Offsets Array[uint64]
}

// Groups returns the cells of the groups from first up to end, and CellSlack bytes more.
func (l *Level) Groups(first, end int) []byte {
	to := l.Cells.Len()
	if end < l.Offsets.Len() {
		to = int(l.Offsets.At(end)) + CellSlack
	}
	return l.Cells.Slice(int(l.Offsets.At(first)), to)
}

// Decode fills ids with the entries from position first on.
func (l *Level) Decode(ids []ID, first int) {
	if len(ids) == 0 {
		return
	}
	cells, at, code := l.Groups(first/Stride, groupsOf(first+len(ids))), 0, l.Code
	for range first % Stride {
		at += int(cells[at]>>6) + 1
	}
	for i := range ids {
		cell := binary.BigEndian.Uint32(cells[at : at+4])
		ids[i] = code.Rank(cell << 2 >> 2)
		at += int(cell>>30) + 1
	}
	l.termsOf(ids)
}

// Directory is an upper level of the index. Its IDs are sorted, and each cell goes
// on with a pointer: as a varint, the length of the ID's run in the level below.
type Directory struct {
	Level
	// Firsts and Starts complete the skip entries: a group's first ID, and where that ID's run starts.
	Firsts Array[ID]
	Starts Array[uint64]
}

// Group is a group of a directory, decoded. The run of IDs[i] is from Bounds[i] up to Bounds[i+1].
type Group struct {
	IDs    [Stride]ID
	Bounds [Stride + 1]uint64
}

// GroupOf returns the group that holds id, if any does.
func (d *Directory) GroupOf(id ID) int {
	g := SearchArray(d.Firsts, id)
	if g == d.Firsts.Len() || d.Firsts.At(g) > id {
		g--
	}
	return max(g, 0)
}

// Read decodes group g, and returns its IDs.
func (d *Directory) Read(g int, into *Group) []ID {
	ids, cells, end := into.IDs[:min(Stride, d.Len-g*Stride)], d.Groups(g, g+1), d.Starts.At(g)
	into.Bounds[0] = end
	for i := range ids {
		cell := binary.BigEndian.Uint32(cells)
		cells = cells[cell>>30+1:]
		length, n := binary.Uvarint(cells)
		end, cells = end+length, cells[n:]
		ids[i], into.Bounds[i+1] = d.Rank(cell<<2>>2), end
	}
	d.termsOf(ids)
	return ids
}

// Find returns the bounds of an ID's run, which are equal if it has none.
func (d *Directory) Find(id ID) (lo, hi uint64) {
	if d.Len == 0 {
		return 0, 0
	}
	var group Group
	ids := d.Read(d.GroupOf(id), &group)
	if i := Search(ids, id); i < len(ids) && ids[i] == id {
		return group.Bounds[i], group.Bounds[i+1]
	}
	return 0, 0
}

// Bytes returns the size of the level with its skip entries.
func (l *Level) Bytes() int64 { return int64(l.Cells.Len() + 8*l.Offsets.Len()) }

// Bytes returns the size of the level with its skip entries.
func (d *Directory) Bytes() int64 { return d.Level.Bytes() + int64(12*d.Firsts.Len()) }

// Batch is some whole groups of a level, or its last cells, coded apart from the rest.
// It keeps its memory between uses.
type Batch struct {
	cells   []byte
	offsets []uint64
}

func (b *Batch) reset(n, width int) []byte {
	if need := n*width + CellSlack; cap(b.cells) < need {
		b.cells = make([]byte, need)
	}
	b.offsets = b.offsets[:0]
	return b.cells[:cap(b.cells)]
}

// code makes the cells of ids, where cellOf is indexed by ID.
func (b *Batch) code(cellOf []uint32, ids []ID) {
	cells, at := b.reset(len(ids), 4), 0
	// Fetching a group's cells first lets their cache misses overlap.
	var fetched [Stride]uint32
	for ; len(ids) > 0; ids = ids[min(Stride, len(ids)):] {
		group := fetched[:min(Stride, len(ids))]
		for i, id := range ids[:len(group)] {
			group[i] = cellOf[id]
		}
		b.offsets = append(b.offsets, uint64(at))
		for _, cell := range group {
			binary.BigEndian.PutUint32(cells[at:at+4], cell)
			at += int(cell>>30) + 1
		}
	}
	b.cells = cells[:at]
}

// codeRuns is code for a directory, where length(i) is that of the run of ids[i].
func (b *Batch) codeRuns(cellOf []uint32, ids []ID, length func(i int) uint64) {
	cells, at := b.reset(len(ids), 4+binary.MaxVarintLen64), 0
	for i, id := range ids {
		if i%Stride == 0 {
			b.offsets = append(b.offsets, uint64(at))
		}
		binary.BigEndian.PutUint32(cells[at:], cellOf[id])
		at += int(cellOf[id]>>30) + 1
		at += binary.PutUvarint(cells[at:], length(i))
	}
	b.cells = cells[:at]
}

// asLevel returns a batch that holds all n cells of a level.
func (b *Batch) asLevel(a *Alphabet, n int) Level {
	return Level{a, n, InMemory(append(b.cells[:len(b.cells):len(b.cells)], make([]byte, CellSlack)...)), InMemory(b.offsets)}
}

// newDirectory codes sorted IDs, where ids[i] has the cell cellOf[numbers[i]].
func newDirectory(a *Alphabet, ids []ID, cellOf, numbers []uint32, length func(i int) uint64) Directory {
	var b Batch
	b.codeRuns(cellOf, numbers, length)
	d, start := Directory{Level: b.asLevel(a, len(ids))}, uint64(0)
	for i, id := range ids {
		if i%Stride == 0 {
			d.Firsts.items, d.Starts.items = append(d.Firsts.items, id), append(d.Starts.items, start)
		}
		start += length(i)
	}
	return d
}
