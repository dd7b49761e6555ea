package rdfio_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/rdfio"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/syntax"
	"github.com/sprinkledb/sprinkle/host/internal/testkit/w3c"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/internal/need"
)

var discard = rdfio.SinkFunc(func([]rdfio.Statement) error { return nil })

// numbered returns n lines of N-Triples, of which those listed (from 1) are bad.
func numbered(n int, ending string, bad ...int) string {
	lines := make([]string, n)
	for i := range lines {
		lines[i] = fmt.Sprintf("_:n%d <http://e/p> \"%d\" .%s", i/3, i, ending)
	}
	for _, line := range bad {
		lines[line-1] = spo + "<a b> ." + ending
	}
	return strings.Join(lines, "")
}

func TestErrorShowsTheLine(t *testing.T) {
	long := strings.Repeat("x", 500)
	for text, want := range map[string]string{
		"<http://e/Ada Lovelace> <p> \"Ada\" .\n": "a.nt:1:14: space inside an IRI\n" +
			"  <http://e/Ada Lovelace> <p> \"Ada\" .\n" +
			"               ^",
		"_:a\t<a:b> \"日\x1b[2J\u202e\" \x07": "a.nt:1:20: expected '.', found '\\a'\n" +
			"  _:a <a:b> \"日\\x1b[2J\\u202e\" \\a\n" +
			"                              ^",
		"<a:" + long + " " + long + ">": "a.nt:1:504: space inside an IRI\n" +
			"  ..." + long[:100] + " " + long[:59] + "...\n" + strings.Repeat(" ", 105) + "^",
	} {
		if got := read(t, rdfio.Options{}, stream("a.nt", text)).err; fmt.Sprint(got) != want {
			t.Errorf("got\n%v\nwant\n%s", got, want)
		}
	}
}

func TestEarliestErrorWins(t *testing.T) {
	for _, ending := range []string{"\n", "\r\n", "\r"} {
		dir := t.TempDir()
		text := numbered(400, ending, 301, 302, 399)
		early := file(t, dir, "b.nt", numbered(5, ending, 1))
		for _, first := range []rdfio.Input{
			file(t, dir, "a.nt", text), file(t, dir, "a.nt.gz", compress(t, "gzip", text)), file(t, dir, "a.ttl", text),
		} {
			for workers := 1; workers <= 8; workers++ {
				setup{workers: workers, chunk: 37 * workers}.read(t, rdfio.Options{}, first, early).wantError(t, first.Path+":301:29: space")
			}
		}
	}
}

func TestSkipBadListsTheFirstAndCountsAll(t *testing.T) {
	const bad = syntax.MaxListed + 50
	text := strings.Repeat(spo+"<http://e/o> .\n"+spo+"oops .\n", bad)
	for _, format := range []rdfio.Format{rdfio.NTriples, rdfio.Turtle} {
		for _, chunk := range []int{1000, whole} {
			got := setup{workers: 3, chunk: chunk}.read(t, rdfio.Options{Format: format, SkipBad: true}, stream("", text))
			r := got.report
			if got.err != nil || r.Statements != bad || r.Skipped != bad || len(r.Bad) != syntax.MaxListed {
				t.Fatalf("error %v, %d statements, %d skipped, %d listed", got.err, r.Statements, r.Skipped, len(r.Bad))
			}
			for i, e := range r.Bad {
				if e.Line != int64(2*i+2) {
					t.Fatalf("entry %d is %v", i, e)
				}
			}
		}
	}
}

func TestPartsMakeUpTheWhole(t *testing.T) {
	dir := t.TempDir()
	inputs := []rdfio.Input{
		file(t, dir, "a.nt", bom+numbered(90, "\r\n", 3, 50, 90)),
		file(t, dir, "b.nt.gz", compress(t, "gzip", numbered(20, "\n"))),
		file(t, dir, "c.ttl", head+"_:n0 :p [] ."),
		file(t, dir, "d.nt", numbered(1, "")),
		file(t, dir, "empty.nt", ""),
	}
	want := read(t, rdfio.Options{SkipBad: true}, inputs...)
	for parts := 1; parts <= 7; parts++ {
		var all result
		for part := range parts {
			got := setup{workers: 2, chunk: 100}.read(t, rdfio.Options{SkipBad: true, Part: part, Parts: parts}, inputs...)
			if got.err != nil || len(got.quads) < 85/parts-2 {
				t.Fatalf("part %d of %d: %d statements, error %v", part, parts, len(got.quads), got.err)
			}
			all.quads = append(all.quads, got.quads...)
			all.report.Bad = append(all.report.Bad, got.report.Bad...)
		}
		if all.lines() != want.lines() || fmt.Sprint(all.report.Bad) != fmt.Sprint(want.report.Bad) {
			t.Errorf("%d parts give\n%s\n%v", parts, all.lines(), all.report.Bad)
		}
	}
}

