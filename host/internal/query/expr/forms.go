package expr

import (
	"bytes"
	"math"
	"sync"
	"sync/atomic"

	"github.com/sprinkledb/sprinkle/host/internal/dict"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

// Forms remembers, in a byte for each of a store's numbers and dates, what a term's rounded value leaves
// out: a number's type and decimal places, or a date's time zone. With that, the value is exact, so a
// key is decoded at most once while the store is open. The zero value is ready, and safe for concurrent use.
type Forms struct {
	once  sync.Once
	pages []atomic.Pointer[formPage]
}

// form is one term's byte.
type form uint8

const (
	unread form = iota
	// inexact is a term that only its key gives exactly.
	inexact
	floatForm
	doubleForm
	integerForm
	// decimalForm is followed by a form for each number of places.
	decimalForm
	// utcForm lies amid a form for each quarter of an hour that a zone may be from UTC.
	utcForm form = 128
)

const (
	quarter     = 900
	formPageIDs = 1 << 12
	// formsAtOnce is how many terms are read together, as the dictionary has to decode them in a row.
	formsAtOnce = 16
)

// formPage has four forms in each word. The form of an ID is at ID-1.
type formPage [formPageIDs / 4]atomic.Uint32

func (f *Forms) pagesOf(d *dict.Dict) []atomic.Pointer[formPage] {
	f.once.Do(func() { f.pages = make([]atomic.Pointer[formPage], d.KindRange(term.Date).Hi/formPageIDs+1) })
	return f.pages
}

func (r *NumberReader) knownForm(id index.ID) form {
	id--
	if page := r.pages[id/formPageIDs].Load(); page != nil {
		return form(page[id%formPageIDs/4].Load() >> (id % 4 * 8))
	}
	return unread
}

// readForm finds the forms of a number or a date and of its neighbours.
func (r *NumberReader) readForm(id index.ID) form {
	first := (id - 1) &^ (formsAtOnce - 1)
	slot := &r.pages[first/formPageIDs]
	if slot.Load() == nil {
		slot.CompareAndSwap(nil, new(formPage))
	}
	for at := first; at < first+formsAtOnce; at += 4 {
		var word uint32
		for i := range index.ID(4) {
			if other := at + i + 1; other >= r.numbers.Lo && other < r.dates.Hi {
				word |= uint32(r.formOf(other)) << (8 * i)
			}
		}
		slot.Load()[at%formPageIDs/4].Store(word)
	}
	return r.knownForm(id)
}

func (r *NumberReader) formOf(id index.ID) form {
	d := r.env.Dict
	v := d.Value(id)
	if id >= r.numbers.Hi {
		r.key = r.terms.AppendKey(r.key[:0], id)
		return instantForm(r.key, v)
	}
	if key := d.TypeKey(id); key != nil && v != 0 { // only the key has a zero's sign
		switch typ := term.TypeOfNumber(key); {
		case typ >= term.Float:
			return floatForm + form(typ-term.Float)
		case typ == term.Integer && math.Abs(v) < 1<<53:
			return integerForm
		}
	}
	r.key = r.terms.AppendKey(r.key[:0], id)
	switch n := parseNumber(r.key); {
	case !n.isExact() && math.Float64bits(n.float) == math.Float64bits(v):
		return floatForm + form(n.typ-term.Float)
	case !n.isSmall() || math.Abs(v)*floatPowers[n.scale] >= 1<<62 || unitsOf(v, n.scale) != n.units:
		return inexact
	case n.typ == term.Integer:
		return integerForm
	default:
		return decimalForm + form(n.scale)
	}
}

var floatPowers = [32]float64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18}

func unitsOf(v float64, scale uint8) int64 { return int64(math.RoundToEven(v * floatPowers[scale%32])) }

// instantForm reads only the end of a key, which is known to be valid.
func instantForm(key []byte, v float64) form {
	text, offset := term.Lexical(key), 0
	if zone := text[len(text)-len("+00:00"):]; zone[3] == ':' && (zone[0] == '+' || zone[0] == '-') {
		two := func(at int) int { return int(zone[at]-'0')*10 + int(zone[at+1]-'0') }
		if offset = two(1)*3600 + two(4)*60; zone[0] == '-' {
			offset = -offset
		}
	}
	// A fraction of nearly a second may have been rounded up to the next.
	if offset%quarter != 0 || v == math.Floor(v) && bytes.Contains(text, []byte(".9")) {
		return inexact
	}
	return form(int(utcForm) + offset/quarter)
}
