package dict

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/sprinkledb/sprinkle/host/internal/base/spill"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/index"
)

// randomKeys has repeats, long shared prefixes, keys that are prefixes of others,
// zero bytes, long keys, and several spellings of language tags.
func randomKeys(seed uint64, n int) [][]byte {
	r := rand.New(rand.NewPCG(seed, 0))
	pick := func(choices ...string) string { return choices[r.IntN(len(choices))] }
	keys := make([][]byte, n)
	for i := range keys {
		text := fmt.Sprint(r.IntN(n/20+1)) + pick("", "", "\x00", "\x00en", "\x00en\x01E", "é")
		var t rdf.Term
		switch r.IntN(14) {
		case 0:
			t = rdf.Blank(fmt.Sprint("n", r.IntN(n)))
		case 1:
			t = rdf.TypedLiteral(fmt.Sprint(r.IntN(n)-n/2), term.XSD+pick("integer", "double", "gYear"))
		case 2:
			t = rdf.TypedLiteral(fmt.Sprintf("%04d-01-02", r.IntN(3000)), term.XSD+"date")
		case 3, 4:
			t = rdf.LangLiteral(text, pick("en", "EN", "En", "en-gb", "en-GB", "de"))
		case 5:
			t = rdf.Literal(strings.Repeat("x", r.IntN(2)*r.IntN(300)+r.IntN(1000)/999*20000) + text)
		case 6: // some end just past the head, in the tag or in its spelling
			t = rdf.LangLiteral(strings.Repeat("y", headBytes-12+r.IntN(14)), pick("en", "EN", "En", "en-gb", "en-GB"))
		case 7:
			t = rdf.TripleTerm(rdf.Blank("s"), rdf.IRI("e:p"), rdf.LangLiteral(text, pick("en", "EN", "de")))
		default:
			t = rdf.IRI(fmt.Sprintf("http://example.org/a/long/path/%d/item%d", r.IntN(30), r.IntN(n)))
		}
		keys[i] = term.Append(nil, t)
	}
	return keys
}

func testWork(t testing.TB, threads int, budget int64) Work {
	space := spill.NewSpace(spill.OS{}, t.TempDir(), budget)
	t.Cleanup(func() { _ = space.Close() })
	return Work{Space: space, Threads: threads}
}

// written returns the dictionary that write writes, and its file.
func written(t testing.TB, work Work, write func(*index.Writer) error) (*Dict, []byte) {
	t.Helper()
	buffer := work.Space.NewBuffer()
	out := index.NewWriter(buffer)
	err := write(out)
	_, finishErr := out.Finish()
	data, _, viewErr := buffer.View()
	f, parseErr := index.Parse(data)
	if err := errors.Join(err, finishErr, viewErr, parseErr); err != nil {
		t.Fatal(err)
	}
	d, err := Open(f)
	if err != nil {
		t.Fatal(err)
	}
	return d, data
}

// stored returns the dictionary of some keys as a load writes it.
func stored(t testing.TB, keys [][]byte) (*Dict, []byte) {
	work := testWork(t, 1, 1<<30)
	table := NewTable(work)
	interner := table.Interner()
	for batch := range slices.Chunk(keys, 500) {
		if err := interner.Intern(batch, make([]index.ID, len(batch))); err != nil {
			t.Fatal(err)
		}
	}
	return written(t, work, func(out *index.Writer) error {
		_, _, err := table.Write(t.Context(), out)
		return err
	})
}

// version1 returns the keys of d as that format has them.
func version1(d *Dict) *Dict {
	p := &plain{}
	var last []byte
	for i := range d.Len() {
		if i%bucketKeys == 0 {
			p.buckets, last = append(p.buckets, uint64(len(p.keys))), nil
		}
		key := d.AppendKey(nil, index.ID(i+1))
		shared := commonPrefix(last, key)
		p.keys = binary.AppendUvarint(binary.AppendUvarint(p.keys, uint64(shared)), uint64(len(key)-shared))
		p.keys, last = append(p.keys, key[shared:]...), key
	}
	return &Dict{plain: p, kinds: d.kinds, values: d.values, found: d.found}
}