func TestFolder(t *testing.T) {
	dir := t.TempDir()
	file(t, dir, "a.TTL", head+":s :p :1 .")
	file(t, dir, "deep/part-0000", compress(t, "gzip", spo+"<http://e/2> .\n"))
	file(t, dir, "deep/b.xml", describing("<p>3</p>"))
	file(t, dir, ".git/c.nt", "not read")
	file(t, dir, "README.md", "# Data\nSome words.\n")
	file(t, dir, "package.json", `{"name": "x"}`)
	got := read(t, rdfio.Options{}, rdfio.Input{Path: dir})
	got.want(t, "<s> <p> <1> .", "<s> <p> <2> .", `<s> <p> "3" .`)
	if w := got.report.Warnings; got.report.Files != 3 || len(w) != 1 || !strings.Contains(w[0], "README.md, ") {
		t.Errorf("report %+v", got.report)
	}
	read(t, rdfio.Options{}, rdfio.Input{Path: t.TempDir()}).wantError(t, "holds no RDF files")
}

func TestTargetGraph(t *testing.T) {
	read(t, rdfio.Options{Graph: "http://e/t"},
		stream("", spo+"<http://e/1> .\n"+spo+"<http://e/2> <http://e/g> ."),
		stream("", head+":s :p :3 . :g { :s :p :4 } { :s :p :5 }"),
		stream("", describing("<p>6</p>")),
	).want(t, "<s> <p> <1> <t> .", "<s> <p> <2> <g> .", "<s> <p> <3> <t> .",
		"<s> <p> <4> <g> .", "<s> <p> <5> <t> .", `<s> <p> "6" <t> .`)
	read(t, rdfio.Options{Graph: "people"}).wantError(t, `the graph name "people" is not an absolute IRI`)
}

func TestWhatIsNotRDFIsNamed(t *testing.T) {
	for text, want := range map[string]string{
		"<!DOCTYPE html>\n<html><body>Not found</body></html>":             "an HTML page",
		`<Ontology xmlns="http://www.w3.org/2002/07/owl#" ontologyIRI="">`: "OWL/XML",
		index.Magic:             "a Sprinkle store",
		"Prefix(:=<http://e/>)": "OWL syntax is not RDF",
		"7z\xbc\xaf":            "7z archive",
		"<<( <a:s> <a:p> <a:o> )>> <a:p> <a:o> .": "can only be an object",
		numbered(500, "\n") + head:                "if the file is Turtle",
	} {
		read(t, rdfio.Options{}, stream("", text)).wantError(t, want)
	}
}

func TestEmptyInputLoadsWithAWarning(t *testing.T) {
	got := read(t, rdfio.Options{}, file(t, t.TempDir(), "a.nt", ""), stream("b.gz", compress(t, "gzip", "")))
	if w := got.report.Warnings; got.err != nil || len(w) != 1 || !strings.HasSuffix(w[0], "a.nt, b.gz") {
		t.Errorf("warnings %q, error %v", w, got.err)
	}
}

func TestProgressReachesTheStoredSize(t *testing.T) {
	dir, text := t.TempDir(), numbered(3000, "\n")
	packed := compress(t, "gzip", text)
	var last, calls int64
	size := int64(len(bom+text+text) + len(packed))
	got := setup{workers: 3, chunk: 4000}.read(t, rdfio.Options{Progress: func(done, total int64) {
		if calls++; done <= last || total != size {
			t.Errorf("%d of %d after %d", done, total, last)
		}
		last = done
	}}, file(t, dir, "a.nt", bom+text), file(t, dir, "b.ttl", text), file(t, dir, "c.gz", packed))
	if got.err != nil || last != size || calls < 20 {
		t.Errorf("ended at %d of %d after %d calls, error %v", last, size, calls, got.err)
	}
}

