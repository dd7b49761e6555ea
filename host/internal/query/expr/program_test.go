package expr

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/big"
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

const firstLifted = 100

// lift replaces each constant by a variable, numbered from firstLifted, and collects the keys.
func lift(e sparql.Expr, lifted *[][]byte) sparql.Expr {
	switch e := e.(type) {
	case *sparql.Constant:
		*lifted = append(*lifted, term.Append(nil, e.Term))
		return sparql.Var(firstLifted + len(*lifted) - 1)
	case *sparql.Call:
		call := &sparql.Call{Op: e.Op, IRI: e.IRI}
		for _, arg := range e.Args {
			call.Args = append(call.Args, lift(arg, lifted))
		}
		return call
	}
	return e
}

func TestExpressionsOnConstantsAndOnStoredAndComputedTerms(t *testing.T) {
	cases, err := os.ReadFile("testdata/expressions.txt")
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(cases)) {
		if line = strings.TrimSpace(line); line == "" || line[0] == '#' {
			continue
		}
		text, result, _ := strings.Cut(line, " => ")
		want := term.Decode(key(t, result))
		var constants [][]byte
		written := parse(t, text)
		lifted := lift(written, &constants)
		empty, w := newWorld(), newWorld(constants...)
		for _, mode := range []struct {
			name string
			w    *world
			e    sparql.Expr
			id   func([]byte) index.ID
		}{
			{"absent constants", empty, written, nil}, {"stored constants", w, written, nil},
			{"stored terms", w, lifted, w.dict.Lookup}, {"computed terms", w, lifted, w.computed},
		} {
			p, err := Compile(mode.e, mode.w.env)
			if err != nil {
				t.Fatalf("%s: %v", text, err)
			}
			row := make([]index.ID, len(p.Vars()))
			for i, v := range p.Vars() {
				if v >= firstLifted {
					row[i] = mode.id(constants[v-firstLifted])
				}
			}
			e := p.NewEvaluator(t.Context(), mode.w)
			for range 2 {
				if got := mode.w.term(e.Eval(row)); got != want || e.Err() != nil {
					t.Errorf("%s on %s = %v, %v; want %v", text, mode.name, got, e.Err(), want)
				}
				e.Eval(make([]index.ID, len(row)))
			}
		}
	}
}

// Every function meets every kind of term, and no row leaves a trace in the next.
func TestAReusedEvaluatorAgreesWithAFreshOne(t *testing.T) {
	w := newWorld(keys(t, awkward)...)
	random := rand.New(rand.NewPCG(1, 2))
	calls := strings.Fields(`?a||?b !?a ?a=?b ?a<?b ?a+?b ?a*?b ?a/?b -?a ABS(?a) ROUND(?a) CEIL(?a) IF(?a,?b,?c)
		sameTerm(?a,?b) STR(?a) LANG(?a) DATATYPE(?a) IRI(?a) STRDT(?a,?b) STRLANG(?a,?b) STRLEN(?a) SUBSTR(?a,?b,?c)
		UCASE(?a) STRAFTER(?a,?b) ENCODE_FOR_URI(?a) CONCAT(?a,?b) LANGMATCHES(?a,?b) REGEX(?a,?b) REPLACE(?a,?b,?c)
		YEAR(?a) SECONDS(?a) TIMEZONE(?a) TZ(?a) MD5(?a) xsd:string(?a) xsd:boolean(?a) xsd:integer(?a) xsd:int(?a)
		xsd:decimal(?a) xsd:float(?a) xsd:date(?a) xsd:dateTime(?a) ?a-?b ADJUST(?a,?b) xsd:time(?a) xsd:duration(?a)
		TRIPLE(?a,?b,?c) OBJECT(?a) LANGDIR(?a) STRLANGDIR(?a,?b,?c)`)
	for _, call := range calls {
		for _, text := range []string{call, "CONCAT(STR(" + call + "), STR(?a))"} {
			e := parse(t, text)
			reused := w.evaluator(t, e)
			for range 400 {
				row := []index.ID{random.Uint32N(w.env.stored + 1), random.Uint32N(w.env.stored + 1), random.Uint32N(w.env.stored + 1)}
				id, key := reused.Eval(row)
				got, want := w.term(id, key), w.term(w.evaluator(t, e).Eval(row))
				if got != want || key != nil && !bytes.Equal(key, term.Append(nil, want)) {
					t.Fatalf("%s on %v = %v; want %v", text, row, got, want)
				}
			}
		}
	}
}

