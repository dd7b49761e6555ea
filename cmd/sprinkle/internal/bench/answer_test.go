package bench

import (
	"fmt"
	"strings"
	"testing"
)

// results writes JSON results with a row for each term, bound to ?x.
func results(terms ...string) string {
	rows := make([]string, len(terms))
	for i, term := range terms {
		if rows[i] = "{}"; term != "" {
			rows[i] = `{"x":` + term + "}"
		}
	}
	return `{"head":{"vars":["x"]},"results":{"ordered":true,"bindings":[` + strings.Join(rows, ",") + "]}}"
}

func term(kind, value string) string { return fmt.Sprintf(`{"type":%q,"value":%q}`, kind, value) }

func typed(value, datatype string) string {
	return fmt.Sprintf(`{"type":"literal","value":%q,"datatype":%q}`, value, xsd+datatype)
}

func TestComparingAnswers(t *testing.T) {
	const all, computed = "SELECT ?x { ?x ?p ?o }", "SELECT (AVG(?o) as ?x) { ?s ?p ?o }"
	a, b := term("uri", "http://e/a"), term("uri", "http://e/b")
	for _, c := range []struct {
		name, query, ours, theirs string
		want                      Status
	}{
		{"rows in any order", all, results(a, b), results(b, a), Same},
		{"ORDER BY", all + " ORDER BY DESC(?x)", results(b, a), results(a, b), Differs},
		{"a subquery's ORDER BY", "SELECT * { " + all + " ORDER BY ?x }", results(b, a), results(a, b), Same},
		{"repeats", all, results(a, a, b), results(a, b, b), Differs},
		{"pairs of repeats", all, results(a, a), results(b, b), Differs},
		{"a missing row", all, results(a, b), results(a), Differs},
		{"an IRI as a string", all, results(a), results(term("literal", "http://e/a")), Differs},
		{"unbound and empty", all, results(""), results(term("literal", "")), Differs},
		{"blank labels", all, results(term("bnode", "b0")), results(term("bnode", "nodeID://1")), Same},
		{"xsd:string", all, results(term("literal", "s")), results(typed("s", "string")), Same},
		{"language case", all, results(`{"type":"literal","value":"s","xml:lang":"de-CH"}`), results(`{"type":"literal","value":"s","xml:lang":"de-ch"}`), Same},
		{"typed-literal", all, results(typed("5", "integer")), strings.Replace(results(typed("5", "integer")), "literal", "typed-literal", 1), Same},
		{"a stored number respelt", all, results(typed("05", "integer")), results(typed("5", "integer")), Differs},
		{"a division's precision", computed, results(typed("0.333333333333333333", "decimal")), results(typed("0.333333333333333", "decimal")), Same},
		{"another average", computed, results(typed("0.3333", "decimal")), results(typed("0.3334", "decimal")), Differs},
		{"another datatype", computed, results(typed("2", "decimal")), results(typed("2", "double")), Differs},
		{"a large count", computed, results(typed("10000000000000001", "integer")), results(typed("10000000000000002", "integer")), Differs},
		{"LIMIT", all + " LIMIT 1", results(a), results(b), SameCount},
		{"LIMIT and fewer rows", all + " LIMIT 2", results(a, b), results(b), Differs},
		{"LIMIT in order", all + " ORDER BY ?x LIMIT 1", results(a), results(b), Differs},
		{"LIMIT as a mere word", "SELECT ?x { ?limit :limit 'LIMIT', <http://e/limit> } # LIMIT", results(a), results(b), Differs},
		{"ASK", "ASK {}", `{"head":{},"boolean":true}`, `{"boolean":false,"head":{}}`, Differs},
	} {
		s := shapeOf(c.query)
		ours, err := readRows(strings.NewReader(c.ours), s)
		theirs, theirErr := readRows(strings.NewReader(c.theirs), s)
		if err != nil || theirErr != nil {
			t.Fatal(c.name, err, theirErr)
		}
		if got, note := s.judge(ours, theirs); got != c.want {
			t.Errorf("%s: %s (%s), want %s", c.name, got, note, c.want)
		}
	}
}

func TestPartOfAnAnswerIsRefused(t *testing.T) {
	whole := results(term("uri", "http://e/a"), "")
	texts := []string{"{}", "[]", "<html>", `{"results":5}`}
	for n := range whole {
		texts = append(texts, whole[:n])
	}
	for _, text := range texts {
		if _, err := readRows(strings.NewReader(text), shape{}); err == nil {
			t.Errorf("took %q", text)
		}
	}
}
