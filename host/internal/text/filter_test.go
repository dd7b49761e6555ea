package text_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

const textPrefix = "PREFIX text: <urn:sprinkle:text:> PREFIX : <http://e/>\n"

var rounds = flag.Int("rounds", 2, "the `number` of seeds for each property test")

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func trig(data string) []host.Input {
	return []host.Input{{Path: "data.trig", Reader: strings.NewReader("PREFIX : <http://e/>\n" + data)}}
}

func open(t *testing.T, data string, opts host.LoadOptions) *host.Store {
	store, err := host.OpenSources(t.Context(), trig(data), opts)
	check(t, err)
	t.Cleanup(func() { check(t, store.Close()) })
	return store
}

// rowsOf returns each row as its terms' values, with spaces between them.
func rowsOf(result *host.Result, err error) (rows []string, _ error) {
	if err != nil {
		return nil, err
	}
	for row, err := range result.Rows() {
		if err != nil {
			return nil, err
		}
		values := make([]string, len(row))
		for i, term := range row {
			values[i] = strings.TrimPrefix(term.Value(), "http://e/")
		}
		rows = append(rows, strings.Join(values, " "))
	}
	return rows, nil
}

// writer makes texts out of pieces whose cases and accents are traps.
type writer struct {
	*rand.Rand
	texts []string
}

var pieces = strings.Split("a|b|k|s|i|ab|the|Kelvin|\u212a|ſ|ß|ẞ|SS|İ|ı|I|i\u0307|Σ|σ|ς|ΟΔΟΣ|ᾳ|\u0345|ǅ|ŉ|é|É|e\u0301|ﬁ|fi|Ж|жук|ø|æ|Ⓐ|ⓐ|™|½|"+
	"東|京|東京|都|が|か\u3099|ｶ|한|ไทย|ำ|😀|7|42|\u00ad|\x00| | | | |  |\n|-|.|, |+|\"|\\|longerthantwelvebytes", "|")

func (w *writer) pick(from ...string) string { return from[w.IntN(len(from))] }

func (w *writer) text(most int) (text string) {
	for range w.IntN(most + 1) {
		text += w.pick(pieces...)
	}
	return text
}

func (w *writer) data(triples int) string {
	var data strings.Builder
	for i := range triples {
		text := w.text(12)
		object := rdf.Literal(text).String() + w.pick("", "", "", "", "@en", "@tr", "^^:type")
		if w.texts = append(w.texts, text); w.IntN(12) == 0 {
			object = w.pick(":the", ":Kelvin42", ":東京", "42", "7.42", "[]")
		}
		fmt.Fprintf(&data, "%s { :s%d %s %s }\n", w.pick("", "", ":g"), i/2, w.pick(":p", ":p", ":q"), object)
	}
	return data.String()
}

// needle is most often a part of some text, perhaps in another case.
func (w *writer) needle() string {
	runes := []rune(w.pick(w.texts...))
	from, to := w.IntN(len(runes)+1), len(runes)
	if w.IntN(4) == 0 {
		from = 0
	}
	if w.IntN(3) > 0 {
		to = min(to, from+1+w.IntN(7))
	}
	part := string(runes[from:to])
	return w.pick(part, part, part, strings.ToLower(part), strings.ToUpper(part), w.text(2))
}

func (w *writer) pattern(depth int) string {
	if depth == 0 {
		return regexp.QuoteMeta(w.needle())
	}
	a, b := w.pattern(depth-1), w.pattern(w.IntN(depth))
	return w.pick(a, "^"+a, a+"$", a+"|"+b, "("+a+"|"+b+")"+w.pick("", "a", " ", "k"), a+".*"+b, a+"("+b+")"+w.pick("?", "*", "+", "{0,2}", "{2}"),
		a+w.pick(`\s+`, `\s*`, `\W`, ".", "[sſk]", "[a-c]+", "[^a]", "[é東 ]", "[ -]?")+w.pick(b, "a", "s", "the"), "(.)"+a+`(.*)\2`, "(a|s|k) ?"+`\1`+w.pick("", a))
}