func TestExactArithmeticAgreesWithRationals(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	digits := func(most int) string {
		b := make([]byte, 1+random.IntN(most))
		for i := range b {
			b[i] = "00012345678999"[random.IntN(14)]
		}
		return string(b)
	}
	numeral := func() string {
		s := []string{"", "-"}[random.IntN(2)] + digits([]int{2, 10, 21}[random.IntN(3)])
		if random.IntN(2) == 0 {
			s += "." + digits([]int{2, 20}[random.IntN(2)])
		}
		return s
	}
	rational := func(s string) *big.Rat {
		r, _ := new(big.Rat).SetString(s)
		return r
	}
	w := newWorld()
	for op, exact := range map[string]func(z, x, y *big.Rat) *big.Rat{
		"+": (*big.Rat).Add, "-": (*big.Rat).Sub, "*": (*big.Rat).Mul, "/": (*big.Rat).Quo,
	} {
		e := w.evaluator(t, parse(t, "?a "+op+" ?b"))
		for range 2000 {
			a, b := numeral(), numeral()
			if op == "/" && rational(b).Sign() == 0 {
				continue
			}
			_, got := e.Eval([]index.ID{w.computed(key(t, a)), w.computed(key(t, b))})
			want, slack := exact(new(big.Rat), rational(a), rational(b)), new(big.Rat)
			if _, ends := want.FloatPrec(); !ends {
				slack = rational("0.5e-24")
			}
			off := rational(string(term.Lexical(got)))
			if off.Abs(off.Sub(off, want)).Cmp(slack) > 0 || !bytes.Equal(got, term.Append(nil, term.Decode(got))) {
				t.Fatalf("%s %s %s = %s; want %s", a, op, b, term.Lexical(got), want.FloatString(40))
			}
		}
	}
}

func TestCompileRefusesWhatCouldNeverWork(t *testing.T) {
	for text, want := range map[string]string{
		`:f(1)`:                  "unknown function <http://e/f>",
		`xsd:integer(1, 2)`:      "takes 1 argument",
		`REGEX(?x, "(a")`:        `REGEX pattern "(a": a ( is not closed`,
		`REPLACE(?x,"a","","g")`: "unknown flag 'g'",
	} {
		if _, err := Compile(parse(t, text), newWorld().env); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v; want %s", text, err, want)
		}
	}
}

func TestALimitFailsTheQuery(t *testing.T) {
	w := newWorld()
	long := w.computed(key(t, strings.Repeat("9", maxDigits)))
	text := w.computed(append([]byte{byte(term.String)}, make([]byte, 1<<20)...))
	pattern := w.computed(key(t, `"a{1001}"`))
	for _, c := range []struct {
		text string
		id   index.ID
		want string
	}{
		{"COALESCE(?x + 1, 0)", long, "2000 digits"},
		{"CONCAT(?x" + strings.Repeat(", ?x", 128) + ")", text, "128 MiB"},
		{`REGEX("a", ?x)`, pattern, "1000 repeats"},
	} {
		e := w.evaluator(t, parse(t, c.text))
		if e.Eval([]index.ID{c.id}); e.Err() == nil || !strings.Contains(e.Err().Error(), c.want) {
			t.Errorf("%.20s: got %v; want %s", c.text, e.Err(), c.want)
		}
	}
	longer := w.computed(key(t, strings.Repeat("9", 2*maxDigits)))
	if e := w.evaluator(t, parse(t, "?x < ?y")); !e.Test([]index.ID{long, longer}) {
		t.Errorf("numbers of any length should compare: %v", e.Err())
	}
}

