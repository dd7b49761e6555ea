package xpath

import (
	"context"
	"errors"
	"regexp/syntax"
	"slices"
	"strings"
	"testing"
)

var matchCases = []struct{ pattern, flags, matches, misses string }{
	{`^\w$`, "", "é|+|7", "_|-| "},
	{`^\d\s\S$`, "", "٣\tx", "a x|1\fx"},
	{`^\i\c*$`, "", "é-1.|_a", "1a|a b"},
	{`^[a-z-[aeiou-[e]]]$`, "", "b|e", "a|B"},
	{`^[^a-c-[x]]$`, "", "d", "a|x"},
	{`[a-[a]]`, "", "", "a"},
	{`^[-a\]+-]$`, "", "-|]|+", ","},
	{`^[\s\S]$`, "", "\n|a", "ab"},
	{`\p{IsGreek}\P{IsBasicLatin}\p{IsLatin-1Supplement}`, "", "αβé", "αbé"},
	{`\p{Lu}`, "i", "A", "a"},
	{`^[^Q][a-c]$`, "i", "xB", "qb|Qb"},
	{`kelvin`, "i", "a KELVIN|\u212aelvin", "kelvi"},
	{`^ab`, "", "abc", "cab|a"},
	{`ab$`, "", "cab", "ab\n|abc"},
	{`^ab$`, "i", "AB", "abab"},
	{`a.c`, "", "aéc", "a\nc|a\rc"},
	{`a.c`, "s", "a\nc", "ac"},
	{`^b$`, "m", "a\nb\nc|a\nb\n", "ab\n"},
	{`^$`, "m", "a\n\nb", "a\n"},
	{"a b{1, 2}\n[ ]\\ d", "x", "abb 1", "a b 1|ab1"},
	{`a?+.[`, "iq", "A?+.[", "a"},
	{`^(a+)b\1$`, "", "aabaa", "aaba"},
	{`^(.)\1+$`, "i", "éÉé|k\u212a", "éa"},
	{`^(a)?b\1$`, "", "b|aba", "ab"},
	{`^(a)\10$`, "", "aa0", "aa"},
	{`^(a*)*(?:b)\1$`, "", "aaba|b", "aac"},
}

func compile(t *testing.T, pattern, flags string) *Regexp {
	t.Helper()
	re, err := Compile(pattern, flags)
	if err != nil {
		t.Fatalf("%s: %v", pattern, err)
	}
	return re
}

func TestMatch(t *testing.T) {
	for _, c := range matchCases {
		re := compile(t, c.pattern, c.flags)
		for want, texts := range map[bool]string{true: c.matches, false: c.misses} {
			for text := range strings.FieldsFuncSeq(texts, func(r rune) bool { return r == '|' }) {
				if got, err := re.Match(t.Context(), []byte(text)); got != want || err != nil {
					t.Errorf("%s with %q on %q = %t, %v", c.pattern, c.flags, text, got, err)
				}
			}
		}
	}
}

func TestReplace(t *testing.T) {
	long := strings.Repeat("x", longText)
	for _, c := range [][5]string{
		{"ab", "(a)", "", "$1x", "axb"},
		{"abab", "b", "", `\$$0\\`, `a$b\a$b\`},
		{"abcd", "(ab)|(a)", "", "[$1,$2,$9]", "[ab,,]cd"},
		{"a", "(a)", "", "$12$01", "a2a"},
		{"abcdefghij", "(a)(b)(c)(d)(e)(f)(g)(h)(i)(j)", "", "$10$11", "ja1"},
		{"AAAA", "A+?", "", "b", "bbbb"},
		{"aaa", "^a", "", "b", "baa"},
		{"aaa", "a$", "", "b", "aab"},
		{"a\na\n", "^a", "m", "b", "b\nb\n"},
		{"aaxbby", `(.)\1(.)`, "", "$2$1", "xayb"},
		{"a.b", ".", "q", `$1\`, `a$1\b`},
		{"1" + long + "2", `\d`, "", "<$0>", "<1>" + long + "<2>"},
		{"a", "a", "", "$", "error"},
		{"a", "a", "", `\n`, "error"},
		{"a", "a?", "", "b", "error"},
	} {
		re, got := compile(t, c[1], c[2]), []byte("error")
		var err error
		if re.CanReplace([]byte(c[3])) {
			got, err = re.AppendReplace(t.Context(), nil, []byte(c[0]), []byte(c[3]), 1<<20)
		}
		if string(got) != c[4] || err != nil {
			t.Errorf("replace %.20q = %.20q, %v", c, got, err)
		}
	}
}

func TestBadPatternsAreNotTakenForLimits(t *testing.T) {
	for pattern := range strings.FieldsSeq(`( ) [ [] [^] [a [b-a] [a-\d] [a-[b]c] [[] * a** a{ a{,1} a{2,1} \ \b \1 (\1) \0 (?=a) (?i)a \p \p{Greek} \p{L`) {
		if _, err := Compile(pattern, ""); err == nil || errors.Is(err, ErrLimit) {
			t.Errorf("%s: got %v", pattern, err)
		}
	}
	for _, pattern := range []string{"a{1001}", "(a{100}){100}", strings.Repeat("(", 600), strings.Repeat("[a-", 600)} {
		if _, err := Compile(pattern, ""); !errors.Is(err, ErrLimit) {
			t.Errorf("%.20s: got %v", pattern, err)
		}
	}
}

func TestLongMatchesStop(t *testing.T) {
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	text := []byte(strings.Repeat("a", 2*longText))
	for _, pattern := range []string{`(a+)+\1[bc]`, `a+[bc]`} {
		if _, err := compile(t, pattern, "").Match(cancelled, text); !errors.Is(err, context.Canceled) {
			t.Errorf("%s: got %v", pattern, err)
		}
	}
	b := compile(t, `(a+)+\1[bc]`, "").newBacktracker(t.Context(), text[:64])
	b.steps = maxSteps - 1<<16
	if _, err := b.find(0); !errors.Is(err, ErrLimit) {
		t.Errorf("got %v; want the limit", err)
	}
}

// FuzzMatch holds the shortcuts and the backtracker to the answers of Go's matcher.
func FuzzMatch(f *testing.F) {
	for _, c := range matchCases {
		f.Add(c.pattern, c.flags, c.matches)
	}
	f.Fuzz(func(t *testing.T, pattern, flags, s string) {
		re, err := Compile(pattern, flags)
		if err != nil || len(s) > 12 || len(pattern) > 30 {
			return
		}
		text := []byte(string([]rune(s)))
		got, err := re.Match(t.Context(), text)
		if re.CanReplace([]byte("$1")) && err == nil {
			_, err = re.AppendReplace(t.Context(), nil, text, []byte("$1"), 1000)
		}
		if err != nil || re.backtracks(text) {
			return
		}
		tree, _ := syntax.Parse(re.source, syntax.Perl)
		re.program, _ = syntax.Compile(tree.Simplify())
		found, err := re.newBacktracker(t.Context(), text).find(0)
		want := re.linear.FindIndex(text)
		if got != (want != nil) || err == nil && !slices.Equal(found[:min(len(found), 1)], want[:min(len(want), 1)]) {
			t.Errorf("Match gives %t and the backtracker %v; want %v", got, found, want)
		}
	})
}
