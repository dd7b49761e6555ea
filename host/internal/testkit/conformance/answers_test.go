package conformance

import (
	"encoding/binary"
	"slices"
	"strconv"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/cockroachdb/datadriven"

	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/host/internal/term"
)

const prefixes = "PREFIX : <http://e/> PREFIX rdf: <" + term.RDF + "> PREFIX rdfs: <" + term.RDFS + "> PREFIX xsd: <" + term.XSD + ">\n"

// TestAnswers runs the files in testdata/answers. Their commands are:
//
//	load [reason=R]                 replace the store with TriG; ":" is <http://e/>
//	reload                          replace the store with a strict load of its dump
//	query [default-graph=G] [strict] [format=F]
//
// Rows are sorted unless the query has ORDER BY.
func TestAnswers(t *testing.T) {
	forEachEngine(t, func(t *testing.T, engine Engine) {
		datadriven.Walk(t, "testdata/answers", func(file *testing.T, path string) {
			var store *host.Store
			datadriven.RunTest(file, path, func(t *testing.T, d *datadriven.TestData) string {
				e := engine
				switch d.Cmd {
				case "load":
					d.MaybeScanArgs(t, "reason", (*string)(&e.Load.Reason))
					store = e.Open(file, "trig", prefixes+d.Input)
				case "reload":
					var dump strings.Builder
					if err := store.Dump(t.Context(), &dump, host.DumpOptions{Format: "nq"}); err != nil {
						t.Fatal(err)
					}
					e.Load.Strict = true
					store = e.Open(file, "nq", dump.String())
				case "query":
					text, err := runQuery(t, d, store, e.Query)
					if err != nil {
						return "error: " + err.Error()
					}
					return text
				default:
					d.Fatalf(t, "unknown command %s", d.Cmd)
				}
				return ""
			})
		})
	})
}

func runQuery(t *testing.T, d *datadriven.TestData, store *host.Store, options host.QueryOptions) (string, error) {
	d.MaybeScanArgs(t, "default-graph", (*string)(&options.DefaultGraph))
	options.Strict = d.HasArg("strict")
	result, err := store.Query(t.Context(), d.Input, options)
	if err != nil {
		return "", err
	}
	if format := ""; d.MaybeScanArgs(t, "format", &format) {
		var out strings.Builder
		_, err := result.Write(&out, host.Format(format))
		return strings.ReplaceAll(out.String(), "\r\n", "\n"), err
	}
	a, err := collect(result)
	lines := strings.Split(listRows(a.rows), "\n")
	if !strings.Contains(d.Input, "ORDER BY") {
		slices.Sort(lines)
	}
	return strings.Join(lines, "\n"), err
}

func TestQueryFileEncodings(t *testing.T) {
	store := Engine{}.Open(t, "ttl", prefixes+`:s :p "é🚀" .`)
	const query = "\ufeff# a comment\r\nSELECT ?s {\r\n?s :p 'é🚀' }\r\n"
	var wide []byte
	for _, unit := range utf16.Encode([]rune(query)) {
		wide = binary.LittleEndian.AppendUint16(wide, unit)
	}
	for _, text := range []string{query, string(wide)} {
		if got, err := ask(t, store, text, host.QueryOptions{}); err != nil || listRows(got.rows) != ":s" {
			t.Errorf("%q: got %v, %v", text, got.rows, err)
		}
	}
}

func TestFilterOnTheKeyOfFewLargeGroups(t *testing.T) {
	var data strings.Builder
	for i := range 8000 {
		data.WriteString(":s" + strconv.Itoa(i) + " :p :a, 'b' .\n")
	}
	store := Engine{}.Open(t, "ttl", prefixes+data.String()+":s1 :p :c, 'd' .")
	for filter, want := range map[string]string{"isIRI(?k)": ":a 8000\n:c 1", "isLiteral(?k)": "\"b\" 8000\n\"d\" 1"} {
		got, err := ask(t, store, prefixes+"SELECT ?k (COUNT(*) AS ?n) { ?s :p ?k FILTER "+filter+" } GROUP BY ?k ORDER BY ?k", host.QueryOptions{})
		if err != nil || listRows(got.rows) != want {
			t.Errorf("%s: got %s, %v", filter, listRows(got.rows), err)
		}
	}
}