// hasTypeOf reports whether an ID's type tells the language and the datatype of a key.
func hasTypeOf(d *Dict, id index.ID, key []byte) bool {
	like := d.TypeKeys()[d.Type(id)]
	if like == nil {
		return d.plain != nil || !term.KindOf(key).IsLiteral()
	}
	return bytes.Equal(term.Language(like), term.Language(key)) && bytes.Equal(term.AppendDatatype(nil, like), term.AppendDatatype(nil, key))
}

func TestReadingAgreesWithASortedList(t *testing.T) {
	for _, n := range []int{0, 1, bucketKeys, 3000} {
		keys := randomKeys(1, n)
		compressed, _ := stored(t, keys)
		if (compressed.packed.symbols != nil) != (n == 3000) {
			t.Errorf("%d keys have the symbols %v", n, compressed.packed.symbols)
		}
		checkReading(t, keys, FromKeys(keys), compressed, version1(compressed))
	}
}

func checkReading(t *testing.T, keys [][]byte, dicts ...*Dict) {
	for _, d := range dicts {
		n, r := len(keys), rand.New(rand.NewPCG(2, 2))
		spelling := map[string][]byte{}
		for _, key := range keys {
			if old := spelling[string(term.Identity(key))]; old == nil || bytes.Compare(key, old) < 0 {
				spelling[string(term.Identity(key))] = key
			}
		}
		var sorted []string
		for identity := range spelling {
			sorted = append(sorted, identity)
		}
		if slices.Sort(sorted); d.Len() != len(sorted) || d.Check(t.Context()) != nil {
			t.Fatalf("%d terms, want %d in order", d.Len(), len(sorted))
		}
		if d.Lookup([]byte("<absent")) != 0 || d.Lookup(nil) != 0 || int(d.LowerBound([]byte{0xff})) != d.Len()+1 {
			t.Error("found what is absent")
		}
		cursor, i := d.Cursor(), 0
		for _, key := range keys {
			at, _ := slices.BinarySearch(sorted, string(term.Identity(key)))
			if got := d.Lookup(key); int(got) != at+1 {
				t.Fatalf("Lookup(%q) = %d, want %d", key, got, at+1)
			}
			prefix := key[:r.IntN(len(term.Identity(key))+1)]
			lo, _ := slices.BinarySearch(sorted, string(prefix))
			hi, _ := slices.BinarySearch(sorted, string(prefix)+strings.Repeat("\xff", 12))
			if got := d.PrefixRange(prefix); int(got.Lo) != lo+1 || int(got.Hi) != hi+1 {
				t.Fatalf("PrefixRange(%q) = %v, want %d to %d", prefix, got, lo+1, hi+1)
			}
			i = (i + []int{0, 1, 1, 2, len(sorted) - 1, r.IntN(n)}[r.IntN(6)]) % len(sorted)
			id, want := index.ID(i+1), spelling[sorted[i]]
			cursor.Prefetch([]index.ID{0, id, MaxTerms + 1})
			kind := term.KindOf(want)
			if !bytes.Equal(cursor.Key(id), want) || string(d.AppendKey([]byte("+"), id)) != "+"+string(want) ||
				!hasTypeOf(d, id, want) || d.Kind(id) != kind || id < d.KindRange(kind).Lo || id >= d.KindRange(kind).Hi || kind.HasValue() && d.Value(id) != term.Value(want) {
				t.Fatalf("term %d is not %q", id, want)
			}
		}
	}
}

func TestATableGivesOneDictionaryAtAnyThreadCount(t *testing.T) {
	keys := randomKeys(3, 100_000)
	_, want := stored(t, keys)
	for threads, budget := range map[int]int64{1: 1 << 30, 4: 8 << 20} {
		work := testWork(t, threads, budget)
		table, ids := NewTable(work), make([][]index.ID, threads)
		var group sync.WaitGroup
		for worker := range ids {
			ids[worker] = make([]index.ID, len(keys))
			group.Go(func() { // all workers race for the same keys
				interner := table.Interner()
				for at := 0; at < len(keys); at += 500 {
					if err := interner.Intern(keys[at:at+500], ids[worker][at:]); err != nil {
						t.Error(err)
					}
				}
			})
		}
		group.Wait()
		var final []index.ID
		got, data := written(t, work, func(out *index.Writer) (err error) {
			final, _, err = table.Write(t.Context(), out)
			return err
		})
		if !bytes.Equal(data, want) || !slices.Equal(ids[0], ids[threads-1]) {
			t.Fatalf("%d threads: another dictionary, or two IDs for one key", threads)
		}
		for i, key := range keys {
			if !sameIdentity(got.AppendKey(nil, final[ids[0][i]]), key) {
				t.Fatalf("%d threads: %q got another term's ID", threads, key)
			}
		}
	}
}

