package parquet

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host/internal/base/spill"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/internal/need"
)

// key reads "lexical^type" as a literal of an XSD type, and "" as unbound.
func key(text string) []byte {
	lexical, name, typed := strings.Cut(text, "^")
	switch {
	case text == "":
		return nil
	case typed:
		return term.Append(nil, rdf.TypedLiteral(lexical, term.XSD+name))
	case text == "_:b":
		return term.Append(nil, rdf.Blank("b"))
	case text == "triple":
		return term.AppendTriple(nil, key("_:b"), key("urn:p"), key("a^string"))
	}
	return term.Append(nil, rdf.IRI(text))
}

// write gives a writer the rows that cell describes, and leaves it open.
func write(t *testing.T, out *bytes.Buffer, disk *spill.Disk, rows, columns int, cell func(row, column int) string) *Writer {
	names, keys := make([]string, columns), make([][]byte, columns)
	for i := range names {
		names[i] = fmt.Sprint("c", i)
	}
	w := NewWriter(out, names, disk)
	for row := range rows {
		for i := range keys {
			keys[i] = key(cell(row, i))
		}
		cells, err := w.AppendRow(nil, keys)
		if err = errors.Join(err, w.Write(cells)); err != nil {
			t.Fatal(err)
		}
	}
	return w
}

type table struct {
	Types  []string
	Values [][]string
}

// throughDuckDB writes a file, and returns what a reader that shares no code with it finds there.
func throughDuckDB(t *testing.T, rows, columns int, cell func(row, column int) string) (read table) {
	if _, err := os.Stat("testdata/duckdb/node_modules/@duckdb/node-api"); err != nil {
		need.Missing(t, "needs DuckDB, which .ci/run clients installs")
	}
	var out bytes.Buffer
	path := filepath.Join(t.TempDir(), "result.parquet")
	if err := errors.Join(write(t, &out, &spill.Disk{Limit: 1 << 30}, rows, columns, cell).Close(), os.WriteFile(path, out.Bytes(), 0o600)); err != nil {
		t.Fatal(err)
	}
	cmd := exec.CommandContext(t.Context(), "node", "testdata/duckdb/read.js", path)
	cmd.Stderr = os.Stderr
	text, err := cmd.Output()
	if err = errors.Join(err, json.Unmarshal(text, &read)); err != nil {
		t.Fatal(err)
	}
	return read
}

func TestAColumnHasATypeOnlyIfThatChangesNoValue(t *testing.T) {
	nines := strings.Repeat("9", 38)
	// Values are parted by bars. Without want, they are their lexical forms.
	cases := []struct{ values, wantType, want string }{
		{"0^integer||-7^byte|9223372036854775807^long|-9223372036854775808^integer", "BIGINT", ""},
		{"1^integer|9223372036854775808^integer|-18446744073709551616^integer|-" + nines + "^integer", "DECIMAL(38,0)", ""},
		{"1^integer|9" + nines + "^integer", "VARCHAR", ""},
		{"1^integer|01^integer", "VARCHAR", ""},
		{"+44^integer", "VARCHAR", ""},
		{"1^integer|x^integer", "VARCHAR", ""},
		{"1^integer|300^byte", "VARCHAR", ""},
		{"0.1^decimal|-2.250^decimal|3^integer|+.5^decimal|-0.0^decimal", "DECIMAL(38,2)", "0.10|-2.25|3.00|0.50|0.00"},
		{"1.000000000000000000000000000001^decimal", "DECIMAL(38,30)", ""},
		{nines + "^integer|0.5^decimal", "VARCHAR", ""},
		{"1e-1^double|NaN^double||INF^double|-INF^double|-0^double|7^integer|0.1^float", "DOUBLE", "0.1|nan|NULL|inf|-inf|-0.0|7.0|0.10000000149011612"},
		{"0.1^float|NaN^float|+INF^float", "FLOAT", "0.1|nan|inf"},
		{"1e0^double|9007199254740993^integer", "VARCHAR", ""},
		{"1e0^double|0.1^decimal", "VARCHAR", ""},
		{"true^boolean||0^boolean|1^boolean|false^boolean|1^boolean|1^boolean|0^boolean|0^boolean|1^boolean", "BOOLEAN", "true|NULL|false|true|false|true|true|false|false|true"},
		{"true^boolean|1^integer", "VARCHAR", ""},
		{"1815-12-10^date|0001-01-01^date|9999-12-31^date", "DATE", ""},
		{"2020-01-01Z^date", "VARCHAR", ""},
		{"-0043-03-15^date", "VARCHAR", ""},
		{"2020-01-01^date|2020-01-01T00:00:00^dateTime", "VARCHAR", ""},
		{"1969-12-31T23:59:59.25^dateTime|2020-01-01T24:00:00^dateTime", "TIMESTAMP", "1969-12-31 23:59:59.25|2020-01-02 00:00:00"},
		{"2020-01-01T10:00:00.000001Z^dateTime|2020-01-01T10:00:00+00:00^dateTime", "TIMESTAMP WITH TIME ZONE", "2020-01-01 10:00:00.000001+00|2020-01-01 10:00:00+00"},
		{"2020-01-01T10:00:00+02:00^dateTime", "VARCHAR", ""},
		{"2020-01-01T10:00:00Z^dateTime|2020-01-01T10:00:00^dateTime", "VARCHAR", ""},
		{"2020-01-01T10:00:00.0000001^dateTime", "VARCHAR", ""},
		{"urn:a|_:b|^string||\x00\n日本^string|triple", "VARCHAR", "urn:a|_:b||NULL|\x00\n日本|<<( _:b <urn:p> \"a\" )>>"},
		{"", "VARCHAR", ""},
	}
	const rows = 10
	nth := func(values string, row int) string { return strings.Split(values+strings.Repeat("|", rows), "|")[row] }
	read := throughDuckDB(t, rows, len(cases), func(row, column int) string { return nth(cases[column].values, row) })
	for i, c := range cases {
		want := strings.Split(c.want, "|")
		if c.want == "" {
			want = nil
		}
		for row := len(want); row < rows; row++ {
			lexical, _, _ := strings.Cut(nth(c.values, row), "^")
			if want = append(want, lexical); lexical == "" {
				want[row] = "NULL"
			}
		}
		if read.Types[i] != c.wantType || !slices.Equal(read.Values[i], want) {
			t.Errorf("%s was read as %s %q, want %s %q", c.values, read.Types[i], read.Values[i], c.wantType, want)
		}
	}
}

