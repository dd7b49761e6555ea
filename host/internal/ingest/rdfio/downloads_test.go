package rdfio_test

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/rdfio"
)

// pack returns an archive of names and texts, which come in turn.
func pack(t testing.TB, format string, files ...string) string {
	var data bytes.Buffer
	zipped, tarred := zip.NewWriter(&data), tar.NewWriter(&data)
	var err error
	for i := 0; i < len(files) && err == nil; i += 2 {
		var w io.Writer = tarred
		if format == "zip" {
			w, err = zipped.Create(files[i])
		} else {
			err = tarred.WriteHeader(&tar.Header{Name: files[i], Size: int64(len(files[i+1]))})
		}
		if err == nil {
			_, err = io.WriteString(w, files[i+1])
		}
	}
	if closer := map[bool]io.Closer{true: zipped, false: tarred}[format == "zip"]; err != nil || closer.Close() != nil {
		t.Fatal(err)
	}
	if format == "tar.gz" {
		return compress(t, "gzip", data.String())
	}
	return data.String()
}

// eachArchive passes use the files in each format, as a file and as a stream.
func eachArchive(t *testing.T, files []string, use func(t *testing.T, input func() rdfio.Input)) {
	for _, format := range []string{"zip", "tar", "tar.gz"} {
		name, data := "dump."+format, pack(t, format, files...)
		t.Run(format, func(t *testing.T) {
			saved := file(t, t.TempDir(), name, data)
			use(t, func() rdfio.Input { return saved })
			use(t, func() rdfio.Input { return stream(name, data) })
		})
	}
}

func TestArchivesAreReadAsFoldersAre(t *testing.T) {
	blank := "_:n <http://e/p> _:n .\n"
	files := []string{
		"d/a.nt", blank, "d/a.nt~", spo + "<http://e/deleted> .\n", "d/a.nt.bak", spo + "<http://e/deleted> .\n",
		"__MACOSX/d/._a.nt", "\x00\x05\x16\x07", "README.md", "About the data.\n", "photo.jpg", "\xff\xd8\xff\x00\x00",
		"d/b.nt.gz", compress(t, "gzip", blank), "c.ttl", head + ":s :p [] .", "unnamed", spo + "<http://e/1> .\n",
		"e.rdf", describing("<p>x</p>"), "f.jsonld", `{"@id": "http://e/s", "http://e/p": "y"}`,
		"inner.zip", pack(t, "zip", "g.nt", spo+"<http://e/2> .\n"), "report.docx", pack(t, "zip", "h.nt", spo+"<http://e/deleted> .\n"),
	}
	dir := t.TempDir()
	for i := 0; i < len(files); i += 2 {
		file(t, dir, files[i], files[i+1])
	}
	check := func(t *testing.T, input func() rdfio.Input) {
		got := read(t, rdfio.Options{Base: base}, input())
		blanks := map[string]bool{}
		for _, q := range got.quads {
			if text := q.Object.String(); strings.HasPrefix(text, "_:") {
				blanks[text] = true
			}
		}
		if r := got.report; got.err != nil || len(got.quads) != 7 || len(blanks) != 3 || strings.Contains(got.lines(), "deleted") ||
			r.Files != 7 || len(r.Warnings) != 1 || !strings.Contains(r.Warnings[0], "and 2 more") || r.Prefixes[""] != base {
			t.Fatalf("%v, %+v\n%s", got.err, r, got.lines())
		}
		cut := setup{workers: 3, chunk: 16}
		cut.read(t, rdfio.Options{Base: base}, input()).wantSame(t, got, cut)
	}
	check(t, func() rdfio.Input { return rdfio.Input{Path: dir} })
	eachArchive(t, files, check)
}

