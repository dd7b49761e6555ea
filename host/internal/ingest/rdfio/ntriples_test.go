package rdfio_test

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/rdfio"
)

// An indented line has no outline, so the lexer reads all of it.
func TestOutlinedLinesReadAsIndentedOnesDo(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	pick := func(from ...string) string { return from[random.IntN(len(from))] }
	long := "<http://e/" + strings.Repeat("long/", 20)
	node := func() string {
		if random.IntN(4) > 0 {
			return pick("<http://e/a>", "<http://e/a>", "<https://e/b>", long+"1>", long+"2>")
		}
		return pick("<urn:x>", "<http:>", "<httpx>", "<>", "<http://e/é>", `<http://e/\u0061>`, "<http://e/a b>", "<http://e/a", "_:b", `"x"`, `"x y"@en`, `"1"^^<http://e/t>`, "")
	}
	for range 20 {
		var plain, indented strings.Builder
		for range 700 {
			gap := pick(" ", " ", " ", " ", " ", " ", "\t", "  ")
			line := node() + gap + node() + gap + node() + pick(" .\n", " .\n", " .\n", " .\n", " .\r\n", ".\r", " . # c\n", " <http://e/g> .\n", "\n")
			plain.WriteString(line)
			indented.WriteString(" " + line)
		}
		opts := rdfio.Options{Format: rdfio.NQuads, Base: base, SkipBad: true, Strict: random.IntN(2) == 0}
		got, want := read(t, opts, stream("", plain.String())), read(t, opts, stream("", indented.String()))
		sameLine := func(a, b *rdfio.Error) bool { return a.Line == b.Line }
		if got.err != nil || len(got.quads) < 200 || !slices.Equal(got.quads, want.quads) || !slices.EqualFunc(got.report.Bad, want.report.Bad, sameLine) {
			t.Fatalf("error %v, %d statements and %d bad lines; want %d and %d", got.err, len(got.quads), got.report.Skipped, len(want.quads), want.report.Skipped)
		}
	}
}
