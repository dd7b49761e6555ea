package results

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"reflect"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host/internal/dict"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/index"
)

var formats = map[string]Format{"table": Table, "tsv": TSV, "csv": CSV, "json": JSON, "xml": XML, "spreadsheet": Spreadsheet}

func typed(lexical, name string) rdf.Term { return rdf.TypedLiteral(lexical, term.XSD+name) }

func keysOf(row ...rdf.Term) [][]byte {
	keys := make([][]byte, len(row))
	for i, t := range row {
		if !t.IsZero() {
			keys[i] = term.Append(nil, t)
		}
	}
	return keys
}

// begin writes each row as a batch of its own, and leaves the writer open.
func begin(t *testing.T, format Format, names string, rows ...[]rdf.Term) (*Writer, *bytes.Buffer) {
	t.Helper()
	out := new(bytes.Buffer)
	w := NewWriter(out, format, strings.Fields(names), map[string]string{"": "http://e/", "long": "http://e/", "deep": "http://e/d_"})
	for _, row := range rows {
		batch, err := w.AppendRow(nil, keysOf(row...))
		if err = errors.Join(err, w.Write(nil), w.Write(batch)); err != nil {
			t.Fatal(err)
		}
	}
	return w, out
}

func render(t *testing.T, format Format, names string, rows ...[]rdf.Term) string {
	t.Helper()
	w, out := begin(t, format, names, rows...)
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func same(t *testing.T, got, want string) {
	t.Helper()
	if got != want {
		t.Errorf("got\n%s\nwant\n%s\n(%q)", got, want, got)
	}
}

func TestEachKindOfTerm(t *testing.T) {
	rows := [][]rdf.Term{
		{rdf.IRI("http://e/a"), rdf.LangLiteral("x,y", "en-GB")},
		{{}, typed("05", "integer")},
		{rdf.Blank("b"), {}},
	}
	for format, want := range map[Format]string{
		Table: "?s   ?o\n---  -----------\n:a   \"x,y\"@en-GB\n     05\n_:b\n(3 rows)\n",
		TSV:   "?s\t?o\n<http://e/a>\t\"x,y\"@en-GB\n\t05\n_:b\t\n",
		CSV:   "s,o\r\nhttp://e/a,\"x,y\"\r\n,05\r\n_:b,\r\n",
		JSON: `{"head":{"vars":["s","o"]},"results":{"bindings":[
{"s":{"type":"uri","value":"http://e/a"},"o":{"type":"literal","xml:lang":"en-GB","value":"x,y"}},
{"o":{"type":"literal","datatype":"http://www.w3.org/2001/XMLSchema#integer","value":"05"}},
{"s":{"type":"bnode","value":"b"}}
]}}
`,
		XML: xmlOpening + `<head><variable name="s"/><variable name="o"/></head>
<results>
<result><binding name="s"><uri>http://e/a</uri></binding><binding name="o"><literal xml:lang="en-GB">x,y</literal></binding></result>
<result><binding name="o"><literal datatype="http://www.w3.org/2001/XMLSchema#integer">05</literal></binding></result>
<result><binding name="s"><bnode>b</bnode></binding></result>
</results>
</sparql>
`,
	} {
		same(t, render(t, format, "s o", rows...), want)
	}
}

func TestNoRowsAndNoColumns(t *testing.T) {
	same(t, render(t, Table, "s"), "?s\n--\n(0 rows)\n")
	same(t, render(t, Table, "", nil), "\n\n\n(1 row)\n")
	same(t, render(t, TSV, "s"), "?s\n")
	same(t, render(t, TSV, "", nil), "\n\n")
	same(t, render(t, CSV, "s", []rdf.Term{{}}), "s\r\n\"\"\r\n")
	same(t, render(t, JSON, "s"), `{"head":{"vars":["s"]},"results":{"bindings":[`+"\n]}}\n")
}

func TestTSVLeavesBareOnlyWhatReadsBackTheSame(t *testing.T) {
	for bare, literals := range map[bool][]rdf.Term{
		true: {typed("+5", "integer"), typed(".5", "decimal"), typed("1E0", "double"), typed("false", "boolean")},
		false: {
			typed("5", "long"), typed("5", "decimal"), typed("5.", "decimal"), typed("5.0", "double"), typed("INF", "double"),
			typed("1e0", "float"), typed("7.50", "integer"), typed("1", "boolean"), rdf.Literal("5\t\n"),
		},
	} {
		for _, literal := range literals {
			want := literal.String()
			if bare {
				want = literal.Value()
			}
			same(t, render(t, TSV, "v", []rdf.Term{literal}), "?v\n"+want+"\n")
		}
	}
}

func TestTextSurvivesOtherReaders(t *testing.T) {
	const text, datatype = " a\"b\\c,\td\re\n<&>]]>é🚀\u2028\x7f ", "http://e/?a&b='c'"
	row := []rdf.Term{rdf.TypedLiteral(text, datatype)}

	records, err := csv.NewReader(strings.NewReader(render(t, CSV, "v", row))).ReadAll()
	if err != nil || !reflect.DeepEqual(records, [][]string{{"v"}, {text}}) {
		t.Errorf("CSV: %q, %v", records, err)
	}
	type literal struct {
		Value    string `xml:",chardata"`
		Datatype string `xml:"datatype,attr"`
	}
	var fromJSON struct {
		Results struct{ Bindings []map[string]literal }
	}
	err = json.Unmarshal([]byte(render(t, JSON, "v", row)), &fromJSON)
	if err != nil || fromJSON.Results.Bindings[0]["v"] != (literal{text, datatype}) {
		t.Errorf("JSON: %q, %v", fromJSON, err)
	}
	var fromXML struct {
		Literal literal `xml:"results>result>binding>literal"`
	}
	err = xml.Unmarshal([]byte(render(t, XML, "v", row)), &fromXML)
	if err != nil || fromXML.Literal != (literal{text, datatype}) {
		t.Errorf("XML: %q, %v", fromXML, err)
	}
}

func TestXMLRefusesWhatItCannotCarry(t *testing.T) {
	w := NewWriter(io.Discard, XML, []string{"v"}, nil)
	for want, value := range map[string]rdf.Term{
		"U+0000": rdf.Literal("a\x00"), "U+001B": rdf.LangLiteral("é\x1b", "en"), "U+FFFE": rdf.TypedLiteral("", "http://e/\ufffe"),
	} {
		out, err := w.AppendRow([]byte("before"), keysOf(value))
		if err == nil || !strings.Contains(err.Error(), "?v holds the character "+want) || string(out) != "before" {
			t.Errorf("%s: %q, %v", want, out, err)
		}
	}
}

func TestSpreadsheetHasNoFormulas(t *testing.T) {
	for value, want := range map[rdf.Term]string{
		rdf.Literal("=1+1"):       "'=1+1",
		rdf.Literal("+1"):         "'+1",
		rdf.Literal(" \u200b@a"):  "' \u200b@a",
		rdf.Literal("＝a"):         "'＝a",
		rdf.Literal("\tx"):        "\"'\tx\"",
		rdf.Literal(`-a,"b"`):     `"'-a,""b"""`,
		rdf.Literal("a;=b"):       `"a;=b"`,
		rdf.Literal("a-b"):        "a-b",
		rdf.IRI("=a"):             "'=a",
		typed("-1.5e3", "double"): "-1.5e3",
		typed("-INF", "double"):   "'-INF",
		typed("-1+A1", "integer"): "'-1+A1",
	} {
		same(t, render(t, Spreadsheet, "v", []rdf.Term{value}), "\ufeffv\r\n"+want+"\r\n")
	}
	same(t, render(t, CSV, "v", []rdf.Term{rdf.Literal("=1+1")}), "v\r\n=1+1\r\n")
}

func TestTableCells(t *testing.T) {
	for value, want := range map[rdf.Term]string{
		rdf.IRI("http://e/d_x"):                        "deep:x",
		rdf.IRI("http://e/café"):                       ":café",
		rdf.IRI("http://e/a/b"):                        "<http://e/a/b>",
		rdf.IRI("http://e/a."):                         "<http://e/a.>",
		rdf.IRI(term.RDF + "type"):                     "rdf:type",
		rdf.IRI("http://e/\u202e"):                     `<http://e/\u202E>`,
		typed("2020-01-01", "date"):                    `"2020-01-01"^^xsd:date`,
		rdf.Literal("\x1b[2J\u009b\u2066\n\U000E0041"): `"\u001B[2J\u009B\u2066\n\U000E0041"`,
	} {
		same(t, strings.Split(render(t, Table, "v", []rdf.Term{value}), "\n")[2], want)
	}
}

func TestTableAlignsByDisplayWidth(t *testing.T) {
	one, long := typed("1", "integer"), strings.Repeat("x", maxWidth)
	same(t, render(t, Table, "a b", []rdf.Term{rdf.Literal("日本"), one}, []rdf.Term{rdf.Literal("e\u0301"), one}),
		"?a      ?b\n------  --\n\"日本\"  1\n\"e\u0301\"     1\n(2 rows)\n")
	lines := strings.Split(render(t, Table, "a b", []rdf.Term{rdf.Literal(long), one}, []rdf.Term{one, one}), "\n")
	same(t, lines[2], `"`+long+`"  1`)
	same(t, lines[3], "1"+strings.Repeat(" ", maxWidth+1)+"1")
}

func manyRows() [][]rdf.Term {
	rows := make([][]rdf.Term, sampleRows+5)
	for i := range rows {
		rows[i] = []rdf.Term{typed(fmt.Sprint(i), "integer")}
	}
	return rows
}

func TestTableStreams(t *testing.T) {
	_, out := begin(t, Table, "n", manyRows()...)
	if got := strings.Count(out.String(), "\n"); got != 2+len(manyRows()) {
		t.Errorf("%d lines before Close", got)
	}
}

func TestAbortLeavesNothingThatLooksWhole(t *testing.T) {
	for name, format := range formats {
		w, out := begin(t, format, "n")
		if w.Abort(); out.Len() > 0 {
			t.Errorf("%s: wrote %q with no rows", name, out)
		}
		w, out = begin(t, format, "n", manyRows()...)
		w.Abort()
		whole := !strings.HasSuffix(out.String(), incomplete+"\n")
		switch format {
		case JSON:
			whole = json.Valid(out.Bytes())
		case XML:
			whole = xml.Unmarshal(out.Bytes(), new(struct{})) == nil
		case CSV, Spreadsheet:
			_, err := csv.NewReader(out).ReadAll()
			whole = err == nil
		}
		if whole {
			t.Errorf("%s looks whole", name)
		}
	}
}

func TestWriteErrorsAreReturned(t *testing.T) {
	for name, format := range formats {
		reader, out := io.Pipe()
		_ = reader.Close()
		if err := NewWriter(out, format, []string{"v"}, nil).Close(); !errors.Is(err, io.ErrClosedPipe) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestBoolean(t *testing.T) {
	for format, want := range map[Format]string{
		Table: "true\n", CSV: "true\r\n", JSON: `{"head":{},"boolean":true}` + "\n",
		XML: xmlOpening + "<head/>\n<boolean>true</boolean>\n</sparql>\n",
	} {
		var out strings.Builder
		if err := errors.Join(WriteBoolean(&out, format, true), WriteBoolean(&out, format, false)); err != nil {
			t.Fatal(err)
		}
		same(t, out.String(), want+strings.Replace(want, "true", "false", 1))
	}
}

func TestRowsAllocateNothing(t *testing.T) {
	keys := keysOf(rdf.IRI("http://e/a"), rdf.LangLiteral("é\"", "en"), typed("1", "integer"), typed("1", "long"), rdf.Blank("b"))
	for name, format := range formats {
		w, buffer := NewWriter(io.Discard, format, strings.Fields("a b c d e"), nil), make([]byte, 0, 4096)
		if n := testing.AllocsPerRun(10, func() { _, _ = w.AppendRow(buffer, keys) }); n > 0 {
			t.Errorf("%s: %v allocations", name, n)
		}
	}
}

// BenchmarkOneColumn decodes IRIs from a dictionary and writes them, on one core.
func BenchmarkOneColumn(b *testing.B) {
	keys := make([][]byte, 1<<18)
	for i := range keys {
		keys[i] = fmt.Appendf(nil, "<http://www.Department%d.University%d.edu/UndergraduateStudent%d", i/500%20, i/10000, i%500)
	}
	terms := dict.FromKeys(keys)
	for name, format := range formats {
		b.Run(name, func(b *testing.B) {
			w, cursor, row := NewWriter(io.Discard, format, []string{"x"}, nil), terms.Cursor(), make([][]byte, 1)
			var buffer []byte
			for i := 0; b.Loop(); i++ {
				row[0] = cursor.Key(index.ID(1 + i%len(keys)))
				if buffer, _ = w.AppendRow(buffer, row); len(buffer) > 64<<10 {
					_, buffer = w.Write(buffer), buffer[:0]
				}
			}
			b.ReportMetric(float64(b.N)/b.Elapsed().Seconds()/1e6, "Mrows/s")
		})
	}
}
