package host

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/internal/need"
)

func noError(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// applyUpdates makes each update, and returns the store as another process would then find it.
func applyUpdates(t *testing.T, path string, updates ...string) *Store {
	t.Helper()
	w, err := OpenWriter(t.Context(), path, WriterOptions{})
	noError(t, err)
	for _, text := range updates {
		_, err := w.Update(t.Context(), text, UpdateOptions{})
		noError(t, err)
	}
	noError(t, w.Close())
	return mustOpen(t, Files(path), LoadOptions{})
}

const (
	keptBefore = `@prefix : <http://example.org/> . @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
		:Oak rdfs:subClassOf :Tree . :old a :Oak ; :note "An old oak" ; :height 30 . :elm :height 9 ; :fell "in a storm" . :draft { :old :near :elm }`
	keptAfter = `@prefix : <http://example.org/> . @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
		:Oak rdfs:subClassOf :Tree . :old a :Oak ; :note "An old oak" ; :height 30 . :elm :height 9 .
		:new a :Oak ; :note "A new oak"@en ; :height 2.75 . :survey { :ann :says <<( :new :near :old )>> }`
)

var keptUpdates = []string{
	`INSERT DATA { :new a :Oak ; :note "A new oak"@en ; :height 2.75 . GRAPH :survey { :ann :says <<( :new :near :old )>> } }`,
	`DROP GRAPH :draft ; DELETE WHERE { ?s :fell ?o }`,
}

func TestAStoreWithALogOpensAndEveryReaderSeesItsUpdates(t *testing.T) {
	opts, kept, made := LoadOptions{Reason: ReasonRDFS, TextIndex: true, InputFormat: FormatTriG}, filepath.Join(keptStores, "v2-log.spk"), storePath(t)
	mustLoad(t, made, textInput(keptBefore), opts)
	applyUpdates(t, made, keptUpdates...)
	if _, err := os.Stat(kept); err != nil && *writeStores {
		putFile(t, kept, fileBytes(t, made))
	}
	want := mustOpen(t, textInput(keptAfter), opts)
	for _, path := range []string{kept, made} {
		s := mustOpen(t, Files(path), LoadOptions{})
		noError(t, s.Verify(t.Context(), VerifyOptions{}))
		for name, read := range map[string]func(*Store) (any, error){
			"dump": func(s *Store) (any, error) { return dumpText(t, s, DumpOptions{Format: FormatTriG}), nil },
			"info": func(s *Store) (any, error) {
				info, err := s.Info()
				return []any{info.Triples, info.Inferred, info.NamedGraphs, info.Predicates}, err
			},
			"search": func(s *Store) (any, error) {
				return answerText(t.Context(), s, `SELECT ?l { ?l <urn:sprinkle:text:search> "oak OR storm" } ORDER BY ?l`)
			},
			"substring": func(s *Store) (any, error) {
				return answerText(t.Context(), s, `SELECT ?s { ?s ?p ?l FILTER CONTAINS(?l, "new oak") }`)
			},
			"triple term": func(s *Store) (any, error) {
				return answerText(t.Context(), s, `SELECT * { GRAPH ?g { ?who :says <<( ?x :near ?y )>> } ?x a :Tree }`)
			},
			"mining": func(s *Store) (any, error) {
				result, err := s.Mine(t.Context(), MineOptions{Class: rdf.IRI("http://example.org/Tree"), MinSupport: 1})
				if err != nil {
					return nil, err
				}
				var text strings.Builder
				err = result.Write(&text, FormatCSV)
				return text.String(), err
			},
		} {
			got, err := read(s)
			noError(t, err)
			if wanted, _ := read(want); fmt.Sprint(got) != fmt.Sprint(wanted) || strings.Count(fmt.Sprint(got), "example.org")+strings.Count(fmt.Sprint(got), "oak") == 0 {
				t.Errorf("%s of %s: got\n%v\nwant\n%v", name, path, got, wanted)
			}
		}
	}
}

func TestAnUpdateMigratesAStoreOfVersion1(t *testing.T) {
	for _, layout := range []Layout{LayoutFast, LayoutCompact} {
		path, fresh := putFile(t, storePath(t), fileBytes(t, filepath.Join(keptStores, "v1-"+string(layout)+"-rich.spk"))), storePath(t)
		mustLoad(t, fresh, keptFiles("rich.trig"), LoadOptions{Layout: layout, Reason: ReasonOWLRL, Ontology: keptFiles("rich-ontology.ttl"), TrustOntologyOnly: true})
		for _, path := range []string{path, fresh} {
			applyUpdates(t, path, `INSERT DATA { [] a :Oak }`)
		}
		if !bytes.Equal(fileBytes(t, path), fileBytes(t, fresh)) {
			t.Errorf("the %s store is not what an update to a new one gives", layout)
		}
	}
}

func TestADeviceKeepsWhatAnUpdateLeftAlone(t *testing.T) {
	var data strings.Builder
	for i := range 3000 {
		fmt.Fprintf(&data, "<e:%d> <e:kept> <e:%d> ; <e:changed> <e:%d> .\n", i, (i*7+1)%3000, (i*11+2)%3000)
	}
	path := storePath(t)
	mustLoad(t, path, textInput(data.String()), LoadOptions{})
	w, err := OpenWriter(t.Context(), path, WriterOptions{})
	noError(t, err)
	defer func() { noError(t, w.Close()) }()
	sent := func(predicate string) (n int64) {
		s, err := w.Snapshot()
		noError(t, err)
		defer func() { noError(t, s.Close()) }()
		result, err := s.Query(t.Context(), fmt.Sprintf("SELECT * { ?a <e:%s> ?b . ?b <e:%[1]s> ?c }", predicate), QueryOptions{Device: "opencl", Explain: true})
		if err == nil {
			_, err = result.Write(&bytes.Buffer{}, FormatTSV)
		}
		if err != nil {
			need.Missing(t, err.Error())
		}
		for plans := []*Plan{result.Plan()}; len(plans) > 0; plans = append(plans[1:], plans[0].Children...) {
			if traffic := plans[0].Traffic; traffic != nil {
				n += traffic.IndexBytesUp
			}
		}
		return n
	}
	if sent("kept") == 0 || sent("changed") == 0 {
		t.Fatal("the first queries sent nothing")
	}
	_, err = w.Update(t.Context(), `INSERT DATA { <e:new> <e:changed> <e:1> }`, UpdateOptions{})
	noError(t, err)
	if kept, changed := sent("kept"), sent("changed"); kept != 0 || changed == 0 {
		t.Errorf("%d bytes were sent of the predicate that was left alone, and %d of the other", kept, changed)
	}
}

func TestADeviceComparesWithAStringThatAnUpdateAdded(t *testing.T) {
	path := storePath(t)
	mustLoad(t, path, textInput(`<e:a> <e:p> "a" . <e:z> <e:p> "z" .`), LoadOptions{})
	s := applyUpdates(t, path, `INSERT DATA { <e:m> <e:other> "m" }`)
	for test, want := range map[string]string{`?x > "m"`: "e:z", `?x < "m"`: "e:a"} {
		for _, device := range []string{"cpu", "opencl"} {
			var got strings.Builder
			result, err := s.Query(t.Context(), "SELECT ?s { ?s ?p ?x FILTER("+test+") }", QueryOptions{Device: device})
			if err == nil {
				_, err = result.Write(&got, FormatTSV)
			}
			if err != nil {
				need.Missing(t, err.Error())
			}
			if got.String() != "?s\n<"+want+">\n" {
				t.Errorf("%s on %s gave %q", test, device, got.String())
			}
		}
	}
}
