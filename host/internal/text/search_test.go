package text_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

const library = `
:cafe :label "Café de Flore"@fr; :city :paris .
:cafes :label "Cafes, cafes and more CAFES"; :city :rome .
:street :label "Große Straße"@de; :note "flore de cafe" .
:tower :label "東京タワー"@ja; :note "Tokyo's iPhone店" .
:kyoto :label "京都、東寺"@ja .
:bangkok :label "กรุงเทพมหานคร"@th .
:mail :label "Send an e-mail OR a fax"; :size 42, "cafe"^^:code .
:hidden { :secret :label "cafe secret" }`

func TestSearch(t *testing.T) {
	store := open(t, library, host.LoadOptions{TextIndex: true})
	labelled := func(words string) string { return "?s :label ?t . ?t text:search '" + words + "'" }
	for _, c := range []struct{ pattern, want string }{
		{labelled("CAFE"), "cafe secret"},
		{labelled("caf*"), "cafe cafes secret"},
		{labelled("caf"), ""},
		{labelled("flore cafe"), "cafe"},
		{labelled("caf* -flore -secret"), "cafes"},
		{labelled("fax OR strasse OR absent"), "mail street"},
		{labelled("cafe OR fax flore OR send"), "cafe mail"},
		{labelled(`"OR" e-mail`), "mail"},
		{labelled("mail-e"), ""},
		{labelled("東京"), "tower"},
		{labelled("京"), "kyoto tower"},
		{labelled("都東"), ""},
		{labelled("京タワ"), "tower"},
		{labelled("มหานคร"), "bangkok"},
		{labelled(" ?! "), ""},
		{`?s ?p ?t . ?t text:search '"de cafe"'`, "street"},
		{`?s ?p ?t . ?t text:search '"cafe de fl"*'`, "cafe"},
		{`?s ?p ?t . ?t text:search 'iphone店'`, "tower"},
		{`?s ?p ?t . ?t text:search '42'`, ""},
		{`?s :label|:note ?t . ?t text:search 'flore', 'de'`, "cafe street"},
		{`?t text:search 'flore'; text:score ?n . ?s :label|:note ?t FILTER(?n > 0)`, "cafe street"},
		{`?s :label ?t; :note ?u . ?t text:search 'grosse'; text:score ?a . ?u text:search 'cafe'; text:score ?b`, "street"},
		{`?s :city ?c OPTIONAL { ?s :label ?t . ?t text:search 'more' } FILTER(!BOUND(?t))`, "cafe"},
		{`?s :city ?c; :label ?t FILTER NOT EXISTS { ?t text:search 'more' }`, "cafe"},
		{`?s :city ?c; :label ?t MINUS { ?t text:search 'flore' }`, "cafes"},
		{`?s :city :rome . "Große Straße"@de text:search 'strasse'`, "cafes"},
		{`?s :city :rome . "strasse" text:search 'strasse'`, ""},
		{`GRAPH ?s { ?t text:search 'cafe' }`, "hidden"},
		{`GRAPH ?s { ?t text:search 'flore' }`, ""},
		{`GRAPH :hidden { ?s :label ?t . ?t text:search 'caf*' }`, "secret"},
		{`{ SELECT ?t { ?t text:search 'caf*'; text:score ?n } ORDER BY DESC(?n) LIMIT 1 } ?s :label ?t`, "cafes"},
	} {
		rows, err := rowsOf(store.Query(t.Context(), textPrefix+"SELECT ?s {"+c.pattern+"} ORDER BY ?s", host.QueryOptions{Device: "cpu"}))
		if got := strings.Join(rows, " "); err != nil || got != c.want {
			t.Errorf("%s: got %q, want %q: %v", c.pattern, got, c.want, err)
		}
	}
}

func TestASearchSeesOnlyItsDatasetAndTakesBindings(t *testing.T) {
	store := open(t, library, host.LoadOptions{TextIndex: true})
	for want, opts := range map[string]host.QueryOptions{
		"Café de Flore|cafe secret|flore de cafe": {},
		"Café de Flore|flore de cafe":             {DefaultGraph: host.DefaultGraphStrict},
		"cafe secret":                             {From: []string{"http://e/hidden"}},
		"flore de cafe":                           {Bindings: map[string]rdf.Term{"t": rdf.Literal("flore de cafe")}},
	} {
		if opts.Bindings == nil {
			opts.Bindings = map[string]rdf.Term{}
		}
		opts.Device, opts.Bindings["words"] = "cpu", rdf.Literal("cafe")
		rows, err := rowsOf(store.Query(t.Context(), textPrefix+"SELECT ?t { ?t text:search ?words; text:score ?n }", opts))
		if slices.Sort(rows); err != nil || strings.Join(rows, "|") != want {
			t.Errorf("got %q, want %q: %v", rows, want, err)
		}
	}
}