func TestWorkOnLongStringsIsCancelled(t *testing.T) {
	w := newWorld(key(t, `"`+strings.Repeat("a", 2*slowText)+`"`))
	e := w.evaluator(t, parse(t, "MD5(?x)"))
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	e.ctx = ctx
	if e.Test([]index.ID{1}) || !errors.Is(e.Err(), context.Canceled) {
		t.Errorf("got %v", e.Err())
	}
}

func TestBlankNodesBelongToTheirSolution(t *testing.T) {
	w := newWorld()
	p, err := Compile(parse(t, `BNODE("a")`), w.env)
	if err != nil || p.Deterministic() {
		t.Fatalf("BNODE should compile and not be deterministic: %v", err)
	}
	a, b := p.NewEvaluator(t.Context(), w), w.evaluator(t, parse(t, `BNODE("a")`))
	if w.term(a.Eval(nil)) != w.term(b.Eval(nil)) {
		t.Error("one solution gave two nodes")
	}
	if b.Solution++; w.term(a.Eval(nil)) == w.term(b.Eval(nil)) {
		t.Error("two solutions gave one node")
	}
}

var commonExpressions = []struct {
	text, format string
	decodes      bool
}{
	{`?x > 500.5 && ?x < 900.5`, "%d", false},
	{`isIRI(?x) && ?x != :a`, ":s%d", false},
	{`BOUND(?x)`, `"%d"^^:t`, false},
	{`?x < "1500-06-01"^^xsd:date`, `"%d-01-01"^^xsd:date`, false},
	{`?x * 2 + 0.25`, "%d.5", true},
	{`?x * 1.5e0`, "%d", true},
	{`xsd:integer(?x)`, `"%d"`, true},
	{`YEAR(?x)`, `"%d-01-01"^^xsd:date`, true},
	{`STRLEN(?x)`, `"Student%d"`, true},
	{`CONTAINS(LCASE(?x), "t12")`, `"Student%d"`, true},
	{`IRI(CONCAT("http://e/", SUBSTR(?x, 3)))`, `"Student%d"`, true},
	{`LANGMATCHES(LANG(?x), "en")`, `"Student%d"@en`, true},
	{`REGEX(?x, "ent12")`, `"Student%d"`, true},
	{`REGEX(?x, "ENT12", "i")`, `"Student%d"`, true},
	{`REPLACE(?x, "ent", "io")`, `"Student%d"`, true},
}

func numbered(t testing.TB, format string) *world {
	var all [][]byte
	for i := range 256 {
		all = append(all, key(t, fmt.Sprintf(format, 1000+i)))
	}
	return newWorld(all...)
}

func TestCommonExpressionsDoNotAllocateOrDecodeNeedlessly(t *testing.T) {
	for _, c := range commonExpressions {
		w := numbered(t, c.format)
		e, row := w.evaluator(t, parse(t, c.text)), []index.ID{0}
		allocations := testing.AllocsPerRun(200, func() {
			row[0]++
			e.Eval(row)
		})
		if allocations > 0 || (w.decoded > 0) != c.decodes {
			t.Errorf("%s: %v allocations a row, %d keys decoded", c.text, allocations, w.decoded)
		}
	}
}

func BenchmarkEval(b *testing.B) {
	for _, c := range commonExpressions {
		b.Run(c.text, func(b *testing.B) {
			w := numbered(b, c.format)
			e, row := w.evaluator(b, parse(b, c.text)), []index.ID{0}
			for b.Loop() {
				row[0] = row[0]%256 + 1
				e.Eval(row)
			}
		})
	}
}
