package expr

import (
	"slices"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host/internal/dict"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/index"
)

// world is a dictionary and the computed terms above it. It counts the keys decoded.
type world struct {
	dict    *dict.Dict
	env     *Env
	keys    [][]byte
	decoded int
}

func newWorld(keys ...[]byte) *world {
	w := &world{dict: dict.FromKeys(slices.Clone(keys)), keys: [][]byte{nil}}
	for id := range w.dict.Len() {
		w.keys = append(w.keys, w.dict.AppendKey(nil, index.ID(id+1)))
	}
	w.env = NewEnv("http://base/a/b", index.ID(w.dict.Len()), w.dict.Lookup)
	return w
}

func (w *world) Kind(id index.ID) term.Kind { return term.KindOf(w.keys[id]) }
func (w *world) Value(id index.ID) float64  { return term.Value(w.keys[id]) }

func (w *world) AppendKey(dst []byte, id index.ID) []byte {
	w.decoded++
	return append(dst, w.keys[id]...)
}

func (w *world) computed(key []byte) index.ID {
	w.keys = append(w.keys, key)
	return index.ID(len(w.keys) - 1)
}

func (w *world) term(id index.ID, key []byte) rdf.Term {
	if id != 0 {
		key = w.keys[id]
	}
	return term.Decode(key)
}

func (w *world) evaluator(t testing.TB, e sparql.Expr) *Evaluator {
	t.Helper()
	p, err := Compile(e, w.env)
	if err != nil {
		t.Fatal(err)
	}
	return p.NewEvaluator(t.Context(), w)
}

func parse(t testing.TB, text string) sparql.Expr {
	t.Helper()
	q, err := sparql.Parse("PREFIX : <http://e/> SELECT ("+text+" AS ?result) {}", sparql.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return q.Pattern.(*sparql.Project).Input.(*sparql.Extend).Expr
}

// key returns the key of a term as SPARQL writes it, and nil for "error".
func key(t testing.TB, text string) []byte {
	t.Helper()
	if label, ok := strings.CutPrefix(text, "_:"); ok {
		return term.Append(nil, rdf.Blank(label))
	}
	if text == "error" {
		return nil
	}
	return term.Append(nil, parse(t, text).(*sparql.Constant).Term)
}

func keys(t testing.TB, texts string) (out [][]byte) {
	t.Helper()
	for text := range strings.FieldsSeq(texts) {
		out = append(out, key(t, text))
	}
	return out
}

// awkward is terms at the edges of every kind, in the order of ORDER BY.
const awkward = `_:a _:b <a:> :a :ab :b
	"-INF"^^xsd:double -1e300 -9007199254740993 -9007199254740992 -1.5 -1 0 0.0
	0.00000000000000000000000000000000000000000000000000000001 0.1 0.10000000000000000001 0.1e0 "0.1"^^xsd:float
	05 5 5.00 "5"^^xsd:long 5e0 5.0000001 "16777216"^^xsd:float 16777217 9007199254740992 +9007199254740993 1e39 1e300
	"INF"^^xsd:float
	"2020-01-01T00:00:00"^^xsd:dateTime "2020-01-01T01:00:00+01:00"^^xsd:dateTime
	"2020-01-01T00:00:00.00000000001Z"^^xsd:dateTime "2020-01-01T24:00:00Z"^^xsd:dateTime
	"-0044-03-15"^^xsd:date "2020-01-01+14:00"^^xsd:date "2020-01-01"^^xsd:date "2020-01-01Z"^^xsd:date
	"2020-01-01-14:00"^^xsd:date "2020-01-02"^^xsd:date
	"" "5" "A" "a" "a\u0000" "a\u0000e" "ab" "abc" "b" "http://e/a" "é"
	""@en "a"@en "a\u0000en\u0001"@fr "a"@en--rtl "a"@en-GB "ab"@fr
	"a"^^:t "maybe"^^xsd:boolean "0"^^xsd:boolean false "1"^^xsd:boolean true
	"P1M"^^xsd:dayTimeDuration "NaN"^^xsd:double "x"^^xsd:duration
	"-P1Y"^^xsd:yearMonthDuration "PT90M"^^xsd:dayTimeDuration "PT1H30M"^^xsd:duration "PT2H"^^xsd:dayTimeDuration
	"P30D"^^xsd:duration "P1M"^^xsd:yearMonthDuration "P32D"^^xsd:dayTimeDuration "NaN"^^xsd:float "x"^^xsd:float
	"44"^^xsd:gYear "-0500"^^xsd:gYear "-0044"^^xsd:gYear "9999"^^xsd:gYear "10000"^^xsd:gYear "ab"^^xsd:integer
	"12:00:00+03:00"^^xsd:time "09:30:00"^^xsd:time "09:30:00Z"^^xsd:time "a"^^xsd:token
	<<(<a:><a:><a:>)>> <<(<a:><a:>1)>> <<(<a:><a:>1.0)>> <<(<a:><a:>"a"@en-GB)>> <<(<a:><a:>"a"^^:t)>>
	<<(<a:><a:><<(<a:><a:>1)>>)>> <<(<a:><b:>1)>>`
