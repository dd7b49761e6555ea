package rdfio_test

import (
	"bytes"
	"compress/gzip"
	"encoding/base64"
	"errors"
	"io"
	"io/fs"
	"path/filepath"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"
	"golang.org/x/text/encoding/unicode"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/rdfio"
)

const (
	spo     = "<http://e/s> <http://e/p> "
	bom     = "\uFEFF"
	rdfOpen = `<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns="http://e/" xmlns:e="http://e/">`
)

// describing returns RDF/XML with these properties of <s>.
func describing(properties string) string {
	return rdfOpen + "\n" + `<rdf:Description rdf:about="http://e/s">` + properties + "</rdf:Description>\n</rdf:RDF>\n"
}

// samples hold the same two triples in each syntax.
var (
	samples = map[string]string{
		"nt":     "# é\n" + spo + "\"é🚀\" .\n\n" + spo + "<http://e/o> .\n",
		"ttl":    head + "# é\n:s :p \"é🚀\",\n  :o .\n",
		"trig":   head + "{\n:s :p \"é🚀\", :o\n}\n",
		"rdf":    "<?xml version='1.0'?>\n" + describing("<p>é🚀</p>\n<p rdf:resource='http://e/o'/>"),
		"jsonld": "{\"@id\": \"http://e/s\",\n\"http://e/p\": [\"é🚀\", {\"@id\": \"http://e/o\"}]}\n",
	}
	sampleLines = []string{`<s> <p> "é🚀" .`, `<s> <p> <o> .`}
)

func compress(t testing.TB, kind, text string) string {
	t.Helper()
	var b bytes.Buffer
	var w io.WriteCloser
	var err error
	switch kind {
	case "gzip":
		w = gzip.NewWriter(&b)
	case "xz":
		w, err = xz.NewWriter(&b)
	case "zstd":
		w, err = zstd.NewWriter(&b)
	}
	if err != nil {
		t.Fatal(err)
	}
	if _, err := io.WriteString(w, text); err != nil || w.Close() != nil {
		t.Fatal("cannot compress", err)
	}
	return b.String()
}

func utf16(order unicode.Endianness, text string) string {
	wide, _ := unicode.UTF16(order, unicode.UseBOM).NewEncoder().String(text)
	return wide
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	for ext, clean := range samples {
		for how, text := range map[string]string{
			"clean":            clean,
			"BOM":              bom + clean,
			"BOM in gzip":      compress(t, "gzip", bom+clean),
			"gzip twice":       compress(t, "gzip", compress(t, "gzip", clean)),
			"UTF-16LE":         utf16(unicode.LittleEndian, clean),
			"UTF-16BE":         utf16(unicode.BigEndian, clean),
			"UTF-16 with CRLF": utf16(unicode.LittleEndian, strings.ReplaceAll(clean, "\n", "\r\n")),
			"CRLF":             strings.ReplaceAll(clean, "\n", "\r\n"),
			"CR":               strings.ReplaceAll(clean, "\n", "\r"),
			"no last newline":  strings.TrimSpace(clean),
		} {
			t.Run(ext+" "+how, func(t *testing.T) {
				dir := t.TempDir()
				for _, name := range []string{"DATA." + strings.ToUpper(ext), "data.nt", "data.owl", "data"} {
					setup{workers: 2, chunk: 5}.read(t, rdfio.Options{}, file(t, dir, name, text)).want(t, sampleLines...)
				}
				second := read(t, rdfio.Options{}, stream("", spo+"<http://e/1> ."), stream("", text))
				second.want(t, append([]string{"<s> <p> <1> ."}, sampleLines...)...)
			})
		}
	}
}

func TestJoinedFilesKeepTheirMarks(t *testing.T) {
	for _, ext := range []string{"nt", "ttl"} {
		text := bom + samples[ext] + bom + samples[ext]
		read(t, rdfio.Options{}, stream("", text)).want(t, append(sampleLines[:2:2], sampleLines...)...)
	}
}

