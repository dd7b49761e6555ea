package index

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func pairsOfBitMat(m *BitMat) (pairs []uint64) {
	for _, key := range m.Keys() {
		row := m.Row(key)
		for lo, _, ok := row.Seek(0); ok; lo, _, ok = row.Seek(lo + 1) {
			pairs = append(pairs, Pair(key, ID(lo)))
		}
	}
	return pairs
}

func TestBitMatRowsAreRunLengths(t *testing.T) {
	a := NewAdjacency([]uint64{Pair(7, 2), Pair(7, 3), Pair(7, 9)})
	if got := newBitMat(&a).gaps; !slices.Equal(got, []byte{2, 2, 5, 1}) {
		t.Errorf("0011000001 is encoded as %v", got)
	}
}

func TestBitMatOperationsMatchTheirMeaningOnPairs(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for i := range 300 {
		span := 1 + r.Uint32N(1<<r.IntN(10))
		base := []ID{1, 1000, -span}[i%3]
		some := func(n int) (ids []ID) {
			for range n {
				ids = append(ids, base+r.Uint32N(span))
			}
			slices.Sort(ids)
			return slices.Compact(ids)
		}
		var pairs []uint64
		for _, key := range some(r.IntN(8)) {
			for _, column := range some(r.IntN(3 * int(span))) {
				pairs = append(pairs, Pair(key, column))
			}
		}
		rows, columns, constant := some(int(span)), some(r.IntN(4*int(span))), some(1)[0]
		m := (&Partition{Edges: [2]Adjacency{NewAdjacency(pairs)}}).BitMat(Out)
		check := func(name string, got *BitMat, keep func(row, column ID) bool) {
			t.Helper()
			var want []uint64
			var wantRows, wantColumns []ID
			for _, p := range pairs {
				if keep(ID(p>>32), ID(p)) {
					want, wantRows, wantColumns = append(want, p), append(wantRows, ID(p>>32)), append(wantColumns, ID(p))
				}
			}
			slices.Sort(wantColumns)
			if !slices.Equal(pairsOfBitMat(got), want) || !slices.Equal(got.FoldRows().IDs(), slices.Compact(wantRows)) ||
				!slices.Equal(got.FoldColumns().IDs(), slices.Compact(wantColumns)) {
				t.Fatalf("case %d: %s has the wrong triples or folds", i, name)
			}
		}
		in := func(ids []ID, id ID) bool { _, found := slices.BinarySearch(ids, id); return found }
		check("the matrix", m, func(ID, ID) bool { return true })
		check("filter", m.Filter(constant), func(row, _ ID) bool { return row == constant })
		check("unfold of rows", m.Unfold(BitsOf(rows), nil), func(row, _ ID) bool { return in(rows, row) })
		check("unfold of both", m.Unfold(BitsOf(rows), BitsOf(columns)), func(row, c ID) bool { return in(rows, row) && in(columns, c) })
		check("unfold by an and", m.Unfold(nil, BitsOf(columns).And(BitsOf(rows))), func(_, c ID) bool { return in(rows, c) && in(columns, c) })
	}
}
