package rdf_test

import (
	"testing"

	"github.com/sprinkledb/sprinkle/host/rdf"
)

func TestStringIsNTriples(t *testing.T) {
	for term, want := range map[rdf.Term]string{
		{}:                                  "",
		rdf.Blank("b"):                      "_:b",
		rdf.IRI("http://e/é >"):             `<http://e/é\u0020\u003E>`,
		rdf.Literal("\"\\\n\r\t\x1b"):       `"\"\\\n\r\t\u001B"`,
		rdf.LangLiteral("x", "de-CH"):       `"x"@de-CH`,
		rdf.TypedLiteral("1", "http://e/t"): `"1"^^<http://e/t>`,
	} {
		if got := term.String(); got != want {
			t.Errorf("got %s; want %s", got, want)
		}
	}
	a := rdf.IRI("a:")
	quad := rdf.Quad{Subject: a, Predicate: a, Object: a}
	if got := quad.String(); got != "<a:> <a:> <a:> ." {
		t.Errorf("got %s", got)
	}
	quad.Graph = rdf.Blank("g")
	if got := quad.String(); got != "<a:> <a:> <a:> _:g ." {
		t.Errorf("got %s", got)
	}
}

func TestEqual(t *testing.T) {
	// Each row is the ways to make one term.
	terms := [][]rdf.Term{
		{{}}, {rdf.IRI("x")}, {rdf.Blank("x")}, {rdf.Literal("X")}, {rdf.TypedLiteral("x", "http://e/t")},
		{rdf.LangLiteral("x", "de-CH"), rdf.LangLiteral("x", "de-ch")},
		{rdf.Literal("x"), rdf.LangLiteral("x", ""), rdf.TypedLiteral("x", ""), rdf.TypedLiteral("x", "http://www.w3.org/2001/XMLSchema#string")},
	}
	for i, ways := range terms {
		for _, a := range ways {
			for j, others := range terms {
				if b := others[0]; a.Equal(b) != (i == j) {
					t.Errorf("%v.Equal(%v) = %t", a, b, a.Equal(b))
				}
			}
		}
	}
}

func TestTripleTermsAreValues(t *testing.T) {
	s, p := rdf.Blank("s"), rdf.IRI("http://e/p")
	nested := func(tag string) rdf.Term {
		return rdf.TripleTerm(s, p, rdf.TripleTerm(s, p, rdf.LangLiteral("x", tag)))
	}
	seen := map[rdf.Term]bool{nested("en-GB--rtl"): true}
	if !seen[nested("en-GB--rtl")] || seen[nested("en-gb--rtl")] {
		t.Error("== does not compare the parts")
	}
	if !nested("en-GB--rtl").Equal(nested("en-gb--rtl")) || nested("en--rtl").Equal(nested("en")) {
		t.Error("Equal does not compare the parts")
	}
	const text = `<<( _:s <http://e/p> <<( _:s <http://e/p> "x"@ar--rtl )>> )>>`
	if got := nested("ar--rtl"); got.String() != text || got.Value() != text || got.Kind() != rdf.KindTriple {
		t.Errorf("got %s", got)
	}
	subject, predicate, inner := nested("ar--rtl").Triple()
	if _, _, o := inner.Triple(); subject != s || predicate != p || o.Language() != "ar" || o.Direction() != "rtl" {
		t.Errorf("the parts are %v, %v and %v", subject, predicate, inner)
	}
}
