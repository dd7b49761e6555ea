package reason

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/index"
)

func TestCases(t *testing.T) {
	for file, regime := range map[string]Regime{"rdfs": RDFS, "rdfs-full": RDFSFull, "owl-rl": OWLRL} {
		text, err := os.ReadFile(filepath.Join("testdata", file+".txt"))
		if err != nil {
			t.Fatal(err)
		}
		for _, block := range strings.Split(strings.TrimSpace(strings.ReplaceAll(string(text), "\r", "")), "\n\n")[1:] {
			lines := strings.Split(block, "\n")
			t.Run(file+"/"+lines[0], func(t *testing.T) { runCase(t, regime, lines[1], lines[2:]) })
		}
	}
}

func runCase(t *testing.T, regime Regime, given string, expectations []string) {
	f := newFixture(regime, turtle(t, given))
	result := f.close(t, Options{})
	contradictions := 0
	for _, line := range expectations {
		sign, rest, _ := strings.Cut(line, " ")
		if sign == "><" {
			contradictions++
			rule, behind, _ := strings.Cut(rest, " ")
			if behind == "" {
				behind = given
			}
			f.expectContradiction(t, result, rule, behind)
			continue
		}
		for _, q := range turtle(t, rest) {
			if got := result.Inferred.Has(f.triple(q)); got != (sign == "=>") {
				t.Errorf("inferred is %v for %s", got, q)
			}
		}
	}
	if result.ContradictionCount != contradictions {
		t.Errorf("%d contradictions, want %d: %v", result.ContradictionCount, contradictions, result.Contradictions)
	}
}

func (f *fixture) expectContradiction(t *testing.T, result *Result, rule, behind string) {
	t.Helper()
	i := slices.IndexFunc(result.Contradictions, func(c Contradiction) bool { return c.Rule == rule })
	if i < 0 {
		t.Fatalf("no %s among %v", rule, result.Contradictions)
	}
	want := slices.DeleteFunc(listOf(f.encode(turtle(t, behind))), func(t index.Triple) bool {
		return t.P == f.id(word("rdf:first")) || t.P == f.id(word("rdf:rest"))
	})
	if got := f.text(result.Contradictions[i].Triples...); got != f.text(want...) {
		t.Errorf("reported\n%s\nwant\n%s", got, f.text(want...))
	}
}
