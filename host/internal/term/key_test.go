package term

import (
	"bytes"
	"fmt"
	"math/big"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sprinkledb/sprinkle/host/rdf"
)

func typed(lexical, name string) []byte { return Append(nil, rdf.TypedLiteral(lexical, XSD+name)) }

func TestValidityDecidesTheKindAndEveryLiteralComesBack(t *testing.T) {
	for _, c := range []struct {
		name       string
		kind       Kind
		valid, not string
	}{
		{"integer", Number, "0 -0 +05 123456789012345678901234567890", "+ 7.50 1e1 1_0 0x1 INF"},
		{"decimal", Number, "1. .5 -0.0", ". 1e1 1.2.3"},
		{"double", Number, "1 1.e1 .5E-3 1e999 INF +INF -INF", "NaN inf Infinity 1e e1 1e1.0 0x1p1"},
		{"byte", Number, "-128 +0127", "128 -129"},
		{"unsignedLong", Number, "-0 18446744073709551615", "-1 18446744073709551616"},
		{"negativeInteger", Number, "-1", "-0"},
		{"date", Date, "-0044-03-15 0000-02-29 2024-02-29Z 12345-01-01+14:00", "2023-02-29 2023-00-01 2023-01-00 2023-13-01 023-01-01 02023-01-01 2023-01-01+14:01 2023-01-01z 2023-01-01T00:00:00"},
		{"dateTime", DateTime, "2020-01-01T24:00:00.0 2020-01-01T23:59:59.999-05:30", "2020-01-01 2020-01-01T24:00:00.1 2020-01-01T00:60:00 2020-01-01T00:00:00. 2020-01-01T00:00 2020-01-01T00:00:00Z0"},
	} {
		for kind, forms := range map[Kind][]string{c.kind: strings.Fields(c.valid), Typed: append(strings.Fields(c.not), "", " 1")} {
			for _, lexical := range forms {
				if key := typed(lexical, c.name); KindOf(key) != kind || Decode(key) != rdf.TypedLiteral(lexical, XSD+c.name) {
					t.Errorf("%q as %s has kind %c and comes back as %v", lexical, c.name, key[0], Decode(key))
				}
			}
		}
	}
}

func TestOtherTermsComeBack(t *testing.T) {
	for _, want := range []rdf.Term{
		rdf.Blank("b"), rdf.IRI("http://e/a"), rdf.Literal(""), rdf.Literal("a\x00b"), rdf.LangLiteral("\x00\x01", "de-CH"),
		rdf.LangLiteral("", "en"), rdf.TypedLiteral("a\x00b", "http://e/t"), rdf.TypedLiteral("1", XSD),
	} {
		if got := Decode(Append(nil, want)); got != want {
			t.Errorf("got %v; want %v", got, want)
		}
	}
}

func TestIdentityIgnoresTheCaseOfATag(t *testing.T) {
	identity := func(tag string) string { return string(Identity(Append(nil, rdf.LangLiteral("x\x01", tag)))) }
	if identity("de-CH") != identity("de-ch") || identity("de") == identity("de-CH") {
		t.Error("identity should follow the tag in lower case")
	}
}

type valued struct {
	key   []byte
	exact *big.Rat
}

func checkOrder(t *testing.T, all []valued) {
	t.Helper()
	slices.SortFunc(all, func(a, b valued) int { return a.exact.Cmp(b.exact) })
	for i, b := range all[1:] {
		a := all[i]
		c := bytes.Compare(a.key[:valueEnd], b.key[:valueEnd])
		if c > 0 || c != 0 && a.exact.Cmp(b.exact) == 0 {
			t.Fatalf("the keys of %v and %v contradict their values", Decode(a.key), Decode(b.key))
		}
	}
}

func TestKeyOrderNeverContradictsNumbers(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var all []valued
	var previous valued
	for range 5000 {
		lexical := []string{"", "-", "+0"}[random.IntN(3)] + []string{"0", "1", "16777216", "9007199254740993"}[random.IntN(4)] +
			"." + strings.Repeat("09"[random.IntN(2):][:1], random.IntN(30)) + fmt.Sprint(random.IntN(3))
		exact, _ := new(big.Rat).SetString(lexical)
		decimal, float := valued{typed(lexical, "decimal"), exact}, typed(lexical, "float")
		if previous.key != nil && CompareNumerals(Lexical(previous.key), []byte(lexical)) != previous.exact.Cmp(exact) {
			t.Fatalf("CompareNumerals(%s, %s) is wrong", Lexical(previous.key), lexical)
		}
		previous = decimal
		all = append(all, decimal, valued{float, new(big.Rat).SetFloat64(Value(float))})
	}
	checkOrder(t, all)
}

func TestKeyOrderNeverContradictsInstants(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	var all []valued
	for range 5000 {
		seconds := []int64{0, -63e9, 17e8, 1 << 53, -1 << 53, 3e18}[random.IntN(6)] + random.Int64N(7) - 3
		at := time.Unix(seconds, 0).In(time.FixedZone("", (random.IntN(57)-28)*1800))
		fraction := "." + strings.Repeat("09"[random.IntN(2):][:1], random.IntN(25)) + fmt.Sprint(random.IntN(10))
		lexical := at.Format("2006-01-02T15:04:05") + fraction + at.Format("Z07:00")
		if parsed, ok := ParseInstant([]byte(lexical), true); !ok || parsed.Unix() != seconds {
			t.Fatalf("%s is at %d; want %d", lexical, parsed.Unix(), seconds)
		}
		exact, _ := new(big.Rat).SetString(fraction)
		all = append(all, valued{typed(lexical, "dateTime"), exact.Add(exact, big.NewRat(seconds, 1))})
	}
	checkOrder(t, all)
}

func FuzzTypedLiteral(f *testing.F) {
	f.Add("-0044-03-15T24:00:00.0+01:00")
	f.Add("+1.5e-3")
	f.Fuzz(func(t *testing.T, lexical string) {
		for _, name := range []string{"long", "decimal", "float", "date", "dateTime"} {
			if got := Decode(typed(lexical, name)); got != rdf.TypedLiteral(lexical, XSD+name) {
				t.Errorf("%q as %s comes back as %v", lexical, name, got)
			}
		}
	})
}