func TestEncodings(t *testing.T) {
	for _, text := range []string{":s :p \"caf\xe9\" .", ":s :p :caf\xe9 .", ":s :p <caf\xe9> .", ":s :p  caf\xe9:x ."} {
		read(t, rdfio.Options{}, stream("a.ttl", head+text)).wantError(t, "a.ttl:2:11: the text is not UTF-8")
	}
	declared := func(name, text string) result {
		return read(t, rdfio.Options{}, stream("a", `<?xml version="1.0" encoding="`+name+`"?>`+describing("<p>"+text+"</p>")))
	}
	declared("ISO-8859-1", "caf\xe9").want(t, `<s> <p> "café" .`)
	declared("windows-1252", "\x80").want(t, `<s> <p> "€" .`)
	declared("Shift_JIS", "\x93\xfa").want(t, `<s> <p> "日" .`)
	declared("Shift_JIS", "\xfd").wantError(t, "not in the encoding that it declares")
	declared("UTF-8", "caf\xe9").wantError(t, "a:2:47: the text is not UTF-8")
	declared("klingon", "").wantError(t, `a:1:31: unknown encoding "klingon"`)
	read(t, rdfio.Options{}, stream("a", "\xff\xfe#\x00\x3d\xd8#\x00")).wantError(t, "half of a surrogate pair")
}

func TestRelativeIRIInNTriples(t *testing.T) {
	const text = spo + "<http://e/o> .\n<> <http://e/p> <x> .\n<> <http://e/p> <y> .\n"
	got := setup{workers: 2, chunk: 9}.read(t, rdfio.Options{Base: "http://e/d"}, stream("a.nt", text), stream("b.nt", "<> <> <> ."))
	got.want(t, "<s> <p> <o> .", "<d> <p> <x> .", "<d> <p> <y> .", "<d> <d> <d> .")
	if w := got.report.Warnings; len(w) != 1 || !strings.HasPrefix(w[0], "a.nt:2:1: relative IRIs") {
		t.Errorf("warnings: %q", w)
	}
	read(t, rdfio.Options{Strict: true}, stream("a.nt", text)).wantError(t, "a.nt:2:1: relative IRI")
}

func TestTermsAreKeptAsWritten(t *testing.T) {
	const xsd = "^^<http://www.w3.org/2001/XMLSchema#"
	for _, object := range []string{
		"<http://e/a#b#c>", "<http://e/50%>", "<http://e/a/../b>", `"x"@de-CH`,
		`"7.50"` + xsd + "integer>", `"2023-02-30"` + xsd + "date>", `"123456789012345678901234567890"` + xsd + "integer>",
	} {
		for _, format := range []rdfio.Format{rdfio.NTriples, rdfio.Turtle} {
			got := read(t, rdfio.Options{Format: format}, stream("", spo+object+" ."))
			if text := write(t, got.quads, rdfio.NTriples, nil); got.err != nil || text != spo+object+" .\n" {
				t.Errorf("%s came back as %s (error %v)", object, text, got.err)
			}
			got.wantRoundTrip(t)
		}
	}
}

func TestSpaceInAnIRI(t *testing.T) {
	for name, c := range map[string]struct{ text, place string }{
		"a.nt":     {spo + "<http://e/1> .\n" + spo + "<http://e/a b> .\n" + spo + "<http://e/2> .\n", "a.nt:2:38"},
		"a.ttl":    {head + ":s :p :1 .\n:s :p <http://e/a b> .\n:s :p :2 .\n", "a.ttl:3:18"},
		"a.rdf":    {describing("<p rdf:resource='1'/>\n<p rdf:resource='a b'/><p rdf:resource='2'/>"), "a.rdf:3:4"},
		"a.jsonld": {`{"@id":"s","http://e/p":[{"@id":"1"},{"@id":"http://e/a b"},{"@id":"2"}]}`, "a.jsonld:1:38"},
	} {
		message := c.place + ": space inside an IRI"
		read(t, rdfio.Options{Base: base}, stream(name, c.text)).wantError(t, message)
		got := read(t, rdfio.Options{Base: base, SkipBad: true}, stream(name, c.text))
		got.want(t, "<s> <p> <1> .", "<s> <p> <2> .")
		if r := got.report; r.Skipped != 1 || len(r.Bad) != 1 || !strings.HasPrefix(r.Bad[0].Summary(), message) {
			t.Errorf("%s: report %+v", name, r)
		}
	}
}

func TestSurrogates(t *testing.T) {
	for _, name := range []string{"a.nt", "a.ttl"} {
		pair := spo + `"\uD83D\uDE80" .`
		read(t, rdfio.Options{}, stream(name, pair)).want(t, `<s> <p> "🚀" .`)
		read(t, rdfio.Options{Strict: true}, stream(name, pair)).wantError(t, `:1:28: surrogate pair in place of \U0001F680`)
		for _, lone := range []string{`"\uD83D"`, `"\uDE80\uD83D"`, `"\uD83D\u0041"`, `<http://e/\uD83D>`} {
			read(t, rdfio.Options{}, stream(name, spo+lone+" .")).wantError(t, "half of a surrogate pair")
		}
	}
	read(t, rdfio.Options{}, stream("a", `{"http://e/p": "\uD83D"}`)).wantError(t, "a:1:17: escape is half of a surrogate pair")
}