func (w *writer) filter(v string, depth int) string {
	subject := fmt.Sprintf(w.pick("%s", "%s", "STR(%s)", "LCASE(%s)", "UCASE(%s)", "LCASE(STR(%s))", "UCASE(LCASE(%s))"), v)
	needle := fmt.Sprintf(w.pick("%s", "%s", "%s", "LCASE(%s)", "UCASE(%s)", "%s@en"), rdf.Literal(w.needle()))
	switch choice := w.IntN(6 + 3*depth); {
	case choice < 3:
		return fmt.Sprintf(w.pick("CONTAINS(%s, %s)", "CONTAINS(%s, %s)", "STRENDS(%s, %s)", "STRSTARTS(%s, %s)", "%s = %s", "CONTAINS(%[2]s, %[1]s)"), subject, needle)
	case choice < 6:
		return fmt.Sprintf("REGEX(%s, %s%s)", subject, rdf.Literal(w.pattern(w.IntN(3))), w.pick("", ", 'i'", ", 'i'", ", 'm'", ", 'is'", ", 'iq'", ", 'x'"))
	}
	a, b := w.filter(v, depth-1), w.filter(w.pick(v, v, "?u"), depth-1)
	return "(" + w.pick(a+" || "+b, a+" || "+b, a+" && "+b, a+" && !("+b+")", a+" || !("+b+")", "!("+a+")") + ")"
}

func (w *writer) query() string {
	return textPrefix + fmt.Sprintf(w.pick(
		"SELECT * { ?s :p ?t FILTER(%s) }", "SELECT * { ?s ?p ?t FILTER(%s) }", "SELECT * { ?s :p ?t; :q ?u FILTER(%s) }",
		"SELECT * { ?s :q ?u OPTIONAL { ?s :p ?t FILTER(%s) } }", "SELECT * { ?s :q ?u OPTIONAL { ?s :p ?t } FILTER(%s) }",
		"SELECT * { GRAPH ?g { ?s :p|:q ?t } FILTER(%s) }", "SELECT * { ?s :q ?u FILTER NOT EXISTS { ?s :p ?t FILTER(%s) } }",
		"SELECT * { ?s :p ?u BIND(CONCAT(?u, 'the') AS ?t) FILTER(%s) }", "SELECT (COUNT(*) AS ?n) { ?s :p ?t FILTER(%s) }",
	), w.filter("?t", w.IntN(2)))
}

func TestFiltersGiveTheRowsOfAScan(t *testing.T) {
	served := 0
	for seed := range uint64(*rounds) {
		w := &writer{Rand: rand.New(rand.NewPCG(seed, 0))}
		data, layout := w.data(500), []host.Layout{host.LayoutFast, host.LayoutCompact}[seed%2]
		plain, indexed := open(t, data, host.LoadOptions{}), open(t, data, host.LoadOptions{TextIndex: true, Layout: layout})
		for range 500 {
			query, trace, opts := w.query(), &plan.Trace{}, host.QueryOptions{Device: "cpu", Threads: 1}
			want, wantErr := rowsOf(plain.Query(t.Context(), query, opts))
			got, err := rowsOf(indexed.Query(plan.WithTrace(t.Context(), trace), query, opts))
			if slices.Sort(want); !slices.Equal(slices.Sorted(slices.Values(got)), want) || (err == nil) != (wantErr == nil) {
				t.Fatalf("seed %d: %s\ngot  %q, %v\nwant %q, %v", seed, query, got, err, want, wantErr)
			}
			if len(got) > 0 && slices.Contains(trace.Applied(), "text-candidates") {
				served++
			}
		}
	}
	if served < *rounds*100 {
		t.Errorf("the index served only %d queries with rows", served)
	}
}

func TestOnlyCandidatesAreTested(t *testing.T) {
	var data strings.Builder
	for i := range 20_000 {
		fmt.Fprintf(&data, ":s%d :p 'Item %[1]d of many, 東京%c' .\n", i, 0x4e00+i)
	}
	store := open(t, data.String(), host.LoadOptions{TextIndex: true})
	for pattern, want := range map[string]int64{
		`?s :p ?t FILTER CONTAINS(?t, "2345")`:                            2,
		`?s ?p ?t FILTER CONTAINS(LCASE(STR(?t)), "m 777 o")`:             1,
		`?s :p ?t FILTER REGEX(?t, "^item\\s+(123|45[67]) .*many", "i")`:  3,
		`?s :p ?t FILTER STRENDS(?t, "京丁")`:                               1,
		`?s :p ?t FILTER(CONTAINS(?t, "absent") || CONTAINS(?t, " 99 "))`: 1,
		`?s :p ?t FILTER(!CONTAINS(?t, "2345"))`:                          -1,
		`:s7 :p ?t FILTER CONTAINS(?t, "many")`:                           -1,
	} {
		result, err := store.Query(t.Context(), textPrefix+"SELECT * {"+pattern+"}", host.QueryOptions{Device: "cpu", Explain: true})
		_, err = rowsOf(result, err)
		check(t, err)
		match := result.Plan()
		for len(match.Children) > 0 && !strings.HasPrefix(match.Operator, "Match") {
			match = match.Children[0]
		}
		if used := strings.Contains(match.Detail, "text index"); used != (want >= 0) || used && match.Rows != want {
			t.Errorf("%s: want %d candidates:\n%s", pattern, want, result.Plan())
		}
	}
}
