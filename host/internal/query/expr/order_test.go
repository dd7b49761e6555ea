package expr

import (
	"cmp"
	"testing"

	"github.com/sprinkledb/sprinkle/index"
)

func TestOrderIsTotalAndAgreesWithLessThan(t *testing.T) {
	w := checkOrder(t, keys(t, awkward))
	for _, k := range keys(t, `:a -1.5 "a" "a"^^:t "2020-01-02"^^xsd:date`) {
		if !NewOrder(w.env, w).Settled(w.dict.Lookup(k)) {
			t.Errorf("%v should be settled", w.term(0, k))
		}
	}
}

func TestDateTimeStampsSortAmongDateTimes(t *testing.T) {
	checkOrder(t, keys(t, `:a 1 "2020-01-01T01:00:00+02:00"^^xsd:dateTimeStamp "2020-01-01T00:00:00"^^xsd:dateTime
		"2020-01-01T00:00:00Z"^^xsd:dateTimeStamp "2021-01-01T00:00:00"^^xsd:dateTime "2020-01-01"^^xsd:date "a" "a"@en
		"a"^^:t true "2020-01-01T00:00:00"^^xsd:dateTimeStamp <<(<a:><a:>1)>>`))
}

func checkOrder(t *testing.T, sorted [][]byte) *world {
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
	return w
}