func TestBaseWithAFragment(t *testing.T) {
	read(t, rdfio.Options{}, stream("", "@base <http://e/a/b#f> . <urn:x:1> <../p> <> .")).want(t, "<urn:x:1> <p> <a/b> .")
}

func TestCompressedStreams(t *testing.T) {
	// bzip2 of the line below; Go has no bzip2 writer.
	bzip2, _ := base64.StdEncoding.DecodeString("QlpoOTFBWSZTWVjrtF4AAAnZgAAQQAGAFQJAzAAgACI9KaYjTQgGgDUjwQUWbarf0liwTIw+LuSKcKEgsddovA==")
	const line = spo + "<http://e/o> .\n"
	for kind, one := range map[string]string{
		"bzip2": string(bzip2), "gzip": compress(t, "gzip", line), "xz": compress(t, "xz", line), "zstd": compress(t, "zstd", line),
	} {
		t.Run(kind, func(t *testing.T) {
			read(t, rdfio.Options{}, stream("", one+one)).want(t, "<s> <p> <o> .", "<s> <p> <o> .")
			for n := 10; n < len(one); n++ {
				read(t, rdfio.Options{SkipBad: true}, stream("a", one[:n])).wantError(t, "a: the "+kind+" data is")
			}
			for n := 1; n < len(one); n++ {
				read(t, rdfio.Options{SkipBad: true}, stream("a", one+one[:n])).wantError(t, "a: the "+kind+" data is")
			}
		})
	}
}

func TestHugeLiteral(t *testing.T) {
	long := strings.Repeat("0123456789abcde ", 40<<20/16)
	for name, text := range map[string]string{
		"a.nt":  spo + `"` + long + "\" .\n",
		"a.ttl": spo + `"""` + strings.ReplaceAll(long, " ", "\n") + `""" .`,
		"a.rdf": describing("<p>" + long + "</p>"),
	} {
		input := stream(name, text)
		if name == "a.nt" {
			input = file(t, t.TempDir(), name, text)
		}
		got := setup{workers: 2, chunk: whole}.read(t, rdfio.Options{}, input)
		if got.err != nil || len(got.quads) != 1 || strings.ReplaceAll(got.quads[0].Object.Value(), "\n", " ") != long {
			t.Errorf("%s: %d statements, error %v", name, len(got.quads), got.err)
		}
	}
}

func TestBlankLabelsAcrossFiles(t *testing.T) {
	two := func(opts rdfio.Options) result {
		return read(t, opts, stream("", head+"_:n :p [], _:b1_n, _:b1-1 ."), stream("", head+"_:n :p [] ."))
	}
	two(rdfio.Options{}).want(t, "_:n <p> _:b0-1 .", "_:n <p> _:b0_b1_n .", "_:n <p> _:b0_b1-1 .", "_:b1_n <p> _:b1-1 .")
	two(rdfio.Options{ShareBlanks: true}).want(t, "_:n <p> _:b0-1 .", "_:n <p> _:b0_b1_n .", "_:n <p> _:b0_b1-1 .", "_:n <p> _:b1-1 .")
	two(rdfio.Options{ShareBlanks: true, FirstScope: 5}).want(t, "_:n <p> _:b5-1 .", "_:n <p> _:b0_b1_n .", "_:n <p> _:b0_b1-1 .", "_:n <p> _:b6-1 .")
	appended := two(rdfio.Options{FirstScope: two(rdfio.Options{}).report.NextScope})
	appended.want(t, "_:b2_n <p> _:b2-1 .", "_:b2_n <p> _:b2_b1_n .", "_:b2_n <p> _:b2_b1-1 .", "_:b3_n <p> _:b3-1 .")
}

func TestOneBadOrMissingFile(t *testing.T) {
	dir := t.TempDir()
	good := file(t, dir, "good.nt", samples["nt"])
	read(t, rdfio.Options{}, good, file(t, dir, "bad.nt", spo)).wantError(t, "bad.nt:1:26: expected an object")
	got := read(t, rdfio.Options{SkipBad: true}, good, rdfio.Input{Path: filepath.Join(dir, "missing.nt")})
	if got.wantError(t, "missing.nt: "); !errors.Is(got.err, fs.ErrNotExist) || len(got.quads) > 0 {
		t.Errorf("error %v after %d statements", got.err, len(got.quads))
	}
}
