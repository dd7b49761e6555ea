package host

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/load"
	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/internal/need"
)

// peopleStore returns a store in which every section that grows with the data has many blocks.
func peopleStore(t *testing.T, people int, layout Layout) []byte {
	r := rand.New(rand.NewPCG(1, 1))
	var text strings.Builder
	text.WriteString(loadPrefixes + ":Person rdfs:subClassOf :Agent .\n")
	for i := range people {
		fmt.Fprintf(&text, `:n%d a :Person ; :knows :n%d, :n%d ; :boss :n%d ; :age %d ; :name "name %d"@%s .`+"\n",
			i, r.IntN(people), r.IntN(people), i/3, r.IntN(people), i, []string{"en", "de"}[i%2])
		if i%4 == 0 {
			fmt.Fprintf(&text, `:g%d { :n%d :note "%d%s" ; :knows :n%d }`+"\n", i/8, i, i, strings.Repeat(fmt.Sprint(" word", r.IntN(999)), 20), r.IntN(people))
			fmt.Fprintf(&text, `:n%d :says <<( :n%d :name "%d"@ar--rtl )>> .`+"\n", i, i, i)
		}
	}
	path := storePath(t)
	mustLoad(t, path, textInput(text.String()), LoadOptions{Reason: ReasonRDFS, Layout: layout, TextIndex: true})
	return fileBytes(t, path)
}

// pointQueries read about as much of any store. N stands for a number.
var pointQueries = []string{
	`SELECT * { :nN ?p ?o }`,
	`SELECT * { ?s :boss :nN }`,
	`ASK { :nN a :Agent }`,
	`SELECT * { ?s a :Agent ; :boss :nN ; :name ?name ; :age ?age }`,
	`SELECT * { :nN :knows ?a . ?a :knows ?b . ?b a :Person OPTIONAL { ?b :name ?l FILTER(LANG(?l) = "de") } }`,
	`SELECT * { ?s :age ?v FILTER(?v > N && ?v < N + 4) }`,
	`SELECT * { :nN :boss+ ?o FILTER NOT EXISTS { ?o :note ?x } }`,
	`SELECT * { :nN :says <<( ?s ?p ?o )>> }`,
	`SELECT (COUNT(*) AS ?n) { ?s a :Person }`,
	`DESCRIBE :nN`,
}

var wideQueries = []string{
	`SELECT * { ?s ?p :nN }`,
	`SELECT * { GRAPH ?g { :nN :knows ?o } }`,
	`SELECT * { ?r ?q <<( :nN ?p ?o )>> }`,
	`SELECT * { ?l <urn:sprinkle:text:search> "word7*" ; <urn:sprinkle:text:score> ?score }`,
	`SELECT * { GRAPH :gN { ?s ?p ?o } }`,
	`SELECT * FROM :gN { ?s :note ?o }`,
	`SELECT (COUNT(*) AS ?n) { ?a :knows ?b . ?b :knows ?c . ?c :knows ?a }`,
	`SELECT (COUNT(*) AS ?n) { ?a :knows ?b . ?b :boss ?c . ?c :note ?x }`,
	`SELECT (SUM(?v) AS ?n) (MAX(?l) AS ?m) { ?s :age ?v ; :name ?l FILTER(LANG(?l) = "en") }`,
	`SELECT ?b (COUNT(*) AS ?n) { ?a :knows ?b } GROUP BY ?b ORDER BY DESC(?n) ?b LIMIT 3`,
	`SELECT DISTINCT ?s { ?s :knows ?o . ?o :age ?v FILTER(?v < N / 20) }`,
	`SELECT ?s { ?s :note ?x FILTER(CONTAINS(?x, "word77 ")) }`,
	`SELECT (COUNT(*) AS ?n) { :nN :knows+ ?o }`,
	`SELECT (COUNT(DISTINCT ?o) AS ?n) { ?s ?p ?o }`,
}

func withNumber(query string, n int) string {
	return strings.NewReplacer(":nN", fmt.Sprint(":n", n), ":gN", fmt.Sprint(":g", n/8), " N ", fmt.Sprintf(" %d ", n)).Replace(query)
}

// askBytes opens a store afresh, and returns the sorted lines of one answer.
func askBytes(t *testing.T, data []byte, query string, opts QueryOptions) (*index.File, []string, error) {
	stored, err := load.OpenBytes(data, io.NopCloser(nil))
	if err != nil {
		return nil, nil, err
	}
	s := newStore(stored, nil)
	defer func() { _ = s.Close() }()
	var text strings.Builder
	result, err := s.Query(t.Context(), query, opts)
	if err == nil {
		_, err = result.Write(&text, map[bool]Format{false: FormatTSV, true: FormatNTriples}[strings.HasPrefix(query, "DESCRIBE")])
	}
	return stored.File, slices.Sorted(strings.Lines(text.String())), err
}

