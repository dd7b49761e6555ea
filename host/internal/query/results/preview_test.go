package results

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/mattn/go-runewidth"

	"github.com/sprinkledb/sprinkle/host/rdf"
)

// previewOf adds the rows in batches of a size.
func previewOf(names string, most, batch int, rows ...[]rdf.Term) *Preview {
	p := NewPreview(strings.Fields(names), nil, most)
	var text []byte
	for i, row := range rows {
		if text, _ = p.AppendRow(text, keysOf(row...)); (i+1)%batch == 0 || i == len(rows)-1 {
			p.Add(text)
			text = text[:0]
		}
	}
	return p
}

func TestAPreviewHasTheFirstAndLastRows(t *testing.T) {
	var rows [][]rdf.Term
	for i := range 9 {
		rows = append(rows, []rdf.Term{typed(fmt.Sprint(i), "integer")})
	}
	for batch := 1; batch < 10; batch++ {
		for most, want := range map[int]string{1: "0 …", 4: "0 1 … 7 8", 8: "0 1 2 3 … 5 6 7 8", 9: "0 1 2 3 4 5 6 7 8", 12: "0 1 2 3 4 5 6 7 8"} {
			text, _ := previewOf("n", most, batch, rows...).Draw(80)
			same(t, strings.Join(strings.Fields(text), " "), "?n -- "+want)
		}
	}
}

func TestAPreviewCutsTheWidestColumnsAndThenDropsTheLast(t *testing.T) {
	p := previewOf("n name text", 5, 1, []rdf.Term{typed("12", "integer"), rdf.IRI("http://example.org/people/ada"), typed("日本語\x1b[2Jの長い文章です", "string")})
	text, columns := p.Draw(42)
	same(t, fmt.Sprint(text, columns), "?n  ?name               ?text\n--  ------------------  ------------------\n12  <http…/people/ada>  \"日本語\\u001B[2J…\n3")
	text, columns = p.Draw(20)
	same(t, fmt.Sprint(text, columns), "?n  ?name\n--  ----------------\n12  <http…eople/ada>\n2")
}

func TestAPreviewNeverPassesItsWidth(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	pieces := []string{"a", "語", "e\u0301", "👩‍🔬", "\t", "\u202E", ":"}
	for range 300 {
		var row []rdf.Term
		for range random.IntN(6) {
			var text string
			for range random.IntN(30) {
				text += pieces[random.IntN(len(pieces))]
			}
			row = append(row, []rdf.Term{{}, typed(text, "string"), rdf.IRI("urn:" + text)}[random.IntN(3)])
		}
		width := 1 + random.IntN(70)
		text, _ := previewOf(strings.Repeat("名 ", len(row)), 2, 1, row, row, row).Draw(width)
		for line := range strings.SplitSeq(text, "\n") {
			if runewidth.StringWidth(line) > width || strings.ContainsAny(line, "\t\u202E") {
				t.Fatalf("at width %d: %q", width, line)
			}
		}
	}
}
