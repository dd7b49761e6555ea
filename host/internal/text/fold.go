package text

import (
	"strings"
	"sync/atomic"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/language"
	"golang.org/x/text/unicode/norm"
)

// unicodeVersion names the tables behind fold. A store records it.
const unicodeVersion = unicode.Version + "/" + norm.Version + "/" + cases.UnicodeVersion

// class says how a folded character joins its neighbours.
type class uint8

const (
	separator class = iota
	// letter is part of a word, as digits and marks are too.
	letter
	// unspaced belongs to a script in which spaces do not show where words end.
	unspaced
)

var unspacedScripts = []*unicode.RangeTable{
	unicode.Han, unicode.Hiragana, unicode.Katakana, unicode.Hangul, unicode.Bopomofo, unicode.Yi,
	unicode.Thai, unicode.Lao, unicode.Khmer, unicode.Myanmar,
	{R16: []unicode.Range16{{Lo: 0x3099, Hi: 0x309a, Stride: 1}, {Lo: 0x30fc, Hi: 0x30fc, Stride: 1}}}, // voicing and length in kana
}

// ignored has the accents, the optional vowel points of Hebrew and Arabic, and
// what is invisible inside a word. Other scripts' marks are vowels, and stay.
var ignored = &unicode.RangeTable{R16: []unicode.Range16{
	{Lo: 0x00ad, Hi: 0x00ad, Stride: 1}, {Lo: 0x0300, Hi: 0x036f, Stride: 1}, {Lo: 0x0591, Hi: 0x05bd, Stride: 1},
	{Lo: 0x05c1, Hi: 0x05c2, Stride: 1}, {Lo: 0x0640, Hi: 0x0640, Stride: 1}, {Lo: 0x064b, Hi: 0x065f, Stride: 1},
	{Lo: 0x0670, Hi: 0x0670, Stride: 1}, {Lo: 0x1ab0, Hi: 0x1aff, Stride: 1}, {Lo: 0x1dc0, Hi: 0x1dff, Stride: 1},
	{Lo: 0x200c, Hi: 0x200d, Stride: 1}, {Lo: 0x20d0, Hi: 0x20ff, Stride: 1}, {Lo: 0xfe00, Hi: 0xfe0f, Stride: 1},
	{Lo: 0xfe20, Hi: 0xfe2f, Stride: 1},
}}

// plainLetters has the Latin letters that people type without their strokes, though Unicode does not decompose them.
var plainLetters = strings.NewReplacer("ø", "o", "ł", "l", "đ", "d", "ð", "d", "ħ", "h", "ŧ", "t", "æ", "ae", "œ", "oe", "þ", "th")

func classOf(r rune) class {
	switch {
	case !unicode.In(r, unicode.L, unicode.N, unicode.M):
		return separator
	case unicode.In(r, unspacedScripts...):
		return unspaced
	}
	return letter
}

// folded is one character of what a character folds to.
type folded struct {
	text  string
	class class
}

// foldRune removes case, accents and differences of width or style. All the cases of a
// character fold alike, under LCASE, UCASE and REGEX's i flag, which a test checks for every one.
func foldRune(r rune) (out []folded) {
	s := string(r)
	for before := ""; s != before; {
		before, s = s, ""
		for _, r := range cases.Lower(language.Und).String(cases.Upper(language.Und).String(before)) {
			switch class := classOf(r); {
			case unicode.Is(ignored, r):
			case class == separator:
				s += " "
			case class == unspaced:
				s += norm.NFKC.String(string(r))
			default:
				s += plainLetters.Replace(norm.NFKD.String(strings.ReplaceAll(string(r), "ς", "σ")))
			}
		}
	}
	for _, r := range s {
		out = append(out, folded{string(r), classOf(r)})
	}
	return out
}

// foldings remembers foldRune, in pages of 256 characters.
var foldings [unicode.MaxRune>>8 + 1]atomic.Pointer[[256]atomic.Pointer[[]folded]]

func fold(r rune) []folded {
	page := &foldings[r>>8]
	if page.Load() == nil {
		page.CompareAndSwap(nil, new([256]atomic.Pointer[[]folded]))
	}
	entry := &page.Load()[r&255]
	if entry.Load() == nil {
		entry.Store(new(foldRune(r)))
	}
	return *entry.Load()
}

// foldedASCII has 0 for the bytes of other characters.
var foldedASCII = func() (table [256]byte) {
	for c := range byte(utf8.RuneSelf) {
		if table[c] = ' '; c-'0' < 10 || (c|0x20)-'a' < 26 {
			table[c] = c | 0x20
		}
	}
	return table
}()

// appendFolded appends text with each character folded, and with one space wherever
// there are separators or the class changes. dst is empty, or ends in a space.
//
// If text holds a needle, then folded text holds the folded needle: all searching rests on that.
func appendFolded(dst, text []byte) []byte {
	last := letter
	if len(dst) > 0 {
		last = separator
	}
	for len(text) > 0 {
		if text[0] < utf8.RuneSelf {
			if last == unspaced {
				dst = append(dst, ' ')
			}
			if dst, text = appendFoldedASCII(dst, text); dst[len(dst)-1] == ' ' {
				last = separator
			} else {
				last = letter
			}
			continue
		}
		r, size := utf8.DecodeRune(text)
		text = text[size:]
		for _, f := range fold(r) {
			if f.class != last && last != separator && (len(dst) > 0 || f.class == separator) {
				dst = append(dst, ' ')
			}
			if last = f.class; last != separator {
				dst = append(dst, f.text...)
			}
		}
	}
	return dst
}

// appendFoldedASCII stops at the first byte outside ASCII, and returns the rest. It takes no branch on where words end.
func appendFoldedASCII(dst, text []byte) (_, rest []byte) {
	n, inWord := len(dst), 1
	if n > 0 && dst[n-1] == ' ' {
		inWord = 0
	}
	if cap(dst) < n+len(text) {
		dst = append(dst, text...)
	}
	dst = dst[:n+len(text)]
	for i, c := range text {
		if c = foldedASCII[c]; c == 0 {
			return dst[:n], text[i:]
		}
		dst[n] = c
		isLetter := (int(c) + 0x50) >> 7 // from '0' up
		n, inWord = n+(isLetter|inWord), isLetter
	}
	return dst[:n], nil
}

// normalise folds a literal's text into buffer, with a space at each end.
func normalise(buffer, text []byte) []byte {
	if buffer = appendFolded(append(buffer[:0], ' '), text); buffer[len(buffer)-1] != ' ' {
		buffer = append(buffer, ' ')
	}
	return buffer
}

// startsUnspaced reports whether folded text, which is not empty, starts with an unspaced character.
func startsUnspaced(text []byte) bool {
	if text[0] < 0xe0 {
		return false
	}
	r, _ := utf8.DecodeRune(text)
	return fold(r)[0].class == unspaced
}
