package host

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/reason"
	"github.com/sprinkledb/sprinkle/host/internal/query/rules"
	"github.com/sprinkledb/sprinkle/host/internal/term"
)

const rulesPrologue = "PREFIX : <e:> PREFIX rdfs: <" + term.RDFS + "> PREFIX owl: <" + term.OWL + ">\n"

func withRules(text string, reasoning Reasoning) LoadOptions {
	return LoadOptions{Reason: reasoning, Rules: []Input{{Path: "folder/r.rq", Reader: strings.NewReader(rulesPrologue + text)}}}
}

func ruleData(turtle string) []Input {
	return []Input{{Path: "data.ttl", Reader: strings.NewReader(rulesPrologue + turtle)}}
}

// inferredText returns the inferred triples of the namespace e:, briefly.
func inferredText(t *testing.T, s *Store) string {
	brief := strings.NewReplacer("<"+term.RDF+"type>", "a", "^^<"+term.XSD+"integer>", "", "<<(", "<<(", ")>>", ")>>", "<e:", ":", ">", "")
	lines := slices.DeleteFunc(dumpLines(t, s, DumpOptions{Only: OriginInferred}), func(line string) bool {
		return strings.Contains(brief.Replace(line), "http:")
	})
	return brief.Replace(strings.Join(lines, " "))
}

