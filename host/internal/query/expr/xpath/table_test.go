package xpath

import (
	"math/rand/v2"
	"strings"
	"testing"
)

func randomJoin(r *rand.Rand, most int, parts ...string) string {
	var s strings.Builder
	for range r.IntN(most + 1) {
		s.WriteString(parts[r.IntN(len(parts))])
	}
	return s.String()
}

func TestTableAgreesWithLinearMatcher(t *testing.T) {
	r, decided := rand.New(rand.NewPCG(1, 2)), 0
	for range 1500 {
		pattern := randomJoin(r, 6, "a", "b", "k", ".", "^", "$", "|", "*", "+", "?", "{2}", "[^a]", `\d`, `\s`, "(a|b$)", "(^k|)", "é", "a.{9}")
		re, err := Compile(pattern, randomJoin(r, 2, "i", "s"))
		if err != nil {
			continue
		}
		table := re.newTable()
		for range 40 {
			text := []byte(randomJoin(r, 3+r.IntN(2)*20, "a", "a", "a", "b", "b", "K", "k", "1", "\n", "ab", "aaaa", "\u212a"))
			if got, known := table.match(text); known {
				if decided++; got != re.linear.Match(text) {
					t.Fatalf("%q on %q: got %v", re.source, text, got)
				}
			}
		}
	}
	if decided < 10_000 {
		t.Errorf("tables decided only %d texts", decided)
	}
}

func TestBusyPatternsKeepTheirAnswers(t *testing.T) {
	for _, c := range []struct {
		pattern, flags, yes, no string
		hasTable                bool
	}{
		{"k[0-9]+$", "i", "aK12", "aK12b", true},
		{"k[0-9]+$", "i", "a\u212a12", "é12", true},
		{"a.{12}e", "", "aabaababbbaabe", "baabababbbaabe", true}, // more states than there is room for
		{`([ab])\1`, "", "abb", "aba", false},
		{"^[ab]$", "m", "x\nb\ny", "x\nbb", false},
	} {
		re := compile(t, c.pattern, c.flags)
		for range usesPerTable {
			yes, _ := re.Match(t.Context(), []byte(c.yes))
			if no, _ := re.Match(t.Context(), []byte(c.no)); !yes || no {
				t.Fatalf("%q: got %v and %v", c.pattern, yes, no)
			}
		}
		if has := re.table.Load() != nil; has != c.hasTable {
			t.Errorf("%q: has a table: %v", c.pattern, has)
		}
	}
}
