package host

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func mustExplain(t *testing.T, s *Store, triple string) *Explanation {
	t.Helper()
	e, err := s.Why(t.Context(), triple, WhyOptions{})
	if err != nil {
		t.Fatal(err)
	}
	return e
}

func trigData(text string) []Input {
	return []Input{{Path: "data.trig", Reader: strings.NewReader(rulesPrologue + text)}}
}

func TestTheManualsExampleOfWhy(t *testing.T) {
	page, err := os.ReadFile("../docs/reasoning.md")
	if err != nil {
		t.Fatal(err)
	}
	block := func(after, language string) string {
		_, rest, _ := strings.Cut(string(page), after)
		_, rest, _ = strings.Cut(rest, "```"+language+"\n")
		text, _, _ := strings.Cut(rest, "```")
		return text
	}
	s := mustOpen(t, ruleData(block("## Your own", "turtle")), LoadOptions{
		Reason: ReasonRDFS, Rules: []Input{{Path: "staff.rq", Reader: strings.NewReader(block("## Your own", "sparql"))}},
	})
	if got, want := mustExplain(t, s, ":bo a :Manager").String(), block("## Why", "text"); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

func TestWhatWhySays(t *testing.T) {
	s := mustOpen(t, trigData(`:walks rdfs:range :Dog . :rex owl:sameAs :king . :ann :age 5 .
		:g { :ann :walks :rex, _:stray ; :age 5 ; :says "\u001B[2J", <<( _:stray :p 1 )>> }
		:both owl:propertyChainAxiom (:knows :knows) . :knows owl:inverseOf :met . :ann :met :ann .`), LoadOptions{Reason: ReasonOWLRL})
	for triple, want := range map[string]string{
		":ann :walks :nobody":               "absent: the store does not have this triple\n",
		":rex :walks :ann .":                "absent: the store does not have this triple\n",
		":ann :age 5":                       `:ann :age "5"^^xsd:integer  [asserted in the default graph, :g]` + "\n",
		`:ann :says "\u001B[2J"`:            `:ann :says "\u001B[2J"  [asserted in :g]` + "\n",
		"PREFIX e: <e:> _:stray a e:Dog":    "_:stray a :Dog  [prp-rng]\n├─ :walks rdfs:range :Dog  [asserted]\n└─ :ann :walks _:stray  [asserted in :g]\n",
		":ann :walks :king":                 ":ann :walks :king  [eq-rep-o]\n├─ :rex owl:sameAs :king  [asserted]\n└─ :ann :walks :rex  [asserted in :g]\n",
		"owl:Thing a owl:Class":             "owl:Thing a owl:Class  [cls-thing]\n",
		":ann :both :ann":                   "│  └─ :ann :met :ann  [asserted]\n└─ :ann :knows :ann  [prp-inv2, as above]\n",
		":ann :says <<( _:stray :p 1 )>> .": "[asserted in :g]\n",
	} {
		if got := mustExplain(t, s, triple).String(); !strings.HasSuffix(got, want) {
			t.Errorf("%s: got\n%s\nwant\n%s", triple, got, want)
		}
	}
	for _, triple := range []string{"", ":a :b", "?s a :Dog", ":a :b :c, :d", ":a no:b :c"} {
		if _, err := s.Why(t.Context(), triple, WhyOptions{}); !errors.As(err, new(*QueryError)) {
			t.Errorf("%q: %v", triple, err)
		}
	}
	text, err := json.Marshal(mustExplain(t, s, ":ann :both :ann"))
	if err != nil || strings.Count(string(text), `"repeated":true`) != 1 || strings.Count(string(text), `"rule":"prp-inv2"`) != 2 {
		t.Errorf("%v: %s", err, text)
	}
}

func TestWhyGivesSomeProofWhereTheShallowestIsOutOfReach(t *testing.T) {
	data := ":p a owl:TransitiveProperty ."
	for i := range 200 {
		data += fmt.Sprintf(" :n%d :p :n%d .", i, i+1)
	}
	s := mustOpen(t, ruleData(data), LoadOptions{Reason: ReasonOWLRL})
	if near := mustExplain(t, s, ":n0 :p :n16"); !near.Shallowest || strings.Contains(near.String(), strings.Repeat(" ", 12)+"└") {
		t.Errorf("16 links take 4 levels, not\n%s", near)
	}
	if far := mustExplain(t, s, ":n0 :p :n200"); far.Shallowest || strings.Count(far.String(), "prp-trp") != 199 {
		t.Errorf("got\n%s", far)
	}
}

func TestNamedClassesOnlyLeavesOutNothingElse(t *testing.T) {
	const data = `:Owner a owl:Class ; owl:equivalentClass [ owl:onProperty :walks ; owl:someValuesFrom :Dog ] .
		:ann :walks :rex . :rex a :Dog, owl:Thing .`
	path := filepath.Join(t.TempDir(), "s.spk")
	mustLoad(t, path, ruleData(data), LoadOptions{Reason: ReasonOWLRL, NamedClassesOnly: true})
	s := mustOpen(t, Files(path), LoadOptions{})
	all := dumpLines(t, mustOpen(t, ruleData(data), LoadOptions{Reason: ReasonOWLRL}), DumpOptions{})
	want := slices.DeleteFunc(slices.Clone(all), func(line string) bool {
		return strings.HasPrefix(line, "<e:ann>") && (strings.Contains(line, "type> _:") || strings.Contains(line, "#Thing>"))
	})
	if got := dumpLines(t, s, DumpOptions{}); len(want) != len(all)-2 || !slices.Equal(got, want) {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
	if got := mustExplain(t, s, ":ann a :Owner").String(); !strings.Contains(got, "[cls-svf1]") {
		t.Errorf("got\n%s", got)
	}
	if got := mustExplain(t, s, ":ann a owl:Thing"); got.Status != TripleAbsent || !strings.Contains(got.String(), "--named-classes-only") {
		t.Errorf("got\n%s", got)
	}
	if info, err := s.Info(); err != nil || !info.NamedClassesOnly {
		t.Errorf("%+v, %v", info, err)
	}
}

func TestWhyRefusesAProofPastItsLimit(t *testing.T) {
	var data strings.Builder
	data.WriteString(":C owl:onProperty :p ; owl:allValuesFrom :C . :n0 a :C .")
	for i := range 4001 {
		fmt.Fprintf(&data, " :n%d :p :n%d .", i, i+1)
	}
	s := mustOpen(t, ruleData(data.String()), LoadOptions{Reason: ReasonOWLRL})
	if _, err := s.Why(t.Context(), ":n4001 a :C", WhyOptions{}); err == nil || !strings.Contains(err.Error(), "4000 levels") {
		t.Errorf("got %v", err)
	}
}