func TestMergingGivesTheDictionaryOfAllKeys(t *testing.T) {
	keys := randomKeys(4, 20_000)
	_, want := stored(t, keys)
	for _, size := range []int{20_000, 7000, 40} {
		runs := []*Dict{FromKeys(nil)}
		for part := range slices.Chunk(keys, size) {
			runs = append(runs, FromKeys(part))
		}
		runs[1], _ = stored(t, keys[:size])
		if len(runs) > 2 {
			runs[2] = version1(runs[2])
		}
		work := testWork(t, 3, 1<<20)
		var renumbered [][]index.ID
		got, data := written(t, work, func(out *index.Writer) (err error) {
			renumbered, _, err = Merge(t.Context(), work, runs, out)
			return err
		})
		if !bytes.Equal(data, want) {
			t.Fatalf("%d runs: another dictionary", len(runs))
		}
		for i, d := range runs {
			for id := index.ID(1); int(id) <= d.Len(); id++ {
				if !sameIdentity(got.AppendKey(nil, renumbered[i][id]), d.AppendKey(nil, id)) {
					t.Fatalf("%d runs: term %d of run %d got another's ID", len(runs), id, i)
				}
			}
		}
	}
}

func TestTypesPastTheLimitsAreReadFromTheKey(t *testing.T) {
	for _, n := range []int{300, maxTypes + 10} {
		keys := [][]byte{term.Append(nil, rdf.TypedLiteral("x", "e:"+strings.Repeat("long", maxTypeBytes)))}
		for i := range n {
			keys = append(keys, term.Append(nil, rdf.TypedLiteral("x", fmt.Sprint("e:t", i))))
		}
		d, _ := stored(t, keys)
		untyped := 0
		for _, key := range keys {
			if id := d.Lookup(key); d.Type(id) == NoType {
				untyped++
			} else if !hasTypeOf(d, id, key) {
				t.Fatalf("%q has the type %q", key, d.TypeKeys()[d.Type(id)])
			}
		}
		if want := 1 + max(0, n+len(uniformKinds)-maxTypes); untyped != want {
			t.Errorf("%d of %d terms have no type, want %d", untyped, n, want)
		}
	}
}

func TestShortKeysAndTypesNeedNoLongText(t *testing.T) {
	var keys [][]byte
	for i := range 200 {
		keys = append(keys, term.Append(nil, rdf.LangLiteral(fmt.Sprint(i, strings.Repeat(" long", i%2*500)), "en")))
	}
	d, _ := stored(t, keys)
	d.packed.tails = index.Array[byte]{} // so that reading any panics
	for i, key := range keys {
		if i%2 == 0 && !bytes.Equal(d.Cursor().Key(d.Lookup(key)), key) || !hasTypeOf(d, index.ID(i+1), key) {
			t.Fatalf("key %d did not come back", i)
		}
	}
}

func BenchmarkCursor(b *testing.B) {
	keys := make([][]byte, 3<<20)
	for i := range keys {
		keys[i] = fmt.Appendf(nil, "<http://www.site%d.example.org/people/Person%d", i/600, i%600)
	}
	d, _ := stored(b, keys)
	ascending := make([]index.ID, len(keys))
	for i := range ascending {
		ascending[i] = index.ID(i + 1)
	}
	random := slices.Clone(ascending)
	rand.Shuffle(len(random), func(i, j int) { random[i], random[j] = random[j], random[i] })
	for name, d := range map[string]*Dict{"version1": version1(d), "version2": d} {
		run := func(order string, ids []index.ID, prefetch bool) {
			b.Run(name+"/"+order, func(b *testing.B) {
				for i, cursor := 0, d.Cursor(); b.Loop(); i = (i + 1) % len(ids) {
					if prefetch && i%256 == 0 {
						cursor.Prefetch(ids[i : i+256])
					}
					cursor.Key(ids[i])
				}
			})
		}
		run("ascending", ascending, false)
		run("random", random, false)
		run("random-prefetched", random, true)
	}
}
