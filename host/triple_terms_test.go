package host

import (
	"bytes"
	"fmt"
	"io"
	"strings"
	"testing"
)

func countOf(t *testing.T, s *Store, pattern string) string {
	t.Helper()
	result, err := s.Query(t.Context(), "PREFIX : <http://e/> SELECT (COUNT(*) AS ?n) { "+pattern+" }", QueryOptions{})
	if err != nil {
		t.Fatal(err)
	}
	var n string
	for row, err := range result.Rows() {
		if err != nil {
			t.Fatal(err)
		}
		n = row[0].Value()
	}
	return n
}

func TestTripleTermsSurviveAppendsMergesAndReductions(t *testing.T) {
	const text = loadPrefixes + `_:n :name "n" ; :says <<( _:n :p <<( _:m :q "x"@en-GB )>> )>> . :s :quotes <<( _:only :p 1 )>> .`
	const own = `?n :name "n" ; :says <<( ?n :p <<( ?m :q "x"@en-gb )>> )>>`
	a, b, reduced := storePath(t), storePath(t), storePath(t)
	mustLoad(t, a, textInput(text), LoadOptions{})
	mustLoad(t, a, textInput(text), LoadOptions{Append: true})
	mustLoad(t, b, Files(a), LoadOptions{Layout: LayoutCompact})
	merged := mustOpen(t, append(textInput(text), Files(a, b)...), LoadOptions{})
	for _, pattern := range []string{own, "?n :says ?t", ":s :quotes ?t"} {
		if n := countOf(t, merged, pattern); n != "5" {
			t.Errorf("%s: %s matches, want 5", pattern, n)
		}
	}

	// The reduction's only blank nodes are inside triple terms, and an append must keep clear of them.
	if _, err := merged.Reduce(t.Context(), "SELECT * { <http://e/s> ?p <<( ?n ?q 1 )>> }", ReduceOptions{Path: reduced}); err != nil {
		t.Fatal(err)
	}
	mustLoad(t, reduced, textInput(loadPrefixes+":s :quotes <<( _:only :p 1 )>> ."), LoadOptions{Append: true})
	s := mustOpen(t, Files(reduced), LoadOptions{})
	if all, inside := countOf(t, s, "?s ?p ?o"), countOf(t, s, "?s ?p <<( ?n :p 1 )>>"); all != "6" || inside != "6" {
		t.Errorf("%s triples and %s matches, want 6 of each", all, inside)
	}
}

func TestTripleTermsGiveTheSameBytesAtAnyBudget(t *testing.T) {
	var text strings.Builder
	for i := range 5000 {
		fmt.Fprintf(&text, ":s%d :p \"%d\"@%s {| :at %d |} .\n", i%700, i%5, []string{"en-GB", "EN-gb", "ar--rtl"}[i%3], i)
	}
	roomy, tight := storePath(t), storePath(t)
	mustLoad(t, roomy, textInput(loadPrefixes+text.String()), LoadOptions{Threads: 1})
	mustLoad(t, tight, textInput(loadPrefixes+text.String()), LoadOptions{Threads: 3, Memory: 1})
	if !bytes.Equal(fileBytes(t, roomy), fileBytes(t, tight)) {
		t.Error("the stores differ")
	}
	s := mustOpen(t, Files(tight), LoadOptions{})
	if n := countOf(t, s, "?s :p ?o {| :at ?at |}"); n != "5000" {
		t.Errorf("%s annotations, want 5000", n)
	}
	if again := mustOpen(t, textInput(dumpText(t, s, DumpOptions{Format: "ttl"})), LoadOptions{}); countOf(t, again, "?s :p ?o {| :at ?at |}") != "5000" {
		t.Error("the dump has lost annotations")
	}
}

func TestAnyPartOfATripleTermIsFoundWithoutAScan(t *testing.T) {
	var text strings.Builder
	for i := range 2000 {
		fmt.Fprintf(&text, "<< :s%d :p%d %d >> :at 1 .\n", i, i%400, i)
	}
	s := mustOpen(t, textInput(loadPrefixes+text.String()), LoadOptions{})
	for inner, want := range map[string]int64{":s7 ?p ?o": 1, "?s :p7 ?o": 5, "?s ?p 7": 1} {
		result, err := s.Query(t.Context(), "PREFIX : <http://e/> SELECT * { << "+inner+" >> :at ?at }", QueryOptions{Explain: true})
		if err == nil {
			_, err = result.Write(io.Discard, FormatTSV)
		}
		if err != nil {
			t.Fatal(err)
		}
		var most int64
		for plans := []*Plan{result.Plan()}; len(plans) > 0; plans = append(plans[1:], plans[0].Children...) {
			for _, join := range plans[0].Joins {
				most = max(most, join.Rows)
			}
		}
		if most != want {
			t.Errorf("%s: the largest join has %d rows, want %d", inner, most, want)
		}
	}
}
