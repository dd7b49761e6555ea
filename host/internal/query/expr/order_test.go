package expr

import (
	"cmp"
	"testing"

	"github.com/sprinkledb/sprinkle/index"
)

func TestOrderIsTotalAndAgreesWithLessThan(t *testing.T) {
	sorted := keys(t, awkward)
	w := newWorld(sorted...)
	ids := [][2]index.ID{{0, 0}}
	for _, k := range sorted {
		ids = append(ids, [2]index.ID{w.dict.Lookup(k), w.computed(k)})
	}
	order, less := NewOrder(w.env, w), w.evaluator(t, parse(t, "?a < ?b"))
	for i, a := range ids {
		for j, b := range ids {
			x, y, want := w.term(a[0], nil), w.term(b[0], nil), cmp.Compare(i, j)
			for mix := range 4 {
				if got := order.Compare(a[mix&1], b[mix>>1]); got != want {
					t.Fatalf("Compare(%v, %v) = %d; want %d", x, y, got, want)
				}
			}
			if less.Test([]index.ID{a[0], b[0]}) && want >= 0 {
				t.Errorf("%v < %v, but it sorts later", x, y)
			}
			if order.Settled(a[0]) && cmp.Compare(a[0], b[0]) != want {
				t.Errorf("%v is settled, but its ID is out of order with %v", x, y)
			}
		}
	}
	for _, k := range keys(t, `:a -1.5 "a" "a"^^:t "2020-01-02"^^xsd:date`) {
		if !order.Settled(w.dict.Lookup(k)) {
			t.Errorf("%v should be settled", w.term(0, k))
		}
	}
}
