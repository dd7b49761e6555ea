package text

import (
	"strings"
	"testing"
	"unicode"

	"golang.org/x/text/cases"
	"golang.org/x/text/language"
)

func foldString(s string) string { return string(appendFolded(nil, []byte(s))) }

// A filter under LCASE, UCASE or the i flag would lose rows if this failed for one character.
func TestEveryCaseOfACharacterFoldsAlike(t *testing.T) {
	upper, lower := cases.Upper(language.Und), cases.Lower(language.Und)
	for r := range rune(0x20000) { // no later character has a case
		s := string(r)
		for _, other := range []string{upper.String(s), lower.String(s), lower.String("a" + s)[1:], string(unicode.SimpleFold(r))} {
			if other != s && (foldString("a"+other+"a") != foldString("a"+s+"a") || foldString(foldString(s)) != foldString(s)) {
				t.Errorf("%U folds to %q, and %+q to %q", r, foldString(s), other, foldString(other))
			}
		}
	}
}

func TestWordsOfAText(t *testing.T) {
	for text, want := range map[string]string{
		"":                            "",
		" -- ":                        "",
		"The e-mail, at 10:30!":       "the|e|mail|at|10|30",
		"Straße ØRSTED İstanbul Łódź": "strasse|orsted|istanbul|lodz",
		"cafe\u0301 CAFÉ ﬁn Ｆｕｌｌ Java™": "cafe|cafe|fin|full|java",
		"ΟΔΌΣ οδός hy\u00adphen":        "οδοσ|οδοσ|hyphen",
		"東京都、iPhoneを":                   "東京|京都|都|iphone|を",
		"ｶﾀｶﾅ がか":                       "カタ|タカ|カナ|ナ|がか|か",
		"ไทย हिन्दी":                    "ไท|ทย|ย|हिन्दी",
		"a\xffb\x00c":                   "a|b|c",
	} {
		var words []string
		for rest := normalise(nil, []byte(text))[1:]; len(rest) > 0; {
			var word []byte
			word, rest = nextWord(rest)
			words = append(words, string(word))
		}
		if got := strings.Join(words, "|"); got != want {
			t.Errorf("%q has the words %q, want %q", text, got, want)
		}
	}
}

func TestOtherUnicodeTablesServeOnlyASCIINeedles(t *testing.T) {
	x := &Index{meta: meta{Unicode: "1.0"}}
	for needle, served := range map[string]bool{" cafe ": true, " café ": false} {
		if got := x.Candidates(t.Context(), Holding(needle), 1) != nil; got != served {
			t.Errorf("%q: served is %t", needle, got)
		}
	}
}
