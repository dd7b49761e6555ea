package update_test

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/datadriven"

	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/internal/term/iri"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// open returns a writer of a new store of some TriG.
func open(t *testing.T, reason host.Reasoning, data string) (_ *host.Writer, path string) {
	path, data = filepath.Join(t.TempDir(), "s.spk"), "@prefix : <http://e/> . @prefix rdfs: <"+term.RDFS+"> .\n"+data
	must(host.Load(t.Context(), path, []host.Input{{Reader: strings.NewReader(data)}}, host.LoadOptions{Reason: reason}))
	w := must(host.OpenWriter(t.Context(), path, host.WriterOptions{}))
	t.Cleanup(func() { _ = w.Close() })
	return w, path
}

func short(text string) string {
	return strings.NewReplacer("<http://e/", "<", term.RDF, "", term.RDFS, "", term.OWL, "", "^^<"+term.XSD+"integer>", "").Replace(text)
}

// asserted returns a store's quads in order, and closes it.
func asserted(t *testing.T, store *host.Store) string {
	var text strings.Builder
	if err := errors.Join(store.Dump(t.Context(), &text, host.DumpOptions{Only: host.OriginAsserted}), store.Close()); err != nil {
		t.Fatal(err)
	}
	return short(strings.Join(slices.Sorted(strings.Lines(text.String())), ""))
}

func requireQuads(t *testing.T, store *host.Store, want string) {
	t.Helper()
	if got := asserted(t, store); got != want {
		t.Errorf("the store has\n%s\nwant\n%s", got, want)
	}
}

func TestOperations(t *testing.T) {
	var w *host.Writer
	datadriven.RunTest(t, "testdata/operations", func(_ *testing.T, d *datadriven.TestData) (said string) {
		if d.Cmd == "load" {
			w, _ = open(t, host.Reasoning(d.CmdArgs[0].Key), d.Input)
			return ""
		}
		report, err := w.Update(t.Context(), d.Input, host.UpdateOptions{Query: host.QueryOptions{Device: "cpu", Threads: 1, Warn: func(message string) { said += "warning: " + message + "\n" }}})
		if err != nil {
			said += "error: " + err.Error() + "\n"
		} else {
			said += fmt.Sprintf("%+v\n", *report)
		}
		var labels []string // BNODE's are random
		return short(said) + regexp.MustCompile(`_q\w+`).ReplaceAllStringFunc(asserted(t, must(w.Snapshot())), func(label string) string {
			if !slices.Contains(labels, label) {
				labels = append(labels, label)
			}
			return fmt.Sprint("_q", slices.Index(labels, label))
		})
	})
}

func TestBoundTermsAreNeverText(t *testing.T) {
	w, _ := open(t, "", "_:x :name 'old' . :b :name 'old' .")
	const rename = "DELETE { ?s :name ?old } INSERT { ?s :name ?new ; :said <<( ?s :name ?new )>> } WHERE { ?s :name ?old }"
	bound := func(bindings map[string]rdf.Term) error {
		_, err := w.Update(t.Context(), rename, host.UpdateOptions{Query: host.QueryOptions{Bindings: bindings}})
		return err
	}
	for _, bad := range []rdf.Term{{}, rdf.IRI("a:b c"), rdf.IRI("b"), rdf.Blank("-1"), rdf.Literal("\xff"), rdf.LangLiteral("", "e n"), rdf.TypedLiteral("", "a:\x00"), rdf.TripleTerm(rdf.Literal(""), rdf.IRI("a:p"), rdf.IRI("a:o"))} {
		if err := bound(map[string]rdf.Term{"new": bad}); !errors.Is(err, host.ErrOption) {
			t.Errorf("%q gave %v", bad, err)
		}
	}
	if err := bound(map[string]rdf.Term{"typo": rdf.Literal("")}); !errors.Is(err, host.ErrOption) {
		t.Errorf("a variable that is not there gave %v", err)
	}
	must(0, bound(map[string]rdf.Term{"s": rdf.Blank("x"), "new": rdf.Literal(`"} ; CLEAR ALL`)}))
	requireQuads(t, must(w.Snapshot()), `<b> <name> "old" .
_:x <name> "\"} ; CLEAR ALL" .
_:x <said> <<( _:x <name> "\"} ; CLEAR ALL" )>> .
`)
}

