package cpuref

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sprinkledb/sprinkle/index"
)

func randomSorted(r *rand.Rand, n int, base, span index.ID) []index.ID {
	ids := make([]index.ID, n)
	for i := range ids {
		ids[i] = base + r.Uint32N(span)
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}

func both(a, b []index.ID) []index.ID {
	return slices.DeleteFunc(slices.Clone(a), func(id index.ID) bool {
		_, found := slices.BinarySearch(b, id)
		return !found
	})
}

// bases put IDs at the bottom, across the sign bit and at the top of their range.
var bases = []index.ID{1, 1<<31 - 200, 1<<32 - 5001}

func TestIntersectionsKeepTheCommonIDs(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for i := range 3000 {
		base, span := bases[i%3], 1+r.Uint32N(5000)
		a, b := randomSorted(r, r.IntN(1<<r.IntN(12)), base, span), randomSorted(r, r.IntN(1<<r.IntN(12)), base, span)
		for name, f := range map[string]func(dst, a, b []index.ID) int{"merge": merge, "plain": mergePlain, "intersect": intersect} {
			dst := make([]index.ID, min(len(a), len(b))+lanes)
			if got := dst[:f(dst, a, b)]; !slices.Equal(got, both(a, b)) {
				t.Fatalf("%s(%v, %v) = %v", name, a, b, got)
			}
		}
	}
}

func TestBitmapFiltersKeepMembersWithTheirTags(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	for i := range 600 {
		members := randomSorted(r, 1+r.IntN(1500), bases[i%3]+2000, 1+r.Uint32N(1000))
		b := newBitmap(members[0], members[len(members)-1])
		b.fill(members)
		if i%2 == 0 {
			var pairs []uint64
			for _, id := range members {
				pairs = append(pairs, index.Pair(id, 1))
			}
			if a := index.NewAdjacency(pairs); a.HasRanks() {
				b = ranksBitmap(&a, len(members))
			}
		}
		probes := randomSorted(r, r.IntN(300), bases[i%3], 5000)
		r.Shuffle(len(probes), func(i, j int) { probes[i], probes[j] = probes[j], probes[i] })
		for _, f := range []func(*bitmap, []index.ID, []index.ID) int{filterBitmap, filterBitmapPlain} {
			values, tags := slices.Clone(probes), make([]index.ID, len(probes))
			for j, v := range values {
				tags[j] = ^v
			}
			n := f(b, values, tags)
			if !slices.Equal(values[:n], both(probes, members)) {
				t.Fatalf("kept %v of %v in %v", values[:n], probes, members)
			}
			for j, v := range values[:n] {
				if tags[j] != ^v {
					t.Fatalf("value %d has tag %d", v, tags[j])
				}
			}
		}
	}
}

func TestRowRoutinesAgreeWithTheirTwins(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 3))
	const rows = 700
	random := func(base index.ID, longest int) *runs {
		rs := &runs{lo: new(column), hi: new(column)}
		for row := range rows {
			rs.lo[row] = uint32(len(rs.neighbours))
			rs.neighbours = append(rs.neighbours, randomSorted(r, r.IntN(longest), base, 200)...)
			rs.hi[row] = uint32(len(rs.neighbours))
		}
		return rs
	}
	for i := range 90 {
		a, b := random(bases[i%3], 1+i), random(bases[i%3], 1+r.IntN(90))
		got, want := &matches{new(column), new(column)}, &matches{new(column), new(column)}
		start, n := r.IntN(rows), r.IntN(batchRows)
		check := func(row, end, wantRow, wantEnd int) {
			t.Helper()
			if row != wantRow || end != wantEnd || !slices.Equal(got.values[n:end], want.values[n:end]) || !slices.Equal(got.rows[n:end], want.rows[n:end]) {
				t.Fatalf("case %d: stopped at row %d with %d matches, want row %d with %d, or the matches differ", i, row, end, wantRow, wantEnd)
			}
		}
		row, end := mergeRows(a, b, start, rows, got, n)
		wantRow, wantEnd := mergeRowsPlain(a, b, start, rows, want, n)
		check(row, end, wantRow, wantEnd)
		row, end = copyRows(a, start, rows, got, n)
		wantRow, wantEnd = copyRowsPlain(a, start, rows, want, n)
		check(row, end, wantRow, wantEnd)
	}
}

func TestSearchesFindTheFirstIDThatIsNotLess(t *testing.T) {
	r := rand.New(rand.NewPCG(6, 6))
	for i := range 2000 {
		ids := append(randomSorted(r, r.IntN(200), bases[i%3], 300), randomSorted(r, r.IntN(5), bases[i%3]+300, 4000)...)
		id := bases[i%3] + r.Uint32N(1<<r.IntN(13))
		if want, _ := slices.BinarySearch(ids, id); index.Gallop(ids, id) != want || interpolate(ids, id) != want {
			t.Fatalf("%d in %v: gallop %d, interpolate %d, want %d", id, ids, index.Gallop(ids, id), interpolate(ids, id), want)
		}
	}
}

func TestDotKnowsWhenItOverflows(t *testing.T) {
	const most = 1<<32 - 1
	if total, fits := dot([]index.ID{most, most}, []index.ID{most, 2}); total != 1<<64-1 || !fits {
		t.Errorf("the greatest count came out as %d, %v", total, fits)
	}
	if _, fits := dot([]index.ID{most, most, 1}, []index.ID{most, 2, 1}); fits {
		t.Error("2^64 was said to fit")
	}
}
