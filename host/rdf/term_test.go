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