func TestLongMembersAreStreamedInTurn(t *testing.T) {
	const lines = 100_000
	long := "<p>" + strings.Repeat("x", 5<<20) + "</p>"
	eachArchive(t, []string{"a.rdf", describing(long), "b.nt", numbered(lines, "\n"), "c.nt", spo + "1 .\n", "d.nt", "bad"}, func(t *testing.T, input func() rdfio.Input) {
		var seen [3]int
		sinks := make([]rdfio.Sink, len(seen))
		for i := range sinks {
			sinks[i] = rdfio.SinkFunc(func(batch []rdfio.Statement) error { seen[i] += len(batch); return nil })
		}
		_, err := rdfio.Read(t.Context(), []rdfio.Input{input()}, rdfio.Options{Base: base}, sinks)
		if total := seen[0] + seen[1] + seen[2]; total != lines+2 || err == nil || !strings.Contains(err.Error(), "/d.nt: this text is not RDF") {
			t.Errorf("%d statements, %v", total, err)
		}
	})
}

func TestFaultsInArchives(t *testing.T) {
	good := spo + "<http://e/1> .\n"
	for want, files := range map[string][]string{
		"/b.nt:2:38: space inside": {"a.nt", good, "b.nt", good + spo + "<http://e/a b> .\n", "c.nt", "<"},
		"holds no RDF files":       {"README", "nothing"},
		"has this file twice":      {"a.nt", good, "./a.nt", good},
		"limit of 3 deep":          {"1.zip", pack(t, "zip", "2.tar", pack(t, "tar", "3.zip", pack(t, "zip", "a.nt", good)))},
	} {
		eachArchive(t, files, func(t *testing.T, input func() rdfio.Input) {
			setup{workers: 3, chunk: 16}.read(t, rdfio.Options{}, input()).wantError(t, want)
		})
	}
	for _, format := range []string{"zip", "tar", "tar.gz"} {
		data := pack(t, format, "a.nt", numbered(30, "\n"), "b.nt", numbered(30, "\n"))
		for at := 300; at < len(data); at += 1 + len(data)/100 {
			if got := read(t, rdfio.Options{SkipBad: true}, stream("a", data[:at])); got.err == nil && len(got.quads) != 60 {
				t.Fatalf("%s cut at %d of %d gave %d statements and no error", format, at, len(data), len(got.quads))
			}
		}
	}
	read(t, rdfio.Options{}, stream("a", pack(t, "tar", "a.nt", good)[:1024])).wantError(t, "cut short")
}

func TestJoinedArchivesAreRefused(t *testing.T) {
	for format, want := range map[string]string{"zip": "more here than one zip archive", "tar": "other data follows its end"} {
		joined := pack(t, format, "a.nt", spo+"<http://e/1> .\n") + pack(t, format, "b.nt", spo+"<http://e/2> .\n")
		read(t, rdfio.Options{}, stream("a", joined)).wantError(t, want)
		read(t, rdfio.Options{}, file(t, t.TempDir(), "a", joined)).wantError(t, want)
	}
}

func TestOtherFormatsAreRefusedByName(t *testing.T) {
	noise := make([]byte, 4<<10)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	for text, want := range map[string]string{
		"x\n[" + string(noise): "binary",
		"PK\x07\x08PK\x03\x04": "split zip",
		"\x5d\x00\x00\x80\x00": "LZMA",
		`<TriX xmlns="http://www.w3.org/2004/03/trix/trix-1/"><graph><triple><uri>a:s</uri></triple></graph></TriX>`: "TriX",
		`<?xml version="1.0"?><Error xmlns="http://s3.example/doc/"><Code>NoSuchKey</Code></Error>`:                  `XML with the root "Error"`,
		`<Error><Code>NoSuchKey</Code></Error>`: "not RDF",
		`<svg xmlns="a:svg" xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#"><metadata><rdf:RDF/></metadata></svg>`: "has RDF/XML inside",
		`<?xml version="1.0"?><sparql xmlns="http://www.w3.org/2005/sparql-results#"/>`:                                    "result of a SPARQL SELECT",
		"<html lang=\"en\">\n<body>Gone</body></html>":                                                                     "HTML page",
		"?s\t?o\n<a:s>\t<a:o>\n":                                  "result of a SPARQL SELECT",
		"format-version: 1.2\n\n[Term]\nid: GO:1\n":               "OBO",
		"$HDT\x01<http://purl.org/HDT/hdt#HDTv1>\x00":             "HDT",
		"id,name\nhttp://e/1,Ada\n":                               "CSV",
		"s;p;o\r\nex:a;ex:b;ex:c\r\n":                             "CSV",
		"## saved today\n\nPrefix: : <http://e/>\nClass: A\n":     "Manchester",
		"version https://git-lfs.github.com/spec/v1\noid sha256:": "Git LFS",
		"404: Not Found":                                          "web server's error",
		"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR":                     "binary",
		"Dear reader,\nthe data has moved.\n":                     "not RDF",
		`{"message":"Not Found"}`:                                 "not JSON-LD",
	} {
		for _, name := range []string{"a.ttl", "a.nt", "a"} {
			got := read(t, rdfio.Options{SkipBad: true}, stream(name, text))
			if got.wantError(t, want); got.err != nil && strings.Contains(fmt.Sprintf("%#v", got.err), "Skippable:true") {
				t.Errorf("skipping is advised for %q", text)
			}
		}
	}
}