func TestSnapshotsOutliveUpdatesFoldsAndTheWriter(t *testing.T) {
	w, path := open(t, "", ":a :p 1 .")
	first := must(w.Snapshot())
	must(w.Update(t.Context(), "DELETE { ?s :p ?o } INSERT { ?s :p 2 } WHERE { ?s :p ?o }", host.UpdateOptions{}))
	second := must(w.Snapshot())
	must(0, w.Fold(t.Context()))
	must(w.Update(t.Context(), "INSERT { :b :p ?o } WHERE { :a :p ?o }", host.UpdateOptions{}))
	if _, err := host.OpenWriter(t.Context(), path, host.WriterOptions{}); !errors.Is(err, host.ErrLocked) {
		t.Errorf("a second writer gave %v", err)
	}
	must(0, errors.Join(w.Close(), w.Close()))
	requireQuads(t, first, "<a> <p> \"1\" .\n")
	requireQuads(t, second, "<a> <p> \"2\" .\n")
	requireQuads(t, must(host.Open(path)), "<a> <p> \"2\" .\n<b> <p> \"2\" .\n")
	_, updateErr := w.Update(t.Context(), "CLEAR ALL", host.UpdateOptions{})
	_, snapshotErr := w.Snapshot()
	for _, err := range []error{updateErr, snapshotErr, w.Fold(t.Context())} {
		if !errors.Is(err, host.ErrClosed) {
			t.Errorf("after Close: %v", err)
		}
	}
}

func TestALimitUndoesTheWholeRequest(t *testing.T) {
	var data strings.Builder
	for i := range 1000 {
		fmt.Fprintf(&data, ":n%d :p %[1]d .\n", i)
	}
	w, _ := open(t, "", data.String())
	before, shared := asserted(t, must(w.Snapshot())), host.NewMemoryBudget(1<<30)
	try := func(text string, options host.QueryOptions) error {
		options.Device, options.SharedMemory = "cpu", shared
		_, err := w.Update(t.Context(), "DELETE DATA { :n1 :p 1 } ;"+text, host.UpdateOptions{Query: options})
		return err
	}
	const vast = "WHERE { ?a :p ?x . ?b :p ?y . ?c :p ?z . ?d :p ?w }"
	for _, text := range []string{"INSERT { [] :q ?a }" + vast, "DELETE { ?a :q 1 } INSERT { [] :q ?a }" + vast} {
		if err := try(text, host.QueryOptions{Memory: 2 << 20}); !errors.As(err, new(*host.MemoryError)) {
			t.Errorf("%s gave %v", text, err)
		}
	}
	if err := try("DELETE { ?a ?b ?c , ?d }"+vast, host.QueryOptions{Timeout: 20 * time.Millisecond}); !errors.Is(err, host.ErrTimeout) {
		t.Errorf("an endless update gave %v", err)
	}
	if requireQuads(t, must(w.Snapshot()), before); shared.Used() != 0 {
		t.Errorf("%d bytes are still held", shared.Used())
	}
}

func TestLoad(t *testing.T) {
	peer := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		text := "_:x <http://e/p> <there> .\n"
		switch w.Header().Set("Content-Type", "text/turtle"); r.URL.Path {
		case "/moved":
			http.Redirect(w, r, "/data/doc", http.StatusFound)
			return
		case "/short":
			w.Header().Set("Content-Length", "1000")
		case "/bad":
			text += "no more"
		case "/endless":
			for r.Context().Err() == nil {
				_, _ = w.Write([]byte(strings.Repeat("# nothing\n", 1000)))
			}
		}
		_, _ = w.Write([]byte(text))
	}))
	defer peer.Close()
	w, _ := open(t, "", "")
	options := host.UpdateOptions{Query: host.QueryOptions{Base: peer.URL, Memory: 4 << 20}}
	load := func(text string) error {
		_, err := w.Update(t.Context(), text, options)
		return err
	}
	file := filepath.Join(t.TempDir(), "a b.trig")
	must(0, os.WriteFile(file, []byte("<a:s> <a:p> 1 . <a:own> { <a:s> <a:p> 2 }"), 0o600))
	for text, want := range map[string]string{"LOAD <moved>": "--allow-service", "LOAD <" + iri.FromPath(file) + ">": "AllowFiles"} {
		if err := load(text); !errors.As(err, new(*host.QueryError)) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %v", text, err)
		}
	}
	options.Query.AllowServices, options.AllowFiles = []string{peer.URL}, true
	if err := load("LOAD <short>"); err == nil {
		t.Error("a document that was cut short was loaded")
	}
	if err := load("LOAD <bad>"); !errors.As(err, new(*host.InputError)) {
		t.Errorf("bad Turtle gave %v", err)
	}
	if err := load("LOAD SILENT <endless>"); !errors.As(err, new(*host.MemoryError)) {
		t.Errorf("an endless document gave %v", err)
	}
	must(0, load("LOAD SILENT <short> ; LOAD SILENT <bad> ; LOAD <moved> ; LOAD <moved> INTO GRAPH :g ; LOAD <"+iri.FromPath(file)+"> INTO GRAPH :h"))
	requireQuads(t, must(w.Snapshot()), strings.ReplaceAll(`<a:s> <a:p> "1" <h> .
<a:s> <a:p> "2" <a:own> .
_:b1_x <p> <PEER/data/there> .
_:b2_x <p> <PEER/data/there> <g> .
`, "PEER", peer.URL))
}
