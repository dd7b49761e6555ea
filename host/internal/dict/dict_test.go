package dict

import (
	"bytes"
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
		switch r.IntN(12) {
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
		default:
			t = rdf.IRI(fmt.Sprintf("http://example.org/a/long/path/%d/item%d", r.IntN(30), r.IntN(n)))
		}
		keys[i] = term.Append(nil, t)
	}
	return keys
}

func testWork(t *testing.T, threads int, budget int64) Work {
	space := spill.NewSpace(spill.OS{}, t.TempDir(), budget)
	t.Cleanup(func() { _ = space.Close() })
	return Work{Space: space, Threads: threads}
}

func written(t *testing.T, work Work, write func(*index.Writer) error) *Dict {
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
	return d
}

func sameBytes(a, b *Dict) bool {
	return bytes.Equal(a.keys, b.keys) && slices.Equal(a.buckets, b.buckets) && slices.Equal(a.kinds, b.kinds) && slices.Equal(a.values, b.values)
}

func TestReadingAgreesWithASortedList(t *testing.T) {
	for _, n := range []int{0, 1, bucketKeys, 3000} {
		keys := randomKeys(1, n)
		d, r := FromKeys(keys), rand.New(rand.NewPCG(2, 2))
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
				d.Kind(id) != kind || id < d.KindRange(kind).Lo || id >= d.KindRange(kind).Hi || kind.HasValue() && d.Value(id) != term.Value(want) {
				t.Fatalf("term %d is not %q", id, want)
			}
		}
	}
}

func TestATableGivesOneDictionaryAtAnyThreadCount(t *testing.T) {
	keys := randomKeys(3, 100_000)
	want := FromKeys(keys)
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
		got := written(t, work, func(out *index.Writer) (err error) {
			final, _, err = table.Write(t.Context(), out)
			return err
		})
		if !sameBytes(got, want) || !slices.Equal(ids[0], ids[threads-1]) {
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
	for _, size := range []int{20_000, 7000, 40} {
		runs := []*Dict{FromKeys(nil)}
		for part := range slices.Chunk(keys, size) {
			runs = append(runs, FromKeys(part))
		}
		work := testWork(t, 3, 1<<20)
		var renumbered [][]index.ID
		got := written(t, work, func(out *index.Writer) (err error) {
			renumbered, _, err = Merge(t.Context(), work, runs, out)
			return err
		})
		if !sameBytes(got, FromKeys(keys)) {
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

func BenchmarkCursor(b *testing.B) {
	keys := make([][]byte, 3<<20)
	for i := range keys {
		keys[i] = fmt.Appendf(nil, "<http://www.site%d.example.org/people/Person%d", i/600, i%600)
	}
	d, ascending := FromKeys(keys), make([]index.ID, len(keys))
	for i := range ascending {
		ascending[i] = index.ID(i + 1)
	}
	random := slices.Clone(ascending)
	rand.Shuffle(len(random), func(i, j int) { random[i], random[j] = random[j], random[i] })
	run := func(name string, ids []index.ID, prefetch bool) {
		b.Run(name, func(b *testing.B) {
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
