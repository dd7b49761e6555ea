package host

import (
	"bytes"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/index"
)

var writeStores = flag.Bool("write-stores", false, "write the stores of the current format version in testdata/stores")

const keptStores = "../testdata/stores"

func keptFiles(name string) []Input { return Files(filepath.Join(keptStores, name)) }

// keptKind is how the stores named vN-LAYOUT and a suffix were made, and what one query finds in them.
type keptKind struct {
	suffix, source string
	opts           LoadOptions
	query, answer  string
	// since is the first version that has such a store.
	since int
}

func TestStoresOfEveryVersionAndLayoutOpen(t *testing.T) {
	unchecked, _ := filepath.Glob(filepath.Join(keptStores, "*.spk"))
	unchecked = slices.DeleteFunc(unchecked, func(p string) bool { return strings.HasSuffix(p, "-log.spk") }) // it has a test of its own
	for _, kind := range []keptKind{
		{"", "source.trig", LoadOptions{Reason: ReasonRDFS},
			`SELECT ?x { ?x a :Plant ; :height ?h FILTER(?h > 2.5) GRAPH :survey { ?x :name "Eiche"@de-ch } }`, "?x\n<http://example.org/oak>\n", 1},
		{"-rich", "rich.trig", LoadOptions{Reason: ReasonOWLRL, Ontology: keptFiles("rich-ontology.ttl"), TrustOntologyOnly: true},
			`SELECT (COUNT(*) AS ?oaks) { ?x a :Tree ; :has :bark ; :within :country }`, "?oaks\n90\n", 1},
		{"-text", "text.trig", LoadOptions{Reason: ReasonRDFS, TextIndex: true},
			`SELECT ?x { ?r :says <<( ?x :name ?l )>> . ?x :note ?n . ?n <urn:sprinkle:text:search> "acorn*" FILTER(LANGDIR(?l) = "rtl" && CONTAINS(?n, "corns")) }`,
			"?x\n<http://example.org/oak>\n", 2},
	} {
		for _, kind.opts.Layout = range []Layout{LayoutFast, LayoutCompact} {
			for version := kind.since; version <= index.FormatVersion; version++ {
				path := filepath.Join(keptStores, fmt.Sprintf("v%d-%s%s.spk", version, kind.opts.Layout, kind.suffix))
				unchecked = slices.DeleteFunc(unchecked, func(p string) bool { return p == path })
				t.Run(filepath.Base(path), func(t *testing.T) {
					// A store that exists is never written again: it stands for those that users have.
					if _, err := os.Stat(path); err != nil && *writeStores && version == index.FormatVersion {
						mustLoad(t, path, keptFiles(kind.source), kind.opts)
					}
					kind.check(t, path)
				})
			}
		}
	}
	if len(unchecked) > 0 {
		t.Errorf("nothing checks %q", unchecked)
	}
}

func (k keptKind) check(t *testing.T, path string) {
	s := mustOpen(t, Files(path), LoadOptions{})
	checkIndexes(t, s)
	wantSameContent(t, s, mustOpen(t, keptFiles(k.source), k.opts))
	if got, err := answerText(t.Context(), s, k.query); err != nil || got != k.answer {
		t.Errorf("it answers %q, %v", got, err)
	}

	// Only an append reads the ontology section and the next scope.
	const more = `@prefix : <http://example.org/> . [] a :Oak, :Tree ; :shades _:moss, _:t1 .`
	appended, fresh := putFile(t, storePath(t), fileBytes(t, path)), storePath(t)
	mustLoad(t, fresh, keptFiles(k.source), k.opts)
	for _, path := range []string{appended, fresh} {
		mustLoad(t, path, textInput(more), LoadOptions{Append: true})
	}
	if !bytes.Equal(fileBytes(t, appended), fileBytes(t, fresh)) {
		t.Error("an append did not write the store of the current version")
	}
	wantSameContent(t, mustOpen(t, Files(appended), LoadOptions{}), mustOpen(t, Files(fresh), LoadOptions{}))
}

// wantSameContent compares all that two stores hold, but not how their bytes are laid out.
func wantSameContent(t *testing.T, got, want *Store) {
	t.Helper()
	content := func(s *Store) map[string]any {
		info, err := s.Info()
		if err != nil {
			t.Fatal(err)
		}
		info.FormatVersion, info.Bytes, info.Sections = 0, 0, nil
		all := map[string]any{"info": *info}
		for _, only := range []Origin{OriginAsserted, OriginInferred} {
			all[string(only)] = dumpText(t, s, DumpOptions{Only: only})
		}
		// Comparisons read the dictionary's values, which a dump does not.
		for _, bound := range []string{"2.5", `"1960-01-01"^^xsd:date`, `"1990-01-01T00:00:00Z"^^xsd:dateTime`} {
			query := "SELECT ?v { ?s ?p ?v FILTER(COALESCE(?v) > " + bound + ") } ORDER BY ?v"
			if all[query], err = answerText(t.Context(), s, query); err != nil {
				t.Fatal(err)
			}
		}
		return all
	}
	has := content(got)
	for name, value := range content(want) {
		if !reflect.DeepEqual(has[name], value) || value == "" {
			t.Errorf("%s: got\n%.2000s\nwant\n%.2000s", name, fmt.Sprint(has[name]), fmt.Sprint(value))
		}
	}
}
