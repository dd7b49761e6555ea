package expr

import (
	"bytes"
	"cmp"
	"sort"

	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

// Order is the total order of ORDER BY, MIN and MAX, for one goroutine. It is
// key order, except among keys that share a rounded value, among booleans and among
// times, where exact values come first. Only a term and itself compare as equal.
type Order struct {
	reader
	a, b value
	// sought and found have a bit for each timeType that stores has been asked about.
	sought, found uint16
}

// NewOrder returns an Order.
func NewOrder(env *Env, terms Terms) *Order { return &Order{reader: reader{env: env, terms: terms}} }

// Settled reports whether a stored ID, or 0, compares with every other stored ID as an integer.
func (o *Order) Settled(id index.ID) bool {
	if id == 0 || id > o.env.stored {
		return id == 0
	}
	kind := o.terms.Kind(id)
	if o.passedByStamps(kind) {
		return false
	}
	if kind == term.Typed {
		return o.sortsByKey(o.decode(&o.a, id))
	}
	if !kind.HasValue() {
		return true
	}
	v := o.terms.Value(id)
	shares := func(other index.ID) bool { return o.terms.Kind(other) == kind && o.terms.Value(other) == v }
	return (id == 1 || !shares(id-1)) && (id == o.env.stored || !shares(id+1))
}

// Compare orders two IDs, with 0 first.
func (o *Order) Compare(a, b index.ID) int {
	if a == b || a == 0 || b == 0 {
		return cmp.Compare(a, b)
	}
	kind, other := o.terms.Kind(a), o.terms.Kind(b)
	if max(kind, other) == term.Typed && min(kind, other) >= term.DateTime {
		return o.compareDecoded(a, b)
	}
	if kind != other {
		return cmp.Compare(kind, other)
	}
	if kind.HasValue() {
		if c := cmp.Compare(o.terms.Value(a), o.terms.Value(b)); c != 0 {
			return c
		}
	} else if max(a, b) <= o.env.stored {
		return cmp.Compare(a, b)
	}
	x, y := o.decode(&o.a, a), o.decode(&o.b, b)
	return cmp.Or(o.compareExactly(kind), bytes.Compare(term.Identity(x), term.Identity(y)))
}

// TimePlaces returns the place of each ID that is a time with a Typed key, and 0 for the others.
// Terms whose places differ within one class sort as those do, which spares a long sort most of its parsing.
func (o *Order) TimePlaces(ids []index.ID) []Place {
	places := make([]Place, len(ids))
	for i, id := range ids {
		if id != 0 && o.terms.Kind(id) == term.Typed {
			o.decode(&o.a, id)
			places[i], _, _ = placeTime(&o.a)
		}
	}
	return places
}

// compareDecoded orders two literals of which at least one has a Typed key.
func (o *Order) compareDecoded(a, b index.ID) int {
	x, y := o.decode(&o.a, a), o.decode(&o.b, b)
	sortingKind := func(v *value) term.Kind {
		if v.kind == term.DateTime {
			return v.kind
		}
		return term.KindOf(v.key)
	}
	kind := sortingKind(&o.a)
	if c := cmp.Compare(kind, sortingKind(&o.b)); c != 0 {
		return c
	}
	return cmp.Or(o.compareExactly(kind), bytes.Compare(x, y))
}

func (o *Order) decode(v *value, id index.ID) []byte {
	if v.id != id {
		o.read(v, id)
	}
	return o.keyOf(v)
}

// compareExactly orders o.a and o.b, which sort as one kind. Numbers must have one rounded value.
func (o *Order) compareExactly(kind term.Kind) int {
	a, b := &o.a, &o.b
	switch {
	case kind == term.Number:
		// Floats and doubles go last: they may equal two decimals that differ from each other.
		s, t := max(term.TypeOfNumber(a.key), term.Decimal), max(term.TypeOfNumber(b.key), term.Decimal)
		if s == term.Decimal && t == term.Decimal {
			return term.CompareNumerals(a.text, b.text)
		}
		return cmp.Compare(s, t)
	case kind.HasValue():
		return compareInstants(o.instant(a), o.instant(b))
	case kind != term.Typed:
		return 0
	}
	if c := bytes.Compare(sortingDatatype(a), sortingDatatype(b)); c != 0 {
		return c
	}
	valued := func(v *value) bool { return v.kind == boolean || v.time != notTime }
	switch { // within a datatype, what is not valid comes first
	case !valued(a) && !valued(b):
		return 0
	case !valued(a):
		return -1
	case !valued(b):
		return 1
	case a.kind == term.Typed:
		return o.orderTimes(a, b)
	}
	return cmp.Compare(a.approx, b.approx)
}

// sortingDatatype returns the datatype that a value with a Typed key is sorted under. Durations share one.
func sortingDatatype(v *value) []byte {
	if v.time.isDuration() {
		return []byte(term.XSD + "duration")
	}
	return v.otherDatatype()
}

// sortsByKey reports whether no stored term passes a Typed key when terms are put in order.
func (o *Order) sortsByKey(key []byte) bool {
	datatype := key[1:bytes.IndexByte(key, 0)]
	name, ok := bytes.CutPrefix(datatype, []byte(term.XSD))
	switch {
	case !ok:
		return true
	case string(name) == "boolean" || timeTypeOf(datatype) != notTime:
		return false
	case string(name) < "duration":
		return string(name) < "dayTimeDuration"
	}
	return string(name) > "yearMonthDuration" || !o.stores(yearMonthDuration)
}

// stores reports whether the dictionary has Typed keys of a type.
func (o *Order) stores(t timeType) bool {
	if o.sought>>t&1 == 0 {
		o.sought |= 1 << t
		prefix := t.keys().From
		var key []byte
		if _, found := sort.Find(int(o.env.stored), func(i int) int {
			if kind := o.terms.Kind(index.ID(i + 1)); kind != term.Typed {
				return cmp.Compare(term.Typed, kind)
			}
			key = o.terms.AppendKey(key[:0], index.ID(i+1))
			return bytes.Compare(prefix, key[:min(len(key), len(prefix))])
		}); found {
			o.found |= 1 << t
		}
	}
	return o.found>>t&1 != 0
}

// passedByStamps reports whether stored dateTimeStamps, which sort among the dateTimes, may pass terms of a kind.
func (o *Order) passedByStamps(kind term.Kind) bool {
	return term.DateTime <= kind && kind <= term.Typed && o.stores(dateTimeStamp)
}

const booleanPrefix = string(term.Typed) + xsdBoolean + "\x00"
