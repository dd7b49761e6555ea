package expr

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/index"
)

func (w *world) within(intervals []Interval, id index.ID) bool {
	return slices.ContainsFunc(intervals, func(in Interval) bool {
		return w.dict.LowerBound(in.From) <= id && id < w.dict.LowerBound(in.To)
	})
}

func TestBoundsAgreeWithEvaluation(t *testing.T) {
	awkward := awkward + ` "2020-01-01T00:00:00Z"^^xsd:dateTimeStamp "2019-01-01T00:00:00Z"^^xsd:dateTimeStamp`
	w := newWorld(keys(t, awkward)...)
	random := rand.New(rand.NewPCG(5, 6))
	pick := func(from string) string {
		fields := strings.Fields(from)
		return fields[random.IntN(len(fields))]
	}
	constants := awkward[strings.Index(awkward, "<"):] + ` 4 :absent "aa" "a"@EN "a"@en-gb -(5) xsd:date("2020-01-01") (1/0)`
	var filter func(depth int) string
	filter = func(depth int) string {
		switch random.IntN(7 + 3*depth) {
		case 0:
			return pick("?x ?x STR(?x)") + " " + pick("= != < <= > >=") + " " + pick(constants)
		case 1:
			return pick(constants) + " " + pick("= != < <= > >=") + " ?x"
		case 2:
			return pick("isIRI isBlank isLiteral isNumeric isTriple") + "(?x)"
		case 3:
			return "sameTerm(?x, " + pick(constants) + ")"
		case 4:
			return "?x " + strings.ReplaceAll(pick("IN NOT_IN"), "_", " ") + " (" + pick(constants) + ", " + pick(constants) + ")"
		case 5:
			return "STRSTARTS(" + pick("?x STR(?x)") + ", " + pick(`"" "a" "a\u0000" "a"@en "5" "-" "IN" "http://e/a" "2020" "t"`) + ")"
		case 6:
			return "REGEX(" + pick("?x STR(?x)") + ", " + pick(`"^a" "^ab?" "^ab$" "^a|b" "^a.c" "^[Aa]" "^5" "a" "^a*"`) + ", " + pick(`"" "" "i" "m" "q"`) + ")"
		case 7:
			return "!(" + filter(depth-1) + ")"
		}
		return "(" + filter(depth-1) + ") " + pick("&& ||") + " (" + filter(depth-1) + ")"
	}
	analysed := 0
	for i := range 6000 {
		text := filter(i % 3)
		e := parse(t, text)
		bounds, ok := Analyze(e)
		if !ok {
			continue
		}
		analysed++
		evaluator := w.evaluator(t, e)
		for id := range w.env.stored + 1 {
			holds, possible, certain := evaluator.Test([]index.ID{id}), w.within(bounds.Possible, id), w.within(bounds.Certain, id)
			if holds && !possible || certain && !holds {
				t.Fatalf("%s on %v: %t, but possible %t and certain %t", text, w.term(id, nil), holds, possible, certain)
			}
		}
	}
	if analysed < 2000 {
		t.Errorf("only %d filters were analysed", analysed)
	}
}

func TestBoundsLeaveLittleToEvaluate(t *testing.T) {
	w := newWorld(keys(t, `_:b :a :b 1 5 5.0 9 "ab" "ac" "b" "ab"@en "2020-01-01"^^xsd:date "2021-01-01"^^xsd:date`)...)
	for text, want := range map[string][2]int{
		`?x > 1 && ?x < 9`:                {2, 4},
		`?x >= "ac"`:                      {2, 2},
		`?x IN (:a, "b")`:                 {2, 2},
		`?x != :a`:                        {12, 12},
		`!isLiteral(?x)`:                  {3, 3},
		`STRSTARTS(STR(?x), "http://e/")`: {2, 2},
		`REGEX(?x, "^ab")`:                {2, 2},
		`REGEX(?x, "^a.")`:                {0, 3},
		`xsd:date("2020-06-01") < ?x`:     {1, 1},
	} {
		bounds, _ := Analyze(parse(t, text))
		var got [2]int
		for i, intervals := range [][]Interval{bounds.Certain, bounds.Possible} {
			for _, in := range intervals {
				got[i] += int(w.dict.LowerBound(in.To) - w.dict.LowerBound(in.From))
			}
		}
		if got != want {
			t.Errorf("%s: certain and possible terms are %v; want %v", text, got, want)
		}
	}
	for _, text := range []string{`?x < ?y`, `?x < 1 || ?y < 1`, `?x < RAND()`, `?x NOT IN ()`, `!BOUND(?x)`} {
		if _, ok := Analyze(parse(t, text)); ok {
			t.Errorf("%s should have no bounds", text)
		}
	}
}