func TestBadSearchesAreRefused(t *testing.T) {
	refused := func(store *host.Store, pattern, want string) {
		_, err := rowsOf(store.Query(t.Context(), textPrefix+"SELECT * {"+pattern+"}", host.QueryOptions{Device: "cpu"}))
		if !errors.As(err, new(*host.QueryError)) || !strings.Contains(err.Error(), want) {
			t.Errorf("%.80s: got %v, want %q", pattern, err, want)
		}
	}
	refused(open(t, library, host.LoadOptions{}), `?s :absent ?t . ?t text:search "cafe"`, "--text-index")
	store := open(t, library, host.LoadOptions{TextIndex: true})
	for pattern, want := range map[string]string{
		`?t text:search '"cafe'`:                                "not closed",
		`?t text:search 'OR cafe'`:                              "OR must stand between",
		`?t text:search 'cafe OR'`:                              "OR must stand between",
		`?t text:search 'cafe OR -fax'`:                         "OR must stand between",
		`?t text:search '-cafe'`:                                "only excludes",
		`?t text:search '` + strings.Repeat("a ", 1025) + `'`:   "more than 1024 words",
		`?t text:search 42`:                                     "must be a string",
		`?t text:search ?words`:                                 "must be a string",
		`?t text:score ?n`:                                      "exactly one text:search",
		`?t text:search 'a', 'b'; text:score ?n`:                "exactly one text:search",
		`?t text:search 'a'; text:score 1`:                      "a variable of its own",
		`?t text:search 'a' FILTER EXISTS { ?t text:score ?n }`: "exactly one text:search",
	} {
		refused(store, pattern, want)
	}
}

// reference scores by the definition in docs/text-search.md, on texts that are lists of plain words.
type reference struct {
	texts [][]string
	// having counts the texts that have each word.
	having  map[string]int
	average float64
}

func wordMatches(sought, word string) bool {
	prefix, star := strings.CutSuffix(sought, "*")
	return word == sought || star && strings.HasPrefix(word, prefix)
}

func (r *reference) weight(phrase []string) (sum float64) {
	for _, sought := range phrase {
		n, all := 0.0, float64(len(r.texts))
		for word, texts := range r.having {
			if wordMatches(sought, word) {
				n = min(n+float64(texts), all)
			}
		}
		sum += math.Log(1 + (all-n+0.5)/(n+0.5))
	}
	return sum
}

// scores returns the score of a phrase in each text.
func (r *reference) scores(phrase []string) (scores []float64) {
	weight := r.weight(phrase)
	for _, text := range r.texts {
		count := 0.0
		for at := 0; at+len(phrase) <= len(text); at++ {
			if slices.EqualFunc(phrase, text[at:at+len(phrase)], wordMatches) {
				count++
			}
		}
		scores = append(scores, weight*count*2.2/(count+1.2*(0.25+0.75*float64(len(text))/r.average)))
	}
	return scores
}

func TestScoresAreBM25(t *testing.T) {
	for seed := range uint64(*rounds) {
		random := rand.New(rand.NewPCG(seed, 3))
		words := func(most int) (words []string) {
			for range 1 + random.IntN(most) {
				words = append(words, "w"+strconv.Itoa(int(math.Pow(400, random.Float64()*random.Float64()))))
			}
			return words
		}
		r, data := reference{having: map[string]int{}}, ""
		for i := range 600 {
			text := append(words(20), fmt.Sprint("only", i))
			for _, word := range slices.Compact(slices.Sorted(slices.Values(text))) {
				r.having[word]++
			}
			r.texts, r.average = append(r.texts, text), r.average+float64(len(text))/600
			data += fmt.Sprintf(":%d :p '%s' .\n", i, strings.ToUpper(strings.Join(text, ", ")))
		}
		store := open(t, data, host.LoadOptions{TextIndex: true})
		for range 100 {
			search, want, failed := "", make([]float64, len(r.texts)), make([]bool, len(r.texts))
			for clause := range 1 + random.IntN(3) {
				var items []string
				sum, excluded := make([]float64, len(r.texts)), clause > 0 && random.IntN(4) == 0
				for len(items) == 0 || !excluded && random.IntN(3) == 0 {
					phrase := words(1 + random.IntN(3))
					phrase[len(phrase)-1] += []string{"", "", "*"}[random.IntN(3)]
					items = append(items, `"`+strings.Join(phrase, " ")+`"`)
					for i, score := range r.scores(phrase) {
						sum[i] += score
					}
				}
				search += map[bool]string{false: " ", true: " -"}[excluded] + strings.Join(items, " OR ")
				for i, score := range sum {
					want[i], failed[i] = want[i]+score, failed[i] || (score > 0) == excluded
				}
			}
			rows, err := rowsOf(store.Query(t.Context(), textPrefix+"SELECT ?s ?n { ?s :p ?t . ?t text:search '"+search+"'; text:score ?n }", host.QueryOptions{Device: "cpu"}))
			check(t, err)
			for _, row := range rows {
				var i int
				var score float64
				if _, err := fmt.Sscan(row, &i, &score); err != nil || failed[i] || math.Abs(score/want[i]-1) > 1e-5 {
					t.Fatalf("seed %d: %s: got %s, want %g for %q", seed, search, row, want[i], r.texts[i])
				}
				failed[i] = true
			}
			if i := slices.Index(failed, false); i >= 0 {
				t.Fatalf("seed %d: %s misses %q", seed, search, r.texts[i])
			}
		}
	}
}
