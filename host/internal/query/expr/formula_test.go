package expr

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

// plain is terms that a formula mostly decides, beside awkward's.
const plain = `1 -7 12 2147483648 4611686018427387904 0.5 -2.5 12.25 -0.001 3.0 123456789012.345 0.000000000000000001 2e0 -0e0 0e0 -2.5e0 4.9e-324
	"1.5"^^xsd:float "7"^^xsd:byte "1969-12-31T23:59:59.5Z"^^xsd:dateTime "2019-12-31T23:59:59.9999999999-00:30"^^xsd:dateTime
	"2020-03-01T00:10:00+05:45"^^xsd:dateTime "2020-02-29T23:50:00-00:07"^^xsd:dateTime "2021-06-15T12:30:45"^^xsd:dateTime
	"1900-03-01+14:00"^^xsd:date "0000-02-29"^^xsd:date "99999-01-01"^^xsd:date "2000-07-04-05:00"^^xsd:date`

func typedWorld(t *testing.T) *world {
	w := newWorld(keys(t, awkward+" "+plain)...)
	for _, key := range keys(t, `true false 3 -1.25 1e3 "a"`) {
		w.computed(key)
	}
	w.env.Forms, w.env.Dict, w.env.FirstInteger = new(Forms), w.dict, math.MaxUint32
	return w
}

func TestAFormulaAgreesWithTheEvaluator(t *testing.T) {
	texts := strings.Fields(`?a+?b ?a-?b ?a*?b ?a/?b ?a=?b ?a!=?b ?a<?b ?a>?b ?a<=?b ?a>=?b ?a||?b ?a&&?b&&?a !?a -?a +?a
		ABS(?a) ROUND(?a) CEIL(?a) FLOOR(?a*?b) YEAR(?a) MONTH(?a) DAY(?a) HOURS(?a) MINUTES(?a)
		(?a+?a)*1.5-?b/4>=2e0 1+IF(?a>?b,?a,-?b) YEAR(?a)-YEAR(?b)`)
	for _, text := range texts {
		w := typedWorld(t) // with no form read yet
		p, err := Compile(parse(t, text), w.env)
		if err != nil {
			t.Fatal(err)
		}
		columns := make([][]index.ID, 2)
		for a := range w.keys {
			for b := range w.keys {
				columns[0], columns[1] = append(columns[0], index.ID(a)), append(columns[1], index.ID(b))
			}
		}
		f, e, decided := p.NewFormula(w, false), p.NewEvaluator(t.Context(), w), 0
		for r, n := range f.Run(nil, columns, len(columns[0])) {
			if n.IsOpen() {
				continue
			}
			decided++
			row := []index.ID{columns[0][r], columns[1][r]}
			if got, want := w.term(0, f.Key(n)), w.term(e.Eval(row)); got != want {
				t.Fatalf("%s of %v and %v: got %v, want %v", text, w.term(row[0], nil), w.term(row[1], nil), got, want)
			}
		}
		if decided < 4 {
			t.Errorf("%s decided %d rows", text, decided)
		}
	}
}

func TestCivilAgreesWithTheCalendar(t *testing.T) {
	const epoch = 719468 + calendarShift*eraDays
	for days := int64(-calendarSpan/day - 1); days <= calendarSpan/day+1; days += 97 {
		y, m, d := civil(uint32(days + epoch))
		if year, month, dayOfMonth := time.Unix(days*day, 0).UTC().Date(); int(y)-400*calendarShift != year || int(m) != int(month) || int(d) != dayOfMonth {
			t.Fatalf("day %d: got %d-%d-%d", days, y, m, d)
		}
	}
}

func TestTypedSumsAgreeWithPlainOnes(t *testing.T) {
	w, r := typedWorld(t), rand.New(rand.NewPCG(1, 2))
	numbers := w.dict.KindRange(term.Number)
	for trial := range 120 {
		few := []index.ID{r.Uint32N(uint32(len(w.keys)))}
		for range 4 {
			few = append(few, numbers.Lo+r.Uint32N(numbers.Hi-numbers.Lo))
		}
		few = few[min(trial%8, 1):]
		count := 1 + trial%2*2
		groups, ids := make([]uint32, 1200), make([]index.ID, 1200)
		for i := range ids {
			groups[i], ids[i] = r.Uint32N(uint32(count)), few[r.IntN(len(few))]
		}
		typed, each := &summer{reader: reader{env: w.env, terms: w}}, &summer{reader: reader{env: w.env, terms: w}}
		typed.Grow(count)
		each.Grow(count)
		if times := make([]uint32, len(ids)); trial%3 == 0 {
			for i := range times {
				times[i] = 1 + r.Uint32N(7)
				each.addEach(slices.Repeat(groups[i:i+1], int(times[i])), slices.Repeat(ids[i:i+1], int(times[i])))
			}
			typed.AddRepeated(groups, nil, ids, times)
		} else {
			typed.Add(groups, ids)
			each.addEach(groups, ids)
		}
		for g := range uint32(count) {
			if got, want := w.term(typed.Result(g)), w.term(each.Result(g)); got != want || !each.totals[g].broken && typed.totals[g].count != each.totals[g].count {
				t.Fatalf("the sum of %v is %v, want %v", few, got, want)
			}
		}
	}
}
