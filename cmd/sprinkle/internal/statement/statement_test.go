package statement

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
)

func TestAStatementEndsAtASemicolonThatIsNotSPARQLs(t *testing.T) {
	for _, whole := range []string{
		"SELECT * { ?s :p 1 ;\n :q [ :r 2 ; :s 3 ] }",
		`SELECT (GROUP_CONCAT(?x; SEPARATOR=";") AS ?y) {}`,
		"DESCRIBE <urn:a;b#c> :a\\;b # not; here }\n",
		"ASK { FILTER(?a < 1 && ?b > '\\'};') }",
		"ASK { ?s ?p '''\n.quit\n};\n\"\"\"\\\n''' }",
		"ASK { FILTER(?a<1) ?s ?p <<( :a :b :c )>> {| :x 1 ; :y 2 |}\n. }",
		"ASK { FILTER( }",
		"ASK { ?s ?p 'open\n}",
	} {
		var got []string
		for in, err := range Read(strings.NewReader("\uFEFF# ;\n" + whole + ";;\n .rows 5;\n" + whole)) {
			got = append(got, fmt.Sprint(in.Text, in.Command, err))
		}
		if want := []string{whole + "false <nil>", ".rows 5true <nil>", whole + "false <nil>"}; !slices.Equal(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
		if Ended(whole) || !Ended(whole+"; # done") {
			t.Errorf("%q is not ended by its semicolon", whole)
		}
	}
}

func TestWhatIsUnfinishedLeavesTheRestOfAScriptAlone(t *testing.T) {
	for script, want := range map[string]string{
		"ASK { ?s ?p ; # slip\nask {};\nASK {}":       "1:ASK { ?s ?p |2:ask {}|3:ASK {}|",
		"SELECT ('a AS ?x) {}\n; DROP ALL;":           "1:SELECT ('a AS ?x) {}\n|2:DROP ALL|",
		"ASK { ?s ?p 1 ; ask:p 2 ; { SELECT * {} } }": "1:ASK { ?s ?p 1 ; ask:p 2 ; { SELECT * {} } }|",
		"PREFIX : <e:>\n.format csv\nASK {}":          "1:PREFIX : <e:>\n|2:.format csv|3:ASK {}|",
		"SELECT * {} ORDER BY\n.5":                    "1:SELECT * {} ORDER BY\n.5|",
	} {
		got := ""
		for in, err := range Read(strings.NewReader(script)) {
			if err != nil {
				t.Fatal(err)
			}
			got += fmt.Sprintf("%d:%s|", in.Line, in.Text)
		}
		if got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestWhatAFailureCutsShortIsNotRun(t *testing.T) {
	for _, script := range []io.Reader{
		io.MultiReader(strings.NewReader("DROP\nALL;"), iotest.ErrReader(errors.New("broken"))),
		strings.NewReader("DROP ALL\n" + strings.Repeat(" ", maxBytes+1)),
	} {
		var errs []error
		for _, err := range Read(script) {
			errs = append(errs, err)
		}
		if len(errs) != 1 || errs[0] == nil {
			t.Errorf("got %v", errs)
		}
	}
}

func TestCompletion(t *testing.T) {
	iris := []string{"http://e/Mars", "http://e/Moon", "http://e/M/oon", "http://e/orbits"}
	v := Vocabulary{Prefixes: map[string]string{"": "http://e/", "ex": "urn:x"}, Predicates: iris[3:], IRIs: func(prefix string, _ int) []string {
		return slices.DeleteFunc(slices.Clone(iris), func(iri string) bool { return !strings.HasPrefix(iri, prefix) })
	}}
	// The bar is the cursor.
	for text, want := range map[string]string{
		"sel|":                            "select",
		"ASK { ?s ex| }":                  "ASK { ?s ex: exists explain",
		"SELECT ?m| { ?moon ?p ?mass }":   "SELECT ?mass ?moon",
		"ASK { ?s a :M|":                  "ASK { ?s a :Mars :Moon",
		"ASK { ?s orb|":                   "ASK { ?s :orbits",
		"ASK { ?s ^<http://e/M/|":         "ASK { ?s ^<http://e/M/oon>",
		"PREFIX m: <http://e/M> ASK{m:a|": "PREFIX m: <http://e/M> ASK{m:ars",
		"ASK { ?s ?p 'sel|":               "ASK { ?s ?p ",
	} {
		from, choices, _ := v.Complete(strings.Replace(text, "|", "", 1), strings.Index(text, "|"))
		if got := text[:from] + strings.Join(choices, " "); got != want {
			t.Errorf("%s gave %q, want %q", text, got, want)
		}
	}
}