// eachBlock visits the bytes of every block of a file, and says whether a reader has verified it.
func eachBlock(f *index.File, data []byte, visit func(block []byte, verified bool)) {
	for _, s := range f.Sections {
		for at := uint64(0); at < s.Size; at += index.BlockSize {
			visit(data[s.Offset+at:s.Offset+min(at+index.BlockSize, s.Size)], s.IsVerified(int(at/index.BlockSize)))
		}
	}
}

// damageAnywhere damages stores in two ways. Stray damage may be met or not. Damage to every block that a query
// does not verify must go unnoticed, which shows that nothing else reaches its plan or its answer.
func damageAnywhere(t *testing.T, people, rounds int) {
	queries := slices.Concat(pointQueries, wideQueries)
	for _, layout := range []Layout{LayoutFast, LayoutCompact} {
		whole, r := peopleStore(t, people, layout), rand.New(rand.NewPCG(2, 2))
		data, met := make([]byte, len(whole)), 0
		for round := range rounds * len(queries) {
			query := withNumber(queries[round%len(queries)], r.IntN(people/12)*4)
			opts := QueryOptions{Device: "cpu", Threads: 1, Strategy: []Strategy{StrategyAuto, StrategySprinkle, StrategyAuto, StrategyBitMat}[round/len(queries)%4]}
			f, want, err := askBytes(t, whole, query, opts)
			if err != nil {
				t.Fatalf("%s, %s: %v", layout, query, err)
			}
			var read [][]byte
			copy(data, whole)
			eachBlock(f, data, func(block []byte, verified bool) {
				if verified {
					read = append(read, block)
				} else if round%2 == 0 {
					clear(block)
				} else {
					copy(block, block[min(len(block), 4):])
				}
			})
			if _, got, err := askBytes(t, data, query, opts); err != nil || !slices.Equal(got, want) {
				t.Fatalf("%s, %s, %s: unverified blocks turned %.300q into %.300q, %v", layout, opts.Strategy, query, want, got, err)
			}
			opts.Threads = 3
			for _, spot := range [][]byte{data[r.IntN(len(data)):], data[len(data)-1-r.IntN(2000):], read[r.IntN(len(read))]} {
				copy(data, whole)
				if spot[r.IntN(min(len(spot), index.BlockSize))] ^= 1 << r.IntN(8); r.IntN(3) == 0 {
					copy(spot, bytes.Repeat([]byte{byte(-r.IntN(2))}, r.IntN(3*index.BlockSize)))
				}
				_, got, err := askBytes(t, data, query, opts)
				if errors.Is(err, ErrDamaged) && !strings.Contains(err.Error(), "or else this is a bug") {
					met++
				} else if err != nil || !slices.Equal(got, want) {
					t.Fatalf("%s, %s, %s: damage turned %.300q into %.300q, %v", layout, opts.Strategy, query, want, got, err)
				}
			}
		}
		if met < rounds*len(queries)/2 {
			t.Errorf("%s: only %d queries met their damage", layout, met)
		}
	}
}

func TestDamageAnywhereGivesTheRightAnswerOrAnError(t *testing.T) { damageAnywhere(t, 6000, 2) }

func TestMuchDamageAnywhereGivesTheRightAnswerOrAnError(t *testing.T) {
	need.Long(t)
	damageAnywhere(t, 25_000, 4)
}

// Searches go deeper in a larger store, and the planner's samples fall in more blocks. Nothing may grow in step with it.
func TestWhatAPointQueryVerifiesDoesNotFollowTheSizeOfTheStore(t *testing.T) {
	need.Long(t)
	const growth = 16
	small, large := peopleStore(t, 20_000, LayoutFast), peopleStore(t, growth*20_000, LayoutFast)
	verified := func(data []byte, query string) map[string]int {
		f, _, err := askBytes(t, data, withNumber(query, 1236), QueryOptions{Device: "cpu", Threads: 1})
		if err != nil {
			t.Fatal(err)
		}
		counts := map[string]int{}
		for _, s := range f.Sections {
			for block := 0; block*index.BlockSize < int(s.Size); block++ {
				if s.IsVerified(block) {
					counts[s.Name]++
				}
			}
		}
		return counts
	}
	for _, query := range pointQueries {
		few := verified(small, query)
		for section, n := range verified(large, query) {
			if n > growth/2*max(few[section], 1) {
				t.Errorf("%s verifies %d blocks of %s, and %d in the larger store", query, few[section], section, n)
			}
		}
	}
}