func TestEndsThatToolsLeave(t *testing.T) {
	line := spo + "<http://e/o> .\r\n"
	for name, text := range map[string]string{"a.nt": line, "a.ttl": head + ":s :p :o .", "a.rdf": describing("<p rdf:resource='o'/>"), "a.jsonld": `{"@id": "s", "http://e/p": {"@id": "o"}}`} {
		for _, saved := range []string{text + "\x1a", compress(t, "gzip", text+"\x1a") + strings.Repeat("\x00", 700)} {
			read(t, rdfio.Options{Base: base}, stream(name, saved)).want(t, "<s> <p> <o> .")
			read(t, rdfio.Options{Base: base}, file(t, t.TempDir(), name, saved)).want(t, "<s> <p> <o> .")
		}
	}
	read(t, rdfio.Options{}, stream("a.nt", line+"\x1a"+line)).wantError(t, "a.nt:2:1")
	read(t, rdfio.Options{}, stream("a.ttl", head+":s :p '\x93a\x94' .")).wantError(t, "iconv -f windows-1252")
}

func TestEqualsInN3(t *testing.T) {
	read(t, rdfio.Options{}, stream("a.n3", head+":a = :b .")).want(t, "<a> <http://www.w3.org/2002/07/owl#sameAs> <b> .")
	read(t, rdfio.Options{}, stream("a.ttl", head+":a = :b .")).wantError(t, "a.ttl:2:4")
}

func TestAMissingDotSpoilsOnlyItsOwnLine(t *testing.T) {
	text := spo + "<http://e/1> .\n" + spo + "<http://e/2>\n# a note\n" + spo + "<http://e/3> .\n"
	for _, s := range []setup{{workers: 1, chunk: whole}, {workers: 3, chunk: 7}} {
		got := s.read(t, rdfio.Options{SkipBad: true}, stream("a.ttl", text))
		if got.want(t, "<s> <p> <1> .", "<s> <p> <3> ."); len(got.report.Bad) != 1 || got.report.Bad[0].Line != 2 {
			t.Errorf("report %+v", got.report)
		}
	}
}

func TestAStatementTooLongToHoldIsWholeOrSkipped(t *testing.T) {
	const objects = 30_000
	list, small := head+":s :p [] . :s :p "+strings.Repeat("[],", objects), setup{workers: 2, chunk: 4 << 10, maxTerm: 200 << 10}
	got := small.read(t, rdfio.Options{}, stream("a.ttl", list+"1 .\n"))
	if got.wantSame(t, read(t, rdfio.Options{}, stream("a.ttl", list+"1 .\n")), small); len(got.quads) != objects+2 {
		t.Errorf("%d statements", len(got.quads))
	}
	small.read(t, rdfio.Options{SkipBad: true}, stream("a.ttl", list+"? .\n:s :p [] .")).want(t, "<s> <p> _:b0-1 .", "<s> <p> _:b0-2 .")
}