func TestWhatRulesGive(t *testing.T) {
	for name, c := range map[string]struct {
		reasoning         Reasoning
		data, rules, want string
	}{
		"classes are told apart": {"", `:a a :Person . :b a :Person, :Adult .`,
			`CONSTRUCT { ?x a :Child } { ?x a :Person FILTER NOT EXISTS { ?x a :Adult } }`, `:a a :Child .`},
		"negation waits for what the built-in rules make of a later rule": {ReasonRDFS, `:a a :Person . :b a :Person ; :job 1 . :Idle rdfs:subClassOf :Free .`,
			`CONSTRUCT { ?x a :Busy } { ?x a :Person MINUS { ?x a :Free } } ; CONSTRUCT { ?x a :Idle } { ?x a :Person MINUS { ?x :job [] } }`,
			`:a a :Free . :a a :Idle . :b a :Busy .`},
		"and for classes that are the same": {ReasonOWLRL, `:a a :Person . :Idle owl:sameAs :Free .`,
			`CONSTRUCT { ?x a :Busy } { ?x a :Person MINUS { ?x a :Idle } } CONSTRUCT { ?x a :Free } { ?x a :Person MINUS { ?x :job [] } }`,
			`:a a :Free . :a a :Idle .`},
		"new terms meet the built-in rules": {ReasonRDFS, `:a :name "x" . :page rdfs:range :Page .`,
			`CONSTRUCT { ?x :page ?p } { ?x :name ?n BIND(IRI(CONCAT("e:", ?n)) AS ?p) }`, `:a :page :x . :x a :Page .`},
		"only RDF is kept": {"", `:a :p "x", :b .`,
			`CONSTRUCT { ?o :q ?s . ?s ?o ?s . ?s :r ?unbound . ?s :s ?relative } { ?s :p ?o BIND(IRI("x") AS ?relative) }`, `:a :b :a . :b :q :a .`},
		"aggregates": {"", `:a :n 3, 1, 2 . :b :n 5 .`,
			`CONSTRUCT { ?x :sum ?s ; :all ?all } { SELECT ?x (SUM(?n) AS ?s) (GROUP_CONCAT(?m) AS ?all) { ?x :n ?n BIND(10 - ?n AS ?m) } GROUP BY ?x }
			CONSTRUCT { ?x a :Top } { ?x :sum ?s } ORDER BY DESC(?s) LIMIT 1`,
			`:a :all "7 8 9" . :a :sum "6" . :a a :Top . :b :all "5" . :b :sum "5" .`},
		"triple terms": {"", `:a :p 1 . :b :says <<( :c :p 2 )>> .`,
			`CONSTRUCT { :me :says <<( ?s :new ?o )>> } { ?s :p ?o } CONSTRUCT { ?x :mentions ?s } { ?x :says <<( ?s ?p ?o )>> }`,
			`:b :mentions :c . :me :mentions :a . :me :says <<( :a :new "1" )>> .`},
		"named graphs are read": {"", `:g { :a :p :b } :h { :b :p :c . :a :q :b }`, `CONSTRUCT { ?x :q ?y } { ?x :p+ ?y }`, `:a :q :c . :b :q :c .`},
		"no data":               {"", ``, `CONSTRUCT { :a :p 1 } {}`, `:a :p "1" .`},
	} {
		options := withRules(c.rules, c.reasoning)
		options.InputFormat = FormatTriG
		if got := inferredText(t, mustOpen(t, ruleData(c.data), options)); got != c.want {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}

func TestRulesThatAreRefused(t *testing.T) {
	const data = `:a a :Person ; :p :b ; :n 0 . :b a :Adult . :Child rdfs:subClassOf :Minor . :Made rdfs:subClassOf :Seen .`
	path := storePath(t)
	mustLoad(t, path, ruleData(data), LoadOptions{})
	old := fileBytes(t, path)
	for _, c := range []struct {
		reasoning   Reasoning
		rules, want string
		is          error
	}{
		{"", "# minors\nCONSTRUCT { ?x a :Child } { ?x a :Person MINUS { ?x :votes [] } }\nCONSTRUCT { ?x :votes true } { ?x a :Child }",
			"the rule minors (r.rq:3) reads <e:votes> under MINUS, and itself feeds that:\n  the rule minors (r.rq:3) derives members of <e:Child>\n" +
				"  the rule r.rq:4 derives <e:votes> from members of <e:Child>", rules.ErrNotStratified},
		{ReasonRDFS, `CONSTRUCT { ?x a :Child } { ?x a :Person FILTER NOT EXISTS { ?x a :Minor } }`, "--reason derives members of <e:Minor> from members of <e:Child>", rules.ErrNotStratified},
		{ReasonOWLRL, `CONSTRUCT { ?x owl:sameAs :b } { ?x a :Person FILTER NOT EXISTS { ?x a :Adult } }`, "new schema or owl:sameAs", rules.ErrNotStratified},
		{ReasonRDFS, `CONSTRUCT { :Person rdfs:subClassOf :Adult } { ?x a :Person FILTER NOT EXISTS { ?x a :Adult } }`, "new schema or owl:sameAs", rules.ErrNotStratified},
		{"", `CONSTRUCT { ?x :n ?c } { SELECT ?x (COUNT(*) AS ?c) { ?x ?p ?o } GROUP BY ?x }`, "reads any triple under an aggregate", rules.ErrNotStratified},
		{"", `CONSTRUCT { ?x :q ?y } { ?x a :Person OPTIONAL { ?x :p/:q+ ?y } }`, "reads <e:q> under OPTIONAL", rules.ErrNotStratified},
		{"", `CONSTRUCT { ?x :q ?y } { ?x :p ?y FILTER(RAND() < 0.5) }`, "the rule r.rq:2: RAND may differ", nil},
		{"", `CONSTRUCT { ?x :q ?y } { ?x :p [] BIND(NOW() AS ?y) }`, "NOW may differ", nil},
		{"", `CONSTRUCT { ?x :q ?y } { ?x :p [] BIND(BNODE() AS ?y) }`, "write [] in the template", nil},
		{"", `CONSTRUCT { ?x :q ?y } { ?x :p ?y } LIMIT 1`, "without ORDER BY", nil},
		{"", `CONSTRUCT { ?x :q ?y } { SERVICE SILENT :far { ?x :p ?y } }`, "r.rq:2:26: SERVICE cannot be used here", nil},
		{"", `CONSTRUCT { ?x :q ?y } { GRAPH ?g { ?x :p ?y } }`, "GRAPH cannot be used", nil},
		{"", `CONSTRUCT { ?x :q ?y } { ?x :none ?y FILTER :typo(?y) }`, "unknown function <e:typo>", nil},
		{"", "CONSTRUCT {} {}\nSELECT * {}", "r.rq:3:1: expected CONSTRUCT", nil},
		{"", "# count\nCONSTRUCT { ?x :n ?m } { ?x :n ?n BIND(?n + 1 AS ?m) }", "the rule count (r.rq:3): the closure is too large: it still makes new terms after 10000 rounds", reason.ErrTooLarge},
		{ReasonRDFS, `CONSTRUCT { [] a :Made ; :after ?x } { { ?x a :Seen } UNION { ?x a :Person } }`, "after 100 turns", reason.ErrTooLarge},
	} {
		options := withRules(c.rules, c.reasoning)
		options.Append = true
		_, err := Load(t.Context(), path, nil, options)
		if err == nil || !strings.Contains(err.Error(), c.want) || c.is != nil && !errors.Is(err, c.is) {
			t.Errorf("%s\ngot %v\nwant %s", c.rules, err, c.want)
		}
		if !bytes.Equal(fileBytes(t, path), old) {
			t.Fatalf("%s changed the store", c.rules)
		}
	}
}

func TestOneKeyReachesAMillionNodes(t *testing.T) {
	const edges = 1<<20 + 10
	data := []byte("<e:a> <e:r> <e:0> .\n")
	for i := range edges {
		data = fmt.Appendf(data, "<e:%d> <e:e> <e:%d> .\n", i, i+1)
	}
	if got := mustLoad(t, storePath(t), textInput(string(data)), withRules("CONSTRUCT { ?x :r ?z } { ?x :r ?y . ?y :e ?z }", "")).Inferred; got != edges {
		t.Errorf("%d triples were inferred, want %d", got, edges)
	}
}

func TestAVariableThatARuleNeverBindsGetsAWarning(t *testing.T) {
	got := mustOpen(t, ruleData(":a :p 1 ."), withRules(`CONSTRUCT { ?x :q ?yy ; :r <<( ?x :p ?y )>> } { ?x :p ?y }
		CONSTRUCT { ?x :n ?n, ?k, ?v } { SELECT ?x ?k (COUNT(*) AS ?n) { ?x :p ?y } GROUP BY ?x (?y AS ?k) } VALUES ?v { 1 }
		CONSTRUCT { ?x :s ?k } { ?x :p ?y } GROUP BY ?x (?y AS ?k)`, "")).LoadReport().Warnings
	if len(got) != 1 || !strings.Contains(got[0], "r.rq:2 never binds ?yy") {
		t.Errorf("got %q", got)
	}
}

func TestAStoreRemembersItsRules(t *testing.T) {
	const address = `CONSTRUCT { ?x :address [ :city ?c ] } { ?x :livesIn ?c }`
	path := storePath(t)
	inferred := func(inputs []Input, options LoadOptions) (lines, warnings []string) {
		options.Append = true
		report := mustLoad(t, path, inputs, options)
		return dumpLines(t, mustOpen(t, Files(path), LoadOptions{}), DumpOptions{Only: OriginInferred}), report.Warnings
	}
	first, _ := inferred(ruleData(`:b :livesIn :Rome, :Oslo . [] :livesIn :Rome .`), withRules(address, ""))
	second, _ := inferred(ruleData(`:a :livesIn :Rome .`), LoadOptions{})
	writer, err := OpenWriter(t.Context(), path, WriterOptions{})
	if err != nil {
		t.Fatal(err)
	}
	for _, step := range []struct {
		verb string
		want []string
	}{{"DELETE", first}, {"INSERT", second}} {
		_, err := writer.Update(t.Context(), step.verb+" DATA { <e:a> <e:livesIn> <e:Rome> }", UpdateOptions{})
		if got := dumpLines(t, mustOpen(t, Files(path), LoadOptions{}), DumpOptions{Only: OriginInferred}); err != nil || !slices.Equal(got, step.want) {
			t.Errorf("after %s: %q, %v", step.verb, got, err)
		}
	}
	if err := writer.Close(); err != nil {
		t.Fatal(err)
	}
	third, warnings := inferred(nil, withRules("CONSTRUCT { :a :b :c } {}\n# a comment\n"+address, ""))
	nodes := map[string]bool{}
	for _, line := range second {
		if strings.Contains(line, "city") {
			nodes[strings.Fields(line)[0]] = true
		}
	}
	if len(first) != 6 || len(nodes) != 4 || len(lineSet(slices.Concat(first, second))) != 8 || len(lineSet(slices.Concat(second, third))) != 9 || len(warnings) != 1 {
		t.Errorf("blank nodes changed, or the rules did not:\n%q\n%q\n%q\n%q", first, second, third, warnings)
	}
	if info, err := mustOpen(t, Files(path), LoadOptions{}).Info(); err != nil || !slices.Equal(info.Rules, []string{"r.rq"}) {
		t.Errorf("%+v, %v", info, err)
	}
	if none, _ := inferred(nil, LoadOptions{Rules: textInput("")}); len(none) > 0 && none[0] != "" {
		t.Errorf("an empty file left %q", none)
	}
}

func TestRulesGiveTheSameBytesOnAnyThreads(t *testing.T) {
	var data strings.Builder
	for i := range 6000 {
		fmt.Fprintf(&data, ":n%d :next :n%d ; :weight %ge0 ; :kind :k%d .\n", i, i/3, float64(i)/7, i%5)
	}
	const text = `CONSTRUCT { ?x :up ?z } { ?x :next/:up? ?z }
		CONSTRUCT { ?x :tag [ :label ?l ] } { ?x :weight ?w BIND(STRLANG(STR(ROUND(?w)), IF(?w < 400.2, "en-GB", "en-gb")) AS ?l) }
		CONSTRUCT { ?k :mean ?m ; :labels ?all } { SELECT ?k (AVG(?w) AS ?m) (GROUP_CONCAT(?l) AS ?all) { ?x :kind ?k ; :weight ?w ; :tag/:label ?l } GROUP BY ?k }`
	var first []byte
	for _, threads := range []int{1, 2, 7} {
		path, options := storePath(t), withRules(text, ReasonRDFS)
		options.Threads = threads
		mustLoad(t, path, ruleData(data.String()+":label rdfs:domain :Tag ."), options)
		if first == nil {
			first = fileBytes(t, path)
			checkIndexes(t, mustOpen(t, Files(path), LoadOptions{}))
		} else if !bytes.Equal(first, fileBytes(t, path)) {
			t.Errorf("%d threads gave other bytes", threads)
		}
	}
}

// Many rounds each add a little to two relations that are joined with each other.
func TestRulesThatTakeManyRounds(t *testing.T) {
	var data strings.Builder
	for i := range 500 {
		fmt.Fprintf(&data, ":n%d :next :n%d ; a :Node .\n", i, i+1)
	}
	s := mustOpen(t, ruleData(data.String()+":n0 a :Reached ."), withRules(`
		CONSTRUCT { ?x :open ?y } { ?x a :Reached, :Node ; :next ?y }
		CONSTRUCT { ?y a :Reached } { ?x :open ?y ; a :Reached }`, ""))
	if got := s.LoadReport().Inferred; got != 1000 {
		t.Errorf("%d triples were inferred, want 1000", got)
	}
}

func TestTheManualsExampleOfRules(t *testing.T) {
	page, err := os.ReadFile("../docs/reasoning.md")
	if err != nil {
		t.Fatal(err)
	}
	_, section, _ := strings.Cut(string(page), "## Your own rules")
	block := func(language string) string {
		_, rest, _ := strings.Cut(section, "```"+language+"\n")
		text, _, _ := strings.Cut(rest, "```")
		return text
	}
	s := mustOpen(t, ruleData(block("turtle")), LoadOptions{Reason: ReasonRDFS, Rules: textInput(block("sparql"))})
	got := strings.ReplaceAll(dumpText(t, s, DumpOptions{Only: OriginInferred, Format: FormatTurtle}), "\n\n", "\n")
	if want := block("text"); want == "" || !strings.HasSuffix(got, want) {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

// A linear rule is closed by a search. With a filter that changes nothing, it takes rounds instead.
func TestLinearRulesGiveWhatRoundsDo(t *testing.T) {
	const feeders = `CONSTRUCT { ?x :r ?y } { ?x :s ?y } CONSTRUCT { ?y :e ?z } { ?x :r ?y ; :t ?z } CONSTRUCT { ?y :s ?z } { ?x :r ?y . ?z :t ?x }`
	r := rand.New(rand.NewPCG(1, 2))
	for _, body := range []string{
		"?x :r ?y . ?y :e ?z", "?z :e ?y . ?x :r ?y", "?x :e ?y . ?y :r ?z", "?y :r ?z . ?y :e ?x",
		"?y :r ?z . ?x :r ?y", "?x :r ?y . ?z :r ?y", "?y :r ?x . ?y :e ?z", "?x :r ?y . ?w :e ?z",
	} {
		for _, nodes := range []int{8, 40, 200, 9000} {
			var data strings.Builder
			for p, count := range []int{2, min(nodes/4, 20), nodes, 3} {
				for range count {
					object := fmt.Sprint(":n", r.IntN(nodes))
					if r.IntN(8) == 0 {
						object = fmt.Sprint(r.IntN(3))
					}
					fmt.Fprintf(&data, ":n%d :%c %s .\n", r.IntN(nodes), "rset"[p], object)
				}
			}
			closed := func(filter string) []string {
				s := mustOpen(t, ruleData(data.String()), withRules(feeders+"CONSTRUCT { ?x :r ?z } { "+body+filter+" }", ""))
				return dumpLines(t, s, DumpOptions{Only: OriginInferred})
			}
			if got, want := closed(""), closed(" FILTER(BOUND(?x))"); !slices.Equal(got, want) {
				t.Errorf("%s on %d nodes: got %d triples, want %d", body, nodes, len(got), len(want))
			}
		}
	}
}