func TestATypeMayChangeAfterTheFirstRowGroup(t *testing.T) {
	need.Long(t)
	columns := []struct{ early, last, wantType, wantEarly, wantLast string }{
		{"#^integer", "n/a^string", "VARCHAR", "#", "n/a"},
		{"#.50^decimal", "urn:a", "VARCHAR", "#.50", "urn:a"},
		{"#^integer", "0.25^decimal", "DECIMAL(38,2)", "#.00", "0.25"},
		{"", "1^integer", "BIGINT", "NULL", "1"},
		{"#^integer", "", "BIGINT", "#", "NULL"},
	}
	const last = groupRows + 10
	at := func(row int, early, late string) string {
		if row == last {
			return late
		}
		return strings.Replace(early, "#", strconv.Itoa(row), 1)
	}
	read := throughDuckDB(t, last+1, len(columns), func(row, i int) string { return at(row, columns[i].early, columns[i].last) })
	for i, c := range columns {
		if read.Types[i] != c.wantType || len(read.Values[i]) != last+1 {
			t.Fatalf("%v was read as %d values of %s", c, len(read.Values[i]), read.Types[i])
		}
		for row, got := range read.Values[i] {
			if want := at(row, c.wantEarly, c.wantLast); got != want {
				t.Fatalf("%v has %s in row %d, want %s", c, got, row, want)
			}
		}
	}
}

func TestAnEmptyResultKeepsItsColumns(t *testing.T) {
	if read := throughDuckDB(t, 0, 2, nil); len(read.Types) != 2 || len(slices.Concat(read.Values...)) > 0 {
		t.Errorf("read %v", read)
	}
}

func TestRowsStreamAndOnlyAChangeOfTypeNeedsTheDisk(t *testing.T) {
	for last, fails := range map[string]bool{"2^integer": false, "urn:a": true} {
		var out bytes.Buffer
		w := write(t, &out, nil, groupRows+1, 1, func(row, _ int) string {
			if row == groupRows {
				return last
			}
			return "1^integer"
		})
		if out.Len() == 0 {
			t.Error("the first row group was held back")
		}
		err := w.Close()
		if whole := bytes.HasSuffix(out.Bytes(), []byte(magic)); whole == fails || (err != nil) != fails || fails && !strings.Contains(err.Error(), "?c0") {
			t.Errorf("ending in %s gave %v, and a footer: %v", last, err, whole)
		}
	}
}
