package index

import (
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func fileOf(t *testing.T, write func(*Writer)) []byte {
	t.Helper()
	var file memoryFile
	out := NewWriter(&file)
	write(out)
	if _, err := out.Finish(); err != nil {
		t.Fatal(err)
	}
	return file
}

func mustParse(t *testing.T, data []byte) *File {
	t.Helper()
	f, err := Parse(data)
	if err != nil {
		t.Fatal(err)
	}
	return f
}

func TestAnArrayVerifiesWhatItHandsOutAndNoMore(t *testing.T) {
	const perBlock = BlockSize / 4
	numbers := make([]ID, 130*perBlock+5)
	for i := range numbers {
		numbers[i] = ID(2 * i)
	}
	data := fileOf(t, func(out *Writer) {
		out.Section("empty", nil)
		out.Begin("numbers")
		for part := range slices.Chunk(Bytes(numbers), 3001) {
			_ = out.Append(part)
		}
	})
	const spoilt = 64
	data[headerSize+spoilt*BlockSize+9] ^= 1
	for _, c := range []struct {
		lo, hi int
		sound  bool
	}{
		{0, spoilt * perBlock, true}, {(spoilt + 1) * perBlock, len(numbers), true}, {spoilt*perBlock + 9, spoilt*perBlock + 9, true},
		{3, spoilt*perBlock + 1, false}, {(spoilt+1)*perBlock - 1, len(numbers), false}, {0, len(numbers), false},
	} {
		f := mustParse(t, data)
		err := Guard(func() error {
			if !slices.Equal(ArrayOf[ID](f, "numbers").Sub(c.lo, c.hi).All(), numbers[c.lo:c.hi]) {
				t.Errorf("%v: other numbers", c)
			}
			return nil
		})
		if errors.Is(err, ErrDamaged) == c.sound || !errors.Is(f.Audit.Err(), err) {
			t.Errorf("%v: got %v, and the file remembers %v", c, err, f.Audit.Err())
		}
	}
}

func TestSectionsSayWhoMayPassOverThem(t *testing.T) {
	for _, r := range []Requirement{0, ToRewrite, ToRead} {
		data := fileOf(t, func(out *Writer) {
			out.Section("later", []byte("x"))
			out.Require(r)
		})
		f, err := Parse(data)
		if errors.Is(err, ErrNewer) != (r == ToRead) || err == nil && errors.Is(f.Allows(ToRewrite), ErrNewer) != (r == ToRewrite) {
			t.Errorf("requirement %d: got %v", r, err)
		}
		if _, err := Parse(append(data, "a log"...)); r == ToRead && !strings.Contains(err.Error(), `"later"`) || r != ToRead && !errors.Is(err, ErrDamaged) {
			t.Errorf("requirement %d, with bytes past the end: got %v", r, err)
		}
	}
}

// A reading is some look-ups, and returns all that they found.
type reading func(a *Adjacency, keys []ID) []ID

var readings = map[string]reading{
	"one by one": func(a *Adjacency, keys []ID) (found []ID) {
		for _, key := range keys {
			found = append(append(found, ID(a.Find(key)), ID(a.Degree(key)), ID(a.Edge(key, key))), a.Run(key)...)
			found = append(found, a.KeyOf(int(key)%a.EdgeCount()), ID(SearchArray(a.KeyList(), key)))
		}
		return found
	},
	"ArraysFor": func(a *Adjacency, keys []ID) (found []ID) {
		c := a.ArraysFor(keys)
		for _, key := range keys {
			found = append(append(found, ID(c.Find(key)), ID(c.Edge(key, key))), c.Run(key)...)
		}
		return found
	},
	"Locate": func(a *Adjacency, keys []ID) (found []ID) {
		lo, hi := make([]uint32, len(keys)), make([]uint32, len(keys))
		neighbours := a.Locate(keys, lo, hi)
		for i := range keys {
			found = append(append(found, 0), neighbours[lo[i]:hi[i]]...)
		}
		return found
	},
	"Spans": func(a *Adjacency, keys []ID) []ID {
		lo, hi := make([]uint32, len(keys)), make([]uint32, len(keys))
		a.Spans(keys, lo, hi)
		for i := range hi {
			hi[i] -= lo[i]
		}
		return hi
	},
}

func TestAnAdjacencyReadsOnlyWhatItHasVerified(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	each := func(n int, task func(int)) error {
		for i := range n {
			task(i)
		}
		return nil
	}
	for _, shape := range []struct{ gap, degree uint32 }{{20, 1}, {20, 4}, {500, 1}, {500, 4}} {
		var l Lists
		for key := ID(1000); len(l.Pairs[0]) < 40_000; key += 1 + r.Uint32N(shape.gap) {
			for n := range 1 + r.Uint32N(shape.degree) {
				l.Pairs[0] = append(l.Pairs[0], Pair(key, key+n))
			}
		}
		l.Pairs[1] = l.Pairs[0]
		record, _ := l.Measure(each)
		arrays := make([]byte, record.Size())
		_ = l.Encode(each, &record, arrays)
		whole, inMemory := fileOf(t, func(out *Writer) { out.Section(SectionCSR, arrays) }), NewAdjacency(l.Pairs[0])
		open := func(data []byte) (*File, *Adjacency) {
			f := mustParse(t, data)
			a := &record.layOut(cutterOf(ArrayOf[byte](f, SectionCSR))).Edges[Out]
			a.verifyBy(f.Sections[0].blocks)
			return f, a
		}
		span := ID(l.Pairs[0][len(l.Pairs[0])-1]>>32) + 2000
		for round := range 20 {
			keys, first := make([]ID, []int{1, 5, 40, 300}[round%4]), r.Uint32N(span)*uint32(min(round/4, 1))
			for i := range keys {
				keys[i] = first + r.Uint32N(span>>(round%5*2))
			}
			for name, read := range readings {
				// What a first reading leaves unverified is spoilt before a second.
				f, a := open(whole)
				want, spoilt := read(&inMemory, keys), slices.Clone(whole)
				read(a, keys)
				for block := range int(blocksIn(record.Size())) {
					if !f.Sections[0].IsVerified(block) {
						clear(spoilt[headerSize+block*BlockSize : headerSize+min((block+1)*BlockSize, len(arrays))])
					}
				}
				if _, a = open(spoilt); !slices.Equal(read(a, keys), want) {
					t.Fatalf("%v, round %d: %s read what it had not verified", shape, round, name)
				}
			}
		}
	}
}
