package sparql

import (
	"fmt"
	"strings"
	"testing"

	"github.com/cockroachdb/datadriven"

	"github.com/sprinkledb/sprinkle/host/internal/query/budget"
	"github.com/sprinkledb/sprinkle/host/internal/term"
)

func describeOperation(operation Operation) (lines []string) {
	switch o := operation.(type) {
	case *Data:
		for q := range o.Quads.All() {
			lines = append(lines, strings.TrimSpace(fmt.Sprintln(map[bool]string{true: "delete", false: "insert"}[o.Delete], term.Decode(q[0]), term.Decode(q[1]), term.Decode(q[2]), term.Decode(q[3]))))
		}
	case *Modify:
		p := printer{o.Where}
		for i, template := range [][]Quad{o.Delete, o.Insert} {
			for _, q := range template {
				if lines = append(lines, []string{"delete ", "insert "}[i]+p.text(q.Triple)); q.Graph != nil {
					lines[len(lines)-1] += " " + p.text(*q.Graph)
				}
			}
		}
		lines = append(lines, p.query())
	default:
		lines = append(lines, fmt.Sprintf("%T %+[1]v", o))
	}
	return lines
}

func TestParseUpdate(t *testing.T) {
	datadriven.RunTest(t, "testdata/updates", func(_ *testing.T, d *datadriven.TestData) string {
		operations, err := ParseUpdate(d.Input, Options{Prefixes: map[string]string{"": "http://e/"}})
		if err != nil {
			return err.Error()
		}
		var lines []string
		for _, operation := range operations {
			lines = append(lines, describeOperation(operation)...)
		}
		return strings.NewReplacer("<http://e/", "<", term.XSD, "xsd:", term.RDF, "rdf:").Replace(strings.Join(lines, "\n"))
	})
}

func TestDataHasNoLimitButMemory(t *testing.T) {
	const triples = 5 * maxOperators
	text := "INSERT DATA {" + numbered("<http://e/s%d> <http://e/p> [ <http://e/q> %[1]d ] .\n", triples/2) + "}"
	parse := func(memory int) ([]Operation, error) {
		return ParseUpdate(text, Options{Meter: budget.Open(int64(memory), nil, func(error) {}).Meter(t.Context(), "Parsing")})
	}
	operations, err := parse(4 * len(text))
	if err != nil {
		t.Fatal(err)
	}
	if lines := describeOperation(operations[0]); len(lines) != triples || lines[triples-1] != "insert <http://e/s24999> <http://e/p> _:b25000" {
		t.Errorf("%d triples, which end in %s", len(lines), lines[len(lines)-1])
	}
	if _, err := parse(len(text) + len(text)/2); err == nil {
		t.Error("the quads were not counted")
	}
	if _, err := ParseUpdate(strings.Repeat("DELETE WHERE { ?s <a:p> ?o };", maxOperators), Options{}); err != nil {
		t.Errorf("the limits are not for each operation: %v", err)
	}
}

func BenchmarkInsertData(b *testing.B) {
	text := "INSERT DATA {" + numbered("<http://example.org/people/%d> <http://example.org/name> \"Person %[1]d\" .\n", 100_000) + "}"
	b.SetBytes(int64(len(text)))
	for b.Loop() {
		if _, err := ParseUpdate(text, Options{}); err != nil {
			b.Fatal(err)
		}
	}
}