func TestStopping(t *testing.T) {
	stop := errors.New("stop")
	failing := rdfio.SinkFunc(func([]rdfio.Statement) error { return stop })
	for ext, text := range samples {
		if _, err := rdfio.Read(t.Context(), []rdfio.Input{stream("", text)}, rdfio.Options{}, []rdfio.Sink{failing, failing}); !errors.Is(err, stop) {
			t.Errorf("%s: a sink's error came back as %v", ext, err)
		}
		broken := rdfio.Input{Reader: io.MultiReader(strings.NewReader(text), iotest.ErrReader(stop))}
		if err := read(t, rdfio.Options{}, broken).err; !errors.Is(err, stop) {
			t.Errorf("%s: a reader's error came back as %v", ext, err)
		}
		read(t, rdfio.Options{}, rdfio.Input{Reader: iotest.OneByteReader(strings.NewReader(text))}).want(t, sampleLines...)
	}

	silent, w := io.Pipe()
	defer func() { _ = w.Close() }()
	ctx, cancel := context.WithCancel(t.Context())
	go func() {
		_, _ = io.WriteString(w, spo)
		cancel()
	}()
	if _, err := rdfio.Read(ctx, []rdfio.Input{{Reader: silent}}, rdfio.Options{}, []rdfio.Sink{discard, discard}); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled read of a silent pipe gave %v", err)
	}
}

func TestLimits(t *testing.T) {
	const limit = 1 << 20
	long := strings.Repeat("x", limit+limit/2)
	deep := func(open string) string { return strings.Repeat(open, syntax.MaxDepth+1) }
	dir := t.TempDir()
	for _, c := range []struct {
		input rdfio.Input
		want  string
	}{
		{file(t, dir, "a.nt", "\n"+spo+`"`+long+"\" .\n"), ":2:1: the line is longer than the limit of 1 MiB"},
		{stream("a.nt", "\n"+spo+`"`+long+"\" .\n"), ":2:1: the line is longer than the limit of 1 MiB"},
		{stream("", head+":s :p '''"+strings.ReplaceAll(long, "xx", "x\n")), ":2:1: the statement that starts here is longer"},
		{stream("", describing("<p>"+long+"</p>")), "the literal is longer"},
		{stream("", describing("<p p='"+long+"'/>")), "the markup that starts here is longer"},
		{stream("", `{"a:p": "`+long+`"}`), "a JSON string is longer"},
		{stream("", head+":s :p "+deep("[ :p ")), "deeper than the limit of 1000"},
		{stream("", head+":s :p "+deep("(")), "deeper than the limit of 1000"},
		{stream("", describing(deep("<p>"))), "deeper than the limit of 1000"},
		{stream("", deep(`{"a:p":`)), "deeper than the limit of 1000"},
	} {
		setup{workers: 2, chunk: 32 << 10, maxTerm: limit}.read(t, rdfio.Options{SkipBad: true}, c.input).wantError(t, c.want)
	}
}

func TestNoAllocationPerTerm(t *testing.T) {
	for name, line := range map[string]string{
		"a.nt":  "_:a <http://e/p> \"a\\n\"@en-GB <http://e/\\u00e9> .\n" + spo + "\"1.5\"^^<http://www.w3.org/2001/XMLSchema#decimal> .\n",
		"a.ttl": ":s a [ :p 1.5, 'a', true ], ( <x> :a.b ) .\n",
	} {
		const lines = 10000
		if line = strings.Repeat(line, lines); name == "a.ttl" {
			line = head + line
		}
		inputs := []rdfio.Input{file(t, t.TempDir(), strings.Repeat("long", 10)+"/"+name, line)}
		if n := testing.AllocsPerRun(1, func() {
			if _, err := rdfio.Read(t.Context(), inputs, rdfio.Options{}, []rdfio.Sink{discard}); err != nil {
				t.Fatal(err)
			}
		}); n > lines/20 {
			t.Errorf("%s: %v allocations", name, n)
		}
	}
}

func TestRealFiles(t *testing.T) {
	data := need.Data(t)
	for pattern, count := range map[string]int{
		"vocabularies/schema.nq.gz": 16204, "vocabularies/unit.nq.gz": 22360, "vocabularies/dbo.nq.gz": 40763,
		"mining/mammographic/*.owl": 6809, "mining/suramin/*.owl": 13507,
	} {
		paths, _ := filepath.Glob(filepath.Join(data, pattern))
		if len(paths) != 1 {
			t.Fatalf("%s matches %v", pattern, paths)
		}
		got := setup{workers: 2, chunk: whole}.read(t, rdfio.Options{}, rdfio.Input{Path: paths[0]})
		distinct := map[rdf.Quad]bool{}
		for _, q := range got.quads {
			distinct[q] = true
		}
		if got.err != nil || len(distinct) != count {
			t.Errorf("%s: %d distinct statements of %d, want %d (error %v)", pattern, len(distinct), len(got.quads), count, got.err)
		}
		got.wantRoundTrip(t)
	}
	ontology := func(ext string) []rdf.Quad {
		return w3c.ReadGraph(t, filepath.Join(data, "lubm", "univ-bench."+ext), "").Quads
	}
	if !w3c.SameGraph(ontology("owl"), ontology("nt")) {
		t.Error("univ-bench.owl and univ-bench.nt differ")
	}
}
